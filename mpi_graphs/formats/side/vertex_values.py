"""Side inputs that give a number for some of a graph's vertices."""

from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.comm.objects import are_strings
from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns import cells
from mpi_graphs.formats.columns.table import ColumnTable
from mpi_graphs.formats.detect import by_signature
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading.decide import read_as_vertex_values
from mpi_graphs.formats.reading.sample import is_numeric
from mpi_graphs.formats.side.vertex_table import read_vertex_table, result_table
from mpi_graphs.formats.stored.tables import restored
from mpi_graphs.formats.text.head import read_head
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import describe_bad_weight, first_bad_weight
from mpi_graphs.graph.labels import as_text, object_array
from mpi_graphs.messages.message import Message


class _Listed(NamedTuple):
    """This rank's part of a file."""

    labels: np.ndarray
    values: np.ndarray | None
    notes: list[str]


def vertex_weights(graph: Graph, source: Mapping[Any, float] | str | PathLike[str]) -> tuple[np.ndarray, list[str]]:
    """A weight for each own vertex, and the reader's notes. A file has a label a line, with a weight or else 1.
    A vertex that is not listed has 0, and one that is listed twice has the sum."""
    comm = graph.comm
    labels: np.ndarray | list[Any]
    if isinstance(source, Mapping):
        name, notes = "the mapping", list[str]()
        with comm.together():
            labels, weights = _items(source if comm.is_root else {})
    else:
        labels, values, notes = _read(graph, Path(source), ReadOptions(**graph.text_options))
        name = str(source)
        weights = np.ones(len(labels)) if values is None else values.astype(np.float64)
    return graph.sum_at_owners(graph.require(labels, f"{name}:"), weights), notes


def listed_vertices(graph: Graph, path: Path) -> tuple[np.ndarray, list[str]]:
    """Return the ids of a file's labels, one a line, in its order and on all ranks; and the reader's notes."""
    labels, _, notes = _read(graph, path, ReadOptions(weights=False, **graph.text_options))
    return graph.comm.allgatherv(graph.require(labels, f"{path}:")), notes


def _read(graph: Graph, path: Path, options: ReadOptions) -> _Listed:
    comm = graph.comm
    _refuse_labels_written_alike(graph, path)
    if listed := _read_as_written(graph, path, options):
        return listed
    with comm.together():
        listed = _read_alone(path, options) if comm.is_root else _Listed(np.empty(0, object), None, [])
    if comm.bcast(lambda: listed is not None) and listed:
        return listed._replace(notes=comm.bcast(lambda: listed.notes))
    table = read_vertex_table(comm, path, options)
    if table.value_problem:
        raise InputError(table.value_problem)
    if table.names is not None:
        table.names = _without_guards(graph, table.names)
    return _Listed(table.labels(), table.values, table.notes)


def _refuse_labels_written_alike(graph: Graph, path: Path) -> None:
    """Refuse a graph with two labels that are written alike, since a file cannot tell 1 from "1"."""
    if graph.labels.dtype == object and graph.comm.any(not are_strings(labels := graph.labels.tolist())):
        others = np.flatnonzero([not isinstance(label, str) for label in labels])
        if graph.comm.any((graph.find([as_text(labels[row]) for row in others]) != graph.first_id + others).any()):
            raise InputError(f"{path}: two vertices have labels that are written alike, so give a dictionary instead")


def _read_alone(path: Path, options: ReadOptions) -> _Listed | None:
    """Read a file that is not shared out: Parquet, or a single line of several labels. Return None for any other."""
    if by_signature(path) == "parquet":
        from mpi_graphs.formats.graphs.parquet import read_whole

        return _from_columns(path, read_whole(path), options)
    head = read_head(TextSource(path, options.encoding), options, ids=1)
    labels = [cell for cell in head.rows[0] if cell]
    has_a_weight = len(labels) == 2 and options.weights and is_numeric(labels[1])
    if len(head.rows) > 1 or len(labels) < 2 or has_a_weight:
        return None
    return _Listed(object_array(labels), None, [f"{path.name}: its one line was taken as {len(labels):,} labels"])


def _read_as_written(graph: Graph, path: Path, options: ReadOptions) -> _Listed | None:
    """Read a result's own table, in which no blank is padding and no line a comment. None if it is no such table."""
    comm, listed = graph.comm, None
    with comm.together(), suppress(InputError):
        if comm.is_root and (table := result_table(path, options)):
            listed = _from_columns(path, table, options)
            listed = listed._replace(labels=object_array([restored(str(label)) for label in listed.labels]))
    notes = comm.bcast(lambda: listed and listed.notes)
    if notes is None:
        return None
    listed = listed or _Listed(np.empty(0, object), None, notes)
    return None if comm.any((graph.find(listed.labels) < 0).any()) else listed


def _from_columns(path: Path, table: ColumnTable, options: ReadOptions) -> _Listed:
    reading = read_as_vertex_values(table.sample(), options)
    values = None
    if reading.value is not None:
        values, problem = cells.weights_of(table.columns[reading.value], f"{path}, row")
        if problem:
            raise InputError(problem)
    labels = object_array(cells.as_objects(table.columns[reading.ids[0]]))
    return _Listed(labels, values, [Message("{}: {}", path.name, note) for note in reading.notes])


def _without_guards(graph: Graph, names: np.ndarray) -> np.ndarray:
    """Drop the apostrophe that our results put before a formula. In another file it may be part of a label."""
    bare = object_array([restored(name) for name in names.tolist()])
    changed = np.flatnonzero(bare != names)
    is_guard = (graph.find(bare[changed]) >= 0) & (graph.find(names[changed]) < 0)
    names[changed[is_guard]] = bare[changed[is_guard]]
    return names


def _items(mapping: Mapping[Any, float]) -> tuple[list[Any], np.ndarray]:
    try:
        labels, weights = list(mapping), np.fromiter(mapping.values(), np.float64, len(mapping))
    except (TypeError, ValueError):
        raise InputError("the mapping's values must be numbers") from None
    if (bad := first_bad_weight(weights)) is not None:
        raise InputError(f"vertex {labels[bad]!r}: {describe_bad_weight(weights[bad])}")
    return labels, weights
