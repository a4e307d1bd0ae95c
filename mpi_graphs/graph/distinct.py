"""The distinct values of long integer arrays, in time and memory that follow their length, not their range."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mpi_graphs.graph.edges import index_type
from mpi_graphs.graph.hashing import mix
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import fetch_add, prefetch

_ALWAYS_DENSE = 1 << 16
_LOOK_AHEAD = 16


class Distinct:
    """The sorted distinct `values` of some columns, or of the `names` that the columns index.

    Each value has a slot in a table: its own offset if the values lie close together, else one found by hashing.
    """

    def __init__(self, *columns: np.ndarray, names: np.ndarray | None = None) -> None:
        length = sum(map(len, columns))
        jit.expect(2 * length)
        low = min((int(parallel.least(column, column[0])) for column in columns if len(column)), default=0)
        high = max((int(parallel.greatest(column, column[0])) for column in columns if len(column)), default=0)
        if high - low <= length + _ALWAYS_DENSE:
            self._columns = list(columns)
            self._low = low
            self._size = high - low + 1
            seen = np.zeros(self._size, np.bool_)
            for column in columns:
                _on_parts(_mark, column, low, seen)
            self._slots = np.flatnonzero(seen)
            self.values = self._slots + low
        else:
            numberer = Numberer()
            self._columns = [numberer.number(column, index_type(length)) for column in columns]
            keys = numberer.values()
            self._low = 0
            self._size = len(keys)
            self._slots = np.argsort(keys)
            self.values = keys[self._slots]
        if names is not None:
            labels = names[self.values].tolist()
            order = np.array(sorted(range(len(labels)), key=labels.__getitem__), np.int64)
            self._slots, self.values = self._slots[order], names[self.values[order]]

    def counts(self, column: int = 0) -> np.ndarray:
        """How often each of `values` stands in a column."""
        table = np.zeros(self._size, index_type(len(self._columns[column])))
        _on_parts(_count, self._columns[column], self._low, table)
        return table[self._slots].astype(np.int64)

    def translate(self, replacements: np.ndarray, column: int = 0, overwrite: bool = False) -> np.ndarray:
        """A column with each of `values` replaced. With `overwrite` the column's memory may be reused."""
        table = np.empty(self._size, replacements.dtype)
        table[self._slots] = replacements
        source = self._columns[column]
        result = source if overwrite and source.dtype == table.dtype else np.empty(len(source), table.dtype)
        parallel.map(lambda part: _look_up(source[part], self._low, table, result[part]), parallel.slices(len(source)))
        return result


def _on_parts(kernel: Callable[..., None], column: np.ndarray, *arguments: Any) -> None:
    parallel.map(lambda part: kernel(column[part], *arguments), parallel.slices(len(column)))


class Numberer:
    """Numbers integers in order of first appearance."""

    def __init__(self) -> None:
        self._table, self._count = np.full((1 << 10, 2), -1, np.int64), 0  # rows of (number, value), at most half full

    def number(self, column: np.ndarray, code_type: type = np.int64) -> np.ndarray:
        codes: np.ndarray = np.empty(len(column), code_type)
        done = 0
        while done < len(column):
            if 2 * self._count >= len(self._table):
                self._table = _rehashed(self._table, np.full((2 * len(self._table), 2), -1, np.int64))
            done, self._count = _number(column, done, self._table, self._count, codes)
        return codes

    def values(self) -> np.ndarray:
        used, values = self._table[self._table[:, 0] >= 0], np.empty(self._count, np.int64)
        values[used[:, 0]] = used[:, 1]
        return values


@jit.helper
def _home(value: np.int64, rows: int) -> np.int64:
    return np.int64(mix(np.uint64(value)) & np.uint64(rows - 1))


@jit.helper
def _row_of(table: np.ndarray, value: np.int64) -> np.int64:
    row = _home(value, len(table))
    while table[row, 0] >= 0 and table[row, 1] != value:
        row = (row + 1) & (len(table) - 1)
    return row


@jit.kernel
def _number(column: np.ndarray, start: int, table: np.ndarray, count: int, codes: np.ndarray) -> tuple[int, int]:
    for i in range(start, len(column)):
        if 2 * count >= len(table):
            return i, count
        prefetch(table, 2 * _home(np.int64(column[min(i + _LOOK_AHEAD, len(column) - 1)]), len(table)))
        row = _row_of(table, np.int64(column[i]))
        if table[row, 0] < 0:
            table[row, 0] = count
            table[row, 1] = column[i]
            count += 1
        codes[i] = table[row, 0]
    return len(column), count


@jit.kernel
def _rehashed(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    for i in range(len(old)):
        if old[i, 0] >= 0:
            row = _row_of(new, old[i, 1])
            new[row, 0] = old[i, 0]
            new[row, 1] = old[i, 1]
    return new


@jit.kernel
def _mark(column: np.ndarray, low: int, seen: np.ndarray) -> None:
    for value in column:
        if not seen[np.uint64(np.int64(value) - low)]:  # a store would take the line from the other threads' caches
            seen[np.uint64(np.int64(value) - low)] = True


@jit.lean_kernel
def _count(column: np.ndarray, low: int, table: np.ndarray) -> None:
    start = 0
    while start < len(column):
        prefetch(table, np.int64(column[min(start + 2 * _LOOK_AHEAD, len(column) - 1)]) - low)
        stop = end_of_run(column, start)
        fetch_add(table, np.uint64(np.int64(column[start]) - low), stop - start)
        start = stop


@jit.helper
def end_of_run(values: np.ndarray, start: int) -> int:
    """Return where the run of equal values ends that begins here. One atomic then serves a whole sorted row."""
    stop = start + 1
    while stop < len(values) and values[np.uint64(stop)] == values[np.uint64(start)]:
        stop += 1
    return stop


@jit.kernel
def _look_up(column: np.ndarray, low: int, table: np.ndarray, result: np.ndarray) -> None:
    for i in range(len(column)):
        result[i] = table[np.uint64(np.int64(column[i]) - low)]
