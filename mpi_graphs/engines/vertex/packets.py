"""Grouping packets by the rank that they go to."""

import numpy as np

from mpi_graphs.kernels import jit


@jit.kernel
def sort_by_owner(packets: np.ndarray, bounds: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Counting-sort stably by owner into `ordered`. Return where each rank's packets start, and where the last end."""
    owners, starts = np.empty(len(packets), np.int64), np.zeros(len(bounds), np.int64)
    for i in range(len(packets)):
        owners[i] = owner_of(packets[i]._target, bounds)
        starts[owners[i] + 1] += 1
    starts = np.cumsum(starts)
    cursors = starts.copy()
    for i in range(len(packets)):
        ordered[cursors[owners[i]]] = packets[i]
        cursors[owners[i]] += 1
    return starts


@jit.helper
def owner_of(vertex: int, bounds: np.ndarray) -> int:
    low, high = 0, len(bounds) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if bounds[middle] <= vertex else (low, middle)
    return low
