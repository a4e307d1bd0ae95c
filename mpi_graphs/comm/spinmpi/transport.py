"""Messages between the ranks that play one board, with the counts that tell whether any is in flight."""

import itertools
import pickle
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from mpi_graphs.comm.plain import Communicator

#: Each transport has a tag of its own, so that a rank that is ahead cannot mix two boards' messages.
_tags = itertools.cycle(range(1000, 32000))
#: A longer message is cut into pieces, of which only the last is short, or empty.
_PIECE_BYTES = 1 << 15


class Transport:
    """Creating it is collective."""

    def __init__(self, host: Communicator) -> None:
        self._link, self._rank = host.link, host.rank
        self._tag = host.bcast(lambda: next(_tags))
        #: By (sender, receiver): the messages that this rank has sent, less those that it has received.
        self._balance: Counter[tuple[int, int]] = Counter()
        self._batches: defaultdict[int, list[Any]] = defaultdict(list)
        self._pieces: defaultdict[int, list[bytes]] = defaultdict(list)
        self._room = memoryview(bytearray(_PIECE_BYTES))

    def send(self, ranks: Iterable[int], item: object, wakes: bool = True, is_counted: bool = True) -> None:
        """Send an item to each of these ranks as one MPI message, without waiting."""
        self.send_batches()
        self._send(ranks, [item], wakes, is_counted)

    def add_to_batch(self, rank: int, item: object) -> None:
        self._batches[rank].append(item)

    def send_batches(self) -> None:
        while self._batches:
            rank, items = self._batches.popitem()
            self._send([rank], items)

    def receive(self, deadline: float) -> tuple[int, list[Any]] | None:
        """Wait for the next message, and return its sender and its items; or None after the deadline."""
        while message := self._link.take(self._room, self._tag, deadline):
            sender, length = message
            data: bytes | memoryview = self._room[:length]
            if length == _PIECE_BYTES:
                self._pieces[sender].append(bytes(data))
                continue
            if sender in self._pieces:
                data = b"".join([*self._pieces.pop(sender), data])
            is_counted, items = pickle.loads(data)
            if is_counted:
                self._balance[sender, self._rank] -= 1
            return sender, items
        return None

    def take_balance(self) -> Counter[tuple[int, int]]:
        """Return the counts since the last call."""
        balance, self._balance = self._balance, Counter()
        return balance

    def _send(self, ranks: Iterable[int], items: list[Any], wakes: bool = True, is_counted: bool = True) -> None:
        data = memoryview(pickle.dumps((is_counted, items), pickle.HIGHEST_PROTOCOL))
        for rank in ranks:
            self._balance[self._rank, rank] += is_counted
            for start in range(0, len(data) + 1, _PIECE_BYTES):
                self._link.post(data[start : start + _PIECE_BYTES], rank, self._tag, wakes)
