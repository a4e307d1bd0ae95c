"""Tests of an MPI function: is its answer right on a SpiNNaker board, and what does it cost there?

    mpirun -n 4 pytest --with-mpi examples/test_on_the_board.py

A few seconds. The fixture `spin_comm` comes with mpi_graphs; `--with-mpi` comes with pytest-mpi.
"""

import numpy as np
import pytest

import mpi_graphs
from mpi_graphs import board


def degree_histogram(comm, degrees):
    """Count the vertices of each degree from 0 to 15. Each rank takes its share of them."""
    own = degrees[comm.rank :: comm.size]
    counts = np.bincount(own, minlength=16).astype(np.int32)
    board.compute(alu=3 * len(own), branches=len(own))
    total = np.empty_like(counts)
    comm.Allreduce(counts, total)
    return total


DEGREES = np.arange(960) % 16


@pytest.mark.mpi
def test_every_core_gets_the_whole_histogram(spin_comm):
    assert degree_histogram(spin_comm, DEGREES).tolist() == [60] * 16


@pytest.mark.mpi(min_size=2)
def test_a_histogram_fits_one_chunk(spin_comm):
    degree_histogram(spin_comm, DEGREES)
    assert spin_comm.ledger().totals["chunks"] == spin_comm.size  # one from each other core, and one broadcast


@pytest.mark.mpi
@pytest.mark.spin_comm("spin3", pacing_ns=0)
def test_without_pacing_it_takes_under_a_millisecond(spin_comm):
    degree_histogram(spin_comm, DEGREES)
    assert spin_comm.ledger().clock_seconds.max() < 1e-3


@pytest.mark.mpi
def test_it_is_right_on_the_whole_board():
    result = mpi_graphs.run_mpi(degree_histogram, "spin5", workers=768, arguments=[DEGREES])
    assert all(total.tolist() == [60] * 16 for total in result.returned)
