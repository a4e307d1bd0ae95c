"""Submit every job in jobs/ to the Slurm that `scripts/local-slurm` has started, and check what it leaves."""

import csv
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import networkx as nx
import numpy as np

from mpi_graphs.formats.results import read_result

SUBMIT = Path(__file__).resolve().parents[1] / "jobs" / "submit"
PATIENCE_SECONDS = 240


def output_of(*words: object) -> str:
    return subprocess.run(list(map(str, words)), stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def require(condition: object, what: str) -> None:
    if not condition:
        sys.exit(f"failed: {what}")
    print(f"ok: {what}", flush=True)


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"failed: waited in vain for {what}")
        time.sleep(0.2)


def state_of(job: str) -> str:
    return output_of("squeue", "--noheader", "--states=all", "--jobs", job, "--format=%T")


def finish(job: str, expected: str = "COMPLETED") -> str:
    wait_until(lambda: state_of(job) not in ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING"), f"job {job}")
    if state_of(job) != expected:
        sys.exit(f"failed: job {job} ended as {state_of(job)}")
    return job


def submit(ranks: int, *words: object) -> str:
    return output_of(SUBMIT, f"--ntasks={ranks}", f"--nodes={min(ranks, HOSTS)}", *words)


def bytes_from_hosts() -> list[int]:
    """What has come into the bridge at each host's port."""
    lines = map(str.split, Path("/proc/net/dev").read_text().splitlines())
    return [int(words[1]) for words in lines if words[0].startswith("port")]


def check_answers() -> None:
    graph = nx.gnm_random_graph(300, 1500, seed=1, directed=True)
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 9 for edge in graph.edges}, "weight")
    nx.write_weighted_edgelist(graph, "small.txt")
    found = read_result(f"pagerank-{finish(submit(RANKS, 'pagerank', 'small.txt'))}.h5")
    expected = nx.pagerank(graph, weight=None, tol=1e-14, max_iter=500)
    require(np.allclose(found.values, [expected[label] for label in found.labels], 1e-6, 0), "PageRank is NetworkX's")
    found = read_result(f"sssp-{finish(submit(RANKS, 'sssp', 'small.txt', '--source', 0, '--platform', 'poets'))}.h5")
    lengths = nx.single_source_dijkstra_path_length(graph, 0)
    require(found.values.tolist() == [lengths.get(label, np.inf) for label in found.labels], "SSSP is NetworkX's")


def check_sweep() -> None:
    options = ("small.txt", "--iterations", 5, "--rings", "0-2", "--cores", "1-3")
    job = submit(1, "--array=0-1", "sweep", *options)
    output_of(sys.executable, "-m", "mpi_graphs", "sweep", *options, "-q", "-o", "whole.csv")
    require(Path(f"sweep-{finish(job)}.csv").read_text() == Path("whole.csv").read_text(), "the shards make the sweep")


def check_scaling() -> None:
    before = bytes_from_hosts()
    job = finish(submit(RANKS, "scaling", "random:vertices=4000,edges=12000", "--iterations", 50))
    rows = list(csv.DictReader(Path(f"scaling-{job}.csv").read_text().splitlines()))
    require((rows[0]["ranks"], rows[-1]["ranks"]) == ("1", str(RANKS)), "the scaling study goes from 1 rank to all")
    if HOSTS > 1:
        least = min(np.subtract(bytes_from_hosts(), before))
        require(least > int(rows[-1]["bytes_sent"]) / RANKS / 2, f"each host sent over TCP: {least:,} bytes or more")


def check_threads() -> None:
    """Give two hosts four cores each: as ranks, and then as one rank's threads."""
    sent = {}
    for ranks, threads in ((8, 1), (2, 4)):
        before = sum(bytes_from_hosts())
        placing = ("--nodes=2", f"--ntasks={ranks}", f"--ntasks-per-node={ranks // 2}", f"--cpus-per-task={threads}")
        finish(output_of(SUBMIT, *placing, "pagerank", "random:vertices=20000,edges=320000", "--iterations", 50))
        sent[threads] = sum(bytes_from_hosts()) - before
    require(2 * sent[4] < sent[1], f"two hosts send {sent[4]:,} bytes with threads, and {sent[1]:,} with ranks")


def check_graph500() -> None:
    report = Path(f"graph500-{finish(submit(RANKS, 'graph500', '--scale', 3))}.txt").read_text()
    require("sssp_harmonic_mean_TEPS:" in report, "Graph500 reports its rates")


def check_requeue() -> None:
    options = ("apsp", "grid2d:side=70,weights=1-9")
    job = submit(RANKS, "requeue", *options, "--checkpoint-every", 0)
    wait_until(Path(f"requeue-{job}.checkpoint").exists, "the first save")
    output_of("scancel", "--batch", "--signal=USR1", job)
    wait_until(lambda: state_of(job) == "PENDING", "the job to queue itself again")
    output_of(sys.executable, "-m", "mpi_graphs", *options, "-q", "-o", "whole.h5")
    found, whole = read_result(f"requeue-{finish(job)}.h5"), read_result("whole.h5")
    require(any("resumed" in note for note in found.summary["notes"]), "the warned job saved, requeued and resumed")
    require(found.summary["result"] == whole.summary["result"], "its answer is that of an unbroken run")


def check_cancel() -> None:
    options = ("pagerank", "random:vertices=30000,edges=90000", "--iterations", 10**6, "--checkpoint", "own.checkpoint")
    before = sum(bytes_from_hosts())
    job = submit(RANKS, "requeue", *options)
    log = Path(f"requeue-{job}.out")
    wait_until(lambda: state_of(job) == "RUNNING" and log.exists(), "the job to start")
    wait_until(lambda: sum(bytes_from_hosts()) > before + 10_000_000, "the job to iterate")
    output_of("scancel", job)
    finish(job, "CANCELLED")
    require("saved to own.checkpoint" in log.read_text(), "a cancelled job saves, to the user's own checkpoint")


def check_bare_environment() -> None:
    found = read_result(f"pagerank-{finish(submit(1, '--export=NONE', 'pagerank', 'small.txt'))}.h5")
    require(len(found.values) == 300, "a job runs with --export=NONE")


def check_plain_srun() -> None:
    done = subprocess.run(["srun", "-n2", sys.executable, "-m", "mpi_graphs", "info", "small.txt"], capture_output=True)
    require(done.returncode == 2 and b"unconnected copies" in done.stderr, "plain srun's copies are caught")


HOSTS = len(output_of("sinfo", "--noheader", "--Node").splitlines())
RANKS = max(HOSTS, 2)
check_answers()
check_sweep()
check_scaling()
check_graph500()
check_requeue()
if HOSTS > 1:
    check_threads()
    check_cancel()
if "srun" in os.environ.get("MPI_GRAPHS_LAUNCHER", "srun"):
    check_bare_environment()  # in which Open MPI would not know that root may run it
    check_plain_srun()
