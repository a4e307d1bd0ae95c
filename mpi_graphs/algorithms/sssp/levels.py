"""The predecessors of a shallow breadth-first search of a directed graph, from a set of marks for each level.

An edge then needs one bit of a set that fits the cache, where comparing distances would miss it.
"""

import numpy as np

from mpi_graphs.algorithms.sssp.bfs import BATCH, fetch_ahead
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.graph.marks import bits_within, is_marked, list_members, mark, no_marks, unmark
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import prefetch, write_min

MOST_LEVELS = 32


def offer_by_level(graph: Graph, halo: Halo, hops: np.ndarray, offers: np.ndarray) -> bool:
    """Lower each slot's offer to the lowest own id that links to it from the level before.

    Return false, with nothing done, if the search is deep. Collective.
    """
    levels = np.zeros((MOST_LEVELS + 1, len(no_marks(halo.size))), np.uint64)
    words = parallel.slices(levels.shape[1], parallel.threads_for(halo.size))
    deepest = max(parallel.map(lambda part: _mark_levels(64 * part.start, 64 * part.stop, hops, levels.ravel()), words))
    if graph.comm.max(deepest) >= MOST_LEVELS:
        return False
    first, levels = int(halo.own.start), levels[: deepest + 1]

    def offer(rows: slice) -> None:
        part = (first + rows.start, first + rows.stop, graph.offsets, halo.targets, first)
        wanted, batch = np.empty_like(levels[0]), np.empty(BATCH + 64, np.int64)
        _push(*part, graph.first_id, levels, wanted, batch, np.empty((2, BATCH), np.int64), offers)

    parallel.map(offer, parallel.row_slices(graph.offsets, graph.threads()))
    return True


@jit.lean_kernel
def _mark_levels(start: int, stop: int, hops: np.ndarray, all_levels: np.ndarray) -> int:
    """Mark these slots in their levels, and the unreached in the last set. Return the deepest level."""
    deepest, set_size = 0, 64 * len(all_levels) // (MOST_LEVELS + 1)
    for slot in range(start, min(stop, len(hops))):
        clipped = hops[slot] if hops[slot] < MOST_LEVELS else float(MOST_LEVELS)
        level = int(clipped if clipped > 0 else 0.0)
        mark(all_levels, level * set_size + slot)
        deepest = max(deepest, level * int(hops[slot] < np.inf))
    return deepest


@jit.lean_kernel
def _push(
    start: int,
    stop: int,
    offsets: np.ndarray,
    targets: np.ndarray,
    own_start: int,
    first_id: int,
    levels: np.ndarray,
    wanted: np.ndarray,
    rows: np.ndarray,
    found: np.ndarray,
    offers: np.ndarray,
) -> None:
    """Offer these slots, in order, to each vertex of the next level that they are the first to link to."""
    count = offer_count = 0
    for level in range(len(levels) - 1):
        for word in range(len(wanted)):
            wanted[word] = levels[level + 1, word]
        for word in range(start >> 6, (stop >> 6) + 1):
            members = levels[level, word] & bits_within(word, start, stop)
            count = list_members(members, 64 * word - own_start, rows, count)
            if count < BATCH and word < stop >> 6:
                continue
            for i in range(count):
                fetch_ahead(rows, i, count - 1, offsets, targets)
                for target in targets[offsets[rows[i]] : offsets[rows[i] + 1]]:
                    if is_marked(wanted, target):
                        unmark(wanted, target)
                        found[0, offer_count], found[1, offer_count] = target, first_id + rows[i]
                        offer_count += 1
                        if offer_count == BATCH:
                            offer_count = _make_offers(found, offer_count, offers)
            count = 0
    _make_offers(found, offer_count, offers)


@jit.helper
def _make_offers(found: np.ndarray, count: int, offers: np.ndarray) -> int:
    for i in range(count):
        prefetch(offers, found[0, min(i + 32, count - 1)])
        write_min(offers, np.uint64(found[0, i]), found[1, i])
    return 0
