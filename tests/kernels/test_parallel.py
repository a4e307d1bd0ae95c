"""The tool for parallel loops, the default count of threads, and when MPI starts."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mpi_graphs
from mpi_graphs.errors import InputError
from mpi_graphs.kernels import cores, parallel
from support import python, refusal

LARGE = "random:vertices=50000,edges=400000"


@pytest.fixture
def host(monkeypatch, tmp_path):
    """Makes up a host: this rank's cores, its neighbours', the environment and the control groups' files."""

    def make(own, neighbours=(), files=None, **environment):
        for name in (*cores._LOCAL_SIZES, "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
            monkeypatch.delenv(name, raising=False)
        for name, value in environment.items():
            monkeypatch.setenv(name, str(value))
        for name, text in {"own": "0::/job/step\n3:cpu,cpuacct:/old\n", **(files or {})}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(own), raising=False)
        monkeypatch.setattr(os, "cpu_count", lambda: 64)
        monkeypatch.setattr(cores, "CONTROL_GROUPS", tmp_path)
        monkeypatch.setattr(cores, "OWN_CONTROL_GROUPS", tmp_path / "own")
        monkeypatch.setattr(cores, "_quota", cores._quota.__wrapped__)
        monkeypatch.setattr(cores, "_neighbours", [])
        places = [cores.Place(os.uname().nodename, sum(1 << core for core in each)) for each in (own, *neighbours)]
        cores.learn_of([*places, cores.Place("elsewhere", 1)])

    return make


@pytest.mark.parametrize(
    ("given", "share", "is_crowded"),
    [
        ({"own": range(64)}, 64, False),
        ({"own": range(4)}, 4, False),
        ({"own": range(4), "neighbours": [range(4)] * 3}, 1, False),
        ({"own": range(2), "neighbours": [range(2)] * 3}, 1, True),
        ({"own": range(32), "neighbours": [range(32, 64)]}, 32, False),
        ({"own": [0], "neighbours": [[core] for core in range(1, 48)]}, 1, False),
        ({"own": range(64), "MPI_LOCALNRANKS": 8}, 8, False),
        ({"own": range(64), "SLURM_CPUS_PER_TASK": 6}, 6, False),
        ({"own": range(64), "neighbours": [range(64)], "SLURM_CPUS_ON_NODE": 10}, 5, False),
        ({"own": range(64), "files": {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}}, 2, False),
        ({"own": range(8), "neighbours": [range(8)], "files": {"cpu.max": "50000 100000"}}, 1, True),
        (
            {
                "own": range(8),
                "files": {"cpu,cpuacct/old/cpu.cfs_quota_us": "3", "cpu,cpuacct/old/cpu.cfs_period_us": "1"},
            },
            3,
            False,
        ),
    ],
)
def test_a_rank_takes_its_share_of_the_cores(host, given, share, is_crowded):
    host(**given)
    assert cores.own_share() == share
    assert cores.are_too_few() == is_crowded


def test_the_argument_comes_before_the_environment_and_that_before_the_cores(host, monkeypatch, compiled):
    host(range(5))
    graph = mpi_graphs.load_graph(LARGE)
    assert mpi_graphs.components(graph).summary["threads"] == 5
    monkeypatch.setenv(parallel.VARIABLE, "3")
    assert mpi_graphs.components(graph).summary["threads"] == 3
    assert mpi_graphs.components(graph, threads=2).summary["threads"] == 2
    assert mpi_graphs.components("ring:vertices=99", threads=2).summary["threads"] == 1


def test_a_bad_count_is_one_clear_error(monkeypatch):
    assert "--threads must be a whole number from 1" in refusal("pagerank", "ring:vertices=4", "--threads", 0, ranks=2)
    monkeypatch.setenv(parallel.VARIABLE, "many")
    with pytest.raises(InputError, match="MPI_GRAPHS_THREADS must be a whole number"):
        mpi_graphs.pagerank("ring:vertices=4")


def test_parts_run_at_once(compiled):
    meeting = threading.Barrier(3)
    assert sorted(parallel.map(lambda _: meeting.wait(20), range(3))) == [0, 1, 2]


def test_the_first_failure_is_raised_once_all_parts_have_ended(compiled):
    meeting, ended = threading.Barrier(3), []

    def part(number):
        meeting.wait(20)
        time.sleep(0.02 * number)
        ended.append(number)
        raise KeyError(number)

    with pytest.raises(KeyError, match="0"):
        parallel.map(part, range(3))
    assert len(ended) == 3


def test_rows_are_cut_by_their_work():
    offsets = np.array([0, 90, 90, 120, 150, 180])
    assert parallel.row_slices(offsets, 2, row_cost=0) == [slice(0, 1), slice(1, 5)]


def test_callers_threads_share_the_pool(compiled):
    graph = mpi_graphs.load_graph(LARGE)

    def scores(_):
        with mpi_graphs.kernels.jit.forced(True):
            return mpi_graphs.pagerank(graph, threads=3).values.tobytes()

    with ThreadPoolExecutor(4) as callers:
        assert set(callers.map(scores, range(8))) == {scores(None)}


def test_a_plain_call_starts_no_mpi_and_a_forked_child_has_threads_of_its_own():
    done = python(
        "-c",
        f"""
import os, sys, mpi_graphs
graph = mpi_graphs.load_graph({LARGE!r})
count = mpi_graphs.components(graph, threads=2).facts["count"]
if not (child := os.fork()):
    result = mpi_graphs.components(graph, threads=2)
    os._exit(result.summary["threads"] if result.facts["count"] == count else 0)
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), "mpi4py.MPI" in sys.modules)
print(mpi_graphs.sssp("ring:vertices=4", mode="async").facts["reached"], "mpi4py.MPI" in sys.modules)
""",
    )
    assert done.stdout == "2 False\n4 True\n", done.stderr


def test_ranks_start_mpi_for_one_thread_and_share_the_hosts_cores():
    program = f"""
import mpi_graphs
threads = mpi_graphs.components({LARGE!r}).summary["threads"]
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 0:
    print(MPI.Query_thread() == MPI.THREAD_FUNNELED, threads <= {max(cores.own_share() // 2, 1)})
"""
    assert python("-c", program, ranks=2).stdout == "True True\n"
