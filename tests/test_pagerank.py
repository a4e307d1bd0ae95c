import networkx as nx
import numpy as np
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import pagerank
from mpi_graphs.algorithms.pagerank import tiles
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
def test_native_matches_networkx(options, both_ways):
    graph = load_graph(EDGES)
    result = pagerank(graph, **options)
    assert l1_distance(result.to_dict(), oracle(graph, **options)) < 1e-8
    assert result.facts["residual"] <= 1e-9
    assert "differs" in result.verify()


def test_many_tiles_and_many_shuffle_rounds(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_BITS", 2)
    monkeypatch.setattr("mpi_graphs.graph.shuffle.EDGES_PER_ROUND", 16)
    graph = load_graph(EDGES)
    assert l1_distance(pagerank(graph, weighted=True).to_dict(), oracle(graph, weighted=True)) < 1e-8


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
    expected = comm.from_root(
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
        ({"method": "magic"}, "no method 'magic'"),
        ({"platform": "spin5", "weighted": True}, "--platform native"),
    ],
)
def test_bad_options_fail_on_every_rank(options, message):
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
