"""Routes: who sends how many items to whom, so that arrays can travel along them and answers back."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from mpi_graphs.comm.objects import packed, unpacked

#: A number of items for every rank, or under some ranks.
Counts = Sequence[int] | np.ndarray | Mapping[int, int]


class Ranks(Protocol):
    """What a route needs of its communicator."""

    rank: int

    def transfer(self, outgoing: Mapping[int, np.ndarray], incoming: Mapping[int, np.ndarray]) -> None: ...

    def swap(self, outgoing: Mapping[int, bytes]) -> dict[int, np.ndarray]: ...


class Route:
    """A fixed pattern of messages, which any number of arrays can take."""

    #: Whether any rank sends anything, and the greatest of the figures that the ranks gave to `Communicator.route`.
    is_used: bool
    greatest: list[float]

    def __init__(self, comm: Ranks, sent: Counts, received: Counts) -> None:
        self._comm, self.sent, self.received = comm, nonzero_counts(sent), nonzero_counts(received)

    def send(self, items: np.ndarray) -> np.ndarray:
        """Send the items along the route, and return what arrives, in order of the senders' ranks."""
        if items.dtype == object:
            return self._send_objects(items)
        arrived = np.empty((sum(self.received.values()), *items.shape[1:]), items.dtype)
        self._comm.transfer(parts_of(items, self.sent), parts_of(arrived, self.received))
        return arrived

    def _send_objects(self, items: np.ndarray) -> np.ndarray:
        own, parts = self._comm.rank, parts_of(items, self.sent)
        arrived = self._comm.swap({rank: packed(part) for rank, part in parts.items() if rank != own})
        return np.concatenate([items[:0], *(parts[own] if r == own else unpacked(arrived[r]) for r in self.received)])

    def reply(self, answers: np.ndarray) -> np.ndarray:
        """Take an answer for each item that arrived back to where the item came from."""
        return Route(self._comm, self.received, self.sent).send(answers)


def parts_of(array: np.ndarray, counts: Mapping[int, int]) -> dict[int, np.ndarray]:
    """Cut an array into consecutive parts of these lengths, under the same ranks."""
    cuts = itertools.pairwise(itertools.accumulate(counts.values(), initial=0))
    return {rank: array[first:stop] for rank, (first, stop) in zip(counts, cuts, strict=True)}


def nonzero_counts(counts: Counts) -> dict[int, int]:
    if isinstance(counts, Mapping):
        return {rank: int(count) for rank, count in sorted(counts.items()) if count}
    return {rank: int(counts[rank]) for rank in np.flatnonzero(counts).tolist()}
