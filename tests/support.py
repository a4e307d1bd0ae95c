"""What the tests share: running commands, and turning graphs into plain Python."""

import json
import math
import os
import random
import re
import shlex
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
STORED = ROOT / "tests" / "stored"
DATA = Path(os.environ.get("MPI_GRAPHS_TEST_DATA", ROOT.parent / "shared" / "data"))
CASES = DATA.with_name("cases")
#: Taken before this process starts MPI, which may add variables that would mislead a job started from here.
ENVIRONMENT = dict(os.environ)
IS_FULL, ONLY_IN_FULL = bool(os.environ.get("MPI_GRAPHS_TEST_FULL")), "slow, so left to scripts/test --full"
slow = pytest.mark.skipif(not IS_FULL, reason=ONLY_IN_FULL)


def launch(*words, ranks=1):
    return [*(["mpirun", "-n", str(ranks)] if ranks > 1 else []), sys.executable, *map(str, words)]


def python(*words, ranks=1, env=None, cwd=None, timeout=200):
    environment = {**ENVIRONMENT, **{name: str(value) for name, value in (env or {}).items()}}
    with subprocess.Popen(
        launch(*words, ranks=ranks),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment,
        cwd=cwd,
    ) as job:
        try:
            out, err = job.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            job.terminate()  # unlike a kill, this lets mpirun end its ranks
            raise
    return subprocess.CompletedProcess(job.args, job.returncode, out, err)


def command(*words, **how):
    return python("-m", "mpi_graphs", *words, **how)


def summary_of(*words, **how):
    done = command(*words, "--json", **how)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def refusal(*words, status=2, **how):
    """The one line with which a command fails."""
    done = command(*words, **how)
    errors = [line for line in done.stderr.splitlines() if line.startswith("error: ")]
    assert (done.returncode, len(errors), done.stdout) == (status, 1, ""), done.stderr
    assert "Traceback" not in done.stderr
    return errors[0]


def whole(graph, own_values):
    return [value for part in graph.comm.allgather(own_values) for value in part.tolist()]


def labels_of(graph):
    return whole(graph, graph.labels)


def edges_of(graph):
    """Sorted (source, target) or (source, target, weight), by label."""
    labels = labels_of(graph)
    sources = whole(graph, np.repeat(np.arange(graph.own_count) + graph.first_id, graph.out_degrees()))
    columns = [[labels[end] for end in ends] for ends in (sources, whole(graph, graph.targets))]
    if graph.weights is not None:
        columns.append(whole(graph, graph.weights))
    return sorted(zip(*columns, strict=True))


def both_ways(*edges):
    return sorted({*edges, *((edge[1], edge[0], *edge[2:]) for edge in edges)})


def advised(message):
    """The keyword arguments of `load_graph` for the first option that a note or an error spells out."""
    flag, value = shlex.split(re.search(r"--[a-z-]+ (?:'[^']*'|[^\s;)]*[^\s;,.)])", message)[0])
    name = flag[2:].replace("-", "_")
    return {"weights" if name == "weight" else name: {"yes": True, "no": False}.get(value, value)}


def to_networkx(graph):
    oracle = nx.MultiDiGraph()
    oracle.add_nodes_from(labels_of(graph))
    (oracle.add_edges_from if graph.weights is None else oracle.add_weighted_edges_from)(edges_of(graph))
    return oracle


def dijkstra(graph, source, unweighted=False):
    found = nx.single_source_dijkstra_path_length(to_networkx(graph), source, weight=None if unweighted else "weight")
    return {label: found.get(label, math.inf) for label in labels_of(graph)}


def awkward_edges(seed=0, vertices=40, edges=160):
    """Sparse labels, a hub, loops, repeats, zero weights, dead ends, and a part that nothing reaches."""
    draw = random.Random(seed)
    labels = draw.sample(range(-50, 10**6), vertices)
    main, apart = labels[:-3], labels[-3:]
    pairs = [(draw.choice(main[:-5]), draw.choice(main)) for _ in range(edges)]
    pairs += [(main[0], target) for target in main[::2]] + pairs[:6] + [(main[1], main[1])]
    pairs += [(apart[0], apart[1]), (apart[1], apart[2])]
    return [(source, target, draw.choice([0, 1, 1, 2, 5, 9, 30])) for source, target in pairs]


def l1_distance(ours, theirs):
    assert ours.keys() == theirs.keys()
    return sum(abs(ours[label] - theirs[label]) for label in ours)


def reference_values(path):
    """A Graphalytics output file."""
    return {int(label): float(value) for label, value in map(str.split, path.read_text().splitlines())}


def assert_same_ledger(first, second):
    assert first.totals == second.totals
    assert [first[rank] for rank in range(len(first))] == [second[rank] for rank in range(len(second))]
