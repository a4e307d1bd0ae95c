"""Full disks, closed streams, leaked and freed communicators, and messages beyond MPI's counts."""

import os
import subprocess

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from mpi_graphs import load_graph
from mpi_graphs.algorithms import pagerank
from mpi_graphs.cli.summary import result_lines
from mpi_graphs.comm.memory import rank_budget
from mpi_graphs.comm.refutable import REFUTED, RefutableBarrier
from mpi_graphs.errors import ConvergenceError, InputError
from mpi_graphs.formats.results import read_result
from support import ENVIRONMENT, launch, python, refusal

GRAPH = "random:vertices=3000,edges=6000"
#: The limit is set once MPI has made its own files.
LIMITED = """
import resource, sys
from mpi4py import MPI
from mpi_graphs.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
sys.exit(main(sys.argv[2:]))
"""
WRITES = {
    "result": ["pagerank", GRAPH, "--iterations", 1, "-o", "out.h5"],
    "graph": ["generate", GRAPH, "out.h5"],
    "checkpoint": ["pagerank", GRAPH, "--iterations", 1, "--checkpoint", "new.h5"],
    "matrix": ["apsp", GRAPH, "--sources", 3, "--matrix", "out.h5"],
    "parquet": ["generate", GRAPH, "new.parquet"],
}


@pytest.mark.parametrize(
    ("name", "limit", "ranks"), [*((name, 9000, 1) for name in WRITES), ("result", 100, 1), ("result", 60_000, 2)]
)
def test_a_file_size_limit_is_one_message(tmp_path, name, limit, ranks):
    (tmp_path / "out.h5").write_text("earlier")
    done = python("-c", LIMITED, limit, *WRITES[name], "-q", cwd=tmp_path, ranks=ranks)
    errors = [line for line in done.stderr.splitlines() if not line.startswith("note: ")]
    errors = errors if ranks == 1 else [line for line in errors if "error" in line.lower()]  # Open MPI has its say too
    assert (done.returncode, len(errors), "file too large" in errors[0]) == (1, 1, True), done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.h5": "earlier"}


def test_a_file_system_that_is_really_full(tmp_path):
    in_own_mounts = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = f"mount -t tmpfs -o size=16k none {tmp_path}"
    if subprocess.run([*in_own_mounts, mount], capture_output=True, check=False).returncode:
        pytest.skip("this system allows no mounts of one's own")
    script = f'{mount} && cd {tmp_path} && "$@"; echo "$?" $(ls -A)'
    words = [*in_own_mounts, script, "sh", *launch("-m", "mpi_graphs", *WRITES["result"], "-q")]
    done = subprocess.run(words, capture_output=True, text=True, env=ENVIRONMENT, timeout=100, check=False)
    assert (done.stdout, done.stderr) == ("1\n", "error: out.h5: cannot be written: no space left on device\n")


