"""Hop counts by direction-optimising breadth-first search (Beamer et al. 2012).

A small frontier marks its neighbours. Once the frontier holds a good part of the unexplored edges, each unreached
vertex looks for a neighbour in it instead, and stops at the first. That needs in-edges, so it is for undirected graphs:
turning a directed one round would cost more than the whole search.
"""

import numpy as np

from mpi_graphs import jit
from mpi_graphs.algorithms.result import Run
from mpi_graphs.algorithms.sssp.problem import Problem
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.halo import Halo
from mpi_graphs.intrinsics import prefetch

#: Beamer's thresholds: the frontier's share of the unexplored edges, and of all vertices.
_EDGE_RATIO, _VERTEX_RATIO = 15, 18


def run(problem: Problem, radius: int | None = None) -> Run:
    graph, comm, stopwatch = problem.graph, problem.graph.comm, Stopwatch()
    jit.expect(len(graph.targets))
    with stopwatch("build"):
        halo, degrees = Halo(graph), graph.out_degrees()
        seen, found = np.zeros(halo.size, np.bool_), np.empty(halo.size, halo.targets.dtype)
        own_seen, distances = seen[halo.own], np.full(graph.own_count, np.inf)
        edges = (graph.offsets, halo.targets)
        # With nothing to do, these only get the kernels loaded.
        _top_down(*edges, found[:0], seen, found)
        _bottom_up(*edges, own_seen[:0], seen, found)
        comm.barrier()

    with stopwatch("solve"):
        frontier = np.flatnonzero(np.arange(graph.own_count) == problem.source - graph.first_id).astype(found.dtype)
        level, unexplored, visited, is_upward = 0, graph.edge_count, 0, False
        while True:
            own_seen[frontier], distances[frontier] = True, level
            with stopwatch("waiting"):
                size, outgoing = comm.sum([len(frontier), degrees[frontier].sum()]).tolist()
            if not size or level == radius:
                break
            is_heavy = outgoing * _EDGE_RATIO > unexplored and outgoing > graph.vertex_count / _VERTEX_RATIO
            is_upward = graph.undirected and (is_heavy or (is_upward and size * _VERTEX_RATIO > graph.vertex_count))
            if is_upward:
                count, looked = _bottom_up(*edges, own_seen, halo.spread(own_seen), found)
                frontier = found[:count].copy()
            else:
                count, looked = _top_down(*edges, frontier, seen, found)
                slots = np.sort(found[:count])
                with stopwatch("communication"):
                    (frontier,) = halo.to_owners(slots)
                frontier = frontier[np.isinf(distances[frontier])]
                frontier.sort(kind="stable")
                frontier = frontier[np.diff(frontier, prepend=-1) > 0]
            level, unexplored, visited = level + 1, unexplored - outgoing, visited + looked
    counters = {"steps": level, "edges_visited": visited}
    return Run({"distance": distances}, {"mode": "bfs"}, stopwatch, counters=counters)


@jit.lean_kernel
def _top_down(
    offsets: np.ndarray, targets: np.ndarray, frontier: np.ndarray, seen: np.ndarray, found: np.ndarray
) -> tuple[int, int]:
    """Lists the slots that are seen for the first time. Returns their number, and that of the edges looked at."""
    count = looked = 0
    for i in range(len(frontier)):
        prefetch(targets, offsets[frontier[min(i + 8, len(frontier) - 1)]])
        looked += offsets[frontier[i] + 1] - offsets[frontier[i]]
        for target in targets[offsets[frontier[i]] : offsets[frontier[i] + 1]]:
            if not seen[np.uint64(target)]:
                seen[np.uint64(target)], found[count] = True, target
                count += 1
    return count, looked


@jit.lean_kernel
def _bottom_up(
    offsets: np.ndarray, targets: np.ndarray, own_seen: np.ndarray, reached: np.ndarray, found: np.ndarray
) -> tuple[int, int]:
    """As `_top_down`, for the unseen rows that have a reached neighbour. That neighbour can only be in the frontier."""
    count = looked = 0
    for row in range(len(own_seen)):
        if own_seen[row]:
            continue
        for target in targets[offsets[row] : offsets[row + 1]]:
            looked += 1
            if reached[np.uint64(target)]:
                found[count] = row
                count += 1
                break
    return count, looked
