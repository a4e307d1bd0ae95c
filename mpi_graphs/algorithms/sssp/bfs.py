"""Hop counts by direction-optimising breadth-first search (Beamer et al. 2012).

A frontier marks its neighbours. Once it holds a good part of the unexplored edges, each unreached vertex looks for a
neighbour in it instead, and stops at the first. That needs in-edges, so it is for undirected graphs: turning a directed
one round would cost more than the whole search.

Each thread marks in a set of its own, and then joins a part of all sets into the next frontier. None needs an atomic.

Ranks and threads meet after every level. On a deep and narrow graph, such as a road map, that costs more than the
levels do. So such a search is handed on to delta-stepping, which goes through many levels between two meetings.
"""

import numpy as np

from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sssp import delta_stepping
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo, halo_of
from mpi_graphs.graph.marks import as_marks, bits_within, in_any, is_marked, list_members, mark, mark_all, no_marks
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import prefetch, trailing_zeros

#: Beamer's thresholds: the frontier's share of the unexplored edges, and of all vertices.
_EDGE_RATIO, _VERTEX_RATIO = 15, 18
#: A search is deep after this many levels, and narrow while a level has fewer edges than this for each rank, or
#: than the words of marks that it scans.
DEEP_LEVELS, _NARROW_EDGES = 24, 20_000
#: The threads share out the frontier in *chunks* of this many words of marks.
CHUNK_WORDS = 8
#: The rows that a thread lists at once, to fetch their edges ahead.
BATCH = 1024


