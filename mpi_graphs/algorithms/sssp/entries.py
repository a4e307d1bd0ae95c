"""The threads' lists of *entries*: a slot, and a length that a search has found for it."""

import numpy as np

from mpi_graphs.kernels import parallel

#: The lists are evened out when one is this much longer than the mean.
_UNEVEN = 1.1


class EntryLists:
    """A list for each thread, which alone may change it during a parallel loop."""

    def __init__(self, kind: np.dtype, threads: int, room: int) -> None:
        #: Each list lies at the start of its array. Pages that are never written cost no memory.
        self.arrays, self.counts = [np.empty(room, kind) for _ in range(threads)], [0] * threads

    def __len__(self) -> int:
        return sum(self.counts)

    def with_room(self, thread: int, more: int) -> np.ndarray:
        """Return a thread's array, with room for more than this many further entries."""
        count, old = self.counts[thread], self.arrays[thread]
        if count + more >= len(old):
            self.arrays[thread] = np.empty(2 * (count + more + 1), old.dtype)
            _as_bytes(self.arrays[thread][:count])[:] = _as_bytes(old[:count])
        return self.arrays[thread]

    def extend(self, thread: int, entries: np.ndarray) -> None:
        _as_bytes(self.with_room(thread, len(entries))[self.counts[thread] :][: len(entries)])[:] = _as_bytes(entries)
        self.counts[thread] += len(entries)

    def take(self, thread: int, kept: int = 0) -> np.ndarray:
        """Cut a list to this length. Return the rest, which is valid until the list grows again."""
        count, self.counts[thread] = self.counts[thread], min(self.counts[thread], kept)
        return self.arrays[thread][kept:count]

    def even_out(self, threads: int) -> None:
        """Leave the entries about evenly on the first few threads. Most stay where they are."""
        if not any(self.counts[threads:]) and max(self.counts) <= _UNEVEN * len(self) / threads + 1:
            return
        even = [part.stop - part.start for part in parallel.slices(len(self), threads)]
        surplus = [self.take(each, even[each] if each < threads else 0) for each in range(len(self.counts))]
        for thread in range(threads):
            while lacking := even[thread] - self.counts[thread]:
                self.extend(thread, (entries := surplus.pop())[:lacking])
                surplus += [entries[lacking:]] * (len(entries) > lacking)


def _as_bytes(entries: np.ndarray) -> np.ndarray:
    """NumPy copies records field by field, which is slow."""
    return entries.view(np.uint8)
