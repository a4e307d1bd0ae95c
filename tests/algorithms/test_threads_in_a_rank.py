"""Answers do not depend on the number of threads. The graphs are small, so here every loop is worth sharing."""

import gzip

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse import csgraph

import mpi_graphs
from mpi_graphs import load_graph
from mpi_graphs.algorithms.components import multistep
from mpi_graphs.comm.plain import alone
from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored import lines
from mpi_graphs.formats.text import source
from mpi_graphs.kernels import parallel
from mpi_graphs.studies.sweep import sweep
from support import assert_same_ledger, edges_of, l1_distance

pytestmark = [pytest.mark.mpi, pytest.mark.usefixtures("all_loops_shared")]
GRAPHS = {
    "web": "web:vertices=3000,degree=5,weights=0-9",
    "road": "road:side=50",
    "kronecker": "kronecker:scale=11,degree=6,weights=1-99",
    "small world": "scale-free:vertices=2000,degree=5,weights=1-9",
}
on_each_graph = pytest.mark.parametrize("name", GRAPHS)


@pytest.fixture
def all_loops_shared(monkeypatch, compiled):
    monkeypatch.setattr(parallel, "LEAST_STEPS", 8)


@pytest.fixture
def counts(comm):
    return (1, 2, 3, 16) if comm.size == 1 else (1, 3)


def simple(name):
    graph = load_graph(GRAPHS[name], simple=True)
    matrix = graph.to_scipy()
    return graph, matrix, int(np.diff(matrix.indptr).argmax())


@on_each_graph
@pytest.mark.parametrize("unweighted", [False, True])
def test_distances_are_dijkstras_and_predecessors_the_same(counts, name, unweighted):
    graph, matrix, start = simple(name)
    expected = csgraph.dijkstra(matrix, indices=start, unweighted=unweighted)
    runs = [
        mpi_graphs.sssp(graph, source=start, unweighted=unweighted, predecessors=True, threads=count)
        for count in counts
    ]
    for count, run in zip(counts, runs, strict=True):
        np.testing.assert_array_equal(run.to_array(), expected)
        assert run.to_dict("predecessor") == runs[0].to_dict("predecessor")
        assert run.summary["threads"] == count


@on_each_graph
def test_a_predecessor_is_the_lowest_neighbour_that_is_a_hop_nearer(counts, name):
    graph, matrix, start = simple(name)
    hops, edges = csgraph.dijkstra(matrix, indices=start, unweighted=True), matrix.tocoo()
    is_tight = np.isfinite(hops[edges.row]) & (hops[edges.row] + 1 == hops[edges.col])
    expected = dict(sorted(zip(edges.col[is_tight].tolist(), edges.row[is_tight].tolist(), strict=True), reverse=True))
    found = mpi_graphs.sssp(graph, source=start, unweighted=True, predecessors=True, threads=counts[-1])
    assert {label: each for label, each in found.to_dict("predecessor").items() if each is not None} == expected


@on_each_graph
@pytest.mark.parametrize("connection", ["weak", "strong"])
def test_components_are_scipys(counts, name, connection):
    graph, matrix, _ = simple(name)
    numbers = csgraph.connected_components(matrix, connection=connection)[1]
    _, lowest, sizes = np.unique(numbers, return_index=True, return_counts=True)
    for count in counts:
        found = mpi_graphs.components(graph, strong=connection == "strong", threads=count)
        np.testing.assert_array_equal(found.to_array(), lowest[numbers])
        np.testing.assert_array_equal(found.to_array("size"), sizes[numbers])
        assert found.facts["count"] == len(sizes)


def test_a_deep_strong_component_is_found_by_turning_the_graph_round(monkeypatch):
    monkeypatch.setattr(multistep, "MOST_SWEEPS", 1)
    monkeypatch.setattr(multistep, "SMALL_GRAPH", 0)
    ring = np.random.default_rng(0).permutation(500)
    edges = np.r_[np.column_stack([ring, np.roll(ring, 1)]), [[0, 500], [500, 501], [501, 500]]]
    assert mpi_graphs.components(edges, strong=True, threads=3).top(3) == [(0, 500), (500, 2)]


@pytest.mark.parametrize("method", ["gauss-seidel", "power"])
def test_pagerank_keeps_its_tolerance_and_its_bits(counts, method):
    graph = load_graph(GRAPHS["web"], weights=False)
    expected = nx.pagerank(graph.to_networkx(), tol=1e-15, max_iter=1000)
    for count in counts:
        first, second = (mpi_graphs.pagerank(graph, method=method, threads=count) for _ in range(2))
        assert l1_distance(first.to_dict(), expected) < 1e-8
        assert first.to_dict() == second.to_dict()


def test_all_pairs_and_a_centrality(counts, folder):
    graph = load_graph("web:vertices=1100,degree=3", simple=True)
    hops = csgraph.shortest_path(graph.to_scipy(), unweighted=True)
    harmonic = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0).sum(axis=0)
    for count in counts:
        found = mpi_graphs.apsp(graph, centrality="harmonic", threads=count)
        np.testing.assert_allclose(found.to_array(), harmonic)
        assert found.facts["mean_distance"] == pytest.approx(hops[np.isfinite(hops) & (hops > 0)].mean())
    assert mpi_graphs.apsp(graph, matrix=folder / "matrix.h5", threads=3, verify=True).facts == found.facts


def test_a_neighbourhood(counts):
    graph, _, start = simple("kronecker")
    expected = sorted(nx.ego_graph(graph.to_networkx(), start, 2).edges(data="weight"))
    for count in counts:
        assert edges_of(mpi_graphs.neighborhood(graph, source=start, radius=2, threads=count).subgraph) == expected


