"""Counting each vertex's triangles on the ranks themselves.

For each vertex u and each later neighbour v, every later neighbour w of v is looked up among u's. Those are in a small
hash table, so a thread needs no room for each vertex. A rank does that for its own u: first with its own v, and then
with its ghosts, whose rows it fetches a batch at a time.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.clustering.definitions import closed_by_a_triangle
from mpi_graphs.algorithms.clustering.orientation import oriented
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.csr import CSR, offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import index_type
from mpi_graphs.graph.halo import Halo, halo_of
from mpi_graphs.graph.hashing import table_bits, table_place
from mpi_graphs.graph.neighbors import Neighbors
from mpi_graphs.graph.rows import fetch_rows
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import fetch_add, prefetch

#: A batch of ghosts has a sixteenth as many edges as a rank, or this many.
FEWEST_FETCHED_EDGES = 1 << 18
#: A table has more than this many places for each entry, so that few lookups meet a wrong one.
_SPARSENESS = 16
#: Threads take rows this many at a time. They meet, to show progress, after about this many edges each.
_ROWS_A_TURN, _EDGES_A_PIECE = 256, 1 << 21
_LOOK_AHEAD = 6


class _Batch(NamedTuple):
    """The later neighbours of the vertices in a run of slots."""

    first_slot: int
    offsets: np.ndarray
    ids: np.ndarray
    ways: np.ndarray | None


def run(neighbors: Neighbors, platform: Platform, weights: np.ndarray) -> Run:
    """Return the column `triangles`; and where edges have ways, `closed`, by a definition with these `weights`."""
    graph, stopwatch = neighbors.graph, Stopwatch()
    jit.expect(8 * len(graph.targets))
    with stopwatch("build"):
        halo, later = halo_of(graph), oriented(neighbors)
        own = _Batch(int(halo.own.start), later.offsets, halo.ids_of(later.targets), later.weights)
        longest = graph.comm.max(np.diff(later.offsets).max(initial=0))
        # Ghosts may outnumber the own vertices by far. A vertex closes at most 4 pairs for each edge.
        kind = np.int64 if graph.comm.size == 1 else index_type(4 * graph.edge_count)
        counts = np.zeros((halo.size, 1 if own.ways is None else 2), kind)
        closed = closed_by_a_triangle(weights)
    with stopwatch("solve"):
        for batch in _batches(graph, halo, later, own, stopwatch):
            _count_with(batch, graph, later, own.ids, longest, closed, counts)
        del later, own, batch
        with stopwatch("communication"):
            own_counts = _at_owners(graph, halo, counts)
    return Run(dict(zip(("triangles", "closed"), own_counts.T, strict=False)), {}, stopwatch)


def _batches(graph: Graph, halo: Halo, later: CSR, own: _Batch, stopwatch: Stopwatch) -> Iterator[_Batch]:
    """Yield the own rows, and then the ghosts' that are needed. All ranks get as many batches. Collective."""
    if graph.comm.size == 1:
        yield own
        return
    lengths = _needed_lengths(halo, later)
    most = max(graph.edge_count // graph.comm.size // 16, FEWEST_FETCHED_EDGES)
    # Each rank begins with the one after it, so that not all ask the same one.
    runs = [*_cut(lengths, halo.own.stop, halo.size, most), *_cut(lengths, 0, halo.own.start, most)]
    yield own
    for slots in runs + [slice(0, 0)] * (graph.comm.max(len(runs)) - len(runs)):
        wanted = halo.ids_of(slots.start + np.flatnonzero(lengths[slots]))
        with stopwatch("communication"):
            ids = fetch_rows(graph, own.ids, wanted, own.offsets)[1]
            ways = None if own.ways is None else fetch_rows(graph, own.ways, wanted, own.offsets)[1]
        yield _Batch(slots.start, offsets_for(lengths[slots]), ids, ways)


def _needed_lengths(halo: Halo, later: CSR) -> np.ndarray:
    """Return the length of each slot's row, or 0 if it is no own vertex's later neighbour. Collective."""
    is_needed = np.zeros(halo.size, np.bool_)
    is_needed[later.targets] = True
    lengths = halo.spread(np.diff(later.offsets).astype(later.targets.dtype))
    lengths *= is_needed
    return lengths


def _cut(lengths: np.ndarray, start: int, stop: int, most: int) -> list[slice]:
    """Cut these slots into runs of about `most` edges."""
    offsets = offsets_for(lengths[start:stop])
    parts = parallel.row_slices(offsets, -(-int(offsets[-1] + stop - start) // most)) if offsets[-1] else []
    return [slice(start + part.start, start + part.stop) for part in parts]


def _count_with(
    batch: _Batch, graph: Graph, later: CSR, ids: np.ndarray, longest: int, closed: np.ndarray, counts: np.ndarray
) -> None:
    """Add the triangles whose second corner is in this batch to the `counts` of all three corners' slots."""
    threads, own_start = graph.threads(), int(halo_of(graph).own.start)
    tables = np.zeros((threads, 1 << table_bits(_SPARSENESS * longest)), np.int32)
    scratch = [(table, np.empty(longest, np.int64), np.zeros((longest, 2), np.int64)) for table in tables]
    edges = (own_start, later.offsets, later.targets, ids, later.weights, *batch, closed, counts)

    def count(cursor: np.ndarray, stop_row: int, own_scratch: tuple[np.ndarray, np.ndarray, np.ndarray]) -> None:
        _count(cursor, stop_row, *edges, *own_scratch)

    pieces = parallel.row_slices(later.offsets, len(ids) // (_EDGES_A_PIECE * threads) + 1) if len(batch.ids) else []
    with progress.track("counting triangles", len(pieces)) as advance:
        for rows in pieces:
            parallel.map(partial(count, np.array([rows.start]), rows.stop), scratch)
            advance(1)


def _at_owners(graph: Graph, halo: Halo, counts: np.ndarray) -> np.ndarray:
    """Return the own vertices' counts, with those that other ranks have for them as ghosts. Collective."""
    if graph.comm.size == 1:
        return counts
    own_counts = counts[halo.own].astype(np.int64)
    counts[halo.own] = 0
    ghosts = np.flatnonzero(counts[:, 0])
    rows, arrived = halo.to_owners(ghosts, counts[ghosts])
    for column in range(counts.shape[1]):
        np.add.at(own_counts[:, column], rows, arrived[:, column].astype(np.int64))
    return own_counts


@jit.lean_kernel
def _count(
    cursor: np.ndarray,
    stop_row: int,
    own_start: int,
    offsets: np.ndarray,
    slots: np.ndarray,
    ids: np.ndarray,
    ways: Any,
    first_slot: int,
    far_offsets: np.ndarray,
    far_ids: np.ndarray,
    far_ways: Any,
    closed: np.ndarray,
    counts: np.ndarray,
    table: np.ndarray,
    candidates: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """Take rows from the threads' common cursor, and count their triangles.

    `tallies` has the counts of one row's later neighbours. `candidates` are the edges from v that meet any entry.
    """
    row = turn_stop = 0
    while True:
        row += 1
        if row >= turn_stop:
            row = fetch_add(cursor, 0, _ROWS_A_TURN)
            turn_stop = min(row + _ROWS_A_TURN, stop_row)
        if row >= stop_row:
            return
        first, stop = offsets[np.uint64(row)], offsets[np.uint64(row + 1)]
        if stop - first < 2:
            continue
        bits, is_filled, triangles, closed_here = table_bits(_SPARSENESS * (stop - first)), False, 0, 0
        for uv in range(first, stop):
            _prefetch_rows(slots, uv, first_slot, far_offsets, far_ids)
            v = np.int64(slots[np.uint64(uv)]) - first_slot
            if not 0 <= v < len(far_offsets) - 1:
                continue
            if not is_filled:
                is_filled = _fill(table, bits, ids, first, stop)
            candidate_count, before = np.uint64(0), triangles
            for vw in range(np.uint64(far_offsets[np.uint64(v)]), np.uint64(far_offsets[np.uint64(v + 1)])):
                candidates[candidate_count] = vw
                candidate_count += np.uint64(table[table_place(far_ids[vw], bits)] != 0)
            for candidate in range(candidate_count):
                far_edge = np.uint64(candidates[candidate])
                w = np.int64(table[_place_of(far_ids[far_edge], table, bits, ids, first)]) - 1
                if w < 0:
                    continue
                triangles += 1
                tallies[np.uint64(w), 0] += 1
                if ways is not None:
                    at_corners = closed[ways[uv], ways[first + w], far_ways[far_edge]]
                    closed_here += at_corners[0]
                    tallies[np.uint64(uv - first), 1] += at_corners[1]
                    tallies[np.uint64(w), 1] += at_corners[2]
            tallies[np.uint64(uv - first), 0] += triangles - before
        for place in range(int(is_filled) << bits):
            table[np.uint64(place)] = 0
        if triangles:
            _add(counts, own_start + row, triangles, closed_here)
            for i in range(stop - first):
                _add(counts, slots[np.uint64(first + i)], tallies[i, 0], tallies[i, 1])
                tallies[i, 0] = tallies[i, 1] = 0


@jit.helper
def _prefetch_rows(slots: np.ndarray, edge: int, first_slot: int, offsets: np.ndarray, ids: np.ndarray) -> None:
    """Prefetch the row of a slot that comes soon after this edge's, and the offset of one that comes later."""
    soon = np.int64(slots[np.uint64(min(edge + _LOOK_AHEAD, len(slots) - 1))]) - first_slot
    later = np.int64(slots[np.uint64(min(edge + 2 * _LOOK_AHEAD, len(slots) - 1))]) - first_slot
    start = offsets[np.uint64(soon if 0 <= soon < len(offsets) else 0)]
    prefetch(offsets, later)
    prefetch(ids, start)
    prefetch(ids, start + 15)


@jit.helper
def _fill(table: np.ndarray, bits: int, ids: np.ndarray, first: int, stop: int) -> bool:
    """Enter a row. An entry is its id's place in the row, counted from 1."""
    for edge in range(first, stop):
        table[_place_of(ids[np.uint64(edge)], table, bits, ids, first)] = edge - first + 1
    return True


@jit.helper
def _place_of(wanted: Any, table: np.ndarray, bits: int, ids: np.ndarray, first: int) -> np.uint64:
    """Return the place of an id's entry, or else the empty one where it would be."""
    place = table_place(wanted, bits)
    while table[place] and ids[np.uint64(first + table[place] - 1)] != wanted:
        place = (place + np.uint64(1)) & np.uint64((1 << bits) - 1)
    return place


@jit.helper
def _add(counts: np.ndarray, slot: Any, triangles: int, closed: int) -> None:
    if triangles:
        fetch_add(counts[slot], 0, triangles)
    if closed:
        fetch_add(counts[slot], 1, closed)
