"""Graphs that a program holds already: NetworkX's and igraph's, SciPy matrices, frames, arrays and rows."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterable, KeysView, Mapping, Set
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_graphs.errors import EmptyGraph, InputError
from mpi_graphs.formats.columns import cells, frames
from mpi_graphs.formats.columns.attributed import Attributed, ByName, places_of, read_attributed
from mpi_graphs.formats.columns.table import ColumnTable, read_columns, understand
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.matrices import Matrix
from mpi_graphs.formats.reading.sample import SAMPLE_ROWS
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.labels import object_array
from mpi_graphs.messages.message import Message

if TYPE_CHECKING:
    import igraph
    import networkx
    import scipy.sparse

TABLE_OPTIONS = frozenset({"columns", "weight", "missing_ids"})


def read(source: Any, options: ReadOptions) -> EdgeList:
    """Read the whole graph from a program's object, in this process."""
    if type(source) is KeysView and isinstance(viewed := getattr(source, "_mapping", None), Set):  # `G.edges.keys()`
        source = viewed
    where = type(source).__name__
    networkx, igraph, sparse = (sys.modules.get(name) for name in ("networkx", "igraph", "scipy.sparse"))
    if networkx and isinstance(source, networkx.Graph):
        _refuse_beyond(options, {"weight", "label"}, where, "a NetworkX graph")
        return read_attributed(_from_networkx(source, where, options), options)
    if networkx and type(source).__module__ == networkx.reportviews.__name__:
        return _from_edge_view(source, where, options)
    if igraph and isinstance(source, igraph.Graph):
        _refuse_beyond(options, {"weight", "label"}, where, "an igraph graph")
        return read_attributed(_from_igraph(source, where), options)
    if sparse and sparse.issparse(source):
        _refuse_beyond(replace(options, shape=None) if options.shape == "matrix" else options, set(), where, "a matrix")
        return _from_sparse(source, where, options)
    options.refuse_beyond(TABLE_OPTIONS, where, "a table in memory")
    if table := frames.frame_table(source, where):
        return read_columns(table, options)
    if hasattr(source, "__array__"):
        return read_array(_as_array(source), where, options)
    if isinstance(source, Mapping) and (options.columns or vocabulary.named_ends(list(map(str, source)))):
        return _from_mapping(source, where, options)
    if isinstance(source, Iterable) and (isinstance(source, Set) or not isinstance(source, Mapping | bytes)):
        return _from_rows(list(source), where, options)
    raise _no_graph(where)


def read_array(array: np.ndarray, where: str, options: ReadOptions, is_from_a_file: bool = False) -> EdgeList:
    table, notes = frames.array_table(array, where, options)
    if table is None:
        raise InputError(f"{where}: an array of the shape {array.shape} is no list of edges, and no matrix")
    table.is_from_a_file = is_from_a_file
    edges = read_columns(table, options)
    edges.notes += notes
    return edges


def _refuse_beyond(options: ReadOptions, taken: set[str], where: str, what: str) -> None:
    options.refuse_beyond(taken, where, what)
    if options.shape:
        raise InputError(Message("{}: {format} is for files and tables, and this is {}", where, what))


def _no_graph(where: str) -> InputError:
    return InputError(
        "a graph is a path, a generator, a NetworkX or igraph graph, a SciPy sparse matrix, a data frame, an array,"
        f" or rows of (source, target) or (source, target, weight); this {where} is none of them. "
        + Message("Wider rows need {columns}")
    )


def _from_networkx(graph: networkx.Graph, where: str, options: ReadOptions) -> Attributed:
    position = {node: index for index, node in enumerate(graph)}
    attributed = _from_triples(list(graph.edges(data=True)), position, where, not graph.is_directed())
    if options.label is not None:
        attributed.of_vertices = ByName([data for _, data in graph.nodes(data=True)])
    return attributed


def _from_edge_view(view: Any, where: str, options: ReadOptions) -> EdgeList:
    """Read `G.edges` and its like. That of an undirected graph lists each edge once, and a multigraph's has keys."""
    if "Edge" not in where:
        raise _no_graph(where)
    has_keys = "Multi" in where and bool(getattr(view, "keys", True))
    edges = _from_rows([(*row[:2], *row[3 if has_keys else 2 :]) for row in view], where, options)
    if not where.startswith(("In", "Out")):
        edges.undirected = True
        edges.keep_each_listing()
    return edges


