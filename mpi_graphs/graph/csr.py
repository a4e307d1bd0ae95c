"""A rank's edges as compressed sparse rows (CSR), and the work on them: sorting, counting, merging and thinning."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.kernels import jit, parallel

_SHORT_ROW = 40
_DIGIT_BITS = 8


class CSR(NamedTuple):
    """A rank's out-edges. Those of its i-th vertex lie from `offsets[i]` up to `offsets[i + 1]`."""

    offsets: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None


def offsets_for(degrees: np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(degrees) + 1, np.int64)
    np.cumsum(degrees, out=offsets[1:])
    return offsets


def sort_rows(rows: CSR, vertex_count: int) -> None:
    """Sort each row by target, then by weight. That makes the graph the same however its edges arrived."""
    jit.expect(4 * len(rows.targets))

    def sort(part: slice) -> None:
        offsets = rows.offsets[part.start : part.stop + 1]
        longest = int(np.diff(offsets).max(initial=0))
        spare_weights = None if rows.weights is None else np.empty(longest, rows.weights.dtype)
        _sort(offsets, *rows[1:], np.empty(longest, rows.targets.dtype), spare_weights, (vertex_count - 1).bit_length())
        if rows.weights is not None:
            _sort_repeats_by_weight(offsets, *rows[1:])

    parallel.map(sort, parallel.row_slices(rows.offsets))


def loops_and_repeats(rows: CSR, first_id: int) -> list[int]:
    def count(part: slice) -> tuple[int, int]:
        return _count_loops_and_repeats(rows.offsets[part.start : part.stop + 1], rows.targets, first_id + part.start)

    return np.sum(parallel.map(count, parallel.row_slices(rows.offsets)), axis=0).tolist()


def merged(forward: CSR, backward: CSR) -> tuple[CSR, int]:
    """Return the union of two sets of sorted rows, in which an edge that both have counts once, at the lighter weight.

    Also return how many heavier weights that drops.
    """
    offsets = forward.offsets + backward.offsets
    weights = None if forward.weights is None else np.empty(offsets[-1], forward.weights.dtype)
    union = CSR(offsets, np.empty(offsets[-1], forward.targets.dtype), weights)
    return thinned(union, lambda start, stop, ends: _merge(start, stop, *forward, *backward, ends, *union[1:]))


def simplified(rows: CSR, first_id: int) -> tuple[CSR, int]:
    """Return the rows without loops, and with only the lightest of repeated edges. Overwrites `rows`.

    Also return how many heavier weights that drops.
    """
    return thinned(rows, lambda start, stop, ends: _drop_loops_and_repeats(start, stop, *rows, first_id, ends))


def summed(rows: CSR) -> CSR:
    """Return weighted rows in which repeated edges are one, with the sum of their weights."""
    assert rows.weights is not None
    is_first = np.ones(len(rows.targets), np.bool_)
    is_first[1:] = rows.targets[1:] != rows.targets[:-1]
    is_first[rows.offsets[rows.offsets < len(is_first)]] = True
    firsts = np.flatnonzero(is_first)
    with np.errstate(over="ignore"):
        weights = np.add.reduceat(rows.weights, firsts, dtype=np.float64)
    return CSR(np.searchsorted(firsts, rows.offsets), rows.targets[firsts], weights)


def thinned(room: CSR, fill: Callable[[int, int, np.ndarray], int]) -> tuple[CSR, int]:
    """Let each thread `fill(first_row, stop_row, ends)` its rows' room from the front, and then close the gaps.

    Returns the rows, and the sum of what `fill` returns.
    """
    parts, offsets = parallel.row_slices(room.offsets), np.zeros_like(room.offsets)
    dropped, ends = sum(parallel.map(lambda part: fill(part.start, part.stop, offsets[1:]), parts)), offsets[1:]
    for part in (each for each in parts if each.stop > each.start):
        start, stop, new_start = room.offsets[part.start], ends[part.stop - 1], offsets[part.start]
        if new_start < start:
            for column in (each for each in room[1:] if each is not None):
                column[new_start : new_start + stop - start] = column[start:stop]
            ends[part] -= start - new_start
    count = offsets[-1]
    return CSR(offsets, room.targets[:count], None if room.weights is None else room.weights[:count]), dropped


@jit.kernel
def _count_loops_and_repeats(offsets: np.ndarray, targets: np.ndarray, first_id: int) -> tuple[int, int]:
    loops = repeats = 0
    for row in range(len(offsets) - 1):
        previous = np.int64(-1)
        for target in targets[offsets[row] : offsets[row + 1]]:
            loops += int(target == first_id + row)
            repeats += int(target == previous)
            previous = np.int64(target)
    return loops, repeats


