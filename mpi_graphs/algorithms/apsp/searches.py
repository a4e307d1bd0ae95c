"""Distances from a batch of sources, on one rank that holds the whole graph.

Hops come from a bit-parallel breadth-first search (Then et al. 2014): each vertex has a bit for each of 512 sources, in
one cache line, so one pass over an edge serves them all. Weighted distances come from Dijkstra's algorithm.
"""

import numpy as np

from mpi_graphs.algorithms.apsp.centrality import COUNT, RECIPROCALS, TOTAL, add_rows, no_arrivals
from mpi_graphs.algorithms.apsp.tally import Tally, tally_rows
from mpi_graphs.comm.memory import rank_budget
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import count_ones, or_line, trailing_zeros

_WORDS = 8
_MOST_ROW_BYTES = 1 << 25
#: For each vertex and thread: three lines of bits, two lists, and the arrivals.
_BYTES_A_VERTEX = 240


class Searches:
    def __init__(self, graph: Graph, keeps_rows: bool, arrivals: np.ndarray | None = None) -> None:
        """Prepare to search the graph. Each search adds to `arrivals`."""
        self.arrivals = no_arrivals(0) if arrivals is None else arrivals
        self._graph, self._keeps_rows, count = graph, keeps_rows, graph.vertex_count
        self.batch_size = 64 * _WORDS if graph.weights is None else 16
        if keeps_rows or graph.weights is not None:
            self.batch_size = min(self.batch_size, max(_MOST_ROW_BYTES // (8 * count), 1))
        if graph.weights is None:
            lines = np.zeros((3 * count + 1) * _WORDS, np.uint64)
            start = -lines.ctypes.data % 64 // 8  # so that a vertex's bits do not straddle two cache lines
            self._bits = lines[start : start + 3 * count * _WORDS].reshape(3, -1)

    def for_threads(self, comm: Communicator, tasks: int, steps: int) -> list["Searches"]:
        """Return a search for each thread that this much work is worth, and that there is memory for. Collective."""
        scratch = _BYTES_A_VERTEX * self._graph.vertex_count + 2 * _MOST_ROW_BYTES
        threads = min(
            parallel.threads_for(steps), max(-(-tasks // comm.size), 1), rank_budget(comm) // 2 // scratch + 1
        )
        arrivals = (no_arrivals(len(self.arrivals)) for _ in range(1, comm.min(threads)))
        return [self, *(Searches(self._graph, self._keeps_rows, each) for each in arrivals)]

    def batches(self, sources: np.ndarray) -> list[np.ndarray]:
        return [sources[start : start + self.batch_size] for start in range(0, len(sources), self.batch_size)]

    def steps(self, sources: int) -> int:
        """Estimate the loop steps that this many sources take."""
        passes = sources if self._graph.weights is not None else 8 * _WORDS * -(-sources // self.batch_size)
        return passes * (self._graph.edge_count + self._graph.vertex_count)

    def __call__(self, sources: np.ndarray, removed: np.ndarray) -> tuple[Tally, np.ndarray]:
        """Search without the `removed` vertices. Return the tally, and the rows of distances if those are kept."""
        offsets, targets, weights = self._graph.rows
        if weights is not None:
            rows = np.full((len(sources), self._graph.vertex_count), np.inf)
            rows[:, removed] = -1  # nothing improves on that
            _dijkstra(offsets, targets, weights, sources, rows)
            rows[:, removed] = np.inf
            add_rows(rows, sources, self.arrivals)
            return tally_rows(rows, sources, weights.dtype), rows
        rows = np.full((len(sources) * self._keeps_rows, self._graph.vertex_count), np.inf, np.float32)
        counts, eccentricities = _spread_bits(offsets, targets, sources, removed, self._bits, rows, self.arrivals)
        counts[0] = 0
        return Tally(eccentricities.tolist(), float(counts @ np.arange(len(counts))), 1.0, counts.tolist()), rows


@jit.kernel
def _spread_bits(
    offsets: np.ndarray,
    targets: np.ndarray,
    sources: np.ndarray,
    removed: np.ndarray,
    bits: np.ndarray,
    rows: np.ndarray,
    arrivals: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Search breadth first, a bit a source. Return the pair count at each distance, and each source's eccentricity."""
    count, seen, frontier, offered = len(offsets) - 1, bits[0], bits[1], bits[2]
    active = np.empty(count, np.int64)
    touched = np.empty(count + 1, np.int64)
    is_touched = np.zeros(count, np.bool_)
    counts = np.zeros(count + 1, np.int64)
    eccentricities = np.zeros(len(sources))
    alive = np.zeros(_WORDS, np.uint64)
    seen[:] = 0
    for vertex in removed:
        seen[_WORDS * vertex : _WORDS * (vertex + 1)] = ~np.uint64(0)
    for i in range(len(sources)):
        offered[_WORDS * sources[i] + i // 64], touched[i] = np.uint64(1) << np.uint64(i % 64), sources[i]
    touched_count, level = len(sources), 0

    while touched_count:
        active_count = pairs = 0
        alive[:] = 0
        reciprocal = 1 / max(level, 1)
        for vertex in touched[:touched_count]:
            before, is_touched[vertex] = pairs, False
            for word in range(_WORDS):
                place = np.uint64(_WORDS * vertex + word)
                fresh = frontier[place] = offered[place] & ~seen[place]
                seen[place], offered[place], alive[word] = seen[place] | fresh, 0, alive[word] | fresh
                pairs += count_ones(fresh)
            active[active_count] = vertex
            active_count += int(pairs > before)
            if level and len(arrivals):
                arrivals[vertex, COUNT] += pairs - before
                arrivals[vertex, TOTAL] += (pairs - before) * level
                arrivals[vertex, RECIPROCALS] += (pairs - before) * reciprocal
        _note_eccentricities(alive, level, eccentricities)
        if len(rows):
            _write_distances(frontier, active[:active_count], level, rows)
        counts[level] = pairs
        level += 1
        touched_count = _offer_to_targets(offsets, targets, bits, active[:active_count], touched, is_touched)
    return counts[: max(level, 1)], eccentricities


@jit.helper
def _note_eccentricities(alive: np.ndarray, level: int, eccentricities: np.ndarray) -> None:
    """Set `level` as the eccentricity of each source with a bit in `alive`: those that reached a new vertex at it."""
    for i in range(len(eccentricities)):
        if alive[i // 64] >> np.uint64(i % 64) & np.uint64(1):
            eccentricities[i] = level


@jit.helper
def _write_distances(frontier: np.ndarray, active: np.ndarray, level: int, rows: np.ndarray) -> None:
    for vertex in active:
        for word in range(_WORDS):
            fresh = frontier[_WORDS * vertex + word]
            while fresh:
                rows[64 * word + trailing_zeros(fresh), vertex] = level
                fresh &= fresh - np.uint64(1)


@jit.helper
def _offer_to_targets(
    offsets: np.ndarray,
    targets: np.ndarray,
    bits: np.ndarray,
    active: np.ndarray,
    touched: np.ndarray,
    is_touched: np.ndarray,
) -> int:
    """Pass on the frontier's bits. List in `touched` the vertices that may have got one; return their number."""
    frontier, offered, count, touched_count = bits[1], bits[2], len(offsets) - 1, 0
    is_dense = 8 * len(active) > count  # then it is cheaper to look at all vertices than to list those touched
    for vertex in active:
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            target = np.uint64(targets[np.uint64(edge)])
            or_line(offered, np.uint64(_WORDS) * target, frontier, _WORDS * vertex)
            if not is_dense:
                touched[touched_count] = target
                touched_count += int(not is_touched[target])
                is_touched[target] = True
    if not is_dense:
        return touched_count
    for vertex in range(count):
        touched[vertex] = vertex
    return count


@jit.kernel
def _dijkstra(
    offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray, sources: np.ndarray, rows: np.ndarray
) -> None:
    """Fill each source's row of distances. `heap` is binary, and `place` has each vertex's position in it, or -1."""
    heap, place = np.empty(len(offsets), np.int64), np.full(len(offsets), -1)
    for row in range(len(sources)):
        lengths, size = rows[row], 1
        heap[0], lengths[sources[row]] = sources[row], 0
        while size:
            nearest = heap[0]
            size -= 1
            _sink_last(heap, place, lengths, size)
            place[nearest] = -1
            for edge in range(offsets[nearest], offsets[nearest + 1]):
                target, offer = np.int64(targets[edge]), lengths[nearest] + weights[edge]
                if offer < lengths[target]:
                    lengths[target] = offer
                    if place[target] < 0:
                        place[target] = size
                        size += 1
                    _lift(heap, place, lengths, target)


@jit.helper
def _sink_last(heap: np.ndarray, place: np.ndarray, lengths: np.ndarray, size: int) -> None:
    """Move the vertex just beyond the heap's end to the top, and sink it to its place."""
    last, hole = heap[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += int(child + 1 < size and lengths[heap[child + 1]] < lengths[heap[child]])
        if lengths[heap[child]] >= lengths[last]:
            break
        heap[hole], place[heap[child]] = heap[child], hole
        hole = child
    heap[hole], place[last] = last, hole


@jit.helper
def _lift(heap: np.ndarray, place: np.ndarray, lengths: np.ndarray, vertex: np.int64) -> None:
    hole, length = place[vertex], lengths[vertex]
    while hole and lengths[heap[(hole - 1) // 2]] > length:
        parent = heap[(hole - 1) // 2]
        heap[hole], place[parent] = parent, hole
        hole = (hole - 1) // 2
    heap[hole], place[vertex] = vertex, hole
