"""Calls from several threads, and from processes that fork."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import mpi_graphs
from mpi_graphs import progress
from mpi_graphs.errors import InputError
from mpi_graphs.kernels import jit
from support import ROOT, python

RING = "ring:vertices=30,weights=1-9"


def test_every_function_gives_four_threads_what_it_gives_one():
    done = python(ROOT / "tests" / "threaded_program.py", 1, env={"MPI_GRAPHS_JIT": "always"})
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == []


def test_threads_compile_each_kernel_once(tmp_path):
    script = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.kernels import jit
found = ThreadPoolExecutor(4).map(lambda i: Distinct(np.array([i, 10**12, i])).values.tolist(), range(8))
assert list(found) == [[i, 10**12] for i in range(8)]
print(*jit.compiled_afresh)
"""
    done = python("-c", script, env={"MPI_GRAPHS_JIT": "always", "NUMBA_CACHE_DIR": tmp_path})
    assert done.stdout.split() == ["_fill_buckets", "_search"], done.stderr


def test_one_threads_choices_are_not_anothers():
    shown = []
    with jit.forced(True), progress.shown_with(lambda *given: shown.append(given)), ThreadPoolExecutor(1) as pool:
        pool.submit(mpi_graphs.pagerank, RING).result()
        assert not pool.submit(jit.is_forbidden).result()
    assert shown == []


@pytest.mark.mpi
def test_any_one_thread_may_make_the_calls():
    graph = mpi_graphs.load_graph(RING)
    with ThreadPoolExecutor(1) as pool:
        found = pool.submit(lambda: mpi_graphs.sssp(graph, source=3).to_dict()).result()
    assert found == mpi_graphs.sssp(graph, source=3).to_dict()


@pytest.mark.mpi(min_size=2)
def test_on_several_ranks_calls_at_once_are_refused_and_do_no_harm(comm):
    graph, all_ready = mpi_graphs.load_graph("random:vertices=300,edges=3000"), threading.Barrier(4)
    alone = [mpi_graphs.pagerank(graph, personalize=[seed]).to_dict() for seed in range(4)]

    def attempt(seed):
        all_ready.wait()
        return mpi_graphs.pagerank(graph, personalize=[seed])

    with ThreadPoolExecutor(4) as pool:
        order = range(4) if comm.rank % 2 else reversed(range(4))
        errors = [each.exception() for each in [pool.submit(attempt, seed) for seed in order]]
    assert all(isinstance(error, InputError) and "another thread" in str(error) for error in errors)
    assert mpi_graphs.pagerank(graph, personalize=[2]).to_dict() == alone[2]


@pytest.mark.mpi(min_size=2)
def test_threads_with_communicators_of_their_own_run_at_once(comm):
    own = [comm.mpi.Dup() for _ in range(3)]
    graphs = [mpi_graphs.load_graph("random:vertices=100,edges=500", each) for each in own]
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda graph: mpi_graphs.sssp(graph, source=0).to_dict(), graphs))
    assert found == [mpi_graphs.sssp(graphs[0], source=0).to_dict()] * 3
    for each in own:
        each.Free()


def test_a_handler_at_exit_may_still_make_calls():
    script = "import atexit, mpi_graphs; atexit.register(lambda: print(r[1])); r = mpi_graphs.sssp([(0, 1)])"
    done = python("-c", script, ranks=2)
    assert (done.returncode, done.stdout.count("1.0")) == (0, 2), done.stderr


@pytest.mark.parametrize("first", ["pass", "mpi_graphs.pagerank([(1, 2)], ranks=2)"])
def test_a_forked_child_may_make_calls_and_exit(first):
    script = f"""
import os, sys, mpi_graphs
{first}
mpi_graphs.pagerank([(1, 2)])
if not os.fork():
    sys.exit(mpi_graphs.components([(1, 2), (3, 4)]).facts["count"])
print(os.waitstatus_to_exitcode(os.wait()[1]), mpi_graphs.components([(1, 2)]).facts["count"])
"""
    done = python("-c", script)
    assert (done.returncode, done.stdout) == (0, "2 1\n"), done.stderr
