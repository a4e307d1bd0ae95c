import os
import time
from pathlib import Path

import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import pagerank
from support import ROOT, awkward_edges, command, edges_of, python, refusal, slow, summary_of

PHASES = {
    "reading": "mpi_graphs.formats.text.part_reader.PartReader.read",
    "building": "mpi_graphs.graph.shuffle.sort_rows",
    "solving": "mpi_graphs.algorithms.pagerank.instance.Iteration.record",
    "writing": "mpi_graphs.formats.plumbing.joint_writing.as_stored",
}
FAULTS = {
    "exception": "raise KeyError('injected')",
    "kill": "os.kill(os.getpid(), signal.SIGKILL)",
    # The rank then blocks inside MPI, where Python's own handler would never run.
    "ctrl-c": "threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start(); MPI.COMM_WORLD.recv(tag=99)",
}
SCRIPT = """
import os, signal, sys, threading, time
from unittest import mock
from mpi4py import MPI
from mpi_graphs.cli import main

def fault(*arguments):
    open("failed", "w").close()
    {fault}

open(f"{{os.getpid()}}.pid", "w").close()
if MPI.COMM_WORLD.rank == {rank}:
    mock.patch("{phase}", fault).start()
sys.exit(main(["pagerank", "g.txt", "-o", "out.csv"]))
"""


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    try:
        os.kill(pid, 0)
        return not status.exists() or status.read_text().split()[2] != "Z"
    except (ProcessLookupError, FileNotFoundError):
        return False


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("phase", PHASES)
def test_a_fault_on_one_rank_ends_the_job_and_loses_nothing(tmp_path, phase, fault):
    rank = (list(PHASES).index(phase) + list(FAULTS).index(fault) + 1) % 3
    (tmp_path / "g.txt").write_text("".join(f"v{s} v{t}\n" for s, t, _ in awkward_edges()))
    (tmp_path / "out.csv").write_text("earlier")
    script = SCRIPT.format(fault=FAULTS[fault], rank=rank, phase=PHASES[phase])
    done = python("-c", script, ranks=3, cwd=tmp_path, timeout=60)
    assert done.returncode != 0
    assert time.time() - (tmp_path / "failed").stat().st_mtime < 15
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert fault != "exception" or done.stderr.count(f"error: rank {rank} failed") == 1
    deadline = time.monotonic() + 5
    while any(is_running(int(path.stem)) for path in tmp_path.glob("*.pid")):
        assert time.monotonic() < deadline


@pytest.mark.mpi
def test_long_transfers_are_cut_up(monkeypatch, folder):
    edges = [(f"v{source}", f"v{target}") for source, target, _ in awkward_edges()]
    expected = pagerank(load_graph(edges), iterations=2).to_dict()
    monkeypatch.setattr("mpi_graphs.comm.plain.MAX_MESSAGE_BYTES", 24)
    graph = load_graph(edges)
    assert (edges_of(graph), pagerank(graph, iterations=2).to_dict()) == (sorted(edges), expected)
    assert graph.comm.sum(list(range(10))).tolist() == [graph.comm.size * n for n in range(10)]


@slow
def test_fuzzed_files_with_bounds_checks(tmp_path):
    env = {"NUMBA_BOUNDSCHECK": 1, "NUMBA_CACHE_DIR": tmp_path}
    done = python("-m", "pytest", "-q", "-x", "tests/formats/fuzz_readers.py", env=env, cwd=ROOT, timeout=230)
    assert done.returncode == 0, done.stdout[-5000:]


def test_a_bad_token_is_reported_once_by_whichever_rank_finds_it(tmp_path):
    (tmp_path / "g.txt").write_text("1 2 1\n" * 900 + "1 2 heavy\n")
    assert "g.txt, line 901: the weight 'heavy'" in refusal("sssp", tmp_path / "g.txt", ranks=3)


def test_control_characters_do_not_reach_the_terminal(tmp_path):
    (tmp_path / "g.gml").write_text('graph [ node [ id 1 label "&#27;[2Jx&#155;" ] ]')
    assert "\\x1b[2Jx\\x9b" in command("pagerank", tmp_path / "g.gml").stdout


def test_a_companion_file_is_an_input_too(tmp_path):
    (tmp_path / "g.e").write_text("1 2\n")
    (tmp_path / "g.v").write_text("1\n2\n")
    assert "overwrite an input" in refusal("convert", tmp_path / "g.e", tmp_path / "g.v", "--to", "edges")


def test_info(tmp_path):
    (tmp_path / "g.csv").write_text("from;to;cost\na;b;1,5\na;b;2\nb;b;4\na;c;1\n")
    summary = summary_of("info", tmp_path / "g.csv", ranks=4)
    assert [summary[key] for key in ("vertices", "edges", "loops", "repeats", "dangling")] == [3, 4, 1, 1, 1]
    assert (summary["in_degree"]["max"], summary["weights"]) == (3, {"min": 1, "mean": 2.125, "max": 4})
    assert "delimiter semicolon; header on line 1" in command("info", tmp_path / "g.csv").stdout
