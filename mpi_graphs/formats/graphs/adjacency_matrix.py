"""An adjacency matrix in text, with or without labels along its sides. Rank 0 reads it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.columns.deal import read_on_root
from mpi_graphs.formats.columns.matrix import Entries, matrix_edges
from mpi_graphs.formats.options import DECIMALS, ReadOptions
from mpi_graphs.formats.reading.matrices import Grid, Matrix, entry_in, find_matrix
from mpi_graphs.formats.reading.vocabulary import named_ends
from mpi_graphs.formats.text.head import Head, read_head
from mpi_graphs.formats.text.header import count_title_rows
from mpi_graphs.formats.text.parts import text_source
from mpi_graphs.formats.text.ragged import LONG_LINE_BYTES, Cells, ragged_layout, read_on_one_rank
from mpi_graphs.formats.text.scan import NINE, ZERO
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.messages.message import Message


class Found(NamedTuple):
    head: Head
    matrix: Matrix
    #: The index of the first row of numbers.
    first: int


def read(comm: Communicator, path: Path, options: ReadOptions, parts: Sequence[Path] = ()) -> EdgeList:
    source = comm.bcast(lambda: text_source(path, parts, options.encoding, LONG_LINE_BYTES))
    found, _ = comm.bcast(lambda: find(read_head(source, options, ids=2), options))
    assert found is not None
    return read_found(comm, found, options)


def find(head: Head, options: ReadOptions) -> tuple[Found | None, list[str]]:
    """The matrix, if the text is one; or else any note that it might be."""
    name, titles = head.source.path.name, count_title_rows(head.rows, 2)
    if options.shape is None and any(named_ends(re.split(r"[\s,;|#%]+", line.text)) for line in head.comments[-1:]):
        return None, []
    rows = head.rows[titles:]
    if all(len(row) > 1 and not row[-1] for row in rows):  # a delimiter after each cell
        rows = [row[:-1] for row in rows]
    grid = Grid(str(head.source.path), rows, len(rows) if head.is_whole else None, options.header)
    matrix, notes = find_matrix(grid, options)
    if matrix is None:
        return None, [Message("{}: {}", name, note) for note in notes]
    skipped = head.title_notes(titles)
    matrix.notes[:] = [Message("{}: {}", name, note) for note in (*skipped, *matrix.notes)]
    first = titles if matrix.column_labels is None else titles + 1
    return Found(head, matrix, first), []


def read_found(comm: Communicator, found: Found, options: ReadOptions) -> EdgeList:
    edges = read_on_root(comm, lambda: _read(found, options))
    edges.notes[:0] = found.matrix.notes
    words = {"format": "matrix", **found.head.source.describe(), "delimiter": found.head.delimiter_name}
    edges.reading = words | edges.reading
    return edges


def _read(found: Found, options: ReadOptions) -> EdgeList:
    head, matrix = found.head, found.matrix
    start, label_columns = head.lines[found.first].offset, int(matrix.has_row_labels)
    layout = ragged_layout(start, head.delimiter, options.quoting is not False, options.comment)
    layout = layout._replace(marks_may_be_labels=matrix.has_row_labels)
    has_commas = any("," in cell for row in head.rows[found.first :] for cell in row[label_columns:])
    mark = DECIMALS[options.decimal or ("comma" if has_commas else "point")]
    row_labels, pieces, height = [], [], 0
    for cells in read_on_one_rank(head.source, layout):
        columns = cells.places() - label_columns
        _check_widths(cells, columns, matrix.width)
        if matrix.has_row_labels:
            row_labels += cells.texts(cells.starts[:-1])
        lengths = cells.spans[:, 1] - cells.spans[:, 0]
        is_nothing = (lengths == 0) | ((lengths == 1) & (cells.first_bytes() == ZERO))
        chosen = np.flatnonzero((columns >= 0) & ~is_nothing)
        values = _values(cells, chosen, mark)
        chosen = chosen[values != 0]
        rows = height + np.searchsorted(cells.starts, chosen, "right") - 1
        pieces.append((rows, columns[chosen], values[values != 0]))
        height += len(cells.widths())
    rows, columns, values = map(np.concatenate, zip(*pieces, strict=True))
    entries, where = Entries(rows, columns, values, (height, matrix.width)), str(head.source.path)
    return matrix_edges(where, entries, row_labels if matrix.has_row_labels else None, matrix.column_labels, options)


def _check_widths(cells: Cells, columns: np.ndarray, width: int) -> None:
    lasts = cells.starts[1:] - 1
    is_beyond = (columns >= width) & (cells.spans[:, 1] > cells.spans[:, 0])
    if len(bad := np.union1d(lasts[columns[lasts] < width - 1], np.flatnonzero(is_beyond))):
        raise cells.error(bad[0], f"this row of the matrix does not have {width:,} entries, as the first has")


def _values(cells: Cells, chosen: np.ndarray, mark: str) -> np.ndarray:
    """Return the chosen cells as numbers. Words, such as TRUE and NA, are few, and are looked up one by one."""
    last = cells.last_bytes()[chosen]
    is_word = (last < ZERO) | (last > NINE)
    values = np.empty(len(chosen))
    values[~is_word] = cells.numbers(chosen[~is_word], mark)
    words, codes = cells.distinct(chosen[is_word])
    meanings = [entry_in(word) for word in words]
    if None in meanings:
        raise cells.error(chosen[is_word][np.argmax(codes == meanings.index(None))], "{} is not a number")
    values[is_word] = np.array(meanings, float)[codes]
    return values
