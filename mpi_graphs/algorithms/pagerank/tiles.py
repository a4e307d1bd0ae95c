"""A rank's edges laid out for repeated matrix-vector products.

Vertices are cut into *blocks* of 2^16: first the rank's own, then its ghosts. A *tile* has the edges from one block to
another, in order of source. So a block's sums stay in cache while its tiles are added up, an edge takes two 16-bit
indices, and the loop over a tile has no branch to mispredict. Laying out costs about as much as four products.

An edge is *early* if it leads to a later vertex of the same rank, and otherwise *late*. A tile on the diagonal has its
early edges first.
"""

from typing import Any

import numpy as np

from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import Integer, prefetch

TILE_BITS = 16
_LOOK_AHEAD = 160
#: Runs of edges fall into one tile. Counted in turns, they do not each wait for the last one's count.
_COUNTERS = 4
#: The halo's first own slot, the number of own vertices, where the ghosts' blocks begin, and the bits of a block.
Frame = tuple[int, int, int, int]


class Tiles:
    def __init__(self, graph: Graph, halo: Halo, weights: np.ndarray | None, real: type[np.floating]) -> None:
        self._bits, self.block_size = TILE_BITS, 1 << TILE_BITS
        #: The rows of each own block. The ghosts' blocks follow, and cover all of the halo's slots.
        self.own_blocks = [
            slice(first, min(first + self.block_size, graph.own_count))
            for first in range(0, graph.own_count, self.block_size)
        ]
        own = len(self.own_blocks)
        self.block_count = own + -(-halo.size // self.block_size)
        frame = (halo.own.start, graph.own_count, own << self._bits, self._bits)

        counts = np.zeros((own, _COUNTERS, self.block_count), np.int64)
        _count_by_tile(graph.offsets, halo.targets, frame, counts)
        starts = offsets_for(counts.sum(axis=1).T.ravel())
        #: For each block of targets: where its tile from each block of sources begins, and where the last one ends.
        self._cuts = starts[own * np.arange(self.block_count)[:, None] + np.arange(own + 1)]

        diagonal = np.arange(own)
        cursors = np.empty((own, self.block_count + 1), np.int64)
        cursors[:, :-1], cursors[:, -1] = self._cuts[:, :-1].T, self._cuts[diagonal, diagonal + 1] - 1
        #: Each edge's source and target in turn, as places in their blocks.
        self._ends = np.zeros(2 * (len(halo.targets) + _LOOK_AHEAD), np.uint16)
        self._fractions = None if weights is None else np.empty(len(weights), real)
        #: The part of its value that a vertex sends along an edge, before any `_fractions`; 0 if it has no way out.
        self.share_factors = np.zeros(graph.own_count, real)
        _fill(graph.offsets, halo.targets, weights, frame, cursors, self._ends, self._fractions, self.share_factors)
        self._late_starts = cursors[diagonal, diagonal]

    def has_edges_into(self, block: int) -> bool:
        return self._cuts[block, -1] > self._cuts[block, 0]

    def add_all(self, block: int, shares: np.ndarray, sums: np.ndarray) -> None:
        """For each edge into this block, add its source's share to its target's sum."""
        self._add(self._cuts[block], shares, sums)

    def add_late(self, block: int, shares: np.ndarray, sums: np.ndarray) -> None:
        cuts = self._cuts[block, block:].copy()
        cuts[0] = self._late_starts[block]
        self._add(cuts, shares[block << self._bits :], sums)

    def add_early(self, block: int, shares: np.ndarray, damping: float, sums: np.ndarray) -> None:
        """Earlier blocks send their `shares`. Within this block, a vertex sends the damped share of its whole sum."""
        self._add(self._cuts[block, : block + 1], shares, sums)
        within = (self._cuts[block, block], self._late_starts[block])
        _pass_on(*within, self._ends, self._fractions, self.share_factors[self.own_blocks[block]], damping, sums)

    def _add(self, cuts: np.ndarray, shares: np.ndarray, sums: np.ndarray) -> None:
        _add_tiles(cuts, self._ends, self._fractions, self._bits, shares, sums)


@jit.helper
def _position(slot: Integer, frame: Frame) -> np.int64:
    """Return the position, among the blocks, of one of the halo's slots."""
    own_start, own_count, ghosts_start, _ = frame
    row = np.int64(slot) - own_start
    return row if np.uint64(row) < np.uint64(own_count) else np.int64(slot) + ghosts_start


@jit.lean_kernel
def _count_by_tile(offsets: np.ndarray, targets: np.ndarray, frame: Frame, counts: np.ndarray) -> None:
    _, own_count, _, bits = frame
    for block in range(len(counts)):
        for edge in range(offsets[block << bits], offsets[min((block + 1) << bits, own_count)]):
            target_block = _position(targets[np.uint64(edge)], frame) >> bits
            counts[block, np.uint64(edge & (_COUNTERS - 1)), np.uint64(target_block)] += 1


@jit.lean_kernel
def _fill(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    frame: Frame,
    cursors: np.ndarray,
    ends: np.ndarray,
    fractions: Any,
    share_factors: np.ndarray,
) -> None:
    """Put the edges in their tiles. A block's last cursor, for its diagonal tile's late edges, runs backwards."""
    _, own_count, _, bits = frame
    mask, backwards = (1 << bits) - 1, cursors.shape[1] - 1
    for source in range(own_count):
        start = offsets[source]
        stop = offsets[source + 1]
        block_cursors = cursors[source >> bits]
        if weights is None:
            share_factors[source] = (stop > start) / max(stop - start, 1)
        else:
            largest, total = _largest_and_total(weights[start:stop])
            share_factors[source] = largest > 0
        for edge in range(start, stop):
            target = _position(targets[np.uint64(edge)], frame)
            # Late, and on the diagonal. A later target makes the difference wrap round to a huge one.
            is_backwards = np.uint64(source - target) <= np.uint64(source & mask)
            cursor = np.uint64(backwards if is_backwards else target >> bits)
            place = block_cursors[cursor]
            block_cursors[cursor] = place + 1 - 2 * int(is_backwards)
            ends[np.uint64(2 * place)], ends[np.uint64(2 * place + 1)] = source & mask, target & mask
            if weights is not None:
                fractions[np.uint64(place)] = weights[edge] / largest / total if largest else 0


@jit.helper
def _largest_and_total(weights: np.ndarray) -> tuple[float, float]:
    """Return the largest weight, and the total in units of it, so that it cannot overflow."""
    largest = total = 0.0
    for weight in weights:
        largest = max(largest, np.float64(weight))
    for weight in weights[: len(weights) if largest else 0]:
        total += weight / largest
    return largest, total


@jit.lean_kernel
def _add_tiles(
    cuts: np.ndarray, ends: np.ndarray, fractions: Any, bits: int, shares: np.ndarray, sums: np.ndarray
) -> None:
    for tile in range(len(cuts) - 1):
        tile_shares = shares[tile << bits :]
        for edge in range(cuts[tile], cuts[tile + 1]):
            prefetch(tile_shares, ends[np.uint64(2 * (edge + _LOOK_AHEAD))])
            share = tile_shares[ends[np.uint64(2 * edge)]]
            if fractions is not None:
                share *= fractions[np.uint64(edge)]
            sums[ends[np.uint64(2 * edge + 1)]] += share


@jit.lean_kernel
def _pass_on(
    start: int, stop: int, ends: np.ndarray, fractions: Any, factors: np.ndarray, damping: float, sums: np.ndarray
) -> None:
    """Pass sums along these edges. They lead forwards, in order of source, so a sum is whole before it is passed on."""
    for edge in range(start, stop):
        source, target = ends[np.uint64(2 * edge)], ends[np.uint64(2 * edge + 1)]
        part = damping * np.float64(factors[source])
        if fractions is not None:
            part *= fractions[np.uint64(edge)]
        sums[target] += sums[source] * part
