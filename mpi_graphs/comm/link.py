"""Messages between ranks that wait for each other often: a send never waits, and a receiver sleeps until it is rung."""

from __future__ import annotations

import itertools
import pickle
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mpi_graphs.comm.doorbell import Doorbell
from mpi_graphs.comm.waiting import polls

if TYPE_CHECKING:
    import numpy as np
    from mpi4py import MPI


class Link:
    def __init__(self, mpi: MPI.Intracomm, doorbell: Doorbell) -> None:
        self._mpi, self._doorbell = mpi, doorbell
        #: The sends that MPI has yet to complete, each with its receiver.
        self.unfinished: deque[tuple[MPI.Request, int]] = deque()

    def post(self, data: bytes | memoryview | np.ndarray, rank: int, tag: int, rings: bool = True) -> None:
        """Send bytes that will not change. Without `rings`, the receiver must learn of them in another way."""
        request = self._mpi.Isend(data, rank, tag)
        if not request.Test():
            self.unfinished.append((request, rank))
        if rings:
            self._doorbell.ring(rank)

    def send(self, item: object, rank: int, tag: int, rings: bool = True) -> None:
        self.post(pickle.dumps(item), rank, tag, rings)

    def receive(self, rank: int, tag: int, is_rung: bool = True) -> Any:
        for _ in self.polls() if is_rung else polls():
            if message := self._mpi.improbe(rank, tag):
                return message.recv()

    def receive_into(self, room: bytearray, rank: int, tag: int) -> None:
        request = self._mpi.Irecv(room, rank, tag)
        if request.Test():
            return
        for _ in self.polls():
            if request.Test():
                return

    def backlog(self) -> int:
        """How many sends are not yet complete."""
        while self.unfinished and self.unfinished[0][0].Test():
            self._doorbell.ring(self.unfinished.popleft()[1])  # its first ring came too early
        return len(self.unfinished)

    def flush(self) -> None:
        """Wait until all sends are complete. Their receivers must be about to take them."""
        if self.unfinished:
            for _ in self._until_sent():
                pass

    def polls(self) -> Iterator[None]:
        """Pace a loop that waits for a message. An unfinished send needs MPI's attention, so it forbids deep sleep."""
        if self.unfinished:
            return itertools.chain(self._until_sent(), self._doorbell.polls())
        return self._doorbell.polls()

    def _until_sent(self) -> Iterator[None]:
        return itertools.takewhile(lambda _: self.backlog(), polls())
