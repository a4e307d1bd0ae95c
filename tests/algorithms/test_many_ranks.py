"""What a job sends on a cluster's code path, counted at the level of mpi4py; and ids of 64 bits."""

import networkx as nx
import numpy as np
import pytest

from mpi_graphs import betweenness, clustering, communities, components, load_graph, neighborhood, pagerank, sssp
from mpi_graphs.algorithms.components import multistep
from mpi_graphs.formats.save import save_graph
from mpi_graphs.graph import edges, halo
from support import awkward_edges, dijkstra, l1_distance, to_networkx

pytestmark = pytest.mark.mpi
UNIFORM = "random:vertices=3000,edges=9000,weights=1-9"


@pytest.fixture
def world():
    from benchmarks.counting import counting_world

    yield (comm := counting_world())
    comm.Free()


@pytest.fixture
def count():
    from benchmarks.counting import counts

    def count(call):
        counts.clear()
        call()
        return counts.copy()

    return count


@pytest.fixture(params=[0, 100], ids=["sparse halo", "dense halo"])
def either_halo(request, monkeypatch):
    monkeypatch.setattr(halo, "DENSE_RATIO", request.param)


def assert_right_answers(graph):
    oracle = to_networkx(graph)
    source = next(labels[0] for labels in graph.comm.allgather(graph.labels.tolist()) if labels)
    paths = sssp(graph, source=source, predecessors=True)
    assert paths.to_dict() == dijkstra(graph, source)
    assert sssp(graph, source=source, unweighted=True).to_dict() == dijkstra(graph, source, unweighted=True)
    for strong, find in ((False, nx.weakly_connected_components), (True, nx.strongly_connected_components)):
        expected = {label: min(members) for members in find(oracle) for label in members}
        assert components(graph, strong=strong).to_dict() == expected
    expected = nx.pagerank(oracle, weight=None, tol=1e-13, max_iter=500)
    assert l1_distance(pagerank(graph, tolerance=1e-10).to_dict(), expected) < 1e-8
    return source


def test_the_answers_are_networkxs(world, either_halo, monkeypatch):
    monkeypatch.setattr(multistep, "SMALL_GRAPH", 0)
    assert_right_answers(load_graph(awkward_edges(), world))


def test_so_are_those_of_betweenness_clustering_and_communities(world, either_halo):
    graph = load_graph(awkward_edges(), world, simple=True, weights=False)
    oracle, groups = graph.to_networkx(), communities(graph, verify=True)
    assert betweenness(graph, normalized=True).to_dict() == pytest.approx(nx.betweenness_centrality(oracle))
    assert clustering(graph, definition="fagiolo").to_dict() == pytest.approx(nx.clustering(oracle))
    expected = nx.community.modularity(oracle, nx.utils.groups(groups.to_dict()).values())
    assert groups.facts["modularity"] == pytest.approx(expected)


@pytest.mark.parametrize("undirected", [False, True])
def test_ids_of_64_bits_give_the_same_answers(either_halo, monkeypatch, folder, undirected):
    monkeypatch.setattr(multistep, "SMALL_GRAPH", 0)
    monkeypatch.setattr(edges, "MOST_NARROW_IDS", 10)
    graph = load_graph(awkward_edges(), undirected=undirected)
    save_graph(graph, folder / "graph.h5")
    for each in (graph, load_graph(folder / "graph.h5")):
        assert each.targets.dtype == np.int64
        source = assert_right_answers(each)
    near = {label for label, hops in dijkstra(graph, source, unweighted=True).items() if hops <= 1}
    assert neighborhood(graph, source=source, radius=1).to_dict().keys() == near


def test_the_halo_is_built_once(world, monkeypatch):
    graph = load_graph(UNIFORM, world)
    sssp(graph)
    monkeypatch.delattr(halo.Halo, "__init__")
    assert components(graph).facts["count"] == nx.number_weakly_connected_components(to_networkx(graph))


def test_no_round_begins_with_an_all_to_all(world, count):
    graph = load_graph("road:side=24", world)
    assert count(lambda: sssp(graph))["all_to_alls"] == 0


@pytest.mark.parametrize("method", ["gauss-seidel", "power"])
def test_a_pass_of_pagerank_takes_two_collectives(world, count, method):
    def passes_and_collectives(tolerance):
        results = []
        counts = count(lambda: results.append(pagerank(graph, tolerance=tolerance, method=method)))
        return np.array([results[0].facts["iterations"], counts["collectives"]])

    graph = load_graph("road:side=12", world)
    _, few, more = map(passes_and_collectives, (1e-2, 1e-2, 1e-6))
    passes, collectives = more - few
    assert passes > 0
    assert collectives <= 2 * passes + 2  # a mix that is turned down takes another


def test_a_truth_travels_as_a_bit(world, count, either_halo):
    graph = load_graph(UNIFORM, world)
    ghosts, is_odd = halo.halo_of(graph), graph.own_ids() % 2 == 1
    assert ghosts.spread(is_odd).tolist() == (ghosts.ids_of(np.arange(ghosts.size)) % 2 == 1).tolist()
    assert count(lambda: ghosts.spread(is_odd))["bytes_received"] <= (ghosts.size - graph.own_count) / 8 + world.size


def test_a_shuffled_path_needs_no_round_for_each_step(world, count):
    order = np.random.default_rng(0).permutation(3000)
    graph = load_graph(np.column_stack([order[:-1], order[1:]]), world)
    assert count(lambda: components(graph, strong=True))["collectives"] < 70
    assert count(lambda: components(graph))["collectives"] < 70


def test_a_shuffled_road_map_is_not_relaxed_over_and_over(world, compiled):
    roads = load_graph("road:side=100")
    order = np.random.default_rng(0).permutation(roads.vertex_count)
    rows = roads.comm.allgatherv(np.column_stack([order[roads.sources()], order[roads.targets], roads.weights]))
    graph = load_graph([tuple(row) for row in rows.tolist()], world)
    counters = sssp(graph).summary["counters"]
    assert counters["edges_repeated"] < 3 * counters["edges_visited"]
    assert counters["steps"] < 500


def test_files_do_not_pass_through_any_rank(world, count, folder):
    graph = load_graph(UNIFORM, world)
    result = sssp(graph, predecessors=True)
    assert count(lambda: result.save(folder / "result.h5"))["bytes_received"] < graph.vertex_count
    assert count(lambda: save_graph(graph, folder / "graph.h5"))["bytes_received"] < graph.vertex_count
