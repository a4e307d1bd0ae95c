import networkx as nx
import numpy as np
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import pagerank
from mpi_graphs.algorithms.pagerank import tiles
from mpi_graphs.algorithms.pagerank.anderson import Anderson
from mpi_graphs.errors import ConvergenceError, InputError, VerificationError
from support import awkward_edges, l1_distance, reference_values, to_networkx

pytestmark = pytest.mark.mpi

EDGES = awkward_edges()
TELEPORT = {EDGES[0][0]: 3.0, EDGES[-1][1]: 1.0}


def oracle(graph, damping=0.85, weighted=False, personalize=None):
    weight = "weight" if weighted else None
    return nx.pagerank(to_networkx(graph), damping, personalize, max_iter=2000, tol=1e-15, weight=weight)


@pytest.mark.parametrize(
    "options",
    [{}, {"damping": 0.5}, {"damping": 0}, {"weighted": True}, {"personalize": TELEPORT, "weighted": True}],
    ids=str,
)
@pytest.mark.parametrize("method", ["gauss-seidel", "power"])
def test_native_matches_networkx(options, method, both_ways):
    graph = load_graph(EDGES)
    result = pagerank(graph, method=method, **options)
    assert l1_distance(result.to_dict(), oracle(graph, **options)) < 1e-8
    assert result.facts["residual"] <= 1e-9
    assert "differs" in result.verify()


@pytest.mark.parametrize("dense_ratio", [0, 100])
@pytest.mark.parametrize("method", ["gauss-seidel", "power"])
def test_many_tiles_and_many_shuffle_rounds(monkeypatch, both_ways, method, dense_ratio):
    monkeypatch.setattr(tiles, "TILE_BITS", 2)
    monkeypatch.setattr("mpi_graphs.graph.shuffle.EDGES_PER_ROUND", 16)
    monkeypatch.setattr("mpi_graphs.graph.halo.DENSE_RATIO", dense_ratio)
    graph = load_graph(EDGES)
    for options in ({"weighted": True}, {"personalize": TELEPORT}):
        assert l1_distance(pagerank(graph, method=method, **options).to_dict(), oracle(graph, **options)) < 1e-8


def test_tiles_do_not_change_the_order_of_a_sweep(monkeypatch):
    whole = pagerank(load_graph(EDGES)).history["residual"]
    monkeypatch.setattr(tiles, "TILE_BITS", 2)
    assert pagerank(load_graph(EDGES)).history["residual"][:5] == pytest.approx(whole[:5], rel=1e-6)


@pytest.mark.parametrize(
    ("options", "method"),
    [({}, "gauss-seidel"), ({"iterations": 3}, "power"), ({"damping": 1, "tolerance": 1}, "power")],
)
def test_the_default_method(options, method):
    assert pagerank(load_graph(EDGES), **options).summary["settings"]["method"] == method


HARD_SHAPES = {
    "a cycle against the order of ids": [(i, (i - 1) % 60) for i in range(60)] + [(3, 17)],
    "a chain against it": [(i + 1, i) for i in range(80)],
    "bipartite": [(i, 40 + j) for i in range(9) for j in range(i % 3 + 1)] + [(40 + j, j * j) for j in range(3)],
    "closed sites": "web:vertices=300,degree=4",
}


@pytest.mark.parametrize("damping", [0.85, 0.99])
@pytest.mark.parametrize("shape", HARD_SHAPES)
@pytest.mark.parametrize("personalize", [None, {3: 1}], ids=str)
def test_acceleration_keeps_the_tolerance_and_never_costs_much(compiled, shape, damping, personalize):
    graph, options = load_graph(HARD_SHAPES[shape]), {"damping": damping, "personalize": personalize}
    fast, plain = (pagerank(graph, tolerance=1e-4, method=method, **options) for method in (None, "power"))
    links = nx.google_matrix(to_networkx(graph), damping, personalize)
    values = fast.to_array()
    assert np.abs(values @ links - values).sum() <= damping * fast.facts["residual"] + 1e-14 < 1e-4
    assert (values.min() >= 0, values.sum()) == (True, pytest.approx(1, abs=1e-13))
    assert fast.facts["iterations"] <= 1.1 * plain.facts["iterations"] + 3


def test_a_mix_that_would_slow_the_steps_is_not_taken(monkeypatch):
    monkeypatch.setattr(Anderson, "_weights", lambda self: (9.0, -8.0, 0.0, 0.0))
    graph = load_graph(HARD_SHAPES["a cycle against the order of ids"])
    assert l1_distance(pagerank(graph).to_dict(), oracle(graph)) < 1e-8


def test_a_real_crawl_takes_few_passes(data, comm, compiled):
    graph = load_graph(data / "wb-cs.stanford.badj")
    fast, plain = pagerank(graph), pagerank(graph, method="power")
    assert fast.facts["iterations"] < (40 if comm.size <= 2 else 50) < 85 < plain.facts["iterations"]
    assert l1_distance(fast.to_dict(), plain.to_dict()) < 1e-8


def test_a_layout_is_kept_for_later_calls_but_holds_no_weights():
    graph = load_graph(EDGES)
    first = pagerank(graph)
    values, layout = first.to_dict(), graph.layout
    pagerank(graph, weighted=True)
    graph.weights[:] = 1
    assert l1_distance(pagerank(graph, weighted=True).to_dict(), values) < 1e-8
    assert l1_distance(pagerank(graph, damping=0.5).to_dict(), oracle(graph, 0.5)) < 1e-8
    assert (graph.layout is layout, first.to_dict()) == (True, values)


