"""Weak components by a forest on each rank, and union-find across the ranks.

Where trees of two ranks share a vertex, the higher root hooks onto the lower, and pointer jumping flattens the hooks.
Only roots take part, so other vertices end a few steps beneath theirs. A root is always its tree's lowest id.
"""

import numpy as np

from mpi_graphs.algorithms.components.forest import flatten, local_forest
from mpi_graphs.algorithms.components.naming import roots_of
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit


def run(graph: Graph, platform: Platform) -> Run:
    stopwatch = Stopwatch()
    jit.expect(len(graph.targets) + 4 * graph.own_count)
    with stopwatch("build"):
        halo = Halo(graph)
    with stopwatch("solve"):
        (parents, thread_edges), rounds = local_forest(graph, halo), 0
        if graph.comm.size > 1:
            flatten(parents)
            parents, rounds = _join_forests(graph, halo, parents)
    counters = {"steps": rounds, "edges_visited": len(graph.targets), "max_thread_edges": max(thread_edges)}
    return Run({"component": parents}, {}, stopwatch, counters=counters)


def _join_forests(graph: Graph, halo: Halo, roots: np.ndarray) -> tuple[np.ndarray, int]:
    """Join the ranks' forests. Return each own vertex's parent's id, and the rounds of hooking. Overwrites `roots`."""
    rows, theirs = _shared_vertices(graph, halo, roots)
    parents = halo.ids_of(roots[halo.own]).astype(roots.dtype, copy=False)
    pairs = np.empty((len(rows), 2), roots.dtype)
    pair_count, hook_count = _hook_or_list(parents, graph.first_id, rows, theirs, pairs)
    pairs, hooked, rounds = pairs[:pair_count], rows[:hook_count], 0
    while True:
        _jump_pointers(graph, parents, hooked)
        pairs = roots_of(graph, parents, pairs.reshape(-1)).reshape(-1, 2)
        pairs = np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1)
        if not graph.comm.any(len(pairs)):
            return parents, rounds
        pairs, rounds = pairs[np.argsort(pairs[:, 1])], rounds + 1
        arrived = route_by_id(graph.comm, graph.bounds, pairs[:, 1]).send(pairs)
        hooked = arrived[:, 1] - graph.first_id
        np.minimum.at(parents, hooked, arrived[:, 0])


def _shared_vertices(graph: Graph, halo: Halo, roots: np.ndarray) -> list[np.ndarray]:
    """The own rows that lie beneath a root in another rank's forest, and those roots' ids."""
    ghosts, ghost_roots = np.empty((2, halo.size - graph.own_count + 1), roots.dtype)
    count = _list_linked_ghosts(roots, halo.own.start, halo.own.stop, ghosts, ghost_roots)
    return halo.to_owners(ghosts[:count], halo.ids_of(ghost_roots[:count]).astype(roots.dtype, copy=False))


def _jump_pointers(graph: Graph, parents: np.ndarray, rows: np.ndarray) -> None:
    """Hangs these rows straight beneath their roots. Only those that may yet move are asked for again."""
    while graph.comm.any(len(rows)):
        before = parents[rows]
        parents[rows] = after = graph.fetch(parents, before)
        rows = rows[after != before]


@jit.lean_kernel
def _list_linked_ghosts(
    roots: np.ndarray, own_start: int, own_stop: int, ghosts: np.ndarray, ghost_roots: np.ndarray
) -> int:
    count = 0
    for start, stop in ((np.int64(0), own_start), (own_stop, len(roots))):
        for slot in range(start, stop):
            ghosts[count], ghost_roots[count] = slot, roots[slot]
            count += int(roots[slot] != slot)
    return count


@jit.lean_kernel
def _hook_or_list(
    parents: np.ndarray, first_id: int, rows: np.ndarray, theirs: np.ndarray, pairs: np.ndarray
) -> tuple[int, int]:
    """A row that is a root hooks onto a lower one at once, and is moved to the front of `rows`. Other roots that share
    a vertex are listed as `pairs`, without repeats in a row. Returns the numbers of pairs and of hooks."""
    pair_count = hook_count = 0
    last_ours = last_theirs = -1
    for i in range(len(rows)):
        row = rows[i]
        ours = parents[row]
        if ours == first_id + row and theirs[i] < ours:
            parents[row], rows[hook_count] = theirs[i], row
            hook_count += 1
        elif (ours != theirs[i]) & ((ours != last_ours) | (theirs[i] != last_theirs)):
            last_ours, last_theirs = ours, theirs[i]
            pairs[pair_count, 0], pairs[pair_count, 1] = last_ours, last_theirs
            pair_count += 1
    return pair_count, hook_count
