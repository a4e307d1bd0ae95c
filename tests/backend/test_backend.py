"""The NetworkX backend beside NetworkX itself: the same values, in the same order, of the same types."""

import copy
import itertools
import json
import math
import pickle
import random
from collections import Counter
from collections.abc import Iterator, ValuesView
from fractions import Fraction

import networkx as nx
import pytest

from mpi_graphs import backend
from mpi_graphs.backend import last_runs
from mpi_graphs.backend.info import MODULE_OF
from mpi_graphs.errors import InputError, MpiGraphsWarning
from support import ROOT, python, slow

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
SAMPLES = [] if nx.__version__.startswith(("3.4", "3.5")) else [1, 5]
#: Where NetworkX's own tests of our functions are.
THEIR_TESTS = [
    "algorithms.centrality.tests.test_betweenness_centrality",
    "algorithms.community.tests.test_label_propagation",
    "algorithms.community.tests.test_quality",
    "algorithms.tests.test_cluster",
    "algorithms.centrality.tests.test_closeness_centrality",
    "algorithms.centrality.tests.test_harmonic_centrality",
    "algorithms.components.tests",
    "algorithms.link_analysis.tests.test_pagerank",
    "algorithms.shortest_paths.tests",
    "algorithms.tests.test_dag",
    "algorithms.tests.test_distance_measures",
    "generators.tests.test_ego",
]


def network(kind, seed, weights):
    """Nodes of mixed types, in no order; loops, ties and missing weights. Odd seeds give a connected graph."""
    draw, graph = random.Random(seed), kind()
    nodes = draw.sample([*range(8), *"abcde", (1, 9), frozenset([3]), 2.5], 16)
    graph.add_nodes_from(nodes)
    if seed % 2:
        nx.add_cycle(graph, draw.sample(nodes, len(nodes)))
    for _ in range(22):
        graph.add_edge(draw.choice(nodes), draw.choice(nodes), weight=draw.choice(weights))
    return graph


def calls_on(graph):
    first, second, third = list(graph)[:3]
    for name in MODULE_OF:
        if "components" in name or name.startswith("is_"):
            yield name, (), {}
        elif name.startswith("all_pairs"):
            yield from ((name, (), how) for how in ([{}] if "bellman" in name else [{}, {"cutoff": 1.5}]))
        elif "dijkstra" in name and not name.startswith("dijkstra"):
            start = [third, first, third] if name.startswith("multi") else first
            yield from ((name, (start,), {"cutoff": cutoff}) for cutoff in (None, 0, 2))
        elif name.startswith("single"):
            yield from ((name, (first, cutoff), {}) for cutoff in (None, -1, 1.5))
    for target in (first, second, third, "absent"):
        yield from ((name, (first, target), {}) for name in ("dijkstra_path", "dijkstra_path_length"))
        yield "multi_source_dijkstra", ({first, third}, target), {}
        yield from ((name, (target,), {}) for name in ("ancestors", "descendants", "node_connected_component"))
    for weight in (None, "weight"):
        names = (
            "average_shortest_path_length",
            "diameter",
            "radius",
            "center",
            "periphery",
            "eccentricity",
            "pagerank",
        )
        yield from ((name, (), {"weight": weight}) for name in names)
        yield from (("eccentricity", (nodes,), {"weight": weight}) for nodes in (first, [third, first]))
        for node, improved in ((None, True), (None, False), (first, True), (second, False)):
            yield "closeness_centrality", (node, weight, improved), {}
        yield from (("harmonic_centrality", (some, weight, some), {}) for some in (None, [first, second], []))
        yield from (("ego_graph", (first, 1.5, flag, not flag, weight), {}) for flag in (True, False))
    for nodes in (None, first, [third, first]):
        yield from ((name, (nodes,), {}) for name in ("triangles", "clustering"))
    yield from ((name, (), {}) for name in ("transitivity", "average_clustering", "label_propagation_communities"))
    yield "average_clustering", (list(graph)[2:],), {"count_zeros": False}
    for groups in ([list(graph)[::2], [], list(graph)[1::2]], [list(graph)[1:]], [list(graph), [first]]):
        yield from (("modularity", (groups, weight, 0.7), {}) for weight in (None, "weight"))
    weight = "weight" if all(weight for *_, weight in graph.edges(data="weight", default=1)) else None
    for k, flag in itertools.product([None, *SAMPLES], (True, False)):
        yield "betweenness_centrality", (k, flag, weight, k == 5 and flag, 7), {}
        yield "edge_betweenness_centrality", (k, flag, weight, 7), {}
    shares = {first: 1, second: 3, "absent": 9}
    for how in ({"personalization": shares}, {"nstart": shares, "alpha": 0.5}, {"dangling": shares}, {"max_iter": 2}):
        yield "pagerank", (), how


