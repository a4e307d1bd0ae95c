"""Triangles, coefficients and label propagation beside NetworkX and their definitions; and Graphalytics' outputs."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from mpi_graphs import clustering, communities, load_graph
from mpi_graphs.algorithms.clustering import orientation, triangles
from mpi_graphs.algorithms.clustering import verify as clustering_verify
from mpi_graphs.errors import InputError, VerificationError
from mpi_graphs.graph import edges as edge_lists
from mpi_graphs.graph import halo
from mpi_graphs.graph.neighbors import neighbors_of
from mpi_graphs.kernels import parallel
from support import awkward_edges, reference_values, to_networkx

pytestmark = pytest.mark.mpi
EDGES = awkward_edges(vertices=30, edges=90)
directed_or_not = pytest.mark.parametrize("undirected", [False, True])
on_each_machine = pytest.mark.parametrize(
    "how",
    [{}, {"method": "vertex"}, {"platform": "poets", "boxes": 1}, {"platform": "spin5"}],
    ids=["native", "vertex", "poets", "spin5"],
)


def simple(graph):
    oracle = (nx.Graph if graph.undirected else nx.DiGraph)(to_networkx(graph))
    oracle.remove_edges_from(list(nx.selfloop_edges(oracle)))
    return oracle


def graphalytics_coefficients(oracle):
    around = {vertex: set(nx.all_neighbors(oracle, vertex)) for vertex in oracle}
    pairs = {vertex: list(itertools.permutations(others, 2)) for vertex, others in around.items()}
    return {vertex: sum(oracle.has_edge(*pair) for pair in own) / max(len(own), 1) for vertex, own in pairs.items()}


def propagated(oracle, iterations):
    labels = {vertex: vertex for vertex in oracle}
    for _ in range(iterations):
        votes = {vertex: Counter(labels[other] for other in nx.all_neighbors(oracle, vertex)) for vertex in oracle}
        labels = {vertex: max(sorted(own), key=own.get, default=labels[vertex]) for vertex, own in votes.items()}
    return labels


def assert_right_clustering(graph, **how):
    result, oracle = clustering(graph, verify=True, **how), simple(graph)
    expected, corners = graphalytics_coefficients(oracle), nx.triangles(nx.Graph(oracle))
    assert result.to_dict() == pytest.approx(expected)
    assert result.to_dict("triangles") == corners
    assert result.facts["triangles"] == sum(corners.values()) // 3
    assert result.facts["mean"] == pytest.approx(np.mean(list(expected.values())))
    return result


def assert_right_communities(graph, iterations, **how):
    result, expected = (
        communities(graph, iterations=iterations, verify=True, **how),
        propagated(simple(graph), iterations),
    )
    sizes = Counter(expected.values())
    assert result.to_dict() == expected
    assert result.to_dict("size") == {vertex: sizes[label] for vertex, label in expected.items()}
    assert result.top(3) == sorted(sizes.items(), key=lambda pair: (-pair[1], pair[0]))[:3]
    groups = nx.utils.groups(expected).values()
    assert result.facts["modularity"] == pytest.approx(nx.community.modularity(graph.to_networkx(), groups, None))
    return result


@directed_or_not
@on_each_machine
def test_clustering_on_each_machine(undirected, how):
    assert_right_clustering(load_graph(EDGES, undirected=undirected), **how)


@directed_or_not
@on_each_machine
def test_communities_on_each_machine(undirected, how):
    assert_right_communities(load_graph(EDGES, undirected=undirected), 2, **how)


def test_the_vertex_programs_mean_the_same_compiled(compiled):
    assert_right_clustering(load_graph(EDGES), method="vertex")
    assert_right_communities(load_graph(EDGES), 2, method="vertex")


@directed_or_not
@pytest.mark.parametrize("dense_ratio", [0, 100], ids=["sparse halo", "dense halo"])
@pytest.mark.parametrize("source", ["kronecker:scale=7,degree=8", "random:vertices=90,edges=900"])
def test_threads_and_many_batches_of_ghosts(compiled, monkeypatch, source, dense_ratio, undirected):
    monkeypatch.setattr(parallel, "LEAST_STEPS", 8)
    monkeypatch.setattr(triangles, "FEWEST_FETCHED_EDGES", 1)
    monkeypatch.setattr(halo, "DENSE_RATIO", dense_ratio)
    graph = load_graph(source, undirected=undirected)
    assert assert_right_clustering(graph, threads=3).summary["threads"] == 3
    assert assert_right_communities(graph, 3, threads=3).summary["threads"] == 3


def test_ids_of_64_bits(monkeypatch):
    monkeypatch.setattr(edge_lists, "MOST_NARROW_IDS", 10)
    assert_right_clustering(load_graph(EDGES))
    assert_right_communities(load_graph(EDGES), 2)


@pytest.mark.parametrize("edges", [[("a", "b")], [("a", "a")]])
def test_ranks_that_own_nothing(edges):
    assert_right_clustering(load_graph(edges))
    assert_right_communities(load_graph(edges), 3)


@directed_or_not
def test_the_other_definitions_are_networkxs(undirected):
    graph = load_graph(EDGES, undirected=undirected)
    assert clustering(graph, definition="fagiolo", verify=True).to_dict() == pytest.approx(nx.clustering(simple(graph)))
    facts = clustering(graph, definition="out-neighbors", verify=True).facts
    assert facts["transitivity"] == pytest.approx(nx.transitivity(simple(graph)))


def test_the_vertex_program_refuses_another_definition():
    with pytest.raises(InputError, match="has no `definition`"):
        clustering(EDGES, "poets", definition="fagiolo")


@pytest.mark.parametrize("hub", [0, 150, 300])
def test_a_hub_costs_no_square_of_its_degree(hub):
    wheel = load_graph(nx.relabel_nodes(nx.wheel_graph(301), {0: hub, hub: 0}))
    later = orientation.oriented(neighbors_of(wheel))
    assert wheel.comm.max(np.diff(later.offsets).max(initial=0)) == 3
    assert clustering(wheel, method="vertex").summary["counters"]["messages"] < 2 * wheel.edge_count


@pytest.mark.parametrize("how", [{}, {"method": "vertex"}], ids=["native", "vertex"])
@pytest.mark.parametrize(
    ("edges", "iterations", "expected"),
    [
        ([(1, 2), (2, 3), (3, 1)], 50, {"iterations": 3, "changed": 0}),
        ([(1, 2)], 5, {"iterations": 5, "changed": 2}),
        ([(1, 2)], 0, {"iterations": 0, "changed": 0}),
    ],
    ids=["settles", "swaps for ever", "none"],
)
def test_propagation_says_whether_it_settled(edges, iterations, expected, how):
    facts = assert_right_communities(load_graph(edges, undirected=True), iterations, **how).facts
    assert {name: facts[name] for name in expected} == expected


@pytest.mark.parametrize("name", ["directed", "undirected"])
@pytest.mark.parametrize("how", [{}, {"platform": "poets", "boxes": 1}], ids=["native", "poets"])
def test_graphalytics(data, name, how):
    stem = data / "graphalytics" / f"example-{name}"
    graph = load_graph(stem.with_suffix(".e"), undirected=name == "undirected")
    coefficients, labels = (reference_values(stem.with_name(f"{stem.name}-{each}")) for each in ("LCC", "CDLP"))
    assert clustering(graph, **how).to_dict() == pytest.approx(coefficients, rel=1e-14)
    assert communities(graph, iterations=2, **how).to_dict() == labels


@pytest.mark.parametrize(
    ("problem", "column"), [(clustering, "clustering"), (clustering, "triangles"), (communities, "community")]
)
def test_the_verifiers_see_one_wrong_value(comm, problem, column):
    result = problem(EDGES)
    result.columns[column][:1] += comm.is_root
    with pytest.raises(VerificationError, match=" 1 "):
        result.verify()


def test_a_plot_of_communities_calls_them_so():
    from matplotlib.figure import Figure

    assert communities(EDGES).plot(axes=Figure().subplots()).get_ylabel() == "community"


def test_the_verifier_sees_a_wrong_modularity():
    result = communities(EDGES)
    result.facts["modularity"] += 1e-6
    with pytest.raises(VerificationError, match="modularity"):
        result.verify()


def test_a_large_graphs_clustering_is_verified_on_a_sample(monkeypatch):
    monkeypatch.setattr(clustering_verify, "MOST_STEPS", 50)
    assert "for a random" in clustering(EDGES).verify()