@pytest.mark.parametrize("redirection", [">/dev/full", ">&-"])
@pytest.mark.parametrize("words", [["--version"], ["pagerank", "ring:vertices=4", "--json"]], ids=["version", "run"])
def test_a_full_or_closed_standard_output_is_one_message(redirection, words):
    line = ["sh", "-c", f'"$@" {redirection}', "sh", *launch("-m", "mpi_graphs", *words)]
    done = subprocess.run(line, capture_output=True, text=True, env=ENVIRONMENT, timeout=100, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    assert done.stderr.startswith("error: standard output cannot be written")


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_and_so_is_a_full_one_under_a_users_script(tmp_path, unbuffered):
    (tmp_path / "script.py").write_text("print('x')")
    line = ["sh", "-c", '"$@" >/dev/full', "sh", *launch("-m", "mpi_graphs", "run", tmp_path / "script.py")]
    environment = {**ENVIRONMENT, "PYTHONUNBUFFERED": unbuffered}
    done = subprocess.run(line, capture_output=True, text=True, env=environment, timeout=100, check=False)
    assert (done.returncode, done.stderr.count("\n"), "output cannot be written" in done.stderr) == (1, 1, True)


def test_a_sweep_needs_a_modelled_machine():
    assert "native is measured" in refusal("sweep", "ring:vertices=4", "--platform", "native")


def test_a_class_that_would_bypass_the_board_is_refused_in_words(tmp_path):
    (tmp_path / "own.py").write_text("from mpi4py import MPI\n\nMPI.Graphcomm(MPI.COMM_WORLD)\n")
    assert "own.py, line 3: this would bypass the emulated board" in refusal("run", tmp_path / "own.py", ranks=2)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_result_can_be_read_while_the_caller_has_it_open(tmp_path, mode):
    pagerank(load_graph([(1, 2), (2, 1)])).save(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5", mode) as file:
        assert read_result(tmp_path / "run.h5").values.tolist() == file["values"][:].tolist() == [0.5, 0.5]


def test_a_long_top_measures_each_label_a_few_times_only():
    class Label(str):
        measured = 0

        def __str__(self):
            return self

        def __len__(self):
            Label.measured += 1
            return 1

    result = pagerank(load_graph([(1, 2)]))
    result.summary["measured"]["wall_seconds"] = 1.0
    result.summary["top"] = [{"label": Label("a"), "value": 0.1}] * 300
    assert len(list(result_lines(result, "", "", (), ()))) > 300
    assert 300 <= Label.measured < 3000


def test_runs_that_raise_leak_no_communicator():
    """MPICH has 2,048 to give."""
    graph = load_graph([(1, 2), (2, 3), (1, 3)], MPI.COMM_SELF)
    for _ in range(1100):
        with pytest.raises(ConvergenceError):
            pagerank(graph, method="stream", updates="racy", max_iterations=1)
    for _ in range(2100):
        with pytest.raises(KeyError), RefutableBarrier(MPI.COMM_SELF):
            raise KeyError


@pytest.mark.mpi
def test_a_freed_communicator_is_told():
    own = MPI.COMM_WORLD.Dup()
    graph = load_graph([(1, 2)], own)
    own.Free()
    for use in (lambda: pagerank(graph), lambda: load_graph([(1, 2)], own)):
        with pytest.raises(InputError, match="has been freed"):
            use()


@pytest.mark.mpi
@pytest.mark.parametrize("length", [0, 2, 3, 6, 10])
def test_the_barrier_cuts_long_messages_up(monkeypatch, length):
    sizes, post = [], RefutableBarrier._post
    monkeypatch.setattr("mpi_graphs.comm.plain.MAX_MESSAGE_BYTES", 24)
    monkeypatch.setattr(RefutableBarrier, "_post", lambda *given: (sizes.append(given[1].nbytes), post(*given)))
    with RefutableBarrier() as barrier:
        for factor in (1, 2):
            barrier.send(factor * np.arange(length), (barrier.rank + 1) % barrier.size)
        assert max(sizes) <= 24
        arrived = []
        while barrier.idle() == REFUTED:
            arrived.append(barrier.receive(np.int64)[1].tolist())
    assert arrived == [[factor * n for n in range(length)] for factor in (1, 2)]


def test_transfers_beyond_two_gigabytes(comm):
    if rank_budget(comm) < 12e9:
        pytest.skip("needs 12 GB of free memory")
    script = """
import numpy as np
from mpi_graphs.comm.plain import communicator
from mpi_graphs.comm.refutable import REFUTED, RefutableBarrier

comm, count, step = communicator(), 2**28 + 12345, 9973
own = np.arange(count if comm.rank else 0)
expected = np.arange(0, count if comm.is_root else 0, step)
assert np.array_equal(comm.gatherv(own)[::step], expected)
with RefutableBarrier() as barrier:
    if comm.rank:
        barrier.send(own, 0)
    del own
    arrived = np.arange(0)
    while barrier.idle() == REFUTED:
        arrived = barrier.receive(np.int64)[1]
assert np.array_equal(arrived[::step], expected) and len(arrived) == count * comm.is_root
"""
    done = python("-m", "mpi4py", "-c", script, ranks=2)
    assert done.returncode == 0, done.stderr


def test_the_signal_thread_leaves_mpi_alone_below_the_level_that_allows_it(tmp_path):
    script = """
import os, signal, sys, time
import mpi4py
mpi4py.rc.thread_level = "funneled"
from mpi4py import MPI
from mpi_graphs.cli.session import supervise

class World(MPI.Intracomm):
    def Abort(self, status):
        open("aborted", "w").close()

MPI.COMM_WORLD = World(MPI.COMM_WORLD)

def work(session):
    if session.comm.is_root:
        os.kill(os.getpid(), signal.SIGINT)
    time.sleep(60)

supervise(work)
"""
    done = python("-c", script, ranks=2, cwd=tmp_path, timeout=30)
    assert (done.returncode != 0, "interrupted" in done.stderr, os.listdir(tmp_path)) == (True, True, [])
