"""Sending edges to the ranks that own their sources, a bounded number at a time."""

from typing import Any

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.graph.csr import CSR, offsets_for, sort_rows
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import prefetch

EDGES_PER_ROUND = 1 << 20
_LOOK_AHEAD = 24


def shuffle_to_rows(
    comm: Communicator,
    bounds: np.ndarray,
    degrees: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
) -> CSR:
    """Send edges, as ids, to their sources' owners. Return this rank's sorted rows, whose lengths are `degrees`."""
    offsets = offsets_for(degrees)
    jit.expect(3 * len(sources) + offsets[-1])
    with comm.together():
        row_weights = None if weights is None else np.empty(offsets[-1], weights.dtype)
        rows = CSR(offsets, np.empty(offsets[-1], targets.dtype), row_weights)
    cursors = offsets[:-1].copy()
    # Padded to a power of two, for a binary search with no branches.
    firsts = np.full(1 << (comm.size - 1).bit_length(), np.iinfo(np.int64).max)
    firsts[: comm.size] = bounds[:-1]
    columns = [column for column in (sources, targets, weights) if column is not None]
    outboxes = [np.empty(min(len(column), EDGES_PER_ROUND), column.dtype) for column in columns]

    starts = range(0, comm.max(len(sources)), EDGES_PER_ROUND)
    with progress.track("shuffling edges", len(starts)) as advance:
        for start in starts:
            batch = [column[start : start + EDGES_PER_ROUND] for column in columns]
            if comm.size > 1:
                places, counts = _places_by_owner(batch[0], firsts, comm.size)
                route = comm.route(counts)
                batch = [route.send(_scattered(*each, places)) for each in zip(batch, outboxes, strict=True)]
            arrived_weights = None if weights is None else batch[2]
            _append(batch[0], batch[1], arrived_weights, int(bounds[comm.rank]), cursors, rows.targets, rows.weights)
            advance(1)
    sort_rows(rows, int(bounds[-1]))
    return rows


@jit.kernel
def _places_by_owner(sources: np.ndarray, firsts: np.ndarray, ranks: int) -> tuple[np.ndarray, np.ndarray]:
    places = np.zeros(len(sources), np.uint32)
    step = len(firsts) // 2
    while step:
        for i in range(len(sources)):
            places[i] += np.uint32(step * int(firsts[places[i] + np.uint32(step)] <= sources[i]))
        step //= 2
    counts = np.zeros(ranks, np.int64)
    for owner in places:
        counts[owner] += 1
    cursors = np.cumsum(counts) - counts
    for i in range(len(sources)):
        owner = places[i]
        places[i] = cursors[owner]
        cursors[owner] += 1
    return places, counts


@jit.kernel
def _scattered(values: np.ndarray, outbox: np.ndarray, places: np.ndarray) -> np.ndarray:
    for i in range(len(values)):
        outbox[places[i]] = values[i]
    return outbox[: len(values)]


@jit.kernel
def _append(
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    first_id: int,
    cursors: np.ndarray,
    row_targets: np.ndarray,
    row_weights: Any,
) -> None:
    last = len(sources) - 1
    for i in range(len(sources)):
        prefetch(cursors, sources[min(i + 2 * _LOOK_AHEAD, last)] - first_id)
        soon = cursors[sources[min(i + _LOOK_AHEAD, last)] - first_id]
        prefetch(row_targets, soon)
        row = sources[i] - first_id
        row_targets[cursors[row]] = targets[i]
        if weights is not None:
            prefetch(row_weights, soon)
            row_weights[cursors[row]] = weights[i]
        cursors[row] += 1
