"""Betweenness beside NetworkX's, and beside closed forms where the counts of paths pass a float's range."""

import math
import statistics

import networkx as nx
import numpy as np
import pytest

from mpi_graphs import betweenness, load_graph
from mpi_graphs.algorithms.checkpoint import Checkpoint, stop_request
from mpi_graphs.comm.plain import alone
from mpi_graphs.errors import InputError, Stopped, VerificationError
from mpi_graphs.kernels import parallel
from support import awkward_edges, edges_of, to_networkx

pytestmark = pytest.mark.mpi
EDGES = [(source, target, weight or 0.5) for source, target, weight in awkward_edges(vertices=24, edges=60)]
on_each_kind = pytest.mark.parametrize(
    ("undirected", "weight"), [(False, None), (False, "weight"), (True, None), (True, "weight")]
)


def loaded(undirected):
    """Our graph, and NetworkX's without loops and with the lightest of repeated edges."""
    oracle = (nx.Graph if undirected else nx.DiGraph)(
        to_networkx(load_graph(EDGES, undirected=undirected, simple=True))
    )
    return load_graph(EDGES, undirected=undirected), oracle


def by_edge(result):
    return {(source, target): value for source, target, value in edges_of(result.subgraph)}


@on_each_kind
@pytest.mark.parametrize(("normalized", "endpoints"), [(False, False), (True, False), (True, True)])
def test_vertices_and_edges_are_networkxs(both_ways, undirected, weight, normalized, endpoints):
    graph, oracle = loaded(undirected)
    how = {"normalized": normalized, "endpoints": endpoints}
    result = betweenness(graph, edges=True, unweighted=weight is None, verify=True, **how)
    assert result.to_dict() == pytest.approx(nx.betweenness_centrality(oracle, weight=weight, **how))
    expected = nx.edge_betweenness_centrality(oracle, weight=weight, normalized=normalized)
    top = sorted(expected.values(), reverse=True)[:20]
    expected |= {edge[::-1]: value for edge, value in expected.items() if undirected}
    assert by_edge(result) == pytest.approx(expected)
    assert [expected[each["source"], each["target"]] for each in result.facts["top_edges"]] == pytest.approx(top)


@on_each_kind
def test_listed_sources_give_the_paths_that_start_there(undirected, weight):
    graph, oracle = loaded(undirected)
    sources = list(oracle)[2:9]
    result = betweenness(graph, sources=sources + sources[:1], unweighted=weight is None, verify=True)
    assert result.to_dict() == pytest.approx(nx.betweenness_centrality_subset(oracle, sources, oracle, weight=weight))
    assert list(result.columns) == ["betweenness"]


def test_samples_scatter_around_the_exact_value_as_their_error_says(compiled):
    graph = load_graph("scale-free:vertices=60,degree=2", alone())
    ((top, exact),) = betweenness(graph).top(1)
    samples = [betweenness(graph, sources=30, seed=seed) for seed in range(200)]
    values, errors = [each[top] for each in samples], [each.to_dict("error")[top] for each in samples]
    assert statistics.mean(values) == pytest.approx(exact, abs=3 * statistics.stdev(values) / math.sqrt(len(values)))
    assert math.sqrt(np.mean(np.square(errors))) == pytest.approx(statistics.stdev(values), rel=0.15)


def test_a_sample_is_the_same_on_any_ranks_and_threads(compiled, monkeypatch):
    monkeypatch.setattr(parallel, "LEAST_STEPS", 8)
    expected = betweenness(load_graph(EDGES, alone()), sources=19, threads=1)
    result = betweenness(EDGES, sources=19, threads=3, verify=True)
    assert result.summary["threads"] == 3
    for column in ("betweenness", "error"):
        assert result.to_dict(column) == pytest.approx(expected.to_dict(column))
    assert result.facts["error_of_highest"] == pytest.approx(expected.to_dict("error")[expected.top(1)[0][0]])


def test_a_sample_of_all_is_exact():
    assert betweenness(EDGES, sources=1000).facts == {"sources": 24, "sampled": False}


@pytest.mark.parametrize("weights", ["", ",weights=3-3"])
def test_counts_of_paths_do_not_overflow_on_a_large_grid(compiled, weights):
    """From a corner there are 2^1193 paths to the far one. Those through a point of the far side stay on that side."""
    side = 600
    result = betweenness(f"grid2d:side={side}{weights}", sources=[0], verify=True)
    values = 2 * result.to_array().reshape(side, side)
    through = math.comb(2 * side - 4, side - 1)
    shares = [through / math.comb(side - 1 + column, side - 1) for column in (side - 2, side - 1)]
    assert values[-1, -3] == pytest.approx(sum(shares))
    assert values.sum() == pytest.approx(side * side * (side - 1) - (side * side - 1))  # each path's inner vertices


def test_counts_far_apart_within_one_level_stay_exact(compiled):
    """A chain of 1,500 diamonds and a plain path of the same length meet at their ends."""
    length = 1500
    edges = [(3 * i + a, 3 * i + b) for i in range(length) for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))]
    path = [0, *range(-1, -2 * length, -1), 3 * length]
    result = betweenness(edges + list(nx.utils.pairwise(path)), sources=[0])
    assert result[-1] == pytest.approx(2 * length - 2)
    assert result[3] == pytest.approx(3 * length - 3)


def test_a_job_resumes_on_another_rank_count(comm, folder):
    options = {"sources": 20, "edges": True, "checkpoint": Checkpoint(folder / "saved")}

    def stopped(graph):
        stop_request.set()
        with pytest.raises(Stopped):
            betweenness(graph, **options)

    comm.bcast(lambda: stopped(load_graph(EDGES, alone())))
    stopped(EDGES)
    whole = betweenness(EDGES, sources=20, edges=True)
    for done in (1 + comm.size, 20):
        resumed = betweenness(EDGES, **options)
        assert f"with {done} of 20" in resumed.notes[-1]
        assert resumed.to_dict() == pytest.approx(whole.to_dict())
        assert resumed.to_dict("error") == pytest.approx(whole.to_dict("error"))
        assert by_edge(resumed) == pytest.approx(by_edge(whole))
    with pytest.raises(InputError, match="differs in its sources"):
        betweenness(EDGES, seed=1, **options)


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([("a", "b", 1), ("b", "c", 0)], {}, "the edge from 'b' to 'c' has 0: .* cannot be counted"),
        ([("a", "b", 1), ("b", "c", -1)], {}, "-1.0 is not a finite number"),
        ([("a", "b", 1), ("b", "c", 1e-30)], {}, "too small to make a path longer"),
        ([("a", "b")], {"seed": 3}, "needs a number"),
        ([("a", "b")], {"sources": 0}, "1 or more"),
        ([("a", "b")], {"sources": ["z"]}, "not a vertex"),
    ],
)
def test_refusals(edges, options, message):
    with pytest.raises(InputError, match=message):
        betweenness(edges, **options)


def test_a_loop_may_weigh_nothing_and_ranks_may_own_nothing():
    assert betweenness([(1, 1, 0), (1, 2, 3)], edges=True, verify=True).to_dict() == {1: 0, 2: 0}


@pytest.mark.parametrize("what", ["vertices", "edges"])
def test_the_verifier_sees_value_moved_from_one_to_another(comm, what):
    result = betweenness(EDGES, edges=True)
    values = result.values if what == "vertices" else result.subgraph.weights
    values[:2] += [0.001, -0.001] if comm.is_root else 0
    with pytest.raises(VerificationError, match=what):
        result.verify()
