"""Every method on every platform, with a seeded choice of its options, on awkward graphs, against NetworkX.

Each option's values are dealt out over the graphs, so each meets each method. `MPI_GRAPHS_TEST_SEEDS` deals more often.
"""

import math
import os
import random

import networkx as nx
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import apsp, components, neighborhood, pagerank, sssp
from mpi_graphs.algorithms.problem import problem_named
from mpi_graphs.errors import InputError
from support import l1_distance

pytestmark = pytest.mark.mpi

DEALS = range(max(int(os.environ.get("MPI_GRAPHS_TEST_SEEDS", 0)) // 50, 1))
PLATFORMS = {
    "native": {"platform": "native"},
    "nanocomputer": {"platform": "kangaroo"},
    "two-step": {"platform": "two-step-asic"},
    "poets": {"platform": "poets", "boxes": 1},
    "spinnaker": {"platform": "spin5"},
    "memristive": {"platform": "memristive"},
}


def multigraph(edges, isolated=()):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(isolated)
    graph.add_weighted_edges_from(edges)
    return graph


def awkward_graphs(draw):
    def pairs(count):
        return [(draw.randrange(9), draw.randrange(12)) for _ in range(count)]

    return {
        "no edges": multigraph([], [3, 1, 2]),
        "one loop": multigraph([("a", "a", 2)]),
        "hubs": multigraph([(n, 0, 1 + n % 3) for n in range(1, 45)] + [(0, n, 2) for n in range(1, 45, 2)], [99]),
        "zeros and repeats": multigraph([(*pair, draw.choice([0, 0, 1, 7])) for pair in 2 * pairs(12)]),
        "tiny weights": multigraph([(*pair, draw.choice([1e-50, 3e-50, 1e-300])) for pair in pairs(20)]),
        "huge weights": multigraph([(*pair, draw.choice([1e60, 3e60, 1e300, 0.5])) for pair in pairs(20)]),
    }


def cases(name, **choices):
    """Each graph, with a value of each option."""
    for deal in DEALS:
        draw = random.Random(f"{name} {deal}")
        graphs = awkward_graphs(draw)
        hands = {option: draw.sample((6 * values)[:6], 6) for option, values in choices.items()}
        for place, (title, graph) in enumerate(graphs.items()):
            yield title, graph, {option: hand[place] for option, hand in hands.items()}


def methods(problem):
    table = problem_named(problem).methods_by_kind
    strong = ("multistep", "tarjan", "forward-backward")
    return [(kind, method) for kind in table for method in table[kind] if method not in strong]


def fits_whole_weights(title):
    return title not in ("tiny weights", "huge weights")


def oracle_pagerank(graph, options):
    """NetworkX's own Google matrix, iterated as the options say."""
    weight, damping = "weight" if options["weighted"] else None, options["damping"]
    links = nx.to_numpy_array(graph, weight=weight)
    teleport = options["personalize"] or dict.fromkeys(graph, 1)
    landing = [teleport.get(label, 0) / sum(teleport.values()) for label in graph]
    matrix = nx.google_matrix(graph, 1, personalization=teleport, weight=weight)
    if options["dangling"] == "drop":
        matrix[links.sum(axis=1) == 0] = 0
    values = [1 / len(graph)] * len(graph)
    for _ in range(options["iterations"] or 200):
        values = damping * (values @ matrix) + [(1 - damping) * share for share in landing]
    return dict(zip(graph, values, strict=True))


@pytest.mark.parametrize(("kind", "method"), methods("pagerank"))
def test_pagerank(both_ways, kind, method):
    has_weights, is_general = method != "stream" and kind != "spinnaker", kind != "spinnaker"
    choices = {
        "damping": [0.5, 0.3, 0] if method == "vertex" else [0.85, 0.5, 0],
        "iterations": {"snn": [1, 4], "gauss-seidel": [None]}.get(method, [None, 1, 4]),
        "dangling": ["spread", "drop"] if method != "snn" else ["drop"],
        "precision": [32, 64] if kind in ("native", "nanocomputer") and method != "vertex" else [None],
        "weighted": [True, True, False] if has_weights else [False],
        "personalize": [None, "two vertices"] if is_general else [None],
    }
    for title, whole, options in cases(method, **choices):
        options["personalize"] = options["personalize"] and dict(zip(whole, (3, 1), strict=False))
        options["tolerance"] = None if options["iterations"] else 1e-6
        graph, how = load_graph(whole), {**PLATFORMS[kind], "method": method, **options}
        if kind == "poets" and options["weighted"] and not fits_whole_weights(title):
            with pytest.raises(InputError, match="whole numbers"):
                pagerank(graph, **how)
            continue
        result = pagerank(graph, **how)
        assert l1_distance(result.to_dict(), oracle_pagerank(whole, options)) < 1e-5, (title, options)
        result.verify()


@pytest.mark.parametrize(
    ("kind", "mode"),
    [*((kind, mode) for kind in ("native", "poets") for mode in ("auto", "sync", "async")), ("memristive", "auto")],
)
def test_sssp(both_ways, kind, mode):
    for title, whole, options in cases(kind + mode, unweighted=[False, False, True], undirected=[False, True]):
        graph, source = load_graph(whole, undirected=options["undirected"]), list(whole)[-1]
        unweighted = options["unweighted"] or (kind != "native" and not fits_whole_weights(title))
        result = sssp(graph, **PLATFORMS[kind], source=source, mode=mode, unweighted=unweighted, targets=list(whole))
        whole = nx.MultiGraph(list(whole.edges(data=True))) if options["undirected"] and whole.edges else whole
        lengths = nx.shortest_path_length(whole, source, weight=None if unweighted else "weight")
        found = {label: length for label, length in result.to_dict().items() if length < math.inf}
        assert found == pytest.approx(lengths, rel=1e-12, abs=0), (title, options)
        assert all(nx.is_path(whole, each["path"]) for each in result.facts["paths"] if each["path"])
        result.verify()


@pytest.mark.parametrize(("kind", "method"), methods("components"))
def test_components(both_ways, kind, method):
    has_modes = method == "vertex" or kind == "poets"
    for title, whole, options in cases(kind + method, mode=["sync", "async"] if has_modes else [None]):
        expected = {label: min(part) for part in nx.weakly_connected_components(whole) for label in part}
        assert components(load_graph(whole), **PLATFORMS[kind], method=method, **options).to_dict() == expected, title


# Each width is a program of its own on POETS, and slow to compile; test_apsp.py compiles two.
@pytest.mark.parametrize(
    ("both_ways", "kind"),
    [("interpreted", "native"), ("compiled", "native"), ("interpreted", "poets")],
    indirect=["both_ways"],
)
def test_apsp(both_ways, kind):
    modes = ["sync", "async"] if kind == "poets" else [None]
    for title, whole, options in cases(kind, unweighted=[False, True], mode=modes):
        options["unweighted"] |= kind == "poets" and not fits_whole_weights(title)
        sources, weight = list(whole)[:4], None if options["unweighted"] else "weight"
        rows = {source: nx.shortest_path_length(whole, source, weight=weight) for source in sources}
        lengths = [length for source, row in rows.items() for label, length in row.items() if label != source]
        facts = apsp(load_graph(whole), **PLATFORMS[kind], sources=sources, **options).facts
        assert facts["connected_pairs"] == len(lengths), (title, options)
        if lengths:
            expected = pytest.approx((sum(lengths) / len(lengths), max(lengths)), rel=1e-9, abs=0)
            assert (facts["mean_distance"], facts["diameter"]) == expected, (title, options)


@pytest.mark.parametrize("kind", ["native", "memristive"])
def test_neighborhood(both_ways, kind):
    for title, whole, options in cases(kind, radius=[1, 2, 3]):
        source = list(whole)[-1]
        result = neighborhood(load_graph(whole), **PLATFORMS[kind], source=source, **options)
        around = nx.ego_graph(whole, source, options["radius"])
        assert (result.to_dict().keys(), result.facts["edges"]) == (set(around), len(around.edges)), (title, options)