def outcome(name, graph, args, keywords, where):
    try:
        found = (getattr(nx, name, None) or getattr(nx.community, name))(graph, *args, **keywords, backend=where)
        return list(found) if isinstance(found, Iterator | ValuesView) else found
    except (nx.NetworkXException, KeyError, ZeroDivisionError) as error:
        return type(error)


def assert_same(name, ours, theirs):
    if name == "ego_graph":
        assert (type(ours), nx.utils.graphs_equal(ours, theirs)) == (type(theirs), True)
    elif name.endswith(("centrality", "rank", "modularity")) or name.startswith("average"):
        assert ours == (theirs if isinstance(theirs, type) else pytest.approx(theirs, 1e-12, 1e-15, nan_ok=True))
    else:
        assert ours == theirs
        assert "np." not in repr(ours)
        assert not isinstance(theirs, dict) or list(ours) == list(theirs)
        if name.startswith("all_pairs") and "bellman" not in name:
            assert [list(row) for _, row in ours] == [list(row) for _, row in theirs]


@pytest.mark.parametrize("weights", [[0, 1, 1, 2], [0.0, 0.1, 0.2, 0.3]], ids=["whole", "fractions"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_function_answers_as_networkx_does(both_ways, kind, weights):
    for seed in range(4):
        graph = network(kind, seed, weights[seed // 2 :])
        for name, args, keywords in calls_on(graph):
            ours, theirs = (outcome(name, graph, args, keywords, where) for where in ("mpi_graphs", "networkx"))
            assert_same(name, ours, theirs)
    assert {name for name, _, _ in calls_on(graph)} == set(MODULE_OF)


@pytest.mark.parametrize("weight", [2, 2.0])
def test_distances_have_the_type_of_the_weights(weight):
    graph = nx.Graph([(0, 1, {"weight": weight})])
    for name in ("single_source_dijkstra", "eccentricity"):
        assert repr(getattr(nx, name)(graph, 0, weight="weight", backend="mpi_graphs")) == repr(
            getattr(nx, name)(graph, 0, weight="weight")
        )


@pytest.mark.parametrize("bad", [-1, math.nan, math.inf, None, "3", Fraction(1, 3), 2**60, 10**400])
def test_weights_that_we_cannot_add_are_declined(bad):
    with pytest.raises(NotImplementedError):
        nx.single_source_dijkstra(nx.DiGraph([(0, 1, {"weight": bad})]), 0, backend="mpi_graphs")


@pytest.mark.parametrize("name", ["betweenness_centrality", "clustering"])
@pytest.mark.parametrize("weight", [0, 1e-17])
def test_weights_that_a_problem_cannot_take_are_declined(name, weight):
    with pytest.raises(NotImplementedError):
        getattr(nx, name)(nx.Graph([(0, 1), (1, 2, {"weight": weight})]), weight="weight", backend="mpi_graphs")


@pytest.mark.parametrize(("most", "runs"), [(100, 1), (30, 4)])
def test_all_lengths_take_one_run_unless_they_are_too_many(monkeypatch, tmp_path, most, runs):
    monkeypatch.setattr("mpi_graphs.backend.all_pairs.MOST_DISTANCES", most)
    graph = nx.petersen_graph()
    with nx.config.backends.mpi_graphs(log=tmp_path / "log"):
        found = dict(nx.all_pairs_shortest_path_length(graph, backend="mpi_graphs"))
    assert found == dict(nx.all_pairs_shortest_path_length(graph))
    assert len((tmp_path / "log").read_text().splitlines()) == runs


def test_a_declined_call_falls_to_networkx(monkeypatch):
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["mpi_graphs"])
    monkeypatch.setattr("mpi_graphs.backend.gain.is_expected", lambda name, given: True)
    graph = nx.DiGraph([(0, 1, {"weight": -1})])
    last_runs.record(None)
    assert nx.dijkstra_path_length(graph, 0, 1) == -1
    assert nx.dijkstra_path_length(graph, 0, 1, lambda u, v, data: 7) == 7
    assert backend.last_run() is None


def test_a_changed_graph_and_its_views_are_converted_again():
    graph = nx.path_graph(4)
    view = graph.subgraph([0, 1, 2])
    assert [nx.diameter(each, backend="mpi_graphs") for each in (graph, view)] == [3, 2]
    graph.add_edge(0, 2)
    assert [nx.diameter(each, backend="mpi_graphs") for each in (graph, view)] == [2, 1]
    for again in (copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))):
        assert nx.diameter(again, backend="mpi_graphs") == 2


def test_an_unchanged_script_runs_here_only_where_that_gains(tmp_path):
    script = "import networkx as nx; nx.pagerank(nx.path_graph(30)); nx.closeness_centrality(nx.cycle_graph(3000))"
    done = python("-c", script, env={"NETWORKX_BACKEND_PRIORITY": "mpi_graphs", "MPI_GRAPHS_LOG": tmp_path / "log"})
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads((tmp_path / "log").read_text())["function"] == "closeness_centrality"


def test_a_script_is_priced_on_a_machine():
    graph, settings = nx.petersen_graph(), nx.config.backends.mpi_graphs
    with settings(platform="spin5", ranks=3), nx.config.backend_priority(algos=["mpi_graphs"]):
        ranks, ledger = nx.pagerank(graph), backend.last_run().ledger
    assert ranks == pytest.approx(nx.pagerank(graph), abs=1e-6)
    assert (ledger.modelled, len(ledger)) == (True, 3)
    with settings(platform="poets", options={"boxes": 2}):
        assert nx.is_connected(graph, backend="mpi_graphs")
        assert backend.last_run().summary["context"]["boxes"] == 2
    with settings(platform="spin5"), pytest.warns(MpiGraphsWarning, match="not priced on spin5"):
        assert nx.diameter(graph, backend="mpi_graphs") == 2
    for wrong in ({"platform": "spin55"}, {"platform": "spin5", "ranks": "two"}):
        with settings(**wrong), pytest.raises(InputError):
            nx.pagerank(graph, backend="mpi_graphs")


def test_importing_networkx_loads_next_to_nothing():
    script = "import networkx, sys; print(sorted(name for name in sys.modules if name.startswith(('mpi', 'num'))))"
    loaded = set(json.loads(python("-c", script).stdout.replace("'", '"'))) - {"numbers"}
    assert loaded == {"mpi_graphs", "mpi_graphs.backend", "mpi_graphs.backend.info"}


def test_the_manual_lists_every_function():
    listed = (ROOT / "docs" / "networkx.md").read_text()
    assert [
        name for name in nx.utils.backends.backend_info["mpi_graphs"]["functions"] if f"`{name}`" not in listed
    ] == []


@slow
def test_networkxs_own_tests_pass_with_our_code_running(tmp_path):
    environment = {"NETWORKX_TEST_BACKEND": "mpi_graphs", "NETWORKX_FALLBACK_TO_NX": 1}
    packages = [f"networkx.{name}" for name in THEIR_TESTS]
    (tmp_path / "pytest.ini").touch()
    words = ("-m", "pytest", "-q", "-p", "no:cacheprovider", "--pyargs", *packages)
    done = python(*words, cwd=tmp_path, env=environment | {"MPI_GRAPHS_LOG": tmp_path / "log"})
    assert done.returncode == 0, done.stdout[-4000:]
    runs = Counter(json.loads(line)["function"] for line in (tmp_path / "log").read_text().splitlines())
    assert set(runs) == {name for name, module in MODULE_OF.items() if module != "communities"}  # those make no run
    assert runs.total() > 1000


@pytest.mark.filterwarnings("ignore:.*rounded the weights")
@pytest.mark.parametrize("first", [0.1, 0.14])
def test_scaled_weights_are_priced_and_leave_the_paths_right(first):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, first), (1, 2, 0.2), (2, 3, 0.7)])
    with nx.config.backends.mpi_graphs(platform="poets", options={"weight_scale": 10, "boxes": 1}):
        assert nx.single_source_dijkstra(graph, 0, backend="mpi_graphs") == nx.single_source_dijkstra(graph, 0)
        assert backend.last_run().ledger.modelled
        assert nx.is_connected(graph, backend="mpi_graphs")
        assert backend.last_run().ledger.modelled


