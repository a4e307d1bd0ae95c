"""Columns of values as lines of CSV. Long ones are formatted in compiled code, to the same bytes as short ones."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mpi_graphs.comm.objects import are_strings
from mpi_graphs.formats.stored import decimals
from mpi_graphs.formats.stored.tables import FORMULA, as_csv, inert
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.kernels import jit, parallel

ROWS_PER_PIECE = 1 << 15
#: Fewer are formatted sooner than the kernels are loaded.
FEWEST_COMPILED_ROWS = 10_000
_NUL, _LF, _CR, _QUOTE = b'\0\n\r"'
_LATER_FORMULA = re.compile(f"\0{FORMULA.pattern}")


def lines(columns: Sequence[np.ndarray], delimiter: str) -> Iterator[bytes]:
    count = len(columns[0])
    jit.expect(count * len(columns))
    is_compiled = count >= FEWEST_COMPILED_ROWS and jit.is_compiling() and all(map(_is_plain, columns))

    def piece(start: int) -> bytes:
        parts = [column[start : start + ROWS_PER_PIECE] for column in columns]
        compiled = _compiled_lines(parts, delimiter) if is_compiled else None
        return compiled or _interpreted_lines(parts, delimiter)

    threads = parallel.threads_for(4 * count) if is_compiled else 1
    yield from parallel.stream(piece, range(0, count, ROWS_PER_PIECE), threads)


def matrix_lines(labels: np.ndarray, values: np.ndarray, delimiter: str) -> Iterator[bytes]:
    """Yield a line for each label, with its row of values."""
    jit.expect(values.size)
    step = max(ROWS_PER_PIECE // values.shape[1], 1)

    def piece(start: int) -> bytes:
        block = values[start : start + step]
        if not jit.is_compiling():
            return _interpreted_lines([labels[start : start + step], *block.T], delimiter)
        text = _cells(block.ravel())
        ends = np.flatnonzero(text == _NUL)
        text[ends] = ord(delimiter)
        rows = np.split(text, ends[block.shape[1] - 1 :: block.shape[1]] + 1)
        names = (as_csv([[inert(label), ""]], delimiter)[:-1] for label in labels[start : start + step].tolist())
        return b"".join(name + row[:-1].tobytes() + b"\n" for name, row in zip(names, rows, strict=False))

    yield from parallel.stream(piece, range(0, len(labels), step), parallel.threads_for(4 * values.size))


def _is_plain(column: np.ndarray) -> bool:
    return column.ndim == 1 and column.dtype.kind in "ifO" and column.itemsize <= 8


def _interpreted_lines(columns: list[np.ndarray], delimiter: str) -> bytes:
    cells = [map(inert, column.tolist()) if column.dtype == object else column.tolist() for column in columns]
    return as_csv(zip(*cells, strict=True), delimiter)


def _compiled_lines(columns: list[np.ndarray], delimiter: str) -> bytes | None:
    """Format the columns as lines, in compiled code. Return None if a label holds a NUL, which ends a cell here."""
    rows, texts = len(columns[0]), [_cells(column) for column in columns]
    cells = np.concatenate(texts)
    if len(cells) - np.count_nonzero(cells) != rows * len(columns):
        return None
    joined = np.empty(2 * len(cells) + rows * len(columns), np.uint8)
    cursors = offsets_for(np.array([len(text) for text in texts]))[:-1]
    return joined[: _join(cells, cursors, rows, ord(delimiter), joined)].tobytes()


def _cells(column: np.ndarray) -> np.ndarray:
    if column.dtype != object:
        is_blank = np.zeros(len(column), np.bool_) | getattr(column, "mask", False)
        return decimals.as_text(np.asarray(column), is_blank)
    items = column.tolist()
    if not are_strings(items) or FORMULA.match(text := "\0".join(items)) or _LATER_FORMULA.search(text):
        text = "\0".join(map(inert, items))
    return np.frombuffer(f"{text}\0".encode(errors="backslashreplace"), np.uint8)


@jit.lean_kernel
def _join(cells: np.ndarray, cursors: np.ndarray, rows: int, delimiter: int, joined: np.ndarray) -> int:
    """Join the cells into lines, and return the length. `cursors` has where each column's next cell begins."""
    end = 0
    for _ in range(rows):
        for column in range(len(cursors)):
            start, length, needs_quotes = cursors[column], 0, False
            while cells[np.uint64(start + length)] != _NUL:
                joined[np.uint64(end + length)] = byte = cells[np.uint64(start + length)]
                needs_quotes |= (byte == delimiter) | (byte == _QUOTE) | (byte == _LF) | (byte == _CR)
                length += 1
            end = _put_quoted(cells[start : start + length], joined, end) if needs_quotes else end + length
            joined[end] = delimiter if column + 1 < len(cursors) else _LF
            end += 1
            cursors[column] = start + length + 1
    return end


@jit.helper
def _put_quoted(cell: np.ndarray, joined: np.ndarray, end: int) -> int:
    joined[end] = _QUOTE
    end += 1
    for byte in cell:
        joined[end], joined[end + 1] = byte, _QUOTE
        end += 1 + int(byte == _QUOTE)
    joined[end] = _QUOTE
    return end + 1
