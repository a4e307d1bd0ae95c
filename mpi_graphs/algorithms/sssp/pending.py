"""The vertices that a search has improved, and whose edges it is yet to relax."""

import numpy as np

from mpi_graphs.algorithms.sssp.far_pile import FarPile

#: A round scans the lists. Once that has cost this many scans for each relaxed edge, they go to a sorted far pile.
MOST_SCANS_AN_EDGE = 16
_FREE_EDGES = 4000
#: The lists are dealt out anew when one is this much longer than the mean.
_UNEVEN = 1.15
_LEAST_ROOM = 1 << 10


class Pending:
    """A list of *entries* for each thread: a slot, and the length that it got. A shorter length makes it stale."""

    def __init__(self, lengths: np.ndarray, slot_type: np.dtype, threads: int) -> None:
        self._lengths, self._kind = lengths, np.dtype([("slot", slot_type), ("length", lengths.dtype)], align=True)
        # Pages that are never written cost no memory.
        room = 2 * len(lengths) // threads + _LEAST_ROOM
        self._lists, self._bands = ([np.empty(room, self._kind) for _ in range(threads)] for _ in range(2))
        self._counts = [0] * threads
        self._far, self._scans_left = FarPile(lengths), MOST_SCANS_AN_EDGE * _FREE_EDGES

    def __len__(self) -> int:
        return sum(self._counts)

    def entries(self, slots: np.ndarray, lengths: np.ndarray | float) -> np.ndarray:
        entries = np.empty(len(slots), self._kind)
        entries["slot"], entries["length"] = slots, lengths
        return entries

    def prepare(self, limit: float, threads: int) -> None:
        """List all that lies within the limit, and leave the lists about even, on this many threads."""
        if self._far:
            slots = self._far.take(limit)
            self._append(0, self.entries(slots, self._lengths[slots]))
        if any(self._counts[threads:]) or (threads > 1 and max(self._counts) > _UNEVEN * len(self) / threads + 1):
            for thread, part in enumerate(np.array_split(self._take_all(), threads)):
                self._append(thread, part)
        self._scans_left -= len(self)

    def lists_of(self, thread: int, arriving: int, followed: int) -> tuple[np.ndarray, int, np.ndarray]:
        """Return a thread's list with room for more, its length, and room for a band."""
        self._make_room(thread, arriving + 1)
        if len(self._bands[thread]) < (needed := self._counts[thread] + arriving + followed + 1):
            self._bands[thread] = np.empty(2 * needed, self._kind)
        return self._lists[thread], self._counts[thread], self._bands[thread]

    def keep(self, thread: int, count: int, lacking: int) -> None:
        """Take a list's length after a round. If it lacked room, drop its stale entries before it grows."""
        self._counts[thread] = count
        if lacking:
            fresh = self._fresh(self._lists[thread][:count])
            self._counts[thread] = 0
            self._append(thread, fresh)
            self._make_room(thread, len(fresh) + lacking + 1)

    def end_round(self, relaxed: int) -> float:
        """Set the lists aside if scanning them has cost too much. Return the least length of all that is set aside."""
        self._scans_left += MOST_SCANS_AN_EDGE * relaxed
        if self._scans_left < 0:
            self._far.add(self._fresh(self._take_all())["slot"])
            self._scans_left = MOST_SCANS_AN_EDGE * _FREE_EDGES
        return self._far.nearest()

    def _fresh(self, entries: np.ndarray) -> np.ndarray:
        return entries[entries["length"] == self._lengths[entries["slot"]]]

    def _take_all(self) -> np.ndarray:
        as_bytes = [each[:count].view(np.uint8) for each, count in zip(self._lists, self._counts, strict=True)]
        self._counts = [0] * len(self._lists)
        return np.concatenate(as_bytes).view(self._kind)

    def _append(self, thread: int, entries: np.ndarray) -> None:
        self._make_room(thread, len(entries))
        self._lists[thread][self._counts[thread] :][: len(entries)].view(np.uint8)[:] = entries.view(np.uint8)
        self._counts[thread] += len(entries)

    def _make_room(self, thread: int, more: int) -> None:
        count, old = self._counts[thread], self._lists[thread]
        if count + more > len(old):
            self._lists[thread] = np.empty(2 * (count + more), self._kind)
            self._lists[thread][:count].view(np.uint8)[:] = old[:count].view(np.uint8)
