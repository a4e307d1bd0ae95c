"""Which calls the backend takes unasked, and that it answers them as NetworkX would."""

import inspect

import networkx as nx
import pytest

from mpi_graphs import backend
from mpi_graphs.backend import gain, interface
from support import python

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")


@pytest.fixture(autouse=True)
def loaded(compiled):
    """As after an earlier large call."""
    nx.pagerank(nx.path_graph(3), backend="mpi_graphs")
    gain._skips.clear()
    with nx.config.backend_priority(algos=["mpi_graphs"]):
        yield


class Counting(dict):
    """An adjacency that counts the rows that are read."""

    rows_read = 0

    def __getitem__(self, node):
        self.rows_read += 1
        return super().__getitem__(node)

    def values(self):
        self.rows_read += len(self)
        return super().values()


class CountingGraph(nx.Graph):
    adjlist_outer_dict_factory = Counting


def is_taken(name, *args, **kwargs):
    return interface.should_run(name, args, kwargs) is True


def weighted(graph):
    nx.set_edge_attributes(graph, 5, "weight")
    return graph


@pytest.mark.parametrize(
    "name", ["descendants", "node_connected_component", "single_source_shortest_path", "single_source_dijkstra"]
)
def test_a_search_among_few_nodes_stays_with_networkx_and_is_decided_from_few(name):
    forest = CountingGraph((5 * tree + node, 5 * tree + node + 1) for tree in range(20_000) for node in range(4))
    nx.is_connected(forest, backend="mpi_graphs")
    forest._adj.rows_read = 0
    assert not any(is_taken(name, forest, node) for node in range(1000))
    assert forest._adj.rows_read < 200


@pytest.mark.parametrize("name", ["is_connected", "closeness_centrality", "diameter", "all_pairs_dijkstra_path_length"])
def test_so_does_a_call_on_the_whole_of_a_graph_in_small_pieces(name):
    forest = nx.Graph((5 * tree + node, 5 * tree + node + 1) for tree in range(8000) for node in range(4))
    nx.is_connected(forest, backend="mpi_graphs")
    assert not is_taken(name, forest, **({"distance": "weight"} if name.startswith("close") else {}))


def test_long_calls_are_taken():
    graph = weighted(nx.gnm_random_graph(3000, 30000, seed=1))
    assert is_taken("pagerank", graph)
    assert is_taken("single_source_dijkstra_path_length", graph, 0)
    for name in ("closeness_centrality", "betweenness_centrality", "all_pairs_shortest_path_length", "clustering"):
        assert is_taken(name, graph)
    assert not is_taken("clustering", graph, 0)
    assert is_taken("average_shortest_path_length", graph.subgraph(range(2500)))


def test_weights_that_were_declined_are_not_converted_again():
    graph = weighted(nx.gnm_random_graph(3000, 30000, seed=1))
    graph.add_edge(0, 1, weight=None)
    nx.single_source_dijkstra_path_length(graph, 0)
    assert not is_taken("single_source_dijkstra_path_length", graph, 0)


def test_a_script_of_small_calls_loads_none_of_the_package():
    script = (
        "import sys, networkx as nx; nx.descendants(nx.path_graph(99), 0); nx.diameter(nx.path_graph(99));"
        "print({'numpy', 'mpi4py', 'mpi_graphs.algorithms'} & set(sys.modules))"
    )
    assert python("-c", script, env={"NETWORKX_BACKEND_PRIORITY": "mpi_graphs"}).stdout == "set()\n"


@pytest.mark.parametrize(
    "edit",
    [
        lambda graph: nx.remove_edge_attributes(graph, "weight"),
        lambda graph: nx.set_edge_attributes(graph.subgraph([0, 1]), 50, "weight"),
        lambda graph: [data.update(weight=5.0) for *_, data in graph.edges(data=True)],
        lambda graph: next(iter(graph.edges(0, data=True)))[2].update(weight=0),
    ],
    ids=range(4),
)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_weights_that_are_changed_in_place_count(edit, kind):
    graph = weighted(nx.cycle_graph(9, kind))
    nx.single_source_dijkstra_path_length(graph, 0, backend="mpi_graphs")
    edit(graph)
    found = nx.single_source_dijkstra_path_length(graph, 0, backend="mpi_graphs")
    assert repr(found) == repr(nx.single_source_dijkstra_path_length(graph, 0, backend="networkx"))


def test_that_check_can_be_turned_off():
    graph = weighted(nx.path_graph(3))
    with nx.config.backends.mpi_graphs(check_weights=False):
        nx.single_source_dijkstra_path_length(graph, 0, backend="mpi_graphs")
        graph[0][1]["weight"] = 1
        assert nx.single_source_dijkstra_path_length(graph, 0, backend="mpi_graphs")[1] == 5


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_views_of_multigraphs(kind):
    graph = kind([(0, 1, {"weight": 1}), (0, 1, {"weight": 4}), (1, 2, {"weight": 2}), (0, 2, {"weight": 1})])
    for view in (graph.edge_subgraph([(0, 1, 1), (1, 2, 0)]), nx.restricted_view(graph, [], [(0, 2, 0), (0, 1, 0)])):
        assert nx.single_source_dijkstra_path_length(view, 0, backend="mpi_graphs") == {0: 0, 1: 4, 2: 6}
        assert nx.pagerank(view, backend="mpi_graphs") == pytest.approx(nx.pagerank(view, backend="networkx"))


def test_an_argument_of_a_later_networkx_is_taken_only_at_its_default(monkeypatch):
    today = {name: each.default for name, each in inspect.signature(nx.descendants.orig_func).parameters.items()}
    monkeypatch.setattr(interface, "_defaults", lambda name: today | {"order": "near"})
    graph = interface.convert_from_nx(nx.path_graph(3))
    assert interface.descendants(graph, 0, order="near") == {1, 2}
    assert backend.last_run() is not None
    with pytest.raises(NotImplementedError, match="order"):
        interface.descendants(graph, 0, "far")