@jit.kernel
def _sort(
    offsets: np.ndarray, targets: np.ndarray, weights: Any, spare: np.ndarray, spare_weights: Any, bits: int
) -> None:
    counts = np.empty(1 << _DIGIT_BITS, np.int64)
    for row in range(len(offsets) - 1):
        start, stop = offsets[row], offsets[row + 1]
        keys = targets[start:stop]
        descents = 0
        for i in range(1, len(keys)):
            descents += int(keys[i - 1] > keys[i])
        if descents == 0:
            continue
        if len(keys) <= _SHORT_ROW:
            # Counting the smaller keys has no branch to mispredict, and vectorises.
            for i in range(len(keys)):
                place = 0
                for j in range(len(keys)):
                    place += int(np.int64(keys[j]) * _SHORT_ROW + j < np.int64(keys[i]) * _SHORT_ROW + i)
                spare[place] = keys[i]
                if weights is not None:
                    spare_weights[place] = weights[start + i]
            _copy_back(keys, spare, weights, spare_weights, start)
            continue
        for shift in range(0, bits, _DIGIT_BITS):
            counts[:] = 0
            for key in keys:
                counts[np.uint8((key >> shift) & 255)] += 1
            total = 0
            for digit in range(len(counts)):
                counts[digit], total = total, total + counts[digit]
            for i in range(len(keys)):
                bucket = np.uint8((keys[i] >> shift) & 255)
                spare[np.uint64(counts[bucket])] = keys[i]
                if weights is not None:
                    spare_weights[counts[bucket]] = weights[start + i]
                counts[bucket] += 1
            _copy_back(keys, spare, weights, spare_weights, start)


@jit.helper
def _copy_back(keys: np.ndarray, spare: np.ndarray, weights: Any, spare_weights: Any, start: int) -> None:
    for i in range(len(keys)):
        keys[i] = spare[i]
    if weights is not None:
        row_weights = weights[start:]
        for i in range(len(keys)):
            row_weights[i] = spare_weights[i]


@jit.kernel
def _sort_repeats_by_weight(offsets: np.ndarray, targets: np.ndarray, weights: Any) -> None:
    for row in range(len(offsets) - 1):
        start = offsets[row]
        for edge in range(start + 1, offsets[row + 1] + 1):
            if edge == offsets[row + 1] or targets[edge] != targets[start]:
                if edge - start > 1:
                    _shell_sort(weights[start:edge])
                start = edge


@jit.helper
def _shell_sort(values: np.ndarray) -> None:
    """Sort in place. Numba's own sort allocates on each call, and these runs are many and short."""
    gap = len(values)
    while gap > 1:
        gap = gap // 3 + 1
        for i in range(gap, len(values)):
            value, place = values[i], i
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value


@jit.kernel
def _merge(
    first_row: int,
    stop_row: int,
    a_offsets: np.ndarray,
    a_targets: np.ndarray,
    a_weights: Any,
    b_offsets: np.ndarray,
    b_targets: np.ndarray,
    b_weights: Any,
    ends: np.ndarray,
    targets: np.ndarray,
    weights: Any,
) -> int:
    a, b = a_offsets[first_row], b_offsets[first_row]
    out, dropped = a + b, 0
    for row in range(first_row, stop_row):
        a_stop, b_stop = a_offsets[row + 1], b_offsets[row + 1]
        while a < a_stop or b < b_stop:
            take_a = b == b_stop or (a < a_stop and a_targets[a] <= b_targets[b])
            take_b = a == a_stop or (b < b_stop and b_targets[b] <= a_targets[a])
            targets[out] = a_targets[a] if take_a else b_targets[b]
            if weights is not None:
                from_b = take_b and not (take_a and a_weights[a] <= b_weights[b])
                weights[out] = b_weights[b] if from_b else a_weights[a]
                dropped += int(take_a and take_b and a_weights[a] != b_weights[b])
            a += int(take_a)
            b += int(take_b)
            out += 1
        ends[row] = out
    return dropped


@jit.kernel
def _drop_loops_and_repeats(
    first_row: int,
    stop_row: int,
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: Any,
    first_id: int,
    ends: np.ndarray,
) -> int:
    out, dropped = offsets[first_row], 0
    for row in range(first_row, stop_row):
        previous = -1
        for edge in range(offsets[row], offsets[row + 1]):
            if targets[edge] != previous and targets[edge] != first_id + row:
                previous = targets[out] = targets[edge]
                if weights is not None:
                    weights[out] = weights[edge]
                out += 1
            elif weights is not None and targets[edge] == previous:
                dropped += int(weights[edge] != weights[out - 1])
        ends[row] = out
    return dropped