@pytest.mark.parametrize("suffix", [".txt", ".txt.gz"])
@pytest.mark.parametrize("label", [int, "v{}".format], ids=["numbers", "names"])
def test_a_file_gives_the_same_graph(counts, write, monkeypatch, suffix, label):
    monkeypatch.setattr(source, "BLOCK_BYTES", 512)
    rows = [(label(a), label(b), c) for a, b, c in np.random.default_rng(1).integers(0, 90, (1500, 3)).tolist()]
    text = "".join(f"{a} {b} {c}\n" for a, b, c in rows).encode()
    path = write(gzip.compress(text) if suffix.endswith("gz") else text, f"graph{suffix}")
    lightest = {}
    for a, b, weight in sorted((row for row in rows if row[0] != row[1]), key=lambda row: -row[2]):
        lightest[a, b] = lightest[b, a] = weight
    for count in counts:
        assert edges_of(load_graph(path, threads=count)) == sorted(rows)
        joined = load_graph(path, undirected=True, simple=True, threads=count)
        assert edges_of(joined) == sorted((*ends, weight) for ends, weight in lightest.items())


def test_the_first_bad_line_is_reported_whichever_thread_reads_it(counts, write, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 512)
    path = write("1 2\n" * 1500 + "7\n" + "1 2\n" * 1500 + "8\n" + "1 2\n" * 50)
    for count in counts:
        with pytest.raises(InputError, match="line 1501:"):
            load_graph(path, threads=count)


def test_a_result_is_written_to_the_same_bytes(counts, folder, monkeypatch):
    monkeypatch.setattr(lines, "ROWS_PER_PIECE", 64)
    monkeypatch.setattr(lines, "FEWEST_COMPILED_ROWS", 1)
    for count in counts:
        mpi_graphs.sssp(GRAPHS["road"], threads=count).save(folder / f"{count}.csv")
    assert len({(folder / f"{count}.csv").read_bytes() for count in counts}) == 1


def test_modelled_figures_do_not_depend_on_the_threads():
    runs = [mpi_graphs.pagerank("web:vertices=200", "spin5", workers=7, iterations=2, threads=each) for each in (1, 3)]
    assert_same_ledger(runs[0].ledger, runs[1].ledger)


@pytest.mark.parametrize("kind", [bool, np.int32, np.int64, np.float32, np.float64])
@pytest.mark.parametrize("is_sorted", [True, False])
def test_a_csr_matrix_is_the_graph_of_its_entries(counts, kind, is_sorted):
    matrix = scipy.sparse.random_array((60, 60), density=0.05, random_state=2, format="csr")
    matrix = (7.5 * matrix).astype(kind)
    if not is_sorted:
        matrix = scipy.sparse.csr_array((matrix.data, 59 - matrix.indices, matrix.indptr), matrix.shape)
    for count in counts:
        graph, by_entry = load_graph(matrix, threads=count), load_graph(matrix.tocoo())
        assert edges_of(graph) == edges_of(by_entry)
        assert graph.weights.dtype == by_entry.weights.dtype
        assert not np.shares_memory(graph.targets, matrix.indices)
        assert not np.shares_memory(graph.weights, matrix.data)


def test_a_csr_matrix_with_repeats_or_a_bad_weight_is_read_as_any_other():
    repeats = scipy.sparse.csr_array(([2, 3], [1, 1], [0, 2, 2]), (2, 2))
    assert edges_of(load_graph(repeats)) == [(0, 1, 5)]
    assert "entry 1: the weight -1" in load_graph(scipy.sparse.csr_array([[0, -1], [0, 0]])).weight_problem


@pytest.mark.parametrize("count", [0, -1, 2.5, "two", True, 10**6])
def test_a_bad_count_is_refused(count):
    with pytest.raises(InputError, match="`threads` must be a whole number from 1 to 1024"):
        mpi_graphs.pagerank("no such file.txt", threads=count)


@pytest.mark.parametrize("method", ["gauss-seidel", "power"])
def test_pageranks_bits_do_not_depend_on_where_its_arrays_lie(comm, method):
    graph, draw, others, found = load_graph("random:vertices=3000,edges=9000"), np.random.default_rng(0), {}, set()
    for _ in range(300 if comm.size == 1 else 2):
        others[draw.integers(20)], graph.layout = np.empty(draw.choice([3000, 12000, draw.integers(9000)])), None
        result = mpi_graphs.pagerank(graph, personalize=[1], method=method, tolerance=1e-3, threads=1)
        found.add(result.history["residual"].tobytes())
    assert len(found) == 1


def test_rows_whose_quotes_span_lines(counts, write, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1 << 14)
    edges = [(f"u{i % 500}", f"u{i * 7 % 501}") for i in range(40_000)]
    path = write("source,target,note\n" + "".join(f'{a},{b},"two\nlines"\n' for a, b in edges), "graph.csv")
    for count in counts:
        assert edges_of(load_graph(path, quoting=True, columns=[1, 2], threads=count)) == sorted(edges)


def test_a_bad_line_comes_before_a_later_cut_in_its_archive(comm, write, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 512)
    good = [f"{a} {b}\n" for a, b in np.random.default_rng(0).integers(0, 10**6, (30_000, 2)).tolist()]
    path = write(gzip.compress("".join([*good[:25_000], "7\n", *good[25_000:]]).encode())[:-50], "graph.txt.gz")
    for count in (1, 2, 16):
        with pytest.raises(InputError, match="line 25001:"):
            load_graph(path, alone(), threads=count)


def test_a_study_heeds_its_threads():
    with parallel.using(3) as team:
        sweep("random:vertices=90,edges=900", rings=0, cores=1, iterations=1, threads=1)
    assert team.most_used == 1
