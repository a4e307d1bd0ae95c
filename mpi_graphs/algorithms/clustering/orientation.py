"""Keeping each edge at one of its ends only, so that a triangle is found once: from its first corner."""

from typing import Any

import numpy as np

from mpi_graphs.graph.csr import CSR, thinned
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.graph.neighbors import Neighbors
from mpi_graphs.kernels import jit

#: A graph is skewed if the mean square of its degrees is more than this many times the square of their mean.
_SKEW = 2


def oriented(neighbors: Neighbors) -> CSR:
    """Return each vertex's *later* neighbours, as sorted slots of the halo, with any ways as weights. Collective.

    In a skewed graph those of higher degree are later, so that none has more than the root of twice the edges (Schank
    and Wagner 2005). Otherwise, and among equals, the lower ids are. That saves looking up a degree for each edge.
    """
    graph, halo = neighbors.graph, halo_of(neighbors.graph)
    squares = graph.comm.sum(_sum_of_squared_degrees(graph.offsets))
    is_skewed = squares * graph.vertex_count > _SKEW * graph.edge_count**2
    degrees = halo.spread(graph.out_degrees().astype(graph.targets.dtype)) if is_skewed else graph.targets[:0]
    ways = None if neighbors.ways is None else np.empty_like(neighbors.ways)
    room = CSR(graph.offsets, np.empty_like(halo.targets), ways)
    edges = (graph.offsets, halo.targets, neighbors.ways, int(halo.own.start), degrees)
    return thinned(room, lambda start, stop, ends: _keep_later(start, stop, *edges, ends, *room[1:]))[0]


@jit.summing_kernel
def _sum_of_squared_degrees(offsets: np.ndarray) -> float:
    total = 0.0
    for row in range(len(offsets) - 1):
        total += float(offsets[row + 1] - offsets[row]) ** 2
    return total


@jit.lean_kernel
def _keep_later(
    first_row: int,
    stop_row: int,
    offsets: np.ndarray,
    slots: np.ndarray,
    ways: Any,
    own_start: int,
    degrees: np.ndarray,
    ends: np.ndarray,
    kept_slots: np.ndarray,
    kept_ways: Any,
) -> int:
    end = np.uint64(offsets[first_row])
    for row in range(first_row, stop_row):
        first, stop = offsets[np.uint64(row)], offsets[np.uint64(row + 1)]
        for edge in range(np.uint64(first), np.uint64(stop)):
            slot = kept_slots[end] = slots[edge]
            if ways is not None:
                kept_ways[end] = ways[edge]
            surplus = np.int64(degrees[np.uint64(slot)]) - (stop - first) if len(degrees) else 0
            end += np.uint64(surplus + int(slot < own_start + row) > 0)
        ends[np.uint64(row)] = end
    return 0
