"""Weighted shortest paths by delta-stepping (Meyer and Sanders 2003), with a delta that tunes itself.

Each round takes the pending vertices within delta of the nearest one, and relaxes their edges. A thread goes straight
on with those that it has improved within that band, up to a limit (Dong et al. 2024), so that a deep graph needs few
rounds. Then the improved ghosts go to their owners. A wide band relaxes edges in vain, and a narrow one takes many
rounds, so after each round delta moves to balance those two costs.

The threads share the lengths, which they lower atomically. Each keeps its own list of what is pending.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sssp.entries import EntryLists
from mpi_graphs.algorithms.sssp.far_pile import FarPile
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.algorithms.sssp.relaxing import BATCH, MOST_FOLLOWED, fill_band, relax_band
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.halo import Halo, halo_of
from mpi_graphs.kernels import jit, parallel

#: What a round's calls and messages cost, in relaxed edges; and what waking the threads adds.
_ROUND_COST, _WAKING_COST = 4000, 12_000
#: Scanning this many pending vertices takes as long as relaxing an edge.
_SCANS_AN_EDGE = 4
#: A round is to relax from this to that many times the edges that its overhead is worth.
_LEAST_WORK, _MOST_WORK = 5, 12
#: Edges that are relaxed again, for each new one. More may cost a rank no time, but would load the network.
_MOST_WASTE = 1.5
#: Once the rounds have scanned this many pending vertices for each relaxed edge, those go to a sorted far pile.
MOST_SCANS_AN_EDGE = 16


@dataclass
class Work:
    """What a search has done."""

    steps: int
    thread_edges: np.ndarray
    bytes_sent: int = 0
    #: Edges that were relaxed again, because their source came nearer.
    edges_repeated: int = 0

    def counters(self) -> dict[str, int]:
        edges = {"edges_visited": int(self.thread_edges.sum()), "max_thread_edges": int(self.thread_edges.max())}
        return {"steps": self.steps, **edges, "edges_repeated": self.edges_repeated, "bytes_sent": self.bytes_sent}


def run(instance: SsspInstance) -> Run:
    graph, stopwatch = instance.graph, Stopwatch()
    jit.expect(2 * len(graph.targets) + graph.own_count)
    work = Work(0, np.zeros(graph.threads(), np.int64))
    with stopwatch("build"):
        search = _Search(instance, halo_of(graph), work)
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
    delta = first_delta = search.first_delta()
    offers = search.offers(rows, nearest)
    with progress.track("relaxing edges", search.edge_count) as advance:
        while nearest < np.inf:
            ghosts, own = search.settle(offers, nearest + delta)
            with stopwatch("communication"):
                offers, (nearest, relaxed, wasted, overhead) = search.exchange(ghosts, own)
            # Waste shows only in later rounds, so a round that does far more than it has to is a warning too.
            is_wasteful = wasted > _MOST_WASTE * relaxed and delta > 4 * first_delta
            if wasted > 2 * overhead or (relaxed > _MOST_WORK * overhead and delta > first_delta / 8):
                delta *= 0.5
            elif is_wasteful:
                delta *= 0.8
            elif 2 * wasted < overhead and relaxed < _LEAST_WORK * overhead and delta < 1e300:
                delta *= 1.5
            advance(search.newly_relaxed)


class _Round(NamedTuple):
    """The least length that is still open; and, in edges, the costs of the thread that has most."""

    nearest: float
    relaxed: float
    wasted: float
    overhead: float


class _Search:
    """A rank's search. `lengths` has each slot's shortest known path: of a ghost, the shortest that this rank found."""

    def __init__(self, instance: SsspInstance, halo: Halo, work: Work) -> None:
        graph, weights, threads = instance.graph, instance.weights, len(work.thread_edges)
        self._graph, self._halo, self._weights, self._work = graph, halo, weights, work
        self.edge_count = len(graph.targets)
        is_whole = weights is None or weights.dtype == np.int32
        heaviest = graph.comm.max(parallel.greatest(weights, 0)) if is_whole and weights is not None else 1
        is_small = is_whole and heaviest * (graph.vertex_count + 1) < 2**32 - 1  # half the bytes, half the cache misses
        # The least length beyond the cutoff, so that no offer beyond it is taken.
        self._unreached = (
            int(min(instance.cutoff, 2**32 - 2)) + 1 if is_small else np.nextafter(instance.cutoff, np.inf)
        )
        self._lengths = parallel.full(halo.size, self._unreached, np.uint32 if is_small else np.float64)
        #: Of an own slot: its edges were relaxed before. Of a ghost: it is yet to be sent.
        self._flags = np.zeros(halo.size, np.bool_)
        self._ghosts = np.empty((threads, halo.size - graph.own_count), halo.targets.dtype)
        self._entry = np.dtype([("slot", halo.targets.dtype), ("length", self._lengths.dtype)], align=True)
        room = 2 * graph.own_count // threads + 1
        self._pending, self._bands = (EntryLists(self._entry, threads, room) for _ in range(2))
        self._far, self._scans_left = FarPile(self._lengths), MOST_SCANS_AN_EDGE * _ROUND_COST
        self._last_work = self.newly_relaxed = 0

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
        return self._entries(rows + self._halo.own.start, lengths)

    def settle(self, offers: np.ndarray, limit: float) -> tuple[np.ndarray, _Round]:
        """Run a round. Return the improved ghosts too."""
        if self._far:
            slots = self._far.take(limit)
            self._pending.extend(0, self._entries(slots, self._lengths[slots]))
        waiting = len(self._pending) + len(offers)
        # A round's edges lie all over the graph, so each takes several times as long as in other loops.
        threads = min(parallel.threads_for(4 * max(self._last_work, waiting)), len(self._ghosts))
        overhead = _ROUND_COST + _WAKING_COST * (threads > 1) + waiting // (threads * _SCANS_AN_EDGE)
        self._pending.even_out(threads)
        fill = partial(self._fill_band, [offers[part] for part in parallel.slices(len(offers), threads)], limit)
        relax = partial(self._relax_band, limit, 4 * overhead)
        if waiting < parallel.LEAST_STEPS // 4:
            far_lengths, figures = zip(
                *parallel.map(lambda each: (fill(each), relax(each)), range(threads)), strict=True
            )
        else:  # it pays to meet in between, and share the near entries evenly
            far_lengths = tuple(parallel.map(fill, range(threads)))
            self._bands.even_out(threads)
            figures = tuple(parallel.map(relax, range(threads)))
        ghosts_by_thread, new_lengths, done, wasted = zip(*figures, strict=True)

        self._last_work, self.newly_relaxed = sum(done) + sum(wasted), sum(done)
        self._work.steps += 1
        self._work.edges_repeated += sum(wasted)
        self._work.thread_edges[:threads] += done
        self._scans_left += MOST_SCANS_AN_EDGE * sum(done) - waiting
        if self._scans_left < 0:
            self._set_pending_aside()
        self._flags[ghosts := np.sort(np.concatenate(ghosts_by_thread))] = False
        return ghosts, _Round(min(*far_lengths, *new_lengths, self._far.nearest()), max(done), max(wasted), overhead)

    def _fill_band(self, offers: list[np.ndarray], limit: float, thread: int) -> float:
        pending, bands, own = self._pending, self._bands, offers[thread]
        count, band = pending.counts[thread], bands.with_room(thread, pending.counts[thread] + len(own))
        found = fill_band(own, self._lengths, pending.with_room(thread, len(own)), count, limit, band)
        bands.counts[thread], pending.counts[thread], nearest = found
        return nearest

    def _relax_band(self, limit: float, most_wasted: int, thread: int) -> tuple[np.ndarray, float, int, int]:
        pending, own, ghosts = self._pending, self._halo.own, self._ghosts[thread]
        band, tail = self._bands.with_room(thread, MOST_FOLLOWED), len(self._bands.take(thread))
        graph = (self._graph.offsets, self._halo.targets, self._weights, int(own.start), int(own.stop))
        lists = (pending.with_room(thread, tail), pending.counts[thread], band, tail, np.empty(BATCH, self._entry))
        shared: tuple[Any, ...] = (*graph, self._lengths, self._flags, *lists, ghosts, limit, most_wasted)
        pending.counts[thread], lacking, ghost_count, nearest, done, wasted = relax_band(*shared)
        if lacking:  # drop the stale entries before the list grows
            pending.extend(thread, self._fresh(pending.take(thread)))
            pending.with_room(thread, pending.counts[thread] + lacking)
        return ghosts[:ghost_count], nearest, done, wasted

    def _set_pending_aside(self) -> None:
        lists = [self._fresh(self._pending.take(thread))["slot"] for thread in range(len(self._ghosts))]
        self._far.add(np.concatenate(lists))
        self._scans_left = MOST_SCANS_AN_EDGE * _ROUND_COST

    def _entries(self, slots: np.ndarray, lengths: np.ndarray | float) -> np.ndarray:
        entries = np.empty(len(slots), self._entry)
        entries["slot"], entries["length"] = slots, lengths
        return entries

    def _fresh(self, entries: np.ndarray) -> np.ndarray:
        return entries[entries["length"] == self._lengths[entries["slot"]]]

    def exchange(self, ghosts: np.ndarray, own: _Round) -> tuple[np.ndarray, _Round]:
        """Send the ghosts' lengths. Return the offers that arrive, and the round of all ranks."""
        if self._graph.comm.size == 1:
            return np.empty(0, self._entry), own
        route, rows = self._halo.route_of(ghosts, (-own.nearest, *own[1:]))
        sent = self._entries(rows, self._lengths[ghosts])
        offers = route.send(sent)
        offers["slot"] += self._halo.own.start
        self._work.bytes_sent += sent.nbytes
        return offers, _Round(-route.greatest[0], *route.greatest[1:])

    def take_lengths(self, distances: np.ndarray) -> None:
        own = self._lengths[self._halo.own]

        def take(rows: slice) -> None:
            np.minimum(distances[rows], self._unreached, out=own[rows], casting="unsafe")

        parallel.map(take, parallel.slices(len(own)))

    def copy_lengths(self, distances: np.ndarray) -> None:
        own, unreached = self._lengths[self._halo.own], float(self._unreached)
        parallel.map(lambda rows: _as_distances(own[rows], unreached, distances[rows]), parallel.slices(len(own)))


@jit.lean_kernel
def _as_distances(lengths: np.ndarray, unreached: float, distances: np.ndarray) -> None:
    for row in range(len(lengths)):
        length = np.float64(lengths[row])
        distances[row] = length if length < unreached else np.inf
