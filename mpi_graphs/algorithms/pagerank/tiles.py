"""A rank's edges laid out for repeated matrix-vector products.

The vertices that the rank's edges touch get local *slots*: its own first, then each other rank's in turn, the busiest
first within each group. The edges are then cut into tiles of 2^16 by 2^16 slots. So a tile's sums stay in cache, the
busiest in the fastest; an edge takes two 16-bit indices; and the loop over it has no branch to mispredict.
"""

from typing import Any

import numpy as np

from mpi_graphs import jit
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import index_type
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.graph.rows import offsets_for
from mpi_graphs.intrinsics import prefetch

TILE_BITS = 16


class Tiles:
    def __init__(self, graph: Graph, weights: np.ndarray | None, real: type[np.floating]) -> None:
        own_count, self._bits = graph.own_count, TILE_BITS
        with graph.comm.together():
            targets = Distinct(graph.targets)
            ids, in_degrees = targets.values, targets.counts()
        is_own = (ids >= graph.first_id) & (ids < graph.first_id + own_count)
        own_rows, remote_ids = ids[is_own] - graph.first_id, ids[~is_own]

        activity = graph.out_degrees()
        activity[own_rows] += in_degrees[is_own]
        #: The row of the graph that each own slot stands for.
        self.rows = np.argsort(_idleness(activity), kind="stable")
        slot_type = index_type(own_count + len(remote_ids))
        slot_of_row = _inverse(self.rows, slot_type)

        owners = np.searchsorted(graph.bounds, remote_ids, side="right")
        remote_order = np.lexsort((_idleness(in_degrees[~is_own]), owners.astype(np.min_scalar_type(graph.comm.size))))
        #: Takes the remote slots' sums to their owners, where they belong to `arriving_slots`.
        self.route = route_by_id(graph.comm, graph.bounds, remote_ids)
        self.arriving_slots = slot_of_row[self.route.send(remote_ids[remote_order]) - graph.first_id]
        self.slot_count = own_count + len(remote_ids)

        slots: np.ndarray = np.empty(len(ids), slot_type)
        slots[is_own], slots[~is_own] = slot_of_row[own_rows], own_count + _inverse(remote_order, slot_type)
        with graph.comm.together():
            self._cut(graph, targets.translate(slots), weights, real)

    def _cut(self, graph: Graph, target_slots: np.ndarray, weights: np.ndarray | None, real: type[np.floating]) -> None:
        shape = [(count >> self._bits) + 1 for count in (self.slot_count, graph.own_count)]
        sizes = np.zeros(shape, np.int64)  # by block of targets, then by block of sources
        _count_by_tile(graph.offsets, target_slots, self.rows, self._bits, sizes)
        starts = offsets_for(sizes.ravel())
        self._edges = np.empty((len(target_slots), 2), np.uint16)
        self._fractions = None if weights is None else np.empty(len(weights), real)
        #: The part of its value that a vertex sends along an edge, before any `_fractions`; 0 if it has no way out.
        self.share_factors = np.zeros(graph.own_count, real)
        cursors = starts[:-1].reshape(shape).copy()
        layout = (self._edges, self._fractions, self.share_factors)
        _fill(graph.offsets, target_slots, weights, self.rows, self._bits, cursors, *layout)
        used = np.flatnonzero(sizes)
        target_blocks, source_blocks = np.divmod(used, shape[1])
        self._tiles = np.column_stack([starts[used], starts[used + 1], source_blocks, target_blocks])

    def by_row(self, by_slot: np.ndarray) -> np.ndarray:
        values = np.empty_like(by_slot)
        values[self.rows] = by_slot
        return values

    def multiply(self, shares: np.ndarray, sums: np.ndarray, dry_run: bool = False) -> None:
        """Add each edge's source's share to its target's sum. A dry run only gets the kernel loaded."""
        _multiply(self._tiles[: 0 if dry_run else None], self._edges, self._fractions, self._bits, shares, sums)


def _idleness(degrees: np.ndarray) -> np.ndarray:
    """Falls as the degree doubles. Sorting by it is linear, and keeps whatever locality the ids had."""
    return (64 - np.frexp(degrees.astype(np.float32))[1]).astype(np.uint8)


def _inverse(permutation: np.ndarray, kind: type) -> np.ndarray:
    inverse: np.ndarray = np.empty(len(permutation), kind)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


@jit.kernel
def _count_by_tile(
    offsets: np.ndarray, target_slots: np.ndarray, rows: np.ndarray, bits: int, sizes: np.ndarray
) -> None:
    for source in range(len(rows)):
        prefetch(target_slots, offsets[rows[min(source + 8, len(rows) - 1)]])
        for target in target_slots[offsets[rows[source]] : offsets[rows[source] + 1]]:
            sizes[np.uint64(target >> bits), np.uint64(source >> bits)] += 1


@jit.kernel
def _fill(
    offsets: np.ndarray,
    target_slots: np.ndarray,
    weights: Any,
    rows: np.ndarray,
    bits: int,
    cursors: np.ndarray,
    edges: np.ndarray,
    fractions: Any,
    share_factors: np.ndarray,
) -> None:
    mask = (1 << bits) - 1
    for source in range(len(rows)):
        prefetch(target_slots, offsets[rows[min(source + 8, len(rows) - 1)]])
        start, stop = offsets[rows[source]], offsets[rows[source] + 1]
        largest = total = 0.0
        if weights is not None:
            for edge in range(start, stop):
                largest = max(largest, np.float64(weights[edge]))
            for edge in range(start, stop if largest else start):
                total += weights[edge] / largest  # scaled, so that the sum cannot overflow
            share_factors[source] = 1 if largest else 0
        elif stop > start:
            share_factors[source] = 1 / (stop - start)
        for edge in range(start, stop):
            target = target_slots[np.uint64(edge)]
            tile = np.uint64(target >> bits), np.uint64(source >> bits)
            place = np.uint64(cursors[tile])
            cursors[tile] += 1
            edges[place, 0], edges[place, 1] = source & mask, target & mask
            if weights is not None:
                fractions[place] = weights[edge] / largest / total if largest else 0


@jit.kernel
def _multiply(
    tiles: np.ndarray, edges: np.ndarray, fractions: Any, bits: int, shares: np.ndarray, sums: np.ndarray
) -> None:
    ends = edges.reshape(-1)
    for tile in range(len(tiles)):
        tile_shares, tile_sums = shares[tiles[tile, 2] << bits :], sums[tiles[tile, 3] << bits :]
        for edge in range(tiles[tile, 0], tiles[tile, 1]):
            share = tile_shares[ends[np.uint64(2 * edge)]]
            if fractions is not None:
                share *= fractions[np.uint64(edge)]
            tile_sums[ends[np.uint64(2 * edge + 1)]] += share
