"""Sending edges to the ranks that own their sources, a bounded number at a time."""

from functools import partial
from typing import Any

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.graph.csr import CSR, offsets_for, sort_rows
from mpi_graphs.graph.distinct import end_of_run
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import fetch_add, prefetch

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

    step = EDGES_PER_ROUND * comm.max(parallel.threads_for(len(sources)))
    outboxes = [np.empty(min(len(column), step), column.dtype) for column in columns]

    def append(batch: list[np.ndarray], part: slice) -> None:
        edges = (batch[0][part], batch[1][part], None if weights is None else batch[2][part])
        _append(*edges, int(bounds[comm.rank]), cursors, rows.targets, rows.weights)

    starts = range(0, comm.max(len(sources)), step)
    with progress.track("shuffling edges", len(starts)) as advance:
        for start in starts:
            batch = [column[start : start + step] for column in columns]
            if comm.size > 1:
                places, counts = _places_by_owner(batch[0], firsts, comm.size)
                route = comm.route(counts)
                batch = [route.send(_scattered(*each, places)) for each in zip(batch, outboxes, strict=True)]
            parallel.map(partial(append, batch), parallel.slices(len(batch[0])))
            advance(1)
    sort_rows(rows, int(bounds[-1]))
    return rows


def _places_by_owner(sources: np.ndarray, firsts: np.ndarray, ranks: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each edge's place in order of owner, and the number for each owner."""
    places, parts = np.zeros(len(sources), np.uint32), parallel.slices(len(sources))
    counts = np.array(parallel.map(lambda part: _find_owners(sources[part], firsts, ranks, places[part]), parts))
    cursors = offsets_for(counts.T.ravel())[:-1].reshape(ranks, -1).T
    parallel.map(lambda thread: _take_places(places[parts[thread]], cursors[thread].copy()), range(len(parts)))
    return places, counts.sum(axis=0)


@jit.kernel
def _find_owners(sources: np.ndarray, firsts: np.ndarray, ranks: int, owners: np.ndarray) -> np.ndarray:
    step = len(firsts) // 2
    while step:
        for i in range(len(sources)):
            owners[i] += np.uint32(step * int(firsts[owners[i] + np.uint32(step)] <= sources[i]))
        step //= 2
    counts = np.zeros(ranks, np.int64)
    for owner in owners:
        counts[owner] += 1
    return counts


@jit.lean_kernel
def _take_places(owners: np.ndarray, cursors: np.ndarray) -> None:
    for i in range(len(owners)):
        owner = owners[i]
        owners[i] = cursors[owner]
        cursors[owner] += 1


def _scattered(values: np.ndarray, outbox: np.ndarray, places: np.ndarray) -> np.ndarray:
    parallel.map(lambda part: _scatter(values[part], places[part], outbox), parallel.slices(len(values)))
    return outbox[: len(values)]


@jit.lean_kernel
def _scatter(values: np.ndarray, places: np.ndarray, outbox: np.ndarray) -> None:
    for i in range(len(values)):
        outbox[places[i]] = values[i]


@jit.lean_kernel
def _append(
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    first_id: int,
    cursors: np.ndarray,
    row_targets: np.ndarray,
    row_weights: Any,
) -> None:
    start, last = 0, len(sources) - 1
    while start <= last:
        prefetch(cursors, sources[min(start + 2 * _LOOK_AHEAD, last)] - first_id)
        soon = cursors[sources[min(start + _LOOK_AHEAD, last)] - first_id]
        prefetch(row_targets, soon)
        if weights is not None:
            prefetch(row_weights, soon)
        stop = end_of_run(sources, start)
        shift = fetch_add(cursors, sources[start] - first_id, stop - start) - start
        for i in range(start, stop):
            row_targets[np.uint64(shift + i)] = targets[np.uint64(i)]
            if weights is not None:
                row_weights[np.uint64(shift + i)] = weights[np.uint64(i)]
        start = stop
