"""Hop counts by direction-optimising breadth-first search (Beamer et al. 2012).

A frontier marks its neighbours. Once it holds a good part of the unexplored edges, each unreached vertex looks for a
neighbour in it instead, and stops at the first. That needs in-edges, so it is for undirected graphs: turning a directed
one round would cost more than the whole search.

Ranks meet after every level. On a deep and narrow graph, such as a road map, that costs more than the levels do. So
such a search is handed on to delta-stepping, in which a rank goes through many levels between two exchanges.
"""

import numpy as np

from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sssp import delta_stepping
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.graph.marks import mark_all, no_marks, take_new
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import prefetch

#: Beamer's thresholds: the frontier's share of the unexplored edges, and of all vertices.
_EDGE_RATIO, _VERTEX_RATIO = 15, 18
#: A search is deep after this many levels, and narrow while a level has fewer edges than this for each rank, or
#: than the words of marks that it scans.
DEEP_LEVELS, _NARROW_EDGES = 24, 20_000


def run(instance: SsspInstance) -> Run:
    graph, comm, stopwatch = instance.graph, instance.graph.comm, Stopwatch()
    jit.expect(len(graph.targets) + graph.own_count)
    with stopwatch("build"):
        halo = Halo(graph)
        search = _Search(graph, halo, stopwatch)

    with stopwatch("solve"):
        frontier = search.start(instance.source_rows())
        level, unexplored, visited, is_bottom_up = 0, graph.edge_count, 0, False
        while True:
            own_outgoing = _visit(frontier, halo.own.start, graph.offsets, level, search.distances)
            with stopwatch("waiting"):
                size, outgoing = comm.sum([len(frontier), own_outgoing]).tolist()
            is_done = not size or level + 1 > instance.cutoff
            is_deep = level >= DEEP_LEVELS and outgoing < max(_NARROW_EDGES * comm.size, graph.vertex_count // 64)
            if is_done or is_deep:
                break
            is_heavy = outgoing * _EDGE_RATIO > unexplored and outgoing > graph.vertex_count / _VERTEX_RATIO
            is_bottom_up = graph.undirected and (
                is_heavy or (is_bottom_up and size * _VERTEX_RATIO > graph.vertex_count)
            )
            frontier, looked = (
                search.bottom_up_step() if is_bottom_up else (search.top_down_step(frontier), own_outgoing)
            )
            level += 1
            unexplored -= outgoing
            visited += looked

    counters = {"steps": level, "edges_visited": visited}
    if not is_done:
        further = delta_stepping.finish_hops(instance, halo, search.distances, frontier, level, stopwatch)
        counters = {name: count + further[name] for name, count in counters.items()}
    return Run({"distance": search.distances}, {"mode": "bfs"}, stopwatch, counters=counters)


class _Search:
    """A rank's part of the search. A frontier is a sorted list of own slots, valid until the next one is made."""

    def __init__(self, graph: Graph, halo: Halo, stopwatch: Stopwatch) -> None:
        self._graph, self._halo, self._stopwatch = graph, halo, stopwatch
        self._reached, self._taken = no_marks(halo.size), no_marks(halo.size)
        self._found = np.empty(halo.size, halo.targets.dtype)
        self.distances = np.full(graph.own_count, np.inf)

    def start(self, rows: np.ndarray) -> np.ndarray:
        return self._reach(rows.astype(self._found.dtype))

    def top_down_step(self, frontier: np.ndarray) -> np.ndarray:
        """Return the next frontier. A ghost is sent to its owner only the first time that it is reached."""
        own = self._halo.own
        _mark_neighbours(frontier, own.start, self._graph.offsets, self._halo.targets, self._reached)
        count = take_new(self._reached, self._taken, 0, own.start, self._found)
        count += take_new(self._reached, self._taken, own.stop, self._halo.size, self._found[count:])
        with self._stopwatch("communication"):
            (rows,) = self._halo.to_owners(self._found[:count])
        return self._reach(rows)

    def bottom_up_step(self) -> tuple[np.ndarray, int]:
        """Return the next frontier, and the number of edges looked at."""
        is_seen = self.distances < np.inf
        edges = (self._graph.offsets, self._halo.targets)
        count, looked = _bottom_up(*edges, is_seen, self._halo.spread(is_seen), self._found)
        return self._reach(self._found[:count]), looked

    def _reach(self, rows: np.ndarray) -> np.ndarray:
        """Mark these rows as reached too, and return the next frontier."""
        own = self._halo.own
        rows += own.start
        # As the neighbours of one made-up vertex, which saves loading another kernel.
        _mark_neighbours(np.zeros(1, rows.dtype), 0, np.array([0, len(rows)]), rows, self._reached)
        return self._found[: take_new(self._reached, self._taken, own.start, own.stop, self._found)]


@jit.lean_kernel
def _visit(frontier: np.ndarray, first: int, offsets: np.ndarray, level: int, distances: np.ndarray) -> int:
    """Set the frontier's distances to `level`, and return the number of its edges."""
    outgoing = 0
    for slot in frontier:
        row = np.int64(slot) - first
        distances[np.uint64(row)] = level
        outgoing += offsets[np.uint64(row + 1)] - offsets[np.uint64(row)]
    return outgoing


@jit.lean_kernel
def _mark_neighbours(
    frontier: np.ndarray, first: int, offsets: np.ndarray, targets: np.ndarray, reached: np.ndarray
) -> None:
    last = len(frontier) - 1
    for i in range(len(frontier)):
        prefetch(offsets, frontier[min(i + 24, last)] - first)
        soon = offsets[np.uint64(frontier[min(i + 12, last)] - first)]
        prefetch(targets, soon)
        prefetch(targets, soon + 16)
        row = np.int64(frontier[i]) - first
        mark_all(reached, targets[offsets[row] : offsets[row + 1]])


@jit.lean_kernel
def _bottom_up(
    offsets: np.ndarray, targets: np.ndarray, own_seen: np.ndarray, seen: np.ndarray, found: np.ndarray
) -> tuple[int, int]:
    """Lists the unseen rows that have a seen neighbour, which can only be in the frontier. Returns their number, and
    that of the edges looked at."""
    count = looked = 0
    for row in range(len(own_seen)):
        if own_seen[row]:
            continue
        for target in targets[offsets[row] : offsets[row + 1]]:
            looked += 1
            if seen[np.uint64(target)]:
                found[count] = row
                count += 1
                break
    return count, looked
