"""Random graphs, written by other libraries with their defaults: we get the same graph, or say why not."""

import contextlib
import os
import random
import re
import warnings
from collections import Counter

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from mpi4py import MPI

from mpi_graphs import load_graph
from mpi_graphs.errors import InputError
from support import edges_of, labels_of

SEEDS = range(int(os.environ.get("MPI_GRAPHS_TEST_SEEDS", 36)))
LABELS = {
    "from 0": lambda draw, count: list(range(count)),
    "sparse": lambda draw, count: draw.sample(range(10**12), count),
    "words": lambda draw, count: [
        "".join(draw.choices("abcdefgh", k=6)) + "xyz"[n % 3] * (n // 3) for n in range(count)
    ],
    "awkward": lambda draw, count: [
        draw.choice(["a b", "c,d", "é", "@e", "f;g", "#h"]) + f"{n}x" for n in range(count)
    ],
}
WEIGHTS = [None, lambda draw: draw.randint(1, 9), lambda draw: draw.choice([1e-5, 2e20, draw.random()])]


def random_graph(seed):
    draw = random.Random(seed)
    count = draw.choice([2, 3, 4, 5, 9, 40])
    labels, weigh = list(LABELS.values())[seed % 4](draw, count), WEIGHTS[seed % 3]
    graph = draw.choice([nx.DiGraph, nx.Graph])()
    graph.add_nodes_from(labels)
    for _ in range(draw.randint(1, 3 * count)):
        graph.add_edge(*draw.choices(labels, k=2), **({"weight": weigh(draw)} if weigh else {}))
    return graph


def as_igraph(graph):
    place = {label: index for index, label in enumerate(graph)}
    whole = igraph.Graph(len(graph), [(place[a], place[b]) for a, b in graph.edges], directed=graph.is_directed())
    whole.vs["name"] = list(map(str, graph))
    if nx.is_weighted(graph):
        whole.es["weight"] = [weight for _, _, weight in graph.edges(data="weight")]
    return whole


def by_igraph(method):
    return lambda graph, path: getattr(as_igraph(graph), method)(str(path))


def write_igraph_matrix(graph, path):
    """It would count an undirected loop twice."""
    as_igraph(graph.to_directed()).write_adjacency(str(path))


def by_pandas(convert, method):
    return lambda graph, path: getattr(convert(graph), method)(path)


def unnamed_frame(graph):
    return pd.DataFrame(nx.to_pandas_edgelist(graph).values.tolist())


def with_text_columns(graph):
    return nx.to_pandas_adjacency(graph).rename(columns=str)


def write_json(graph, path):
    path.write_text(pd.io.json.ujson_dumps(nx.node_link_data(graph, edges="edges"), double_precision=15))


EDGES, MATRIX = nx.to_pandas_edgelist, nx.to_pandas_adjacency
#: For each file's name: its writer, and what it keeps of l(abels), w(eights), d(irection) and i(solated vertices).
#: A digit is the number that it gives the first vertex. Where it cannot be read, what the refusal says.
WRITERS = {
    "nx.edgelist": (nx.write_edgelist, "lw"),
    "nx weighted.txt": (nx.write_weighted_edgelist, "lw"),
    "nx.adjlist": (nx.write_adjlist, "li"),
    "nx multiline.txt": (nx.write_multiline_adjlist, "multiline adjacency list"),
    "nx.graphml": (nx.write_graphml, "lwdi"),
    "nx.gml": (nx.write_gml, "lwdi"),
    "nx.gexf": (nx.write_gexf, "lwdi"),
    "nx.net": (nx.write_pajek, "lwdi"),
    "nx.json": (write_json, "lwdi"),
    "igraph.edgelist": (by_igraph("write_edgelist"), "0"),
    "igraph.ncol": (by_igraph("write_ncol"), "lw"),
    "igraph.graphml": (by_igraph("write_graphml"), "lwdi"),
    "igraph.graphmlz": (by_igraph("write_graphmlz"), "lwdi"),
    "igraph.gml": (by_igraph("write_gml"), "lwdi"),
    "igraph.net": (by_igraph("write_pajek"), "lwdi"),
    "igraph matrix.txt": (write_igraph_matrix, "0di"),
    "igraph.lgl": (by_igraph("write_lgl"), "LGL file"),
    "igraph.dot": (by_igraph("write_dot"), "DOT file"),
    "igraph.gw": (lambda graph, path: as_igraph(graph).write_leda(str(path), weights=None), "LEDA file"),
    "igraph.pickle": (by_igraph("write_pickle"), "Python pickle"),
    "pandas.csv": (by_pandas(EDGES, "to_csv"), "lw"),
    "pandas unnamed.csv": (by_pandas(unnamed_frame, "to_csv"), "lw"),
    "pandas.parquet": (by_pandas(EDGES, "to_parquet"), "lw"),
    "pandas.xlsx": (by_pandas(EDGES, "to_excel"), "lw"),
    "pandas.json": (by_pandas(EDGES, "to_json"), "no single list"),
    "pandas.feather": (by_pandas(EDGES, "to_feather"), "Feather file"),
    "pandas matrix.csv": (by_pandas(MATRIX, "to_csv"), "lwdi"),
    "pandas matrix.xlsx": (by_pandas(MATRIX, "to_excel"), "lwdi"),
    "pandas matrix.parquet": (by_pandas(with_text_columns, "to_parquet"), "lwdi"),
    "scipy.mtx": (lambda graph, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph)), "1wdi"),
    "scipy dense.mtx": (lambda graph, path: scipy.io.mmwrite(path, nx.to_numpy_array(graph)), "1wdi"),
    "scipy.npz": (lambda graph, path: scipy.sparse.save_npz(path, nx.to_scipy_sparse_array(graph)), "0wdi"),
    "scipy.mat": (lambda graph, path: scipy.io.savemat(path, {"A": nx.to_numpy_array(graph)}), "MATLAB file"),
    "numpy.npy": (lambda graph, path: np.save(path, nx.to_numpy_array(graph)), "0wdi"),
    "numpy.txt": (lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)), "0wdi"),
}
#: These put blanks between labels, and do nothing about a blank within one: their own readers fail too.
LOSE_BLANKS = ("nx.edgelist", "nx weighted.txt", "nx.adjlist")


