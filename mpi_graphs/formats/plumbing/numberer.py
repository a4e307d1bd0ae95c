"""Numbering integers as they come, by a hash table."""

import numpy as np

from mpi_graphs.graph.hashing import mix
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import prefetch

_LOOK_AHEAD = 16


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
