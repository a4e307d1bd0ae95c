"""A rank's edges laid out for repeated matrix-vector products.

Vertices are cut into *blocks* of up to 2^16: first the rank's own, then its ghosts. A *tile* has the edges from one
block to another, in order of source. So a block's sums stay in cache while its tiles are added up, an edge takes two
16-bit indices, and the loop over a tile has no branch to mispredict. Laying out costs about as much as three products.

Each thread adds up a run of blocks. An edge is *early* if it leads to a later vertex of the same run, and otherwise
*late*. A tile on the diagonal has its early edges first.
"""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import Integer, prefetch, prefetch_to_write

TILE_BITS = 16
#: With this many, the threads' runs can be made about equal.
_BLOCKS_A_THREAD = 8
_LOOK_AHEAD, _GROUP, _DENSE_EDGES = 160, 8, 4096
#: Runs of edges fall into one tile. Counted in turns, they do not each wait for the last one's count.
_COUNTERS = 4
#: The halo's first own slot, the number of own vertices, where the ghosts' blocks begin, and the bits of a block.
Frame = tuple[int, int, int, int]


class Tiles(NamedTuple):
    bits: int
    #: For each block of targets: where its tile from each own block begins, and where the last one ends.
    cuts: np.ndarray
    #: For each own block: where the late edges of its tile on the diagonal begin.
    late_starts: np.ndarray
    #: For each edge, the places of its source and of its target in their blocks: the high and the low 16 bits.
    ends: np.ndarray
    fractions: Any
    #: The part of its value that a vertex sends along an edge, before any `fractions`; 0 if it has no way out.
    share_factors: np.ndarray


def lay_out(graph: Graph, halo: Halo, weights: np.ndarray | None, real: type[np.floating], threads: int) -> Tiles:
    most_rows = graph.own_count // (_BLOCKS_A_THREAD * threads) if threads > 1 else 1 << TILE_BITS
    bits = min(max(most_rows.bit_length() - 1, 2), TILE_BITS)
    own = -(-graph.own_count >> bits)
    block_count = own + (-(-halo.size >> bits) if halo.size > graph.own_count else 0)
    frame = (halo.own.start, graph.own_count, own << bits, bits)
    first_edges = graph.offsets[(np.arange(own + 1) << bits).clip(max=graph.own_count)]
    runs = parallel.row_slices(first_edges, threads, row_cost=1 << bits)

    counts = np.zeros((own, _COUNTERS, block_count), np.int64)
    parallel.map(lambda run: _count_by_tile(run.start, run.stop, graph.offsets, halo.targets, frame, counts), runs)
    starts = offsets_for(counts.sum(axis=1).T.ravel())
    cuts, diagonal = starts[own * np.arange(block_count)[:, None] + np.arange(own + 1)], np.arange(own)

    cursors = np.empty((own, block_count + 1), np.int64)
    cursors[:, :-1], cursors[:, -1] = cuts[:, :-1].T, cuts[diagonal, diagonal + 1] - 1
    ends = np.zeros(len(halo.targets) + _LOOK_AHEAD, np.uint32)
    fractions, factors = None if weights is None else np.empty(len(weights), real), np.zeros(graph.own_count, real)
    edges = (graph.offsets, halo.targets, weights)
    parallel.map(lambda run: _fill(run.start, run.stop, *edges, frame, cursors, ends, fractions, factors), runs)
    return Tiles(bits, cuts, cursors[diagonal, diagonal], ends, fractions, factors)


@jit.helper
def rows_of(tiles: Tiles, block: int) -> slice:
    return slice(block << tiles.bits, min((block + 1) << tiles.bits, len(tiles.share_factors)))


@jit.helper
def add_all(tiles: Tiles, block: int, shares: np.ndarray, sums: np.ndarray) -> None:
    """For each edge into this block, add its source's share to its target's sum."""
    _add_tiles(tiles, block, 0, len(tiles.late_starts), shares, sums)


@jit.helper
def add_late(tiles: Tiles, first_of_run: int, block: int, shares: np.ndarray, sums: np.ndarray) -> None:
    _add_tiles(tiles, block, 0, first_of_run, shares, sums)
    start, stop = tiles.late_starts[block], tiles.cuts[block, block + 1]
    _add_edges(start, stop, tiles.ends, tiles.fractions, shares[block << tiles.bits :], sums)
    _add_tiles(tiles, block, block + 1, len(tiles.late_starts), shares, sums)


