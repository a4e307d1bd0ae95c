"""Weak components by union-find with sampling (after Afforest, Sutton et al. 2018), joined across ranks by hooking.

Each rank links every vertex to two of its neighbours. That gathers most of the largest component, so that most other
edges are settled by one mark. The ranks' forests are then joined: roots hook onto lower roots, and pointer
jumping flattens the trees. A root is always its tree's lowest id.
"""

from typing import Any

import numpy as np

from mpi_graphs import jit
from mpi_graphs.algorithms.result import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.intrinsics import prefetch

_NEIGHBOURS_FIRST, _SAMPLES = 2, 1024


def run(graph: Graph, platform: Platform) -> Run:
    stopwatch = Stopwatch()
    jit.expect(len(graph.targets))
    with stopwatch("build"):
        halo = Halo(graph)
    with stopwatch("solve"):
        roots = _local_forest(graph, halo)
        parents = halo.ids_of(roots[halo.own]).astype(roots.dtype)
        rounds = _join_forests(graph, halo, roots, parents)
    return Run({"component": parents}, {}, stopwatch, counters={"steps": rounds, "edges_visited": len(graph.targets)})


def _local_forest(graph: Graph, halo: Halo) -> np.ndarray:
    parents, edges = np.arange(halo.size, dtype=halo.targets.dtype), (graph.offsets, halo.targets, halo.own.start)
    _link_first(*edges, parents)
    _flatten(parents)
    sampled, counts = np.unique(parents[halo.targets[:: len(halo.targets) // _SAMPLES + 1]], return_counts=True)
    _link_rest(*edges, parents, int(sampled[counts.argmax()]) if len(sampled) else 0, np.zeros(halo.size, np.bool_))
    _flatten(parents)
    return parents


def _join_forests(graph: Graph, halo: Halo, roots: np.ndarray, parents: np.ndarray) -> int:
    """`parents` has an id for each own vertex, and ends with the lowest of its component. Returns the rounds."""
    comm, rounds = graph.comm, 0
    if comm.size == 1:
        return rounds
    ghosts = _linked_ghosts(roots, halo.own.start, halo.own.stop)
    rows, theirs = halo.to_owners(ghosts, halo.ids_of(roots[ghosts]).astype(roots.dtype))
    pairs = _unsettled(parents, graph.first_id, rows, theirs)
    while True:
        _jump_pointers(graph, parents)
        pairs = graph.fetch(parents, pairs.reshape(-1)).reshape(-1, 2)
        pairs = np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1)
        if not comm.any(len(pairs)):
            return rounds
        pairs, rounds = pairs[np.argsort(pairs[:, 1])], rounds + 1
        arrived = route_by_id(comm, graph.bounds, pairs[:, 1]).send(pairs)
        np.minimum.at(parents, arrived[:, 1] - graph.first_id, arrived[:, 0])


def _jump_pointers(graph: Graph, parents: np.ndarray) -> None:
    """Flattens all trees. Only the rows whose parent is another rank's, and may yet move, are asked for again."""
    rows = _flatten_own(parents, graph.first_id)
    while graph.comm.any(len(rows)):
        before = parents[rows]
        parents[rows] = after = graph.fetch(parents, before)
        rows = rows[after != before]


@jit.helper
def _link(parents: np.ndarray, first: Any, second: Any) -> None:
    """Rem's algorithm: both paths are walked, and spliced, only until they meet."""
    a, b = np.uint64(first), np.uint64(second)
    while parents[a] != parents[b]:
        if parents[a] < parents[b]:
            a, b = b, a
        above, parents[a] = np.uint64(parents[a]), parents[b]
        if above == a:
            return
        a = above


@jit.lean_kernel
def _link_first(offsets: np.ndarray, targets: np.ndarray, first: int, parents: np.ndarray) -> None:
    for row in range(len(offsets) - 1):
        prefetch(targets, offsets[min(row + 64, len(offsets) - 1)])
        soon = offsets[min(row + 24, len(offsets) - 1)]
        for edge in range(soon, min(soon + _NEIGHBOURS_FIRST, len(targets))):
            prefetch(parents, targets[edge])
        for edge in range(offsets[row], min(offsets[row] + _NEIGHBOURS_FIRST, offsets[row + 1])):
            _link(parents, first + row, targets[edge])


@jit.lean_kernel
def _link_rest(
    offsets: np.ndarray, targets: np.ndarray, first: int, parents: np.ndarray, largest: int, reached: np.ndarray
) -> None:
    """Rows of the `largest` tree only mark their targets, in long runs with no branch. The marked join it last."""
    done, rows = 0, len(offsets) - 1
    for row in range(rows + 1):
        if row == rows or (parents[first + row] != largest) & (offsets[row + 1] > offsets[row]):
            for target in targets[done : offsets[row]]:
                reached[np.uint64(target)] = True
            done = offsets[min(row + 1, rows)]
            for edge in range(offsets[row] + _NEIGHBOURS_FIRST, done):
                _link(parents, first + row, targets[edge])
    for slot in range(len(parents)):
        if reached[slot] & (parents[slot] != largest):
            _link(parents, slot, largest)


@jit.lean_kernel
def _flatten(parents: np.ndarray) -> None:
    """A parent is lower than its child, so one pass is enough."""
    for slot in range(len(parents)):
        parents[slot] = parents[np.uint64(parents[slot])]


@jit.kernel
def _linked_ghosts(roots: np.ndarray, own_start: int, own_stop: int) -> np.ndarray:
    ghosts, count = np.empty(len(roots) + 1, roots.dtype), 0
    for slot in range(len(roots)):
        ghosts[count] = slot
        count += int((roots[slot] != slot) & ((slot < own_start) | (slot >= own_stop)))
    return ghosts[:count]


@jit.kernel
def _unsettled(parents: np.ndarray, first_id: int, rows: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """The pairs of different roots that share a vertex. A root that can hook on at once does; repeats are left out."""
    pairs, count = np.empty((len(rows), 2), parents.dtype), 0
    for i in range(len(rows)):
        ours = parents[rows[i]]
        if ours == first_id + rows[i] and theirs[i] < ours:
            parents[rows[i]] = theirs[i]
        elif ours != theirs[i] and not (count and pairs[count - 1, 0] == ours and pairs[count - 1, 1] == theirs[i]):
            pairs[count, 0], pairs[count, 1] = ours, theirs[i]
            count += 1
    return pairs[:count]


@jit.kernel
def _flatten_own(parents: np.ndarray, first_id: int) -> np.ndarray:
    """Flattens the trees within this rank. Returns the rows whose parent is another rank's."""
    rows, count = np.empty(len(parents) + 1, parents.dtype), 0
    for row in range(len(parents)):
        above = parents[row] - first_id
        parents[row] = parents[above if above >= 0 else row]
        rows[count] = row
        count += int(parents[row] < first_id)
    return rows[:count]
