"""Lets a waiting rank sleep until another has sent it something.

MPI waits by spinning. Where ranks outnumber the free cores, that starves the one rank that has work, and sleeping for a
set time wastes the core instead. So a sender also rings the receiver, through a socket with no file and no network.
A ring is only a hint: a sleeper wakes now and then regardless.
"""

import functools
import os
import socket
import struct
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from mpi_graphs.comm.waiting import is_crowded, polls
from mpi_graphs.kernels import cores

#: On a free core most waits are shorter than going to sleep.
_SPINNING_SECONDS = 1e-3
#: Among a few ranks, giving way is cheaper than sleeping too.
_YIELDS, _FEW_RANKS_A_CORE = 4, 4
_LONGEST_SLEEP_MICROSECONDS = 20_000
#: Linux may drop rings beyond this many, so each must be worth enough polls for that share of all ranks' messages.
_RINGS_KEPT = 10
#: A poll may take in only one message, and show it only to the next. Some come without a ring.
_POLLS_A_RING = 8
_DONT_WAIT = int(getattr(socket, "MSG_DONTWAIT", 0))


class Doorbell:
    """A socket that wakes a rank. Collective to create. Unless all share one Linux host it does nothing: they poll."""

    def __init__(self, allgather: Callable[[Any], list[Any]]) -> None:
        own, place, address = _own_socket()
        places, self._addresses, crowded = zip(*allgather((place, address, is_crowded())), strict=True)
        self._socket = own if all(places) and len(set(places)) == 1 else None
        #: The same on all ranks: whether it works, and they outnumber the cores.
        self.is_needed = self._socket is not None and all(crowded)
        self._polls_a_ring = [None] * max(_POLLS_A_RING, len(places) // _RINGS_KEPT + 1)
        self._yields = _YIELDS if len(places) <= _FEW_RANKS_A_CORE * cores.of_host() else 0

    def ring(self, rank: int) -> None:
        if self._socket:
            try:  # noqa: SIM105, because `suppress` costs as much as the ring
                self._socket.sendto(b"", _DONT_WAIT, self._addresses[rank])
            except OSError:
                pass  # it has rings waiting already, or has ended

    def polls(self) -> Iterator[None]:
        """Pace a loop that polls for messages whose senders ring."""
        return self._sleeps(self._socket) if self._socket else polls()

    def _sleeps(self, own: socket.socket) -> Iterator[None]:
        yield
        if not is_crowded():
            start = time.perf_counter()
            while time.perf_counter() < start + _SPINNING_SECONDS:
                yield
        for _ in range(self._yields):
            os.sched_yield()
            yield
            yield
        while True:
            try:
                own.recv(1)
            except BlockingIOError:
                yield from self._polls_a_ring * _RINGS_KEPT
            yield from self._polls_a_ring


@functools.cache
def _own_socket() -> tuple[socket.socket | None, tuple[str, int] | None, bytes]:
    """The socket, where it can be reached from, and its address."""
    if sys.platform != "linux":
        return None, None, b""
    address = b"\0mpi_graphs " + os.urandom(12).hex().encode()
    try:
        own = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        own.setblocking(True)
        # Python's own timeout would take a second system call for each sleep.
        own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 0, _LONGEST_SLEEP_MICROSECONDS))
        own.bind(address)
        return own, (os.uname().nodename, os.stat("/proc/self/ns/net").st_ino), address
    except OSError:
        return None, None, b""
