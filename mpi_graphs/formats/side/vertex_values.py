"""Side inputs that give a number for some of a graph's vertices."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs.edge_list import read_any_table
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.header import VERTEX_VALUES
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import describe_bad_weight, first_bad_weight


def vertex_weights(graph: Graph, source: Mapping[Any, float] | str | PathLike[str]) -> tuple[np.ndarray, list[str]]:
    """A weight for each own vertex, and the reader's notes. A file has a label a line, with a weight or else 1.
    A vertex that is not listed has 0, and one that is listed twice has the sum."""
    comm = graph.comm
    labels: Any
    if isinstance(source, Mapping):
        name, notes = "the mapping", []
        with comm.together():
            labels, weights = _items(source if comm.is_root else {})
    else:
        table = read_any_table(comm, Path(source), VERTEX_VALUES, ReadOptions(**graph.text_options))
        if table.value_problem:
            raise InputError(table.value_problem)
        name, notes, labels = str(source), table.notes, table.labels()
        weights = np.ones(len(labels)) if table.values is None else table.values.astype(np.float64)
    return graph.sum_at_owners(graph.require(labels, f"{name}:"), weights), notes


def listed_vertices(graph: Graph, path: Path) -> tuple[np.ndarray, list[str]]:
    """The sorted ids of a file's labels, one a line, on all ranks; and the reader's notes."""
    table = read_any_table(graph.comm, path, VERTEX_VALUES, ReadOptions(weights=False, **graph.text_options))
    return np.unique(graph.comm.joined(graph.require(table.labels(), f"{path}:"))), table.notes


def _items(mapping: Mapping[Any, float]) -> tuple[list[Any], np.ndarray]:
    try:
        labels, weights = list(mapping), np.fromiter(mapping.values(), np.float64, len(mapping))
    except (TypeError, ValueError):
        raise InputError("the mapping's values must be numbers") from None
    if (bad := first_bad_weight(weights)) is not None:
        raise InputError(f"vertex {labels[bad]!r}: {describe_bad_weight(weights[bad])}")
    return labels, weights
