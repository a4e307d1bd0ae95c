"""The predecessors in an undirected graph, where a vertex can look among its own edges and stop at the first that fits.

It first compares one byte of a neighbour's distance, since those bytes fit the cache. For hops that settles it, as
neighbours are at most a hop apart.
"""

import numpy as np

from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import prefetch

#: A byte counts *steps* of distance, up to this and then from 0 again. One more stands for the unreached.
_MASK = 127
#: The steps up to the greatest weighted distance. They are far longer than any error of rounding.
_STEPS = 2.0**20


def first_nearer_neighbours(
    graph: Graph, halo: Halo, weights: np.ndarray | None, distances: np.ndarray, absent: int
) -> np.ndarray:
    """Return each own vertex's lowest neighbour along a tight edge that adds something, or `absent`. Collective."""

    def spread(values: np.ndarray) -> np.ndarray:
        return values if graph.comm.size == 1 else halo.spread(values)

    if weights is None:
        lengths, step, low_bytes = distances, 1.0, spread(_as_bytes(distances, 1.0))
    else:
        lengths = spread(distances)
        farthest = max(parallel.map(lambda rows: _farthest(distances[rows]), parallel.slices(len(distances))))
        step = max(graph.comm.max(farthest) / _STEPS, np.finfo(float).tiny)
        low_bytes = _as_bytes(lengths, step)
    chosen = parallel.full(len(distances), absent, np.int64)
    shared = (graph.offsets, halo.targets, graph.targets, weights, distances, lengths, low_bytes, 1 / step, chosen)
    parallel.map(
        lambda rows: _pull(rows.start, rows.stop, *shared), parallel.row_slices(graph.offsets, graph.threads())
    )
    return chosen


def _as_bytes(lengths: np.ndarray, step: float) -> np.ndarray:
    low_bytes = np.empty(len(lengths), np.uint8)
    parallel.map(lambda part: _count_steps(lengths[part], 1 / step, low_bytes[part]), parallel.slices(len(lengths)))
    return low_bytes


@jit.lean_kernel
def _farthest(distances: np.ndarray) -> float:
    farthest = 0.0
    for distance in distances:
        reached = distance if distance < np.inf else 0.0
        farthest = reached if reached > farthest else farthest
    return farthest


@jit.lean_kernel
def _count_steps(lengths: np.ndarray, scale: float, low_bytes: np.ndarray) -> None:
    for i in range(len(lengths)):
        is_reached = lengths[i] < np.inf
        low_bytes[i] = np.int64(lengths[i] * scale if is_reached else 0.0) & _MASK | (_MASK + 1) * (not is_reached)


@jit.lean_kernel
def _pull(
    start: int,
    stop: int,
    offsets: np.ndarray,
    slots: np.ndarray,
    ids: np.ndarray,
    weights: np.ndarray | None,
    distances: np.ndarray,
    lengths: np.ndarray,
    low_bytes: np.ndarray,
    scale: float,
    chosen: np.ndarray,
) -> None:
    for row in range(start, stop):
        soon, own = offsets[min(row + 16, stop)], distances[row]
        prefetch(slots, soon)
        if weights is not None:
            for line in range(4):
                prefetch(weights, soon + 8 * line)
            prefetch(slots, soon + 16)
        for edge in range(offsets[row], offsets[row + 1] if 0 < own < np.inf else 0):
            slot = np.uint64(slots[np.uint64(edge)])
            if weights is None:
                is_tight = low_bytes[slot] == (np.int64(own) - 1) & _MASK
            else:
                weight = weights[np.uint64(edge)]
                steps = np.int64(max(own - weight, 0.0) * scale)
                is_close = (steps + 1 - np.int64(low_bytes[slot])) & _MASK <= 2
                is_tight = is_close and lengths[slot] + weight == own and lengths[slot] < own
            if is_tight:
                chosen[row] = ids[edge]
                break
