"""The distinct values of long integer arrays, in time and memory that follow their length, not their range."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpi_graphs.graph.edges import index_type
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import Integer, fetch_add, prefetch

_ALWAYS_DENSE = 1 << 16
_LOOK_AHEAD, _SHORT_BUCKET = 16, 8
#: A thread sorts this many values at a time.
SORTED_AT_ONCE = 1 << 21


class Distinct:
    """The sorted distinct `values` of some columns, or of the `names` that the columns index.

    Each value has a slot in a table: its own offset if the values lie close together, else its place among them.
    """

    def __init__(self, *columns: np.ndarray, names: np.ndarray | None = None) -> None:
        length, kind = sum(map(len, columns)), np.result_type(*columns)
        jit.expect(2 * length)
        low = min((int(parallel.least(column, column[0])) for column in columns if len(column)), default=0)
        high = max((int(parallel.greatest(column, column[0])) for column in columns if len(column)), default=0)
        self._slots: np.ndarray | slice = slice(None)
        if high - low <= length + _ALWAYS_DENSE:
            self._columns, self._low, self._size = list(columns), low, high - low + 1
            seen = np.zeros(self._size, np.bool_)
            for column in columns:
                _on_parts(_mark, column, low, seen)
            self._slots = np.flatnonzero(seen)
            self.values = (self._slots + low).astype(kind, copy=False)
        else:
            self.values = _sorted_distinct(columns, kind)
            self._columns, self._low, self._size = _places_among(self.values, columns), 0, len(self.values)
        if names is not None:
            labels = names[self.values].tolist()
            order = np.array(sorted(range(len(labels)), key=labels.__getitem__), np.int64)
            self._slots, self.values = np.arange(self._size)[self._slots][order], names[self.values[order]]

    def counts(self, column: int = 0) -> np.ndarray:
        """Return how often each of `values` stands in a column."""
        table = np.zeros(self._size, index_type(len(self._columns[column])))
        _on_parts(_count, self._columns[column], self._low, table)
        return table[self._slots]

    def places(self, column: int = 0) -> np.ndarray:
        """Return the place of each of a column's items among the `values`."""
        if isinstance(self._slots, slice):
            return self._columns[column]
        return self.translate(np.arange(len(self.values), dtype=index_type(len(self.values))), column)

    def translate(self, replacements: np.ndarray, column: int = 0, overwrite: bool = False) -> np.ndarray:
        """Return a column with each of `values` replaced. With `overwrite` the column's memory may be reused."""
        table = replacements
        if not isinstance(self._slots, slice):
            table = np.empty(self._size, replacements.dtype)
            table[self._slots] = replacements
        source = self._columns[column]
        result = source if overwrite and source.dtype == table.dtype else np.empty(len(source), table.dtype)
        parallel.map(lambda part: _look_up(source[part], self._low, table, result[part]), parallel.slices(len(source)))
        return result


def _sorted_distinct(columns: Sequence[np.ndarray], kind: np.dtype) -> np.ndarray:
    """Sort the columns piece by piece. The pieces are merged whenever they outgrow what is merged already."""
    pieces = (each[start : start + SORTED_AT_ONCE] for each in columns for start in range(0, len(each), SORTED_AT_ONCE))
    runs = [np.empty(0, kind)]
    for run in parallel.stream(lambda piece: _merged([piece]), pieces, parallel.threads_for(sum(map(len, columns)))):
        runs.append(run)
        if sum(map(len, runs[1:])) > max(4 * len(runs[0]), 2 * SORTED_AT_ONCE):
            runs = [_merged(runs)]
    return _merged(runs)


def _merged(runs: list[np.ndarray]) -> np.ndarray:
    """Return the sorted distinct values of these arrays, and empty the list."""
    values = np.concatenate(runs)
    runs.clear()
    values.sort()
    is_first = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=is_first[1:])
    return values[is_first]


def _places_among(values: np.ndarray, columns: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Find each item among the sorted values. Its high bits choose a bucket of them, so that a search is short."""
    low, high = int(values[0]), int(values[-1])
    shift = min((2 * (high - low) // len(values)).bit_length(), 63)
    starts = np.zeros((high >> shift) - (low >> shift) + 2, index_type(len(values)))
    _fill_buckets(values, low, shift, starts)

    def search(column: np.ndarray) -> np.ndarray:
        places, buckets = np.empty(len(column), starts.dtype), (values, low, shift, starts)
        parallel.map(lambda part: _search(column[part], *buckets, places[part]), parallel.slices(len(column)))
        return places

    return list(map(search, columns))


def _on_parts(kernel: Callable[..., None], column: np.ndarray, *arguments: Any) -> None:
    parallel.map(lambda part: kernel(column[part], *arguments), parallel.slices(len(column)))


@jit.helper
def _bucket(value: Integer, low: int, shift: int) -> np.uint64:
    return np.uint64((np.int64(value) >> shift) - (np.int64(low) >> shift))


@jit.lean_kernel
def _fill_buckets(values: np.ndarray, low: int, shift: int, starts: np.ndarray) -> None:
    for value in values:
        starts[_bucket(value, low, shift) + np.uint64(1)] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]


@jit.lean_kernel
def _search(
    column: np.ndarray, values: np.ndarray, low: int, shift: int, starts: np.ndarray, places: np.ndarray
) -> None:
    last = len(column) - 1
    for i in range(len(column)):
        prefetch(starts, _bucket(column[min(i + 2 * _LOOK_AHEAD, last)], low, shift))
        prefetch(values, starts[_bucket(column[min(i + _LOOK_AHEAD, last)], low, shift)])
        bucket = _bucket(column[i], low, shift)
        place = np.int64(starts[bucket])
        left = np.int64(starts[bucket + np.uint64(1)]) - place
        while left > _SHORT_BUCKET:
            half = left >> 1
            place, left = place + half * int(values[np.uint64(place + half)] <= column[i]), left - half
        smaller = 0
        for step in range(_SHORT_BUCKET):  # of a fixed length, so that no branch is mispredicted
            smaller += int(values[np.uint64(min(int(place + step), len(values) - 1))] < column[i])
        places[i] = place + smaller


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
