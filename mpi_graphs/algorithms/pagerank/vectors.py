"""The vectors that a user gives to PageRank: where it teleports to, starts from, and sends the value of dead ends."""

import math
import os
from collections.abc import Mapping, Set
from numbers import Number
from typing import Any

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message

#: A mapping from label to weight (a dict, a pandas Series, a `Result`); a file of those; labels that weigh the same;
#: or a NumPy array of floats, with one for each vertex in order of label.
Vector = Any


def several_vectors(graph: Graph, given: Any) -> list[Vector]:
    """Return the vectors given. A list holds vectors if each of its items can be one, and else it holds labels."""

    def is_a_vector(item: Any) -> bool:
        if isinstance(item, str):
            return _is_a_file(item)
        return item is None or hasattr(item, "items") or isinstance(item, os.PathLike | list | Set | np.ndarray)

    are_vectors = isinstance(given, list | tuple) and graph.comm.bcast(lambda: all(map(is_a_vector, given)))
    return list(given) if are_vectors else [given]


def own_shares(graph: Graph, given: Vector, option: str) -> tuple[np.ndarray | None, list[str]]:
    """This rank's part of the vector, scaled so that the whole sums to 1; and the reader's notes. Collective."""
    if given is None:
        return None, []
    weights, notes = _own_weights(graph, given, option)
    largest = graph.comm.max(weights.max(initial=0.0))
    if not 0 < largest < math.inf:
        raise InputError(Message("{} needs at least one weight above 0, and a finite total for each vertex", option))
    weights /= largest
    return weights / graph.comm.sum(weights.sum()), notes


def _own_weights(graph: Graph, given: Vector, option: str) -> tuple[np.ndarray, list[str]]:
    from mpi_graphs.formats.side.vertex_values import vertex_weights

    if isinstance(given, np.ndarray) and given.dtype.kind in "fb":
        if given.size != graph.vertex_count or not (given >= 0).all():
            raise InputError(
                Message("{} as an array needs {:,} weights of 0 or more, one a vertex", option, graph.vertex_count)
            )
        return given.reshape(-1)[graph.own_ids()].astype(np.float64), []
    if graph.comm.bcast(lambda: hasattr(given, "index") and getattr(given, "ndim", 0) == 1):
        return _series_weights(graph, given, option)
    if hasattr(given, "items"):
        return vertex_weights(graph, given if isinstance(given, Mapping) else dict(given.items()))
    if isinstance(given, os.PathLike):
        return vertex_weights(graph, given)
    if isinstance(given, str) and graph.comm.bcast(lambda: _is_a_file(given)):
        weights, notes = vertex_weights(graph, given)
        if graph.find([given])[0] >= 0:
            notes = [
                *notes,
                Message("{}: {!r} was read as a file; for that vertex, give {{{!r}: 1}}", option, given, given),
            ]
        return weights, notes
    return _equal_weights(graph, given, option)


def _series_weights(graph: Graph, series: Any, option: str) -> tuple[np.ndarray, list[str]]:
    """Read a pandas Series as each label's weight, or as labels if it holds no numbers. A column of ids gets a note."""
    from mpi_graphs.formats.side.vertex_values import vertex_weights

    are_numbers, may_be_ids = graph.comm.bcast(lambda: _look_at(series))
    if not are_numbers:
        return _equal_weights(graph, graph.comm.bcast(lambda: series.tolist()), option)
    doubt = "a Series gives weights to the vertices in its index; if its values are the vertices, give its tolist()"
    try:
        weights, notes = vertex_weights(graph, dict(series.items()) if graph.comm.is_root else {})
    except InputError as error:
        raise InputError(Message("{}: {}; {}", option, error.message, doubt)) if may_be_ids else error from None
    return weights, [*notes, Message("{}: {}, and if not, its to_dict()", option, doubt)] if may_be_ids else notes


def _look_at(series: Any) -> tuple[bool, bool]:
    """Tell whether a Series holds numbers, and whether they may be a frame's column of ids, beside row numbers."""
    values, index = series.infer_objects(), series.index
    counts_rows = index.name is None and index.dtype.kind == "i"
    if values.dtype.kind not in "biuf":
        return not counts_rows or isinstance(next(iter(values), 0), Number), False
    is_a_column = series.name is not None or type(index).__name__ == "RangeIndex"
    return True, counts_rows and is_a_column and values.dtype.kind != "b" and bool((values % 1 == 0).all())


def _equal_weights(graph: Graph, labels: Any, option: str) -> tuple[np.ndarray, list[str]]:
    role = Message("{}: there is no such file, and", option) if isinstance(labels, str) else Message("{}:", option)
    ids = graph.require(graph.as_label_lists([labels])[0], role)
    notes: list[str] = []
    if len(np.unique(ids)) < len(ids):
        notes = [
            Message("{} was read as labels, and a repeated one counts once; for weights, give a dictionary", option)
        ]
    return np.isin(graph.own_ids(), ids).astype(np.float64), notes


def _is_a_file(text: str) -> bool:
    """Tell whether the text names a file. A pipe is one too."""
    return os.path.exists(text) and not os.path.isdir(text)
