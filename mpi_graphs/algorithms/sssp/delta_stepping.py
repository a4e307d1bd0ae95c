"""Weighted shortest paths by delta-stepping (Meyer and Sanders 2003), with a delta that tunes itself.

Each round takes the pending vertices within delta of the nearest one, and relaxes their edges until no own vertex in
that band improves. Then the improved ghosts go to their owners. A wide band relaxes edges in vain, and a narrow one
takes many rounds, so after each round delta moves to balance those two costs.

A round scans the pending list. Once the scans far outweigh the edges relaxed, the list goes to a sorted far pile.
"""

from typing import NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sssp.far_pile import FarPile
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Route
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import prefetch

#: What a round's calls and messages cost, in relaxed edges.
_ROUND_COST = 4000
#: Scanning this many pending vertices for each relaxed edge is too many.
_SCANS_AN_EDGE = 16
#: A slot's flags: it is in the pending list or the band (a ghost: it is yet to be sent); its edges were relaxed before.
_LISTED, _RELAXED = 1, 2


def run(instance: SsspInstance) -> Run:
    graph, stopwatch = instance.graph, Stopwatch()
    jit.expect(2 * len(graph.targets) + graph.own_count)
    with stopwatch("build"):
        search = _Search(instance, Halo(graph))
    with stopwatch("solve"):
        search.start(instance.source_rows() + graph.first_id, 0)
        counters = _rounds(graph, search, 0.0, stopwatch)
        distances = np.empty(graph.own_count)
        search.copy_lengths(distances)
    return Run({"distance": distances}, {"mode": "delta-stepping"}, stopwatch, counters=counters)


def finish_hops(
    instance: SsspInstance, halo: Halo, distances: np.ndarray, frontier: np.ndarray, level: int, stopwatch: Stopwatch
) -> dict[str, int]:
    """Completes the `distances` of a breadth-first search, whose `frontier` of slots is at this level."""
    with stopwatch("solve"):
        search, settled = _Search(instance, halo), np.flatnonzero(distances < level)
        search.lengths[halo.own][settled] = distances[settled]
        search.start(halo.ids_of(frontier), level)
        counters = _rounds(instance.graph, search, float(level), stopwatch)
        search.copy_lengths(distances)
    return counters


def _rounds(graph: Graph, search: "_Search", nearest: float, stopwatch: Stopwatch) -> dict[str, int]:
    """Run rounds until nothing is pending, tuning delta. Return the counters."""
    delta, rounds, relaxed = search.first_delta(), 0, 0
    with progress.track("relaxing edges", len(graph.targets)) as advance:
        while nearest < np.inf:
            overhead = _ROUND_COST + search.pending_count
            ghosts, own_nearest, done, own_wasted = search.settle(nearest + delta, 4 * overhead)
            with stopwatch("communication"):
                nearest, wasted, cost = search.exchange(ghosts, own_nearest, own_wasted, overhead)
            if wasted > 2 * cost:
                delta *= 0.5
            elif 2 * wasted < cost and delta < 1e300:
                delta *= 1.5
            rounds, relaxed = rounds + 1, relaxed + done
            advance(done)
    return {"steps": rounds, "edges_visited": relaxed, "bytes_sent": search.bytes_sent}


class _Slots(NamedTuple):
    """The state of a rank's search. A slot is an own vertex or a ghost."""

    first_own: int
    lengths: np.ndarray
    flags: np.ndarray
    #: Lists of slots: own ones that wait for a later round, those of this round in a ring, and improved ghosts.
    pending: np.ndarray
    band: np.ndarray
    ghosts: np.ndarray


