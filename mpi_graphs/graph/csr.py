"""A rank's edges as compressed sparse rows (CSR), and the work on them: sorting, counting, merging and thinning."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.kernels import jit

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
    longest = int(np.diff(rows.offsets).max(initial=0))
    spare_weights = None if rows.weights is None else np.empty(longest, rows.weights.dtype)
    _sort(*rows, np.empty(longest, rows.targets.dtype), spare_weights, (vertex_count - 1).bit_length())
    if rows.weights is not None:
        _sort_repeats_by_weight(*rows)


def merged(forward: CSR, backward: CSR) -> tuple[CSR, int]:
    """Return the union of two sets of sorted rows, in which an edge that both have counts once, at the lighter weight.

    Also return how many heavier weights that drops.
    """
    capacity = len(forward.targets) + len(backward.targets)
    weights = None if forward.weights is None else np.empty(capacity, forward.weights.dtype)
    union = CSR(np.zeros_like(forward.offsets), np.empty(capacity, forward.targets.dtype), weights)
    dropped = _merge(*forward, *backward, *union)
    return _trimmed(union), dropped


def simplified(rows: CSR, first_id: int) -> tuple[CSR, int]:
    """Return the rows without loops, and with only the lightest of repeated edges. Overwrites `rows`.

    Also return how many heavier weights that drops.
    """
    dropped = _drop_loops_and_repeats(*rows, first_id)
    return _trimmed(rows), dropped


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


def _trimmed(rows: CSR) -> CSR:
    count = rows.offsets[-1]
    return CSR(rows.offsets, rows.targets[:count], None if rows.weights is None else rows.weights[:count])


@jit.kernel
def count_loops_and_repeats(offsets: np.ndarray, targets: np.ndarray, first_id: int) -> tuple[int, int]:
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
    a_offsets: np.ndarray,
    a_targets: np.ndarray,
    a_weights: Any,
    b_offsets: np.ndarray,
    b_targets: np.ndarray,
    b_weights: Any,
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: Any,
) -> int:
    a = b = out = dropped = 0
    for row in range(len(offsets) - 1):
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
        offsets[row + 1] = out
    return dropped


@jit.kernel
def _drop_loops_and_repeats(offsets: np.ndarray, targets: np.ndarray, weights: Any, first_id: int) -> int:
    start = out = dropped = 0
    for row in range(len(offsets) - 1):
        previous = -1
        for edge in range(start, offsets[row + 1]):
            if targets[edge] != previous and targets[edge] != first_id + row:
                previous = targets[out] = targets[edge]
                if weights is not None:
                    weights[out] = weights[edge]
                out += 1
            elif weights is not None and targets[edge] == previous:
                dropped += int(weights[edge] != weights[out - 1])
        start = offsets[row + 1]
        offsets[row + 1] = out
    return dropped
