"""A table that one process holds column by column, and the edges that it is found to be."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpi_graphs.errors import EmptyGraph, InputError
from mpi_graphs.formats.columns import cells
from mpi_graphs.formats.columns.ends import (
    find_gaps,
    gap_notes,
    joined,
    labelled,
    labelled_by_text,
    spelled_gap_notes,
    with_spelled_gaps,
)
from mpi_graphs.formats.columns.label_types import label_type
from mpi_graphs.formats.columns.matrix import Entries, matrix_edges
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading.decide import Reading, read_as_edges
from mpi_graphs.formats.reading.direction import apply_direction
from mpi_graphs.formats.reading.matrices import Grid, Matrix, find_matrix
from mpi_graphs.formats.reading.sample import SAMPLE_ROWS, Sample
from mpi_graphs.formats.reading.vocabulary import MISSING
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.labels import object_array
from mpi_graphs.messages.message import Message

_SAMPLE_CELLS = 50_000


@dataclass
class ColumnTable:
    where: str
    columns: list[cells.Cells]
    names: list[Any] | None = None
    #: A frame's own labels for its rows, if they may matter.
    index: cells.Cells | None = None
    #: Of the whole table, where the columns are only its head.
    height: int | None = None
    is_array: bool = False
    is_from_a_file: bool = False

    def __post_init__(self) -> None:
        if self.height is None:
            self.height = len(self.columns[0]) if self.columns else 0

    def sample(self) -> Sample:
        return Sample(self.where, self._text_names(), self._text_rows(self.columns), len(self.columns))

    def grid(self) -> Grid:
        names, has_index = self._text_names(), self.index is not None
        corner = [""] if has_index else []
        header = [] if names is None else [corner + names]
        rows = self._text_rows([self.index, *self.columns] if has_index else self.columns)
        return Grid(self.where, header + rows, (self.height or 0) + len(header), bool(header), self.is_array)

    def _text_names(self) -> list[str] | None:
        return None if self.names is None else [str(name) for name in self.names]

    def _text_rows(self, columns: list[cells.Cells]) -> list[list[str]]:
        count = min(SAMPLE_ROWS, max(_SAMPLE_CELLS // len(columns), 4))
        return [list(row) for row in zip(*(cells.as_text(column[:count]) for column in columns), strict=True)]


def understand(table: ColumnTable, options: ReadOptions) -> Reading | Matrix:
    if not table.height:
        raise EmptyGraph(f"{table.where}: the graph is empty")
    matrix, notes = find_matrix(table.grid(), options)
    found = matrix or read_as_edges(table.sample(), options)
    has_named_rows = table.index is not None and not all(map(str.isdecimal, cells.as_text(table.index)))
    if has_named_rows and not matrix and not options.columns and not options.weight:
        notes.append("its index is not used; reset_index() makes a column of it")
    found.notes[:] = [Message("{}: {}", table.where, note) for note in (*notes, *found.notes)]
    return found


def read_columns(table: ColumnTable, options: ReadOptions, found: Reading | Matrix | None = None) -> EdgeList:
    found = found or understand(table, options)
    edges = _as_matrix(table, found, options) if isinstance(found, Matrix) else _as_edges(table, found, options)
    edges.notes[:0] = found.notes
    return edges


def _as_edges(table: ColumnTable, reading: Reading, options: ReadOptions) -> EdgeList:
    where = table.where
    ids = [cells.ids_of(where, table.columns[column]) for column in reading.ids]
    if table.names:  # in plain rows and arrays, any string is a label
        ids = [with_spelled_gaps(each, options) for each in ids]
    gaps = find_gaps(ids[0], ids[1], where, 1, options)
    sources, targets, labels = joined(ids[0], ids[1], gaps.is_kept)
    if labels is None:
        edges = EdgeList(sources, targets)
    elif table.is_from_a_file:
        edges = labelled_by_text(where, sources, targets, labels)
    else:
        edges = labelled(sources, targets, labels)
    if table.names and not table.is_from_a_file:
        edges.label_type = label_type([table.columns[column] for column in reading.ids], edges.objects)
    edges.notes, edges.reading = gap_notes(where, gaps.without_ids, gaps.skipped), dict(reading.words)
    if table.names and edges.names is not None:
        edges.notes += spelled_gap_notes(where, [name for name in MISSING if name in edges.names], options)
    if edges.objects is not None and len(set(map(str, edges.objects))) < len(edges.objects):
        edges.notes.append(f"{where}: labels such as 1 and '1' are different vertices; give both columns one type")
    if reading.value is not None:
        weights = rows_kept(table.columns[reading.value], gaps.is_kept)
        edges.weights, edges.weight_problem = cells.weights_of(weights, f"{where}, {row_word(gaps.is_kept)}")
    if reading.direction:
        directions = rows_kept(table.columns[reading.direction.column], gaps.is_kept)
        both_ways, words = cells.marks(directions, reading.direction.both_ways)
        apply_direction(edges, both_ways)
        edges.notes += reading.direction.notes(where, words)
    return edges


def rows_kept(column: cells.Cells, is_kept: np.ndarray | None) -> cells.Cells:
    if is_kept is None:
        return column
    return column[is_kept] if isinstance(column, np.ndarray) else column.filter(is_kept)


def row_word(is_kept: np.ndarray | None) -> str:
    """Return the word for what a message counts: "row" or, once rows are skipped, "edge"."""
    return "row" if is_kept is None else "edge"


def _as_matrix(table: ColumnTable, matrix: Matrix, options: ReadOptions) -> EdgeList:
    columns = table.columns[-matrix.width :]
    row_labels = None
    if matrix.has_row_labels:
        row_labels = cells.as_objects(table.columns[0] if table.index is None else table.index)
    column_labels = table.names and table.names[-matrix.width :]
    entries = Entries.of(np.column_stack([_numbers(table.where, column) for column in columns]))
    return matrix_edges(table.where, entries, row_labels, column_labels, options, table.is_from_a_file)


def _numbers(where: str, column: cells.Cells) -> np.ndarray:
    numbers = column if isinstance(column, np.ndarray) else column.to_numpy()
    if numbers.dtype.kind in "biuf":
        return numbers
    filled = object_array([0 if cells.is_missing(cell) or cell == "" else cell for cell in numbers.tolist()])
    values, problem = cells.weights_of(filled, f"{where}, row")
    if values is None:
        raise InputError(problem)
    return values
