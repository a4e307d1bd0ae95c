"""Strong components on a distributed graph, by searches along and against the edges (after Fleischer et al. 2000).

The vertices get random *priorities*. Each finds the lowest priority that reaches it, and the lowest that it reaches.
Where the two are the same, it lies in that vertex's component. Members of one component agree on both, so an edge whose
ends disagree is dropped, and the next round works on the pieces that are left. Few rounds are needed. Within one, the
ranks meet each time that a search crosses from one to another.
"""

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.build import reversed_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.generators.recipe import Stream
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit


def run(graph: Graph, platform: Platform) -> Run:
    return decompose(graph, 0)[0]


def decompose(graph: Graph, small: int) -> tuple[Run, np.ndarray]:
    """Find components until only this many vertices and their edges are left. Return the rows of those too."""
    stopwatch, rounds = Stopwatch(), 0
    jit.expect(4 * (len(graph.targets) + graph.own_count))
    with stopwatch("build"):
        directions = _Direction(graph, stopwatch), _Direction(reversed_graph(graph, None), stopwatch)
        priorities = Stream(0).permuted(graph.vertex_count, graph.own_ids()).astype(graph.targets.dtype)
    with stopwatch("solve"), progress.track("finding strong components", graph.own_count) as advance:
        pivots, open_rows = priorities.copy(), np.argsort(priorities)
        while graph.comm.sum(len(open_rows) + graph.out_degrees()[open_rows].sum()) > small:
            reached_from, reaching = (each.lowest(open_rows, priorities[open_rows]) for each in directions)
            is_found = reached_from[open_rows] == reaching[open_rows]
            pivots[open_rows] = reaching[open_rows]
            open_rows = open_rows[~is_found]
            for each in directions:
                each.keep_undecided(reached_from, reaching)
            rounds += 1
            advance(int(is_found.sum()))
        pivots[open_rows] = priorities[open_rows]
        roots = _lowest_ids(graph, pivots)
    counters = {"steps": sum(each.rounds for each in directions)}
    return Run({"component": roots}, {"iterations": rounds}, stopwatch, counters=counters), open_rows


class _Direction:
    """The edges that may still lie within a component, all forwards or all backwards."""

    def __init__(self, graph: Graph, stopwatch: Stopwatch) -> None:
        self._graph, self._stopwatch, self._halo = graph, stopwatch, halo_of(graph)
        self._offsets, self._targets = graph.offsets.copy(), self._halo.targets.copy()
        self.rounds = 0

    def lowest(self, rows: np.ndarray, priorities: np.ndarray) -> np.ndarray:
        """Return, for each own vertex, the lowest of these ascending priorities that reaches it. Collective."""
        halo, kind = self._halo, self._targets.dtype
        lowest = np.full(halo.size, self._graph.vertex_count, priorities.dtype)
        stack, ghosts = np.empty(self._graph.own_count, kind), np.empty(halo.size, kind)
        while self._graph.comm.any(len(rows)):
            seeds = rows.astype(kind) + halo.own.start
            count = _flood(self._offsets, self._targets, halo.own.start, seeds, priorities, lowest, stack, ghosts)
            with self._stopwatch("communication"):
                slots = np.sort(ghosts[:count])
                rows, priorities = halo.to_owners(slots, lowest[slots])
            order = np.argsort(priorities)
            rows, priorities = rows[order], priorities[order]
            self.rounds += 1
        return lowest[halo.own]

    def keep_undecided(self, reached_from: np.ndarray, reaching: np.ndarray) -> None:
        """Drop the edges that lie between components, or within one that has been found. Collective."""
        pairs = self._halo.spread(np.column_stack([reached_from, reaching]))
        _keep_undecided(self._offsets, self._targets, self._halo.own.start, pairs)


def _lowest_ids(graph: Graph, pivots: np.ndarray) -> np.ndarray:
    """Return the lowest id that shares each pivot. Priorities are a shuffle of the ids, so each has an owner to ask."""
    distinct, first_rows, places = np.unique(pivots, return_index=True, return_inverse=True)
    route = route_by_id(graph.comm, graph.bounds, distinct)
    rows, lowest = route.send(distinct) - graph.first_id, np.full(graph.own_count, graph.vertex_count)
    np.minimum.at(lowest, rows, route.send(graph.first_id + first_rows))
    return route.reply(lowest[rows])[places].astype(graph.targets.dtype)


@jit.lean_kernel
def _flood(
    offsets: np.ndarray,
    targets: np.ndarray,
    first: int,
    seeds: np.ndarray,
    priorities: np.ndarray,
    lowest: np.ndarray,
    stack: np.ndarray,
    ghosts: np.ndarray,
) -> int:
    """Spread the priorities, which ascend, so no slot is lowered twice. List the lowered ghosts, and count them."""
    count = 0
    for i in range(len(seeds)):
        priority = priorities[i]
        if priority >= lowest[seeds[i]]:
            continue
        lowest[seeds[i]], stack[0], depth = priority, seeds[i], 1
        while depth:
            depth -= 1
            row = np.int64(stack[depth]) - first
            for target in targets[offsets[row] : offsets[row + 1]]:
                if priority >= lowest[target]:
                    continue
                lowest[target] = priority
                if first <= target < first + len(stack):
                    stack[depth] = target
                    depth += 1
                else:
                    ghosts[count] = target
                    count += 1
    return count


@jit.lean_kernel
def _keep_undecided(offsets: np.ndarray, targets: np.ndarray, first: int, pairs: np.ndarray) -> None:
    """Keeps the edges whose ends have the same pair, of two different priorities."""
    start = kept = 0
    for row in range(len(offsets) - 1):
        reached_from, reaching = pairs[first + row, 0], pairs[first + row, 1]
        if reached_from != reaching:
            for target in targets[start : offsets[row + 1]]:
                targets[kept] = target
                kept += int((pairs[target, 0] == reached_from) & (pairs[target, 1] == reaching))
        start = offsets[row + 1]
        offsets[row + 1] = kept
