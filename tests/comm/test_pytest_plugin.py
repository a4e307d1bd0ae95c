"""The pytest plugin, as a user's own test run meets it."""

import re

from support import ROOT, python

TESTS = """
import time
import pytest

pytestmark = pytest.mark.mpi

def test_fails_while_the_others_wait(spin_comm):
    assert spin_comm.rank != 1, "only here"
    spin_comm.Barrier()

def test_fails_at_its_end(spin_comm):
    assert spin_comm.allreduce(1) + spin_comm.rank != 5

def test_fails_while_another_is_busy(spin_comm):
    assert spin_comm.rank != 2
    time.sleep(4 * (spin_comm.rank == 0))
    spin_comm.send(bytes(100_000), 2)

def test_is_skipped_on_some(spin_comm):
    if spin_comm.rank:
        pytest.skip("only the root looks")

@pytest.mark.spin_comm(pacing=0)
def test_has_a_wrong_value(spin_comm):
    pass

@pytest.fixture
def broken(spin_comm):
    assert spin_comm.rank != 2, "in a fixture"

def test_whose_fixture_fails(broken):
    pass

@pytest.fixture
def twin(spin_comm):
    made = spin_comm.Dup()
    yield made
    made.Barrier()
    made.Free()

def test_passes_after_all_that(twin):
    assert twin.allreduce(1) == 3
"""


def test_a_failure_on_one_rank_fails_the_test_on_all_and_the_run_goes_on(tmp_path):
    (tmp_path / "test_mine.py").write_text(TESTS)
    each_to_its_file = "import os, sys, pytest; from mpi4py import MPI\n"
    each_to_its_file += "os.dup2(os.open(f'{MPI.COMM_WORLD.rank}.txt', os.O_WRONLY | os.O_CREAT), 1)\n"
    each_to_its_file += "pytest.main(['--with-mpi', '--strict-markers', '-p', 'no:cacheprovider'])"
    python("-c", each_to_its_file, ranks=3, cwd=tmp_path, timeout=100)
    reports = [(tmp_path / f"{rank}.txt").read_text() for rank in range(3)]
    counts = [re.search(r"= (3 failed.*) in ", report)[1] for report in reports]
    assert counts == ["3 failed, 2 passed, 2 errors"] + ["3 failed, 1 passed, 1 skipped, 2 errors"] * 2
    for report in reports:
        assert 'assert spin_comm.rank != 1, "only here"' in report
        assert "pacing_ns" in report
        assert "in a fixture" in report
    assert "rank 1 failed: AssertionError: only here" in reports[0]


def test_loading_it_starts_nothing(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "import sys\n\ndef test_it():\n    assert 'mpi_graphs.pytest_plugin' in sys.modules\n"
        "    assert not {'mpi4py.MPI', 'numba'} & sys.modules.keys()\n"
    )
    done = python("-m", "pytest", "-p", "no:cacheprovider", cwd=tmp_path)
    assert done.returncode == 0, done.stdout


def test_the_example():
    example = ROOT / "examples" / "test_on_the_board.py"
    done = python("-m", "pytest", "-q", "--with-mpi", example, ranks=4)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count("4 passed") == 4