def _from_triples(triples: list[Any], position: dict[Any, int], where: str, is_undirected: bool) -> Attributed:
    sources, targets = (places_of((edge[end] for edge in triples), position) for end in (0, 1))
    return Attributed(
        where,
        list(position),
        sources,
        targets,
        both_ways=np.full(len(triples), is_undirected),
        of_edges=ByName([edge[2] for edge in triples]),
        is_undirected=is_undirected,
        is_from_a_file=False,
    )


def _from_igraph(graph: igraph.Graph, where: str) -> Attributed:
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    # igraph counts an undirected loop from both its ends, as it does any edge.
    edges = np.repeat(np.arange(len(ends)), 1 + (ends[:, 0] == ends[:, 1]) * (not graph.is_directed()))
    ends = ends[edges]
    return Attributed(
        where,
        range(graph.vcount()),
        ends[:, 0],
        ends[:, 1],
        np.full(len(ends), not graph.is_directed()),
        {name: object_array(graph.es[name])[edges].tolist() for name in graph.es.attributes()},
        {name: graph.vs[name] for name in graph.vs.attributes()},
        is_undirected=not graph.is_directed(),
        usual_label="name",
        is_from_a_file=False,
    )


def _from_sparse(matrix: scipy.sparse.sparray, where: str, options: ReadOptions) -> EdgeList:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, not {matrix.shape}")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()  # as SciPy does, for which they are one entry
    edges = EdgeList(entries.row, entries.col, vertices=np.arange(matrix.shape[0]))
    if options.weights:
        edges.weights, edges.weight_problem = cells.weights_of(entries.data, f"{where}, entry")
    return edges


def _as_array(source: np.typing.ArrayLike) -> np.ndarray:
    if isinstance(source, np.ma.MaskedArray) and np.ma.is_masked(source):
        return np.array(source.tolist(), object)
    return np.asarray(source)


def _from_mapping(source: Mapping[Any, Any], where: str, options: ReadOptions) -> EdgeList:
    if not all(isinstance(column, Iterable) and not isinstance(column, str) for column in source.values()):
        raise _no_graph(where)
    columns = [each if isinstance(each, np.ndarray) else object_array(list(each)) for each in source.values()]
    if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1:
        raise InputError(f"{where}: its columns differ in length")
    return read_columns(ColumnTable(where, columns, list(source)), options)


def _from_records(records: list[Any], where: str, options: ReadOptions) -> EdgeList:
    """Read dictionaries as a table. Each may have keys of its own, so only the columns in use are made whole."""
    names = list(dict.fromkeys(itertools.chain.from_iterable(records)))
    if not names:
        raise EmptyGraph(f"{where}: the graph is empty")

    def column(name: Any, rows: list[Any]) -> np.ndarray:
        return object_array([row.get(name) for row in rows])

    table = ColumnTable(where, [column(name, records[:SAMPLE_ROWS]) for name in names], names, height=len(records))
    found = understand(table, options)
    for place in range(len(names)) if isinstance(found, Matrix) else found.columns:
        table.columns[place] = column(names[place], records)
    return read_columns(table, options, found)


def _from_rows(rows: list[Any], where: str, options: ReadOptions) -> EdgeList:
    if not rows:
        raise EmptyGraph(f"{where}: the graph is empty")
    if all(isinstance(row, Mapping) for row in rows):
        return _from_records(rows, where, options)
    table = frames.rows_table(rows, where)
    if table is None:
        raise _no_graph(where)
    width = len(table.columns)
    if table.names or options.columns or options.shape == "matrix":
        return read_columns(table, options)
    if width == 3 and all(isinstance(row[2], Mapping) for row in rows):
        options.refuse_beyond({"weight"}, where, "a list of edges with attributes")
        return read_attributed(_from_triples(rows, {}, where, is_undirected=False), options)
    may_be_a_matrix = len(rows) == width and not isinstance(rows[0], tuple)
    if width not in (2, 3) and not may_be_a_matrix:
        raise _no_graph(where)
    has_a_relation = width == 3 and isinstance(rows[0][2], str)
    if not may_be_a_matrix and not has_a_relation and options.weight is None:
        options = replace(options, columns=range(1, width + 1 if options.weights else 3))  # as the manual promises
    return read_columns(table, options)