class _Search:
    """A rank's search. `lengths` has each slot's shortest known path: of a ghost, the shortest that this rank found."""

    def __init__(self, instance: SsspInstance, halo: Halo) -> None:
        graph, weights = instance.graph, instance.weights
        self._graph, self._halo, self._weights, slot_type = graph, halo, weights, halo.targets.dtype
        heaviest = 1 if weights is None else graph.comm.max(weights.max(initial=0))
        is_whole = weights is None or weights.dtype == np.int32
        is_small = is_whole and heaviest * (graph.vertex_count + 1) < 2**32 - 1  # half the bytes, half the cache misses
        # The least length beyond the cutoff, so that no offer beyond it is taken.
        self._unreached = (
            int(min(instance.cutoff, 2**32 - 2)) + 1 if is_small else np.nextafter(instance.cutoff, np.inf)
        )
        self.lengths = np.full(halo.size, self._unreached, np.uint32 if is_small else np.float64)
        self._slots = _Slots(
            first_own=int(halo.own.start),
            lengths=self.lengths,
            flags=np.zeros(halo.size, np.uint8),
            pending=np.empty(graph.own_count, slot_type),
            band=np.empty(1 << graph.own_count.bit_length(), slot_type),
            ghosts=np.empty(halo.size, slot_type),
        )
        self.pending_count = self.bytes_sent = 0
        self._far, self._scans_left = FarPile(self.lengths), _SCANS_AN_EDGE * _ROUND_COST

    def first_delta(self) -> float:
        """A typical weight, over the degree at the end of a typical edge."""
        if self._weights is None:
            return 1.0
        offsets, sample = self._graph.offsets, self._weights[:: len(self._weights) // 999 + 1]
        degrees = (offsets[1::7] - offsets[:-1:7]).astype(float)
        sums = [sample.sum(dtype=float), len(sample), np.square(degrees).sum(), degrees.sum()]
        weight, edges, squares, total = self._graph.comm.sum(np.array(sums, float)).tolist()
        return weight / edges * max(total, 1) / max(squares, 1) if weight else 1.0

    def start(self, own_ids: np.ndarray, length: int) -> None:
        self.trade(np.full(len(own_ids), length, self.lengths.dtype), own_ids.astype(self._slots.pending.dtype))

    def settle(self, limit: float, most_wasted: int) -> tuple[np.ndarray, float, int, int]:
        slots, edges = self._slots, (self._graph.offsets, self._halo.targets, self._weights)
        if self._far:
            self._list(self._far.take(limit))
        self._scans_left -= self.pending_count
        slots.pending[: self.pending_count].sort()  # so that edges are read in the order in which they lie
        self.pending_count, count, nearest, done, wasted = _settle(
            *edges, slots, self.pending_count, limit, most_wasted
        )
        self._scans_left += _SCANS_AN_EDGE * done
        if self._scans_left < 0:
            self._set_pending_aside()
        return np.sort(slots.ghosts[:count]), min(nearest, self._far.nearest()), done, wasted

    def _list(self, own_slots: np.ndarray) -> None:
        self._slots.flags[own_slots] |= _LISTED
        self._slots.pending[self.pending_count :][: len(own_slots)] = own_slots
        self.pending_count += len(own_slots)

    def _set_pending_aside(self) -> None:
        pending = self._slots.pending[: self.pending_count]
        self._slots.flags[pending] &= _RELAXED
        self._far.add(pending)
        self.pending_count, self._scans_left = 0, _SCANS_AN_EDGE * _ROUND_COST

    def exchange(self, ghosts: np.ndarray, *figures: float) -> tuple[float, ...]:
        """Send the ghosts' lengths. Return the least pending length, most waste and most overhead of any rank."""
        comm, halo = self._graph.comm, self._halo
        if comm.size == 1:
            return figures
        told = np.empty((comm.size, 4))
        heard = np.empty((comm.size, 4))
        cuts = np.searchsorted(ghosts, halo.bounds)
        told[:, 0], told[:, 1:] = cuts[1:] - cuts[:-1], figures
        comm.mpi.Alltoall(told, heard)
        counts, nearest, wasted, overhead = zip(*heard.tolist(), strict=True)
        if len(ghosts) or any(counts):
            route, lengths = Route(comm, cuts[1:] - cuts[:-1], np.array(counts, np.int64)), self.lengths[ghosts]
            self.trade(route.send(lengths), route.send(halo.ids_of(ghosts).astype(ghosts.dtype, copy=False)))
            self.bytes_sent += ghosts.nbytes + lengths.nbytes
        return min(nearest), max(wasted), max(overhead)

    def trade(self, lengths: np.ndarray, ids: np.ndarray) -> None:
        shift = self._halo.own.start - self._graph.first_id
        self.pending_count = _accept(ids, lengths, shift, self._slots, self.pending_count)

    def copy_lengths(self, distances: np.ndarray) -> None:
        own = self.lengths[self._halo.own]
        distances[:] = own
        distances[own == self._unreached] = np.inf


@jit.lean_kernel
def _accept(ids: np.ndarray, offers: np.ndarray, shift: int, slots: _Slots, pending_count: int) -> int:
    for i in range(len(ids)):
        slot = ids[i] + shift
        if offers[i] < slots.lengths[slot]:
            slots.lengths[slot] = offers[i]
            if not slots.flags[slot] & _LISTED:
                slots.flags[slot] |= _LISTED
                slots.pending[pending_count] = slot
                pending_count += 1
    return pending_count


@jit.lean_kernel
def _settle(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    slots: _Slots,
    pending_count: int,
    limit: float,
    most_wasted: int,
) -> tuple[int, int, float, int, int]:
    """Relax edges for one round. Return the numbers of pending vertices and of improved ghosts, the least length among
    them all, and the edges relaxed for the first time and again."""
    tail, pending_count = _fill_band(slots, pending_count, limit)
    head = ghost_count = done = wasted = 0
    while head < tail and wasted <= most_wasted:
        if head + 16 < tail:
            _fetch_ahead(offsets, targets, weights, slots, head)
        slot = slots.band[head & (len(slots.band) - 1)]
        head += 1
        start, stop = offsets[slot - slots.first_own], offsets[slot - slots.first_own + 1]
        if slots.flags[slot] & _RELAXED:
            wasted += stop - start
        else:
            done += stop - start
        slots.flags[slot] = _RELAXED
        length = slots.lengths[slot]
        for edge in range(start, stop):
            prefetch(slots.lengths, targets[np.uint64(min(edge + 24, len(targets) - 1))])
            target = np.uint64(targets[np.uint64(edge)])
            offer = length + (1 if weights is None else weights[np.uint64(edge)])
            if offer < slots.lengths[target]:
                slots.lengths[target] = offer
                counts = (tail, pending_count, ghost_count)
                tail, pending_count, ghost_count = _list_improved(slots, target, offer <= limit, counts)
    pending_count = _empty_band(slots, head, tail, pending_count)
    return pending_count, ghost_count, _end_round(slots, pending_count, ghost_count), done, wasted


@jit.helper
def _fill_band(slots: _Slots, pending_count: int, limit: float) -> tuple[int, int]:
    """Move the pending vertices within `limit` to the band. Return their number, and that of the others."""
    near = far = 0
    for i in range(pending_count):
        slot = slots.pending[i]
        is_near = slots.lengths[np.uint64(slot)] <= limit
        slots.band[near], slots.pending[far] = slot, slot
        near, far = near + int(is_near), far + int(not is_near)
    return near, far


@jit.helper
def _fetch_ahead(
    offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray | None, slots: _Slots, head: int
) -> None:
    mask = len(slots.band) - 1
    prefetch(offsets, slots.band[(head + 16) & mask] - slots.first_own)
    soon = offsets[slots.band[(head + 8) & mask] - slots.first_own]
    prefetch(targets, soon)
    if weights is not None:
        prefetch(weights, soon)


@jit.helper
def _list_improved(slots: _Slots, slot: np.uint64, is_near: bool, counts: tuple[int, int, int]) -> tuple[int, int, int]:
    """List an improved slot, and return the new `counts`: the ends of the band, the pending list and the ghosts. A slot
    that is listed already stays put, so a pending vertex that improves into the band waits for the next round."""
    tail, pending_count, ghost_count = counts
    if slots.flags[slot] & _LISTED:
        return tail, pending_count, ghost_count
    slots.flags[slot] |= _LISTED
    if not slots.first_own <= np.int64(slot) < slots.first_own + len(slots.pending):
        slots.ghosts[ghost_count] = slot
        return tail, pending_count, ghost_count + 1
    if is_near:
        slots.band[tail & (len(slots.band) - 1)] = slot
        return tail + 1, pending_count, ghost_count
    slots.pending[pending_count] = slot
    return tail, pending_count + 1, ghost_count


@jit.helper
def _empty_band(slots: _Slots, head: int, tail: int, pending_count: int) -> int:
    """Make pending again what a round had no time for."""
    for place in range(head, tail):
        slots.pending[pending_count] = slots.band[place & (len(slots.band) - 1)]
        pending_count += 1
    return pending_count


@jit.helper
def _end_round(slots: _Slots, pending_count: int, ghost_count: int) -> float:
    """Return the least length that is still open. Unflag the ghosts: they are about to be sent, and may be relisted."""
    nearest = np.inf
    for slot in slots.pending[:pending_count]:
        nearest = min(nearest, np.float64(slots.lengths[np.uint64(slot)]))
    for slot in slots.ghosts[:ghost_count]:
        nearest = min(nearest, np.float64(slots.lengths[slot]))
        slots.flags[slot] = 0
    return nearest
