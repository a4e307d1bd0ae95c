"""Weak components by union-find with sampling (after Afforest, Sutton et al. 2018), joined across ranks by hooking.

Each rank links every vertex to two of its neighbours. That gathers most of the largest component, so that most other
edges are settled by one look at a bitmap. The ranks' forests are then joined: roots hook onto lower roots, and pointer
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
    in_largest = np.zeros(halo.size // 32 + 1, np.uint32)
    if len(sampled):
        marks = np.packbits(parents == sampled[counts.argmax()], bitorder="little")
        in_largest.view(np.uint8)[: len(marks)] = marks
    _link_rest(*edges, parents, in_largest)
    _flatten(parents)
    return parents


def _join_forests(graph: Graph, halo: Halo, roots: np.ndarray, parents: np.ndarray) -> int:
    """`parents` has an id for each own vertex, and ends with the lowest of its component. Returns the rounds."""
    comm, rounds = graph.comm, 0
    if comm.size == 1:
        return rounds
    ghosts = _linked_ghosts(roots, halo.own.start, halo.own.stop)
    rows, theirs = halo.to_owners(ghosts, halo.ids_of(roots[ghosts]).astype(roots.dtype))
    pairs = _unsettled(parents, rows, theirs)
    while True:
        _jump_pointers(graph, parents)
        pairs = np.sort(graph.fetch(parents, pairs.reshape(-1)).reshape(-1, 2), axis=1)
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        if not comm.any(len(pairs)):
            return rounds
        pairs, rounds = pairs[np.argsort(pairs[:, 1])], rounds + 1
        arrived = route_by_id(comm, graph.bounds, pairs[:, 1]).send(pairs)
        np.minimum.at(parents, arrived[:, 1] - graph.first_id, arrived[:, 0])


def _jump_pointers(graph: Graph, parents: np.ndarray) -> None:
    while True:
        asked = np.unique(_remote_parents(parents, graph.first_id))
        answers = graph.fetch(parents, asked)
        if not graph.comm.any((answers != asked).any()):
            return
        _redirect(parents, graph.first_id, asked, answers)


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
    offsets: np.ndarray, targets: np.ndarray, first: int, parents: np.ndarray, in_largest: np.ndarray
) -> None:
    for row in range(len(offsets) - 1):
        slot = first + row
        is_in = in_largest[slot >> 5] >> (slot & 31) & 1
        for edge in range(offsets[row] + _NEIGHBOURS_FIRST, offsets[row + 1]):
            target = np.int64(targets[np.uint64(edge)])
            if not in_largest[np.uint64(target >> 5)] >> (target & 31) & is_in:
                _link(parents, slot, target)
                in_largest[np.uint64(target >> 5)] |= is_in << (target & 31)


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
def _unsettled(parents: np.ndarray, rows: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """The pairs of different roots that share a vertex. Most repeat the pair before, and those are left out."""
    pairs, count = np.empty((len(rows), 2), parents.dtype), 0
    for i in range(len(rows)):
        ours = parents[rows[i]]
        if ours != theirs[i] and not (count and pairs[count - 1, 0] == ours and pairs[count - 1, 1] == theirs[i]):
            pairs[count, 0], pairs[count, 1] = ours, theirs[i]
            count += 1
    return pairs[:count]


@jit.kernel
def _remote_parents(parents: np.ndarray, first_id: int) -> np.ndarray:
    """Flattens the trees within this rank. Returns the other ranks' ids that remain, with few repeats."""
    remote, count = np.empty(len(parents), parents.dtype), 0
    for row in range(len(parents)):
        if parents[row] >= first_id:
            parents[row] = parents[parents[row] - first_id]
        elif not count or remote[count - 1] != parents[row]:
            remote[count] = parents[row]
            count += 1
    return remote[:count]


@jit.kernel
def _redirect(parents: np.ndarray, first_id: int, asked: np.ndarray, answers: np.ndarray) -> None:
    place = 0
    for row in range(len(parents)):
        if parents[row] < first_id:
            place = place if asked[place] == parents[row] else int(np.searchsorted(asked, parents[row]))
            parents[row] = answers[place]