def test_a_mistyped_option_is_refused():
    with nx.config.backends.mpi_graphs(platform="poets", options={"boxs": 1}), pytest.raises(InputError, match="boxes"):
        nx.is_connected(nx.path_graph(3), backend="mpi_graphs")


@pytest.mark.parametrize("weight", [lambda *edge: 1, "fraction"])
def test_a_priced_script_hears_of_a_declined_call(weight):
    graph = nx.Graph([(0, 1, {"fraction": Fraction(1)})])
    with nx.config.backends.mpi_graphs(platform="poets"), nx.config.backend_priority(algos=["mpi_graphs"]):
        nx.is_connected(graph)
        with pytest.warns(MpiGraphsWarning, match="left to NetworkX, and is not priced"):
            assert nx.dijkstra_path_length(graph, 0, 1, weight) == 1
    assert backend.last_run() is None


def test_a_pickled_graph_needs_none_of_our_modules():
    graph = nx.path_graph(4)
    nx.pagerank(graph, backend="mpi_graphs")
    assert b"mpi_graphs." not in pickle.dumps(graph)


def test_an_undirected_view_of_a_directed_graph_is_declined():
    view = nx.DiGraph([(0, 1, {"weight": 1}), (1, 0, {"weight": 9})]).to_undirected(as_view=True)
    for graph in (view, view.subgraph([0, 1])):
        with pytest.raises(NotImplementedError):
            nx.pagerank(graph, backend="mpi_graphs")
