"""Making edges from the entries of an adjacency matrix."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns.ends import labelled, labelled_by_text
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.graph.edges import EdgeList, describe_bad_weight, first_bad_weight
from mpi_graphs.messages.message import Message

_ADVICE_BY_EXTRA_ROWS = {
    1: Message("; if its first row holds labels, give {header=True}"),
    -1: "; if its first column holds labels, put them in a header too",
}


class Entries(NamedTuple):
    """The entries of a matrix that are not zero."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    shape: tuple[int, int]

    @classmethod
    def of(cls, dense: np.ndarray) -> "Entries":
        rows, columns = np.nonzero(dense)
        return cls(rows, columns, dense[rows, columns], dense.shape)


def matrix_edges(
    where: str,
    entries: Entries,
    row_labels: Sequence[Any] | None,
    column_labels: Sequence[Any] | None,
    options: ReadOptions,
    is_from_a_file: bool = True,
) -> EdgeList:
    """Return the edges of an adjacency matrix. NaN and infinity are no edge, as in a table of distances."""
    options.refuse_beyond({"header", "delimiter", "quoting", "comment", "sheet"}, where, "an adjacency matrix")
    height, width = entries.shape
    if height != width and (row_labels is None or column_labels is None):
        advice = _ADVICE_BY_EXTRA_ROWS.get(height - width, "")
        raise InputError(
            Message("{}: an adjacency matrix is square, and this is {:,} by {:,}{}", where, height, width, advice)
        )
    is_edge = np.isfinite(entries.values)
    rows, columns, values = (each[is_edge] for each in entries[:3])
    sides = [side for side in (row_labels, column_labels) if side is not None] or [range(height)]
    labels, places = _merged(where, sides)
    ends = places[0][rows], places[-1][columns]
    edges = labelled_by_text(where, *ends, labels) if is_from_a_file else labelled(*ends, labels)
    if options.weights and values.dtype != np.bool_:
        edges.weights = values.astype(np.float64)
        if (bad := first_bad_weight(edges.weights)) is not None:
            place = f"row {rows[bad] + 1}, column {columns[bad] + 1}"
            edges.weight_problem = f"{where}, {place}: {describe_bad_weight(values[bad])}"
    if infinite := int(np.isinf(entries.values).sum()):
        edges.notes.append(f"{where}: its {infinite:,} infinite entries were taken as no edge")
    edges.reading = {"matrix": f"{height:,} by {width:,}, from rows to columns"}
    return edges


def _merged(where: str, sides: Sequence[Sequence[Any]]) -> tuple[list[Any], list[np.ndarray]]:
    """The labels of both sides, and each side's places among them. A header's "7" is a row's 7."""
    labels: list[Any] = []
    place_of: dict[str, int] = {}
    places = []
    for side in sides:
        if len(set(map(str, side))) < len(side):
            raise InputError(f"{where}: two rows or two columns of the matrix have the same label")
        for label in side:
            if str(label) not in place_of:
                place_of[str(label)] = len(labels)
                labels.append(label)
        places.append(np.array([place_of[str(label)] for label in side], np.int64))
    return labels, places
