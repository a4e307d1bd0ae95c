"""A search's work follows the graph, and not its rounds times all that is pending."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import mpi_graphs
from mpi_graphs.algorithms.sssp import delta_stepping


def fan(count, seed=0):
    """A path of unit edges, and a hub with a dearer edge to each of its vertices."""
    path = 1 + np.random.default_rng(seed).permutation(count)
    sources, targets = np.r_[np.zeros(count, int), path[:-1]], np.r_[path, path[1:]]
    return np.column_stack([sources, targets, np.r_[3 * np.arange(1, count + 1), np.ones(count - 1, int)]])


def test_the_rounds_scan_a_few_pending_vertices_for_each_edge(compiled, monkeypatch):
    scanned, fill = [], delta_stepping.fill_band
    monkeypatch.setattr(delta_stepping, "fill_band", lambda *given: scanned.append(given[3]) or fill(*given))
    edges = fan(100_000)
    assert mpi_graphs.sssp(edges, source=0).facts["max_distance"] == 100_002
    assert sum(scanned) < 30 * len(edges)


@pytest.mark.mpi
@pytest.mark.parametrize(
    "graph", [fan(150), "random:vertices=200,edges=900,weights=0-50", "road:side=12"], ids=range(3)
)
@pytest.mark.parametrize("cutoff", [None, 70])
def test_distances_are_dijkstras_if_every_round_sets_its_pending_vertices_aside(monkeypatch, graph, cutoff):
    monkeypatch.setattr(delta_stepping, "MOST_SCANS_AN_EDGE", 0)
    monkeypatch.setattr(delta_stepping, "_ROUND_COST", 5)
    graph = mpi_graphs.load_graph(graph)
    expected = dijkstra(graph.to_scipy(), indices=0, limit=np.inf if cutoff is None else cutoff)
    np.testing.assert_array_equal(mpi_graphs.sssp(graph, source=0, cutoff=cutoff).to_array(), expected)
