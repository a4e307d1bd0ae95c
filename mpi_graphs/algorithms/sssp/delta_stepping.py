"""Weighted shortest paths by delta-stepping (Meyer and Sanders 2003), with a delta that tunes itself.

Each round takes the pending vertices within delta of the nearest one, and relaxes their edges. A thread goes straight
on with those that it has improved within that band, up to a limit (Dong et al. 2024), so that a deep graph needs few
rounds. Then the improved ghosts go to their owners. A wide band relaxes edges in vain, and a narrow one takes many
rounds, so after each round delta moves to balance those two costs.

The threads share the lengths, which they lower atomically. Each keeps its own list of what is pending.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.algorithms.sssp.pending import Pending
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Route
from mpi_graphs.graph.halo import Halo
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import prefetch, write_min

#: What a round's calls and messages cost, in relaxed edges; and what waking the threads adds.
_ROUND_COST, _WAKING_COST = 4000, 12_000
#: Scanning this many pending vertices takes as long as relaxing an edge.
_SCANS_AN_EDGE = 4
#: In a round, a thread goes on with at most this many of the vertices that it has improved.
MOST_FOLLOWED = 1 << 15


@dataclass
class Work:
    """What a search has done."""

    steps: int
    thread_edges: np.ndarray
    bytes_sent: int = 0

    def counters(self) -> dict[str, int]:
        edges = {"edges_visited": int(self.thread_edges.sum()), "max_thread_edges": int(self.thread_edges.max())}
        return {"steps": self.steps, **edges, "bytes_sent": self.bytes_sent}


def run(instance: SsspInstance) -> Run:
    graph, stopwatch = instance.graph, Stopwatch()
    jit.expect(2 * len(graph.targets) + graph.own_count)
    work = Work(0, np.zeros(graph.threads(), np.int64))
    with stopwatch("build"):
        search = _Search(instance, Halo(graph), work)
    with stopwatch("solve"):
        _rounds(search, instance.source_rows(), 0, stopwatch)
        distances = np.empty(graph.own_count)
        search.copy_lengths(distances)
    return Run({"distance": distances}, {"mode": "delta-stepping"}, stopwatch, counters=work.counters())


def finish_hops(
    instance: SsspInstance,
    halo: Halo,
    distances: np.ndarray,
    frontier: np.ndarray,
    level: int,
    work: Work,
    stopwatch: Stopwatch,
) -> None:
    """Complete the `distances` of a breadth-first search, whose `frontier` of rows is at this level."""
    with stopwatch("solve"):
        search = _Search(instance, halo, work)
        distances[frontier] = np.inf
        search.take_lengths(distances)
        _rounds(search, frontier, level, stopwatch)
        search.copy_lengths(distances)


def _rounds(search: "_Search", rows: np.ndarray, nearest: float, stopwatch: Stopwatch) -> None:
    """Start from these rows, at this length. Run rounds until nothing is pending, tuning delta."""
    delta, offers = search.first_delta(), search.offers(rows, nearest)
    with progress.track("relaxing edges", search.edge_count) as advance:
        while nearest < np.inf:
            ghosts, done, *figures = search.settle(offers, nearest + delta)
            with stopwatch("communication"):
                offers, nearest, wasted, overhead = search.exchange(ghosts, *figures)
            if wasted > 2 * overhead:
                delta *= 0.5
            elif 2 * wasted < overhead and delta < 1e300:
                delta *= 1.5
            advance(done)


class _Search:
    """A rank's search. `lengths` has each slot's shortest known path: of a ghost, the shortest that this rank found."""

    def __init__(self, instance: SsspInstance, halo: Halo, work: Work) -> None:
        graph, weights, threads = instance.graph, instance.weights, len(work.thread_edges)
        self._graph, self._halo, self._weights, self._work = graph, halo, weights, work
        self.edge_count = len(graph.targets)
        heaviest = 1 if weights is None else graph.comm.max(parallel.greatest(weights, 0))
        is_whole = weights is None or weights.dtype == np.int32
        is_small = is_whole and heaviest * (graph.vertex_count + 1) < 2**32 - 1  # half the bytes, half the cache misses
        # The least length beyond the cutoff, so that no offer beyond it is taken.
        self._unreached = (
            int(min(instance.cutoff, 2**32 - 2)) + 1 if is_small else np.nextafter(instance.cutoff, np.inf)
        )
        self._lengths = parallel.full(halo.size, self._unreached, np.uint32 if is_small else np.float64)
        #: Of an own slot: its edges were relaxed before. Of a ghost: it is yet to be sent.
        self._flags = np.zeros(halo.size, np.bool_)
        self._ghosts = np.empty((threads, halo.size - graph.own_count), halo.targets.dtype)
        self._pending = Pending(self._lengths, halo.targets.dtype, threads)
        self._last_work = 0

    def first_delta(self) -> float:
        """Return a typical weight, over the degree at the end of a typical edge."""
        if self._weights is None:
            return 1.0
        offsets, sample = self._graph.offsets, self._weights[:: len(self._weights) // 999 + 1]
        step = len(offsets) // 9973 + 1
        degrees = (offsets[1::step] - offsets[:-1:step]).astype(float)
        sums = [sample.sum(dtype=float), len(sample), np.square(degrees).sum(), degrees.sum()]
        weight, edges, squares, total = self._graph.comm.sum(np.array(sums, float)).tolist()
        return weight / edges * max(total, 1) / max(squares, 1) if weight else 1.0

    def offers(self, rows: np.ndarray, lengths: np.ndarray | float) -> np.ndarray:
        return self._pending.entries(rows + self._halo.own.start, lengths)

    def settle(self, offers: np.ndarray, limit: float) -> tuple[np.ndarray, int, float, int, int]:
        """Run a round. Return the improved ghosts, the edges that were relaxed for the first time, the least length
        that is still open, and the waste and the overhead of the threads that have most."""
        pending, (first, stop) = self._pending, (int(self._halo.own.start), int(self._halo.own.stop))
        # A round's edges lie all over the graph, so each takes several times as long as in other loops.
        threads = min(parallel.threads_for(4 * max(self._last_work, len(pending) + len(offers))), len(self._ghosts))
        pending.prepare(limit, threads)
        overhead = _ROUND_COST + _WAKING_COST * (threads > 1) + len(pending) // (threads * _SCANS_AN_EDGE)
        graph = (self._graph.offsets, self._halo.targets, self._weights, first, stop, self._lengths, self._flags)

        def on_thread(part: tuple[int, slice]) -> list[Any]:
            thread, own_offers = part[0], offers[part[1]]
            lists = pending.lists_of(thread, len(own_offers), MOST_FOLLOWED)
            count, room, *figures = _settle(*graph, own_offers, *lists, self._ghosts[thread], limit, 4 * overhead)
            pending.keep(thread, count, room)
            return figures

        ghost_counts, nearest, done, wasted = zip(
            *parallel.map(on_thread, enumerate(parallel.slices(len(offers), threads))), strict=True
        )
        self._last_work = sum(done) + sum(wasted)
        self._work.steps += 1
        self._work.thread_edges[:threads] += done
        ghosts = np.sort(np.concatenate([self._ghosts[thread, :count] for thread, count in enumerate(ghost_counts)]))
        self._flags[ghosts] = False
        return ghosts, sum(done), min(*nearest, pending.end_round(sum(done))), max(wasted), overhead

    def exchange(self, ghosts: np.ndarray, *figures: float) -> tuple[np.ndarray, float, float, float]:
        """Send the ghosts' lengths. Return the offers that arrive; and the least open length, the most waste and the
        most overhead of any rank."""
        comm, halo = self._graph.comm, self._halo
        rows, lengths, heard = ghosts[:0], self._lengths[:0], np.array([[0, *figures]])
        if comm.size > 1:
            told, heard = np.empty((2, comm.size, 4))
            sent = np.diff(np.searchsorted(ghosts, halo.bounds))
            told[:, 0], told[:, 1:] = sent, figures
            comm.mpi.Alltoall(told, heard)
            if len(ghosts) or heard[:, 0].any():
                route = Route(comm, sent, heard[:, 0].astype(np.int64))
                lengths = route.send(self._lengths[ghosts])
                rows = route.send(halo.ids_of(ghosts).astype(ghosts.dtype, copy=False)) - self._graph.first_id
                self._work.bytes_sent += len(ghosts) * (ghosts.itemsize + lengths.itemsize)
        _, nearest, wasted, overhead = zip(*heard.tolist(), strict=True)
        return self.offers(rows, lengths), min(nearest), max(wasted), max(overhead)

    def take_lengths(self, distances: np.ndarray) -> None:
        own = self._lengths[self._halo.own]

        def take(rows: slice) -> None:
            np.minimum(distances[rows], self._unreached, out=own[rows], casting="unsafe")

        parallel.map(take, parallel.slices(len(own)))

    def copy_lengths(self, distances: np.ndarray) -> None:
        own, unreached = self._lengths[self._halo.own], float(self._unreached)
        parallel.map(lambda rows: _as_distances(own[rows], unreached, distances[rows]), parallel.slices(len(own)))


@jit.lean_kernel
def _settle(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    own_start: int,
    own_stop: int,
    lengths: np.ndarray,
    flags: np.ndarray,
    offers: np.ndarray,
    pending: np.ndarray,
    count: int,
    band: np.ndarray,
    ghosts: np.ndarray,
    limit: float,
    most_wasted: int,
) -> tuple[int, int, int, float, int, int]:
    """Run a thread's round. Return its number of pending entries, the room that it lacks for more, its number of
    improved ghosts, the least length among them all, and the edges relaxed for the first time and again."""
    count = _accept(offers, lengths, pending, count)
    tail, count, nearest = _fill_band(pending, count, limit, band)
    band_end = tail + MOST_FOLLOWED
    head = lacking = ghost_count = done = wasted = 0
    while head < tail and wasted <= most_wasted:
        _fetch_ahead(offsets, targets, weights, own_start, lengths, flags, band, head, tail)
        slot, length = np.uint64(band[head]["slot"]), band[head]["length"]
        if length > lengths[slot]:  # it has a newer entry
            head += 1
            continue
        start, stop = offsets[np.int64(slot) - own_start], offsets[np.int64(slot) - own_start + 1]
        if count + tail - head + stop - start > len(pending):
            lacking = stop - start
            break
        head += 1
        wasted += (stop - start) * int(flags[slot])
        done += (stop - start) * int(not flags[slot])
        flags[slot] = True
        for edge in range(start, stop):
            target = np.uint64(targets[np.uint64(edge)])
            offer = length + (1 if weights is None else weights[np.uint64(edge)])
            if not (offer < lengths[target] and write_min(lengths, target, offer)):
                continue
            is_own = own_start <= np.int64(target) < own_stop
            if is_own and offer <= limit and tail < band_end:
                band[tail]["slot"], band[tail]["length"] = target, offer
                tail += 1
                continue
            nearest = min(nearest, np.float64(offer))
            if is_own:
                pending[count]["slot"], pending[count]["length"] = target, offer
                count += 1
            elif not flags[target]:
                flags[target], ghosts[ghost_count] = True, target
                ghost_count += 1
    for place in range(head, tail):  # what the round had no time for
        pending[count], nearest = band[place], min(nearest, np.float64(band[place]["length"]))
        count += 1
    return count, lacking, ghost_count, nearest, done, wasted


@jit.helper
def _accept(offers: np.ndarray, lengths: np.ndarray, pending: np.ndarray, count: int) -> int:
    for i in range(len(offers)):
        slot, length = np.uint64(offers[i]["slot"]), offers[i]["length"]
        if length < lengths[slot] and write_min(lengths, slot, length):
            pending[count] = offers[i]
            count += 1
    return count


@jit.helper
def _fill_band(pending: np.ndarray, count: int, limit: float, band: np.ndarray) -> tuple[int, int, float]:
    """Move the entries within `limit` to the band. Return their number, that of the others, and the least of those."""
    near = far = 0
    nearest = np.inf
    for i in range(count):
        slot, length = pending[i]["slot"], pending[i]["length"]
        is_near = length <= limit
        band[near]["slot"], band[near]["length"] = slot, length
        pending[far]["slot"], pending[far]["length"] = slot, length
        nearest = min(nearest, np.inf if is_near else np.float64(length))
        near, far = near + int(is_near), far + int(not is_near)
    return near, far, nearest


@jit.helper
def _fetch_ahead(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    own_start: int,
    lengths: np.ndarray,
    flags: np.ndarray,
    band: np.ndarray,
    head: int,
    tail: int,
) -> None:
    if head + 24 >= tail:
        return
    late, soon = band[head + 24]["slot"], band[head + 12]["slot"]
    prefetch(offsets, late - own_start)
    prefetch(lengths, late)
    prefetch(flags, late)
    if band[head + 12]["length"] == lengths[np.uint64(soon)]:
        first = offsets[soon - own_start]
        last = offsets[soon - own_start + 1] - 1
        prefetch(targets, first)
        prefetch(targets, last)
        if weights is not None:
            prefetch(weights, first)
            prefetch(weights, last)


@jit.lean_kernel
def _as_distances(lengths: np.ndarray, unreached: float, distances: np.ndarray) -> None:
    for row in range(len(lengths)):
        length = np.float64(lengths[row])
        distances[row] = length if length < unreached else np.inf