def expected(graph, kept):
    first = next((int(each) for each in kept if each.isdecimal()), None)
    label = {node: node if first is None else first + place for place, node in enumerate(graph)}
    listed = graph.to_directed() if "d" in kept else graph
    edges = [(label[a], label[b], w if "w" in kept else 1) for a, b, w in listed.edges(data="weight", default=1)]
    return described(label.values() if "i" in kept else {end for edge in edges for end in edge[:2]}, edges, graph, kept)


def described(labels, edges, graph, kept):
    """Where the file keeps no direction, an undirected edge may be listed either way round."""
    orient = tuple if graph.is_directed() or "d" in kept else frozenset
    return set(labels), Counter((orient(edge[:2]), f"{(*edge, 1)[2]:.5g}") for edge in edges)


def outcome(source, graph, kept, **options):
    ours = load_graph(source, MPI.COMM_SELF, **options)
    return described(labels_of(ours), edges_of(ours), graph, kept) == expected(graph, kept), ours.notes


def assert_same_or_told(source, graph, kept):
    """A note or a refusal counts only if an option that it names leads to the right graph."""
    try:
        is_same, said = outcome(source, graph, kept)
    except InputError as error:
        is_same, said = False, [str(error)]
    if not is_same:
        ways = re.findall(r"--(format|label|columns|header) ([\w,]+\b)", " ".join(said))
        options = [{name: {"yes": True, "no": False}.get(value, value)} for name, value in ways]
        assert any(_leads_there(source, graph, kept, each) for each in options), (said, graph.edges(data=True))


def assert_same_or_doubted(source, graph, kept):
    """For a file that no option can read rightly."""
    with contextlib.suppress(InputError):
        is_same, notes = outcome(source, graph, kept)
        assert is_same or notes, source.read_text()


def _leads_there(source, graph, kept, options):
    try:
        return outcome(source, graph, kept, **options)[0]
    except InputError:
        return False


@pytest.mark.parametrize("name", WRITERS)
def test_files(naming_flags, tmp_path, name):
    write, kept = WRITERS[name]
    for seed in SEEDS:
        graph, path = random_graph(seed), tmp_path / name
        has_blanks = name in LOSE_BLANKS and any(" " in str(label) for label in graph)
        if seed % 4 == 3 and name in ("igraph.ncol", "igraph.lgl"):
            continue  # igraph refuses to write awkward labels
        with warnings.catch_warnings(action="ignore"):
            write(graph, path)
        if name == "igraph matrix.txt" and path.read_text() == "1 0\n0 1\n":
            continue  # two loops, and also a clean list of two edges
        if " " in kept:
            with pytest.raises(InputError, match=kept):
                load_graph(path, MPI.COMM_SELF)
        elif has_blanks:
            assert_same_or_doubted(path, graph, kept)
        else:
            assert_same_or_told(path, graph, kept)


OBJECTS = {
    "networkx": (lambda graph: graph, "lwdi"),
    "igraph": (igraph.Graph.from_networkx, "0wdi"),
    "edges": (EDGES, "lw"),
    "unnamed edges": (unnamed_frame, "lw"),
    "matrix": (MATRIX, "lwdi"),
    "array": (nx.to_numpy_array, "0wdi"),
    "lists": (lambda graph: nx.to_numpy_array(graph).tolist(), "0wdi"),
    "sparse": (nx.to_scipy_sparse_array, "0wdi"),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_objects(naming_flags, name):
    convert, kept = OBJECTS[name]
    for seed in SEEDS:
        expected = random_graph(seed)
        if name == "igraph" and not expected.is_directed():  # which counts a loop from both its ends
            expected = nx.MultiGraph(expected)
            expected.add_edges_from(list(nx.selfloop_edges(expected, data=True)))
        assert_same_or_told(convert(random_graph(seed)), expected, kept)
