"""Distances from a batch of sources, on one rank that holds the whole graph.

Hops come from a bit-parallel breadth-first search (Then et al. 2014): each vertex has a bit for each of 512 sources, in
one cache line, so one pass over an edge serves them all. Weighted distances come from Dijkstra's algorithm.
"""

import numpy as np

from mpi_graphs.algorithms.apsp.centrality import COUNT, RECIPROCALS, TOTAL, add_rows, no_arrivals
from mpi_graphs.algorithms.apsp.tally import Tally, tally_rows
from mpi_graphs.algorithms.dijkstra import Heap, empty_heap, settle
from mpi_graphs.algorithms.sharing import threads_with_room
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.graph.csr import CSR
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import count_ones, or_line, trailing_zeros

_WORDS = 8
_MOST_ROW_BYTES = 1 << 25
#: For each vertex and thread: three lines of bits, two lists, and the arrivals.
_BYTES_A_VERTEX = 240


class Searches:
    def __init__(
        self, rows: CSR, keeps_rows: bool, arrivals: np.ndarray | None = None, ends: np.ndarray | None = None
    ) -> None:
        """Prepare to search these edges, for paths to the sorted `ends` or to all. Each search adds to `arrivals`."""
        self.arrivals = no_arrivals(0) if arrivals is None else arrivals
        self._edges, self._keeps_rows, self._ends = rows, keeps_rows or ends is not None, ends
        count = self._vertex_count = len(rows.offsets) - 1
        self._width = count if ends is None else len(ends)
        #: Each vertex's column in the rows of distances, counted from 1; or 0 if it has none.
        self._columns = np.zeros(count, rows.targets.dtype)
        self._columns[slice(None) if ends is None else ends] = np.arange(1, self._width + 1)
        self.batch_size = 64 * _WORDS if rows.weights is None else 16
        if self._keeps_rows or rows.weights is not None:
            self.batch_size = min(self.batch_size, max(_MOST_ROW_BYTES // (8 * self._width), 1))
        if rows.weights is None:
            lines = np.zeros((3 * count + 1) * _WORDS, np.uint64)
            start = -lines.ctypes.data % 64 // 8  # so that a vertex's bits do not straddle two cache lines
            self._bits = lines[start : start + 3 * count * _WORDS].reshape(3, -1)
        else:
            self._heap = empty_heap(count, rows.targets.dtype)

    def for_threads(self, comm: Communicator, tasks: int, steps: int) -> list["Searches"]:
        """Return a search for each thread that this much work is worth, and that there is memory for. Collective."""
        threads = threads_with_room(comm, tasks, steps, _BYTES_A_VERTEX * self._vertex_count + 2 * _MOST_ROW_BYTES)
        arrivals = (no_arrivals(len(self.arrivals)) for _ in range(1, threads))
        return [self, *(Searches(self._edges, self._keeps_rows, each, self._ends) for each in arrivals)]

    def batches(self, sources: np.ndarray) -> list[np.ndarray]:
        return [sources[start : start + self.batch_size] for start in range(0, len(sources), self.batch_size)]

    def steps(self, sources: int) -> int:
        """Estimate the loop steps that this many sources take."""
        passes = sources if self._edges.weights is not None else 8 * _WORDS * -(-sources // self.batch_size)
        return passes * (len(self._edges.targets) + self._vertex_count)

    def __call__(self, sources: np.ndarray, removed: np.ndarray) -> tuple[Tally, np.ndarray]:
        """Search without the `removed` vertices. Return the tally, and the rows of distances if those are kept."""
        offsets, targets, weights = self._edges
        if weights is not None:
            rows = np.full((len(sources), self._width), np.inf)
            _dijkstra(offsets, targets, weights, sources, removed, self._heap, self._columns, rows)
            add_rows(rows, sources, self.arrivals)
            return tally_rows(rows, sources, self._ends, weights.dtype), rows
        rows = np.full((len(sources) * self._keeps_rows, self._width), np.inf, hop_type(self._vertex_count))
        found = (self._columns, rows, self.arrivals)
        counts, eccentricities = _spread_bits(offsets, targets, sources, removed, self._bits, *found)
        if self._ends is not None:
            return tally_rows(rows, sources, self._ends, None), rows
        counts[0] = 0
        return Tally(eccentricities.tolist(), float(counts @ np.arange(len(counts))), 1.0, counts.tolist()), rows


def hop_type(vertex_count: int) -> type:
    """Return the narrowest float that holds every count of hops."""
    return np.float32 if vertex_count <= 2**24 else np.float64


@jit.kernel
def _spread_bits(
    offsets: np.ndarray,
    targets: np.ndarray,
    sources: np.ndarray,
    removed: np.ndarray,
    bits: np.ndarray,
    columns: np.ndarray,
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
            _write_distances(frontier, active[:active_count], level, columns, rows)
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
def _write_distances(
    frontier: np.ndarray, active: np.ndarray, level: int, columns: np.ndarray, rows: np.ndarray
) -> None:
    for vertex in active:
        for word in range(_WORDS if columns[vertex] else 0):
            fresh = frontier[_WORDS * vertex + word]
            while fresh:
                rows[64 * word + trailing_zeros(fresh), columns[vertex] - 1] = level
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
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    sources: np.ndarray,
    removed: np.ndarray,
    heap: Heap,
    columns: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill each source's row of distances. A search ends once the row is full."""
    lengths, order = np.empty(len(columns)), np.empty_like(columns)
    for row in range(len(sources)):
        lengths[:] = np.inf
        for vertex in removed:
            lengths[vertex] = -1  # nothing improves on that
        settled = settle(offsets, targets, weights, sources[row], lengths, order, heap, columns, rows.shape[1])
        for vertex in order[:settled]:
            if columns[vertex]:
                rows[row, columns[vertex] - 1] = lengths[vertex]