def test_single_precision():
    graph = load_graph(EDGES)
    result = pagerank(graph, precision=32)
    assert result.values.dtype == np.float32
    assert l1_distance(result.to_dict(), oracle(graph)) < 1e-6


@pytest.mark.parametrize(("platform", "error"), [("native", 1e-14), ("spin5", 1e-6)])
def test_dropping_dangling_mass_is_the_papers_equation(platform, error):
    graph = load_graph(EDGES, weights=False)
    digraph = to_networkx(graph)
    links = nx.to_numpy_array(digraph)
    values = np.full(len(links), 1 / len(links))
    for _ in range(4):
        values = 0.15 / len(links) + 0.85 * (values / np.maximum(links.sum(axis=1), 1)) @ links
    result = pagerank(graph, platform, iterations=4, dangling="drop")
    assert values.sum() < 0.95
    assert l1_distance(result.to_dict(), dict(zip(digraph, values, strict=True))) < error


@pytest.mark.parametrize("platform", ["native", "spin5"])
@pytest.mark.parametrize("edges", [[(5, 5)], [("a", "b")]])
def test_ranks_that_own_nothing(platform, edges):
    graph = load_graph(edges)
    assert l1_distance(pagerank(graph, platform).to_dict(), oracle(graph)) < 1e-7


@pytest.mark.parametrize(("platform", "error"), [("native", 1e-12), ("spin5", 1e-7)])
@pytest.mark.parametrize("name", ["directed", "undirected"])
def test_graphalytics(data, name, platform, error):
    graph = load_graph(data / f"graphalytics/example-{name}.e", undirected=name == "undirected")
    expected = reference_values(data / f"graphalytics/example-{name}-PR")
    assert l1_distance(pagerank(graph, platform, iterations=2).to_dict(), expected) < error


def test_ca_hepph(data, comm, compiled):
    path = data / "ca-HepPh.txt"
    expected = comm.bcast(
        lambda: nx.pagerank(nx.read_edgelist(path, nodetype=int, create_using=nx.DiGraph), tol=1e-16, max_iter=500)
    )
    graph = load_graph(path)
    assert (graph.vertex_count, graph.edge_count, graph.loop_count) == (12_008, 237_010, 32)
    native = pagerank(graph)
    assert l1_distance(native.to_dict(), expected) < 1e-8
    assert native.top(1) == [(71788, pytest.approx(0.000819713974554, rel=1e-8))]
    assert l1_distance(pagerank(graph, "spin5").to_dict(), expected) < 1e-3


def test_personalize_from_a_file(write):
    graph = load_graph(EDGES)
    path = write("vertex,weight\r\n" + "".join(f"{label},{weight}\r\n" for label, weight in TELEPORT.items()), "p.csv")
    assert l1_distance(pagerank(graph, personalize=path).to_dict(), oracle(graph, personalize=TELEPORT)) < 1e-8


def test_failing_to_converge_gives_the_residual():
    with pytest.raises(ConvergenceError, match="residual") as caught:
        pagerank(load_graph(EDGES), max_iterations=3)
    assert caught.value.residual > 1e-3


@pytest.mark.parametrize("options", [{}, {"iterations": 5}])
def test_verification_can_fail(options):
    result = pagerank(load_graph(EDGES), **options)
    result.values *= 1.0001
    with pytest.raises(VerificationError):
        result.verify()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"damping": 1.5}, "--damping"),
        ({"iterations": 3, "tolerance": 1e-3}, "cannot go with"),
        ({"personalize": {"nobody": 1}}, "'nobody' is not a vertex"),
        ({"personalize": {EDGES[0][0]: 0}}, "above 0"),
        ({"rings": 2}, "--rings does not apply"),
        ({"method": "gauss-seidel", "iterations": 3}, "use --method power"),
        ({"method": "gauss-seidel", "damping": 1}, "use --method power"),
        ({"method": "magic"}, "no method 'magic'"),
        ({"platform": "spin5", "weighted": True}, "--platform native"),
    ],
)
def test_bad_options_fail_on_every_rank(naming_flags, options, message):
    with pytest.raises(InputError, match=message):
        pagerank(load_graph(EDGES), **options)


def test_negative_weights_matter_only_when_used(write):
    graph = load_graph(write("1 2 1\n2 1 -4\n"))
    assert pagerank(graph).to_dict() == {1: 0.5, 2: 0.5}
    with pytest.raises(InputError, match=r"line 2.*-4"):
        pagerank(graph, weighted=True)


def test_any_communicator_works(comm):
    half = comm.mpi.Split(comm.rank % 2)
    graph = load_graph(awkward_edges(seed=comm.rank % 2), half)
    assert graph.comm.size == half.size
    assert l1_distance(pagerank(graph).to_dict(), oracle(graph)) < 1e-8
    half.Free()


def test_native_phases_add_up_to_the_clock(comm):
    result = pagerank(load_graph(EDGES), iterations=3)
    assert result.summary["modelled"] is None
    assert result.ledger.totals["edges_visited"] == 3 * len(EDGES)
    row = result.ledger[comm.rank]
    assert sum(row["seconds"].values()) == pytest.approx(row["clock_seconds"])


@pytest.mark.mpi
@pytest.mark.parametrize("options", [{}, {"weighted": True, "personalize": {awkward_edges()[0][0]: 1}}], ids=str)
def test_a_leaking_run_converges_to_what_plain_iterations_give(options):
    graph = load_graph(awkward_edges())
    result = pagerank(graph, dangling="drop", tolerance=1e-13, **options)
    assert l1_distance(result.to_dict(), pagerank(graph, dangling="drop", iterations=250, **options).to_dict()) < 1e-12
    assert "differs" in result.verify()