def run(instance: SsspInstance) -> Run:
    graph, comm, stopwatch = instance.graph, instance.graph.comm, Stopwatch()
    jit.expect(len(graph.targets) + graph.own_count)
    with stopwatch("build"):
        halo = halo_of(graph)
        search = _Search(graph, halo, stopwatch)

    with stopwatch("solve"):
        search.start(instance.source_rows())
        level, unexplored, is_bottom_up = 0, graph.edge_count, False
        while True:
            own_frontier = search.next_frontier(level)
            with stopwatch("waiting"):
                size, outgoing = comm.sum(own_frontier).tolist()
            is_done = not size or level + 1 > instance.cutoff
            is_deep = level >= DEEP_LEVELS and outgoing < max(_NARROW_EDGES * comm.size, graph.vertex_count // 64)
            if is_done or is_deep:
                break
            is_heavy = outgoing * _EDGE_RATIO > unexplored and outgoing > graph.vertex_count / _VERTEX_RATIO
            is_bottom_up = graph.undirected and (
                is_heavy or (is_bottom_up and size * _VERTEX_RATIO > graph.vertex_count)
            )
            if is_bottom_up:
                search.bottom_up_step()
            else:
                search.top_down_step()
            level += 1
            unexplored -= outgoing

    work = delta_stepping.Work(level, search.thread_edges)
    if not is_done:
        delta_stepping.finish_hops(instance, halo, search.distances, search.frontier_rows(), level, work, stopwatch)
    return Run({"distance": search.distances}, {"mode": "bfs"}, stopwatch, counters=work.counters())


class _Search:
    """A rank's part of the search. Its sets are of the halo's slots."""

    def __init__(self, graph: Graph, halo: Halo, stopwatch: Stopwatch) -> None:
        self._graph, self._halo, self._stopwatch, threads = graph, halo, stopwatch, graph.threads()
        self._own = (int(halo.own.start), int(halo.own.stop))
        self._reached, self._frontier = (no_marks(halo.size + 64 * CHUNK_WORDS) for _ in range(2))
        #: Each thread's marks, of which the last step has used the first few.
        self._marks, self._used = np.zeros((threads, len(self._reached)), np.uint64), 1
        self._batches = np.empty((threads, BATCH + 64), np.int64)
        self._first_chunk = (self._own[0] >> 6) // CHUNK_WORDS
        #: For each own chunk: the frontier's edges.
        self._chunk_edges = np.zeros((self._own[1] >> 6) // CHUNK_WORDS + 1 - self._first_chunk, np.int64)
        self._ghosts = np.empty(halo.size - graph.own_count, halo.targets.dtype)
        self.distances = parallel.full(graph.own_count, np.inf, float)
        self.thread_edges = np.zeros(threads, np.int64)

    def start(self, rows: np.ndarray) -> None:
        slots = (rows + self._own[0]).astype(np.uint64)
        np.bitwise_or.at(self._marks[0], slots // 64, np.uint64(1) << slots % 64)  # which saves loading a kernel

    def next_frontier(self, level: int) -> tuple[int, int]:
        """Make the newly marked rows the frontier, at this distance. Return their number, and that of their edges."""
        sets = (self._marks[: self._used], self._reached, self._frontier)
        shared = (*sets, *self._own, self._graph.offsets, level, self.distances)

        def collect(chunks: slice) -> int:
            return _collect(self._first_chunk + chunks.start, self._chunk_edges[chunks], *shared)

        size = sum(parallel.map(collect, parallel.slices(len(self._chunk_edges), self._used)))
        return size, int(self._chunk_edges.sum())

    def frontier_rows(self) -> np.ndarray:
        words = np.flatnonzero(self._frontier)
        is_member = np.unpackbits(self._frontier[words].view(np.uint8), bitorder="little").reshape(-1, 64)
        rows, bits = np.nonzero(is_member)
        return 64 * words[rows] + bits - self._own[0]

    def top_down_step(self) -> None:
        """Mark the frontier's neighbours. A ghost is sent to its owner only the first time that it is reached."""
        edges_before = offsets_for(self._chunk_edges)
        self._used = min(parallel.threads_for(2 * edges_before[-1]), len(self._marks))
        parts = parallel.row_slices(edges_before, self._used, row_cost=0)
        edges = (self._graph.offsets, self._halo.targets)

        def mark_neighbours(thread: int) -> None:
            start, stop = (CHUNK_WORDS * (self._first_chunk + end) for end in (parts[thread].start, parts[thread].stop))
            first = 64 * start - self._own[0]
            _top_down(self._frontier[start:stop], first, *edges, self._batches[thread], self._marks[thread])

        parallel.map(mark_neighbours, range(self._used))
        self.thread_edges[: self._used] += [self._chunk_edges[part].sum() for part in parts]
        if self._graph.comm.size > 1:
            count = _take_ghosts(self._marks[: self._used], self._reached, *self._own, self._halo.size, self._ghosts)
            with self._stopwatch("communication"):
                (rows,) = self._halo.to_owners(self._ghosts[:count])
            rows += self._own[0]
            parts = parallel.slices(len(rows), self._used)
            parallel.map(lambda thread: _mark_slots(self._marks[thread], rows[parts[thread]]), range(self._used))

    def bottom_up_step(self) -> None:
        """Mark each unreached row that has a reached neighbour, which can only be in the frontier."""
        is_alone, (first, stop) = self._graph.comm.size == 1, self._own
        reached = self._reached if is_alone else as_marks(self._halo.spread(self.distances < np.inf))
        self._used, edges = len(self._marks), (self._graph.offsets, self._halo.targets, first)
        parts = parallel.slices(stop - first, self._used)

        def look(thread: int) -> int:
            rows = parts[thread]
            return _bottom_up(
                first + rows.start, first + rows.stop, *edges, reached, self._batches[thread], self._marks[thread]
            )

        self.thread_edges += parallel.map(look, range(self._used))


@jit.lean_kernel
def _collect(
    first_chunk: int,
    chunk_edges: np.ndarray,
    marks: np.ndarray,
    reached: np.ndarray,
    frontier: np.ndarray,
    own_start: int,
    own_stop: int,
    offsets: np.ndarray,
    level: int,
    distances: np.ndarray,
) -> int:
    """Find the frontier in these chunks, and set its distances. Count each chunk's edges, and return its size."""
    size = 0
    for chunk in range(len(chunk_edges)):
        start, edges, chunk_edges[chunk] = CHUNK_WORDS * (first_chunk + chunk), 0, 0
        if _is_idle(np.uint64(start), marks, reached, frontier):
            continue
        for word in range(max(start, own_start >> 6), min(start + CHUNK_WORDS, (own_stop >> 6) + 1)):
            frontier[word] = new = in_any(marks, word) & ~reached[word] & bits_within(word, own_start, own_stop)
            reached[word] |= new
            while new:
                row = 64 * word + trailing_zeros(new) - own_start
                new &= new - np.uint64(1)
                distances[np.uint64(row)] = level
                edges += offsets[np.uint64(row + 1)] - offsets[np.uint64(row)]
                size += 1
        chunk_edges[chunk] = edges
    return size


@jit.helper
def _is_idle(start: np.uint64, marks: np.ndarray, reached: np.ndarray, frontier: np.ndarray) -> bool:
    """Tell whether a chunk has none of the old frontier, and no new mark."""
    bits = np.uint64(0)
    for thread in range(len(marks)):
        for place in range(CHUNK_WORDS):
            word = start + np.uint64(place)
            bits |= marks[thread, word] & ~reached[word] | frontier[word]
    return bits == 0


@jit.lean_kernel
def _top_down(
    frontier: np.ndarray, first_row: int, offsets: np.ndarray, targets: np.ndarray, rows: np.ndarray, marks: np.ndarray
) -> None:
    """Mark the neighbours of a part of the frontier, whose first bit stands for `first_row`."""
    count = 0
    for word in range(len(frontier)):
        count = list_members(frontier[word], first_row + 64 * word, rows, count)
        if count >= BATCH or word == len(frontier) - 1:
            for i in range(count):
                fetch_ahead(rows, i, count - 1, offsets, targets)
                mark_all(marks, targets[offsets[rows[i]] : offsets[rows[i] + 1]])
            count = 0


@jit.lean_kernel
def _bottom_up(
    start: int,
    stop: int,
    offsets: np.ndarray,
    targets: np.ndarray,
    own_start: int,
    reached: np.ndarray,
    rows: np.ndarray,
    marks: np.ndarray,
) -> int:
    """Mark the unreached ones among these slots that have a reached neighbour. Return the number of edges looked at."""
    count = looked = 0
    for word in range(start >> 6, (stop >> 6) + 1):
        count = list_members(~reached[word] & bits_within(word, start, stop), 64 * word - own_start, rows, count)
        if count >= BATCH or word == stop >> 6:
            for i in range(count):
                fetch_ahead(rows, i, count - 1, offsets, targets)
                for edge in range(offsets[rows[i]], offsets[rows[i] + 1]):
                    looked += 1
                    if is_marked(reached, targets[np.uint64(edge)]):
                        mark(marks, own_start + rows[i])
                        break
            count = 0
    return looked


@jit.helper
def fetch_ahead(rows: np.ndarray, i: int, last: int, offsets: np.ndarray, targets: np.ndarray) -> None:
    prefetch(offsets, rows[min(i + 24, last)])
    soon = offsets[np.uint64(rows[min(i + 12, last)])]
    prefetch(targets, soon)
    prefetch(targets, soon + 16)


@jit.lean_kernel
def _take_ghosts(
    marks: np.ndarray, reached: np.ndarray, own_start: int, own_stop: int, size: int, found: np.ndarray
) -> int:
    """List the newly marked ghosts, in order, and return their number."""
    count = 0
    for is_above in range(2):
        start, stop = (own_stop, size) if is_above else (0, own_start)
        for word in range(start >> 6, (stop >> 6) + 1):
            new = in_any(marks, word) & ~reached[word] & bits_within(word, start, stop)
            reached[word] |= new
            count = list_members(new, 64 * word, found, count)
    return count


@jit.lean_kernel
def _mark_slots(marks: np.ndarray, slots: np.ndarray) -> None:
    mark_all(marks, slots)