@jit.helper
def add_early(
    tiles: Tiles, first_of_run: int, block: int, shares: np.ndarray, damping: float, sums: np.ndarray
) -> None:
    """Earlier blocks send their `shares`. Within this block, a vertex sends the damped share of its whole sum."""
    _add_tiles(tiles, block, first_of_run, block, shares, sums)
    start, stop = tiles.cuts[block, block], tiles.late_starts[block]
    _pass_on(start, stop, tiles.ends, tiles.fractions, tiles.share_factors[block << tiles.bits :], damping, sums)


@jit.helper
def _position(slot: Integer, frame: Frame) -> np.int64:
    """Return the position, among the blocks, of one of the halo's slots."""
    own_start, own_count, ghosts_start, _ = frame
    row = np.int64(slot) - own_start
    return row if np.uint64(row) < np.uint64(own_count) else np.int64(slot) + ghosts_start


@jit.lean_kernel
def _count_by_tile(
    first_block: int, stop_block: int, offsets: np.ndarray, targets: np.ndarray, frame: Frame, counts: np.ndarray
) -> None:
    _, own_count, _, bits = frame
    for block in range(first_block, stop_block):
        for edge in range(offsets[block << bits], offsets[min((block + 1) << bits, own_count)]):
            target_block = _position(targets[np.uint64(edge)], frame) >> bits
            counts[block, np.uint64(edge & (_COUNTERS - 1)), np.uint64(target_block)] += 1


@jit.lean_kernel
def _fill(
    first_block: int,
    stop_block: int,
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
    for source in range(first_block << bits, min(stop_block << bits, own_count)):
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
            ends[np.uint64(place)] = (source & mask) << 16 | (target & mask)
            prefetch_to_write(ends, place + 32)  # there are too many tiles for the processor to foresee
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


@jit.helper
def _ends_of(ends: np.ndarray, edge: int) -> tuple[np.uint64, np.uint64]:
    both = np.uint64(ends[np.uint64(edge)])
    return both >> np.uint64(16), both & np.uint64(0xFFFF)


@jit.helper
def _add_tiles(tiles: Tiles, block: int, first: int, stop: int, shares: np.ndarray, sums: np.ndarray) -> None:
    cuts = tiles.cuts[block]
    for source_block in range(first, stop):
        own_shares = shares[source_block << tiles.bits :]
        _add_edges(cuts[source_block], cuts[source_block + 1], tiles.ends, tiles.fractions, own_shares, sums)


@jit.helper
def _add_edges(start: int, stop: int, ends: np.ndarray, fractions: Any, shares: np.ndarray, sums: np.ndarray) -> None:
    """Add up a tile. In a dense one, neighbouring edges have their shares in one cache line, and share a prefetch."""
    group = start
    while stop - start >= _DENSE_EDGES and group + _GROUP <= stop:
        prefetch(ends, group + 3 * _LOOK_AHEAD)
        prefetch(shares, _ends_of(ends, group + _LOOK_AHEAD)[0])
        for place in range(_GROUP):
            _add_edge(group + place, ends, fractions, shares, sums)
        group += _GROUP
    for edge in range(group, stop):
        prefetch(shares, _ends_of(ends, edge + _LOOK_AHEAD // 2)[0])
        _add_edge(edge, ends, fractions, shares, sums)


@jit.helper
def _add_edge(edge: int, ends: np.ndarray, fractions: Any, shares: np.ndarray, sums: np.ndarray) -> None:
    source, target = _ends_of(ends, edge)
    sums[target] += shares[source] if fractions is None else shares[source] * fractions[np.uint64(edge)]


@jit.helper
def _pass_on(
    start: int, stop: int, ends: np.ndarray, fractions: Any, factors: np.ndarray, damping: float, sums: np.ndarray
) -> None:
    """Pass sums along these edges. They lead forwards, in order of source, so a sum is whole before it is passed on."""
    for edge in range(start, stop):
        source, target = _ends_of(ends, edge)
        part = damping * np.float64(factors[source])
        if fractions is not None:
            part *= fractions[np.uint64(edge)]
        sums[target] += sums[source] * part
