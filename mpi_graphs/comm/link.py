"""Messages between ranks that wait for each other often: a send never waits, and a receiver sleeps until it is rung."""

from __future__ import annotations

import itertools
import math
import pickle
import time
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mpi_graphs.comm.doorbell import Doorbell
from mpi_graphs.comm.waiting import polls

if TYPE_CHECKING:
    import numpy as np
    from mpi4py import MPI

#: MPI may still read their buffers.
_abandoned: list[tuple[MPI.Request, int]] = []


class Link:
    def __init__(self, mpi: MPI.Intracomm, doorbell: Doorbell) -> None:
        from mpi_graphs.comm.mpi import MPI

        self._mpi, self.doorbell, self._status = mpi, doorbell, MPI.Status()
        #: The sends that MPI has yet to complete, each with its receiver.
        self.unfinished: deque[tuple[MPI.Request, int]] = deque()

    def post(self, data: bytes | memoryview | np.ndarray, rank: int, tag: int, rings: bool = True) -> None:
        """Send bytes that will not change. Without `rings`, the receiver must learn of them in another way."""
        request = self._mpi.Isend(data, rank, tag)
        if not request.Test():
            self.unfinished.append((request, rank))
        if rings:
            self.doorbell.ring(rank)

    def send(self, item: object, rank: int, tag: int, rings: bool = True) -> None:
        self.post(pickle.dumps(item), rank, tag, rings)

    def receive(self, rank: int, tag: int) -> Any:
        for _ in self.polls():
            # A probe may take a message in, and show it only to the next.
            if message := self._mpi.improbe(rank, tag) or self._mpi.improbe(rank, tag):
                return message.recv()

    def take(self, room: memoryview, tag: int, deadline: float) -> tuple[int, int] | None:
        """Receive from any rank. Returns the sender and the length; or None, once `time.monotonic()` is past this."""
        request, status = self._mpi.Irecv(room, tag=tag), self._status
        for _ in self.polls():
            if request.Test(status):
                break
            if deadline < math.inf and time.monotonic() > deadline:
                request.Cancel()
                request.Wait(status)
                if status.Is_cancelled():
                    return None
                break
        return status.source, status.count

    def backlog(self) -> int:
        """How many sends are not yet complete."""
        while self.unfinished and self.unfinished[0][0].Test():
            self.doorbell.ring(self.unfinished.popleft()[1])  # its first ring came too early
        return len(self.unfinished)

    def flush(self) -> None:
        """Wait until all sends are complete. Their receivers must be about to take them."""
        if self.unfinished:
            for _ in self._until_sent():
                pass

    def abandon_sends(self) -> None:
        """Never wait for the sends that are not yet complete, since their receivers may have given up."""
        self.backlog()
        _abandoned.extend(self.unfinished)
        self.unfinished.clear()

    def polls(self) -> Iterator[None]:
        """Pace a loop that waits for a message. An unfinished send needs MPI's attention, so it forbids deep sleep."""
        if self.unfinished:
            return itertools.chain(self._until_sent(), self.doorbell.polls())
        return self.doorbell.polls()

    def _until_sent(self) -> Iterator[None]:
        return itertools.takewhile(lambda _: self.backlog(), polls())
