"""Weak components by a forest on each rank, and union-find across the ranks.

Where trees of two ranks share a vertex, the higher root hooks onto the lower, and pointer jumping flattens the hooks.
Each rank keeps the pairs of roots that it has yet to join, and first joins what it can of them by itself. So the rounds
grow with the logarithm of the number of trees.

Only roots take part, so other vertices end a few steps beneath theirs. A root is always its tree's lowest id.
"""

import numpy as np

from mpi_graphs.algorithms.components.forest import flatten, forest_of_pairs, local_forest
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo, halo_of
from mpi_graphs.graph.partition import route_by_id, rows_at_owners
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit


def run(graph: Graph, platform: Platform) -> Run:
    stopwatch = Stopwatch()
    jit.expect(len(graph.targets) + 4 * graph.own_count)
    with stopwatch("build"):
        halo = halo_of(graph)
    with stopwatch("solve"):
        (parents, thread_edges), rounds = local_forest(graph, halo), 0
        if graph.comm.size > 1:
            flatten(parents)
            parents, rounds = _join_forests(graph, halo, parents)
    counters = {"steps": rounds, "edges_visited": len(graph.targets), "max_thread_edges": max(thread_edges)}
    return Run({"component": parents}, {}, stopwatch, counters=counters)


def _join_forests(graph: Graph, halo: Halo, roots: np.ndarray) -> tuple[np.ndarray, int]:
    """Join the ranks' forests. Return each own vertex's parent's id, and the rounds of hooking. Overwrites `roots`."""
    parents = halo.ids_of(roots[halo.own]).astype(roots.dtype, copy=False)
    pairs, hooked = _hook_shared(graph, halo, roots, parents)
    rounds = 0
    while True:
        _jump_pointers(graph, parents, hooked)
        higher, lowest = _spanning_stars(_parents_of(graph, parents, pairs)[0])
        route = route_by_id(graph.comm, graph.bounds, higher)
        if not route.is_used:
            return parents, rounds
        hooked = route.send(rows_at_owners(graph.bounds, higher, route))
        np.minimum.at(parents, hooked, route.send(lowest))
        pairs, hooked = np.column_stack([higher, lowest]).reshape(-1), Distinct(hooked).values
        rounds += 1


def _hook_shared(graph: Graph, halo: Halo, roots: np.ndarray, parents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tell the owner of each ghost its root here. Return the pairs of ids that are yet to be joined, end to end.

    Also return the own rows that are a root on some rank, and have a parent. No other row lies above any.
    """
    ghosts, ghost_roots = np.empty((2, halo.size - graph.own_count), roots.dtype)
    first = _list_linked_ghosts(
        roots, halo.own.start, halo.own.stop, np.zeros(halo.size, np.bool_), ghosts, ghost_roots
    )
    rows, theirs = halo.to_owners(ghosts[first:], halo.ids_of(ghost_roots[first:]))
    del ghosts, ghost_roots
    pairs, is_hooked = np.empty((len(rows), 2), roots.dtype), np.zeros(graph.own_count, np.bool_)
    count = _hook_or_list(parents, graph.first_id, rows, theirs, pairs, is_hooked)
    return pairs[:count].reshape(-1), np.flatnonzero(is_hooked)


def _parents_of(graph: Graph, parents: np.ndarray, ids: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return the parents of these ids, which it may overwrite, and whether any rank has asked for any. Collective."""
    wanted = Distinct(ids)
    route = route_by_id(graph.comm, graph.bounds, wanted.values)
    found = route.reply(parents[route.send(rows_at_owners(graph.bounds, wanted.values, route))])
    return wanted.translate(found, overwrite=True), route.is_used


def _jump_pointers(graph: Graph, parents: np.ndarray, rows: np.ndarray) -> None:
    """Hang these rows straight beneath their roots. Only those that may yet move are asked for again. Collective."""
    is_moving = True
    while is_moving:
        after, is_moving = _parents_of(graph, parents, parents[rows])
        has_moved = after != parents[rows]
        parents[rows] = after
        rows = rows[has_moved]


def _spanning_stars(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join the ids of each pair. Return, in order, all but the lowest of each set; and for each, that lowest one."""
    ids = Distinct(pairs)
    forest = forest_of_pairs(len(ids.values), ids.places())
    is_higher = forest != np.arange(len(forest), dtype=forest.dtype)
    return ids.values[is_higher], ids.values[forest[is_higher]]


@jit.lean_kernel
def _list_linked_ghosts(
    roots: np.ndarray, own_start: int, own_stop: int, has_child: np.ndarray, ghosts: np.ndarray, ghost_roots: np.ndarray
) -> int:
    """List the ghosts that have a parent or a child, at the end of the arrays. Return where they begin."""
    place = len(ghosts)
    for slot in range(len(roots) - 1, -1, -1):
        is_linked = (roots[slot] != slot) | has_child[slot]
        has_child[np.uint64(roots[slot])] = True
        if is_linked & ((slot < own_start) | (slot >= own_stop)):
            place -= 1
            ghosts[place], ghost_roots[place] = slot, roots[slot]
    return place


@jit.lean_kernel
def _hook_or_list(
    parents: np.ndarray, first_id: int, rows: np.ndarray, theirs: np.ndarray, pairs: np.ndarray, is_hooked: np.ndarray
) -> int:
    """Hook each row that is a root onto `theirs`. Mark those, and the rows that are a root only on the other rank.

    List the other roots that share a vertex as `pairs`, without repeats in a row, and return their number.
    """
    count, last_ours, last_theirs = 0, -1, -1
    for i in range(len(rows)):
        row = rows[i]
        ours = parents[row]
        if theirs[i] == first_id + row:
            is_hooked[row] |= ours != theirs[i]
        elif ours == first_id + row:
            parents[row], is_hooked[row] = theirs[i], True
        elif (ours != theirs[i]) & ((ours != last_ours) | (theirs[i] != last_theirs)):
            last_ours, last_theirs = ours, theirs[i]
            pairs[count, 0], pairs[count, 1] = last_ours, last_theirs
            count += 1
    return count
