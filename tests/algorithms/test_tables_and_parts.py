"""Tables of distances, the nearest source, and the largest component as a graph."""

import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mpi_graphs import apsp, components, load_graph, sssp
from mpi_graphs.algorithms.apsp import searches
from mpi_graphs.errors import InputError, VerificationError
from mpi_graphs.kernels import parallel
from support import awkward_edges, dijkstra, edges_of, labels_of, to_networkx

pytestmark = pytest.mark.mpi
EDGES = awkward_edges()
LABELS = sorted({end for edge in EDGES for end in edge[:2]})
ORIGINS = [LABELS[place] for place in (30, 2, 17, 2, 39, 8, 21)]
DESTINATIONS = [LABELS[place] for place in (5, 17, 0, 33, 5, 12)]


def table_of(graph, sources, targets, unweighted=False):
    return [[row[target] for target in targets] for row in (dijkstra(graph, each, unweighted) for each in sources)]


@pytest.mark.parametrize("unweighted", [False, True])
@pytest.mark.parametrize("targets", [DESTINATIONS, None], ids=["some targets", "all"])
def test_a_matrix_is_in_the_order_asked(both_ways, monkeypatch, targets, unweighted):
    monkeypatch.setattr(parallel, "LEAST_STEPS", 8)
    monkeypatch.setattr(searches, "_MOST_ROW_BYTES", 100)
    graph = load_graph(EDGES)
    result = apsp(graph, sources=ORIGINS, targets=targets, matrix=True, unweighted=unweighted, threads=2, verify=True)
    assert result.matrix.tolist() == table_of(graph, ORIGINS, targets or LABELS, unweighted)
    assert [each.tolist() for each in result.matrix_labels] == [ORIGINS, targets or LABELS]


@pytest.mark.parametrize("how", [{}, {"unweighted": True}, {"platform": "poets", "boxes": 1}], ids=str)
def test_the_figures_are_those_of_the_pairs_asked(how):
    graph = load_graph(EDGES)
    rows = {source: dijkstra(graph, source, "unweighted" in how) for source in ORIGINS}
    lengths = [row[target] for source, row in rows.items() for target in set(DESTINATIONS) - {source}]
    finite = [length for length in lengths if length < np.inf]
    facts = apsp(graph, sources=ORIGINS, targets=DESTINATIONS, verify=True, **how).facts
    assert facts["connected_pairs"] == len(finite)
    assert facts["mean_distance"] == pytest.approx(np.mean(finite))
    assert facts["diameter"] == max(finite)


@pytest.mark.parametrize("suffix", [".csv", ".tsv.gz", ".parquet", ".npy", ".h5"])
def test_a_matrix_is_written_as_a_table(both_ways, folder, write, suffix):
    graph, path = load_graph([("a,b", "c", 0.125), ("c", 'd"', 2e-7), ("label", "c", 4)]), folder / f"table{suffix}"
    sources, targets = ["c", "a,b"], ["label", 'd"', "a,b"]
    apsp(graph, sources=sources, targets=write('id\nlabel\n"d"""\n"a,b"\n', "targets.csv"), matrix=path)
    expected = table_of(graph, sources, targets)
    if suffix == ".npy":
        assert np.load(path).tolist() == expected
    elif suffix == ".h5":
        with h5py.File(path, locking=False) as file:
            assert file["distances"][:].tolist() == expected
            assert [file[name].asstr()[:].tolist() for name in ("sources", "labels")] == [sources, targets]
    else:
        how = {"sep": "," if suffix == ".csv" else "\t"}
        frame = (pd.read_parquet(path) if suffix == ".parquet" else pd.read_csv(path, **how)).set_index("vertex_label")
        assert frame.to_dict("split") == {"index": sources, "columns": targets, "data": expected}


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_top_of_some_sources_warns_of_nothing():
    assert apsp("grid2d:side=4", sources=[5, 1, 0, 6]).top(1) == [(0, 6)]


def test_a_lone_string_that_names_no_file_is_a_label():
    assert apsp([("a", "b", 2)], sources="a", targets="b", matrix=True).matrix.tolist() == [[2]]


def test_an_empty_graph_has_an_empty_matrix():
    assert apsp([], sources=3, matrix=True).matrix.shape == (0, 0)


def test_the_verifier_sees_a_wrong_distance_in_a_matrix():
    result = apsp(EDGES, sources=ORIGINS, targets=DESTINATIONS, matrix=True)
    result.matrix[2, 1] = 1
    with pytest.raises(VerificationError, match="a distance of 1"):
        result.verify()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": ["nowhere"]}, "the target 'nowhere' is not a vertex"),
        ({"targets": "absent.txt"}, "names no such file, and 'absent.txt' is not a vertex"),
        ({"targets": ORIGINS, "matrix": "table.parquet"}, "two targets have the same name"),
        ({"targets": []}, "lists no vertex"),
        ({"targets": ORIGINS, "centrality": "harmonic"}, "need every vertex"),
        ({"matrix": "table.xlsx"}, "must end in"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        apsp(EDGES, **options)


@pytest.mark.parametrize(
    "how", [{}, {"unweighted": True}, {"reverse": True}, {"cutoff": 2}, {"mode": "async"}], ids=str
)
def test_the_nearest_source_is_the_lowest_of_ties(both_ways, how):
    graph = load_graph(EDGES)
    turned = load_graph([(target, source, weight) for source, target, weight in EDGES]) if "reverse" in how else graph
    rows = {source: dijkstra(turned, source, "unweighted" in how) for source in sorted(ORIGINS)}
    best = {label: min((row[label], source) for source, row in rows.items()) for label in LABELS}
    expected = {label: source if length <= how.get("cutoff", 1e9) else None for label, (length, source) in best.items()}
    assert sssp(graph, sources=ORIGINS, nearest=True, verify=True, **how).to_dict("nearest") == expected


def test_a_source_at_no_distance_from_a_lower_one_ties_with_itself():
    result = sssp([("a", "b", 0), ("b", "c", 1), ("d", "c", 1)], sources=["d", "b", "a"], nearest=True)
    assert result.to_dict("nearest") == {"a": "a", "b": "a", "c": "a", "d": "d"}
    assert [(each["source"], each["vertices"]) for each in result.facts["nearest"]] == [("a", 3), ("d", 1), ("b", 0)]


@pytest.mark.parametrize(
    ("strong", "find"), [(False, nx.weakly_connected_components), (True, nx.strongly_connected_components)]
)
def test_the_largest_component_is_a_graph_with_its_weights(strong, find):
    members = max(find(to_networkx(load_graph(EDGES))), key=len)
    largest = components(EDGES, strong=strong, largest=True).subgraph
    assert edges_of(largest) == sorted(edge for edge in EDGES if members.issuperset(edge[:2]))
    assert components(largest, strong=strong).facts["count"] == 1


def test_of_equal_components_it_is_that_of_the_lowest_label():
    edges = [("z", "b"), ("y", "c"), ("a", "a"), ("x", "d")]
    largest = components(edges, undirected=True, largest=True).subgraph
    assert labels_of(largest) == ["b", "z"]
    assert largest.undirected
