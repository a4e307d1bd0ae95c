"""PageRank in 32 bits goes on to rounding's floor, and says how far off it may be."""

import numpy as np
import pytest

import mpi_graphs
from mpi_graphs.errors import ConvergenceError, VerificationError

pytestmark = pytest.mark.mpi


def slow_chain(count):
    """Each vertex keeps two thirds of its score."""
    each = np.arange(count)
    return mpi_graphs.load_graph({"source": np.r_[each, each, each[:-1]], "target": np.r_[each, each, each[1:]]})


def exact(graph, damping):
    links = graph.to_scipy().toarray()
    links /= links.sum(axis=1, keepdims=True)
    count = len(links)
    return np.linalg.solve(np.eye(count) - damping * links.T, np.full(count, (1 - damping) / count))


@pytest.mark.parametrize("method", ["gauss-seidel", "power", "stream", "two-step", "vertex"])
def test_the_error_is_roundings_and_within_the_stated_bound(method):
    graph = slow_chain(100)
    result = mpi_graphs.pagerank(graph, damping=0.99, precision=32, method=method, verify=True)
    error = np.abs(result.to_array() - exact(graph, 0.99)).sum()
    assert error < 1e-4
    assert error <= result.facts.get("error_bound", 1e-4) < 1e-3


def test_the_note_states_the_bound():
    result = mpi_graphs.pagerank(slow_chain(100), damping=0.99, precision=32, method="power")
    assert f"within {result.facts['error_bound']:.2g} of the exact" in result.notes[0]


def test_scores_that_swing_for_ever_end_with_a_note_and_not_an_error():
    star = [(0, leaf) for leaf in range(1, 300)]
    result = mpi_graphs.pagerank(star, undirected=True, damping=0.98, precision=32, method="power", verify=True)
    assert result[0] == pytest.approx((0.02 / 300 + 0.98) / 1.98, abs=1e-5)


def test_a_limit_on_the_iterations_is_no_floor():
    with pytest.raises(ConvergenceError):
        mpi_graphs.pagerank(slow_chain(100), damping=0.99, precision=32, max_iterations=90)


def test_the_check_fails_scores_that_are_far_off_yet_hardly_move():
    ring = mpi_graphs.load_graph("ring:vertices=200")
    result = mpi_graphs.pagerank(ring, damping=0.999, precision=32)
    result.values *= 1 + 0.2 * np.sin(2 * np.pi * ring.own_ids() / 200).astype(np.float32)
    result.facts["residual"] = 1e-3
    with pytest.raises(VerificationError):
        result.verify()
