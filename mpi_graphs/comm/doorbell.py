"""Lets a waiting rank sleep until another has sent it something.

MPI waits by spinning. Where ranks outnumber the free cores, that starves the one rank that has work, and sleeping for a
set time wastes the core instead. So a sender also rings the receiver, through a socket with no file and no network.
A ring is only a hint: a sleeper wakes now and then regardless.
"""

import functools
import os
import select
import socket
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from mpi_graphs.comm.waiting import is_crowded, polls

#: On a free core most waits are shorter than going to sleep.
_SPINNING_SECONDS = 200e-6
_LONGEST_SLEEP_MS = 20


class Doorbell:
    """Creating it is collective. Unless all ranks share one Linux host it does nothing, and they poll."""

    def __init__(self, allgather: Callable[[Any], list[Any]]) -> None:
        self._socket, place, address = _own_socket()
        places, addresses = zip(*allgather((place, address)), strict=True)
        self._addresses = addresses if all(places) and len(set(places)) == 1 else ()
        if self._socket and self._addresses:
            self._poller = select.poll()
            self._poller.register(self._socket, select.POLLIN)

    def ring(self, rank: int) -> None:
        if self._socket and self._addresses:
            try:  # noqa: SIM105, because `suppress` costs as much as the ring
                self._socket.sendto(b"", self._addresses[rank])
            except OSError:
                pass  # it has rings waiting already, or has ended

    def polls(self) -> Iterator[None]:
        """Paces a loop that polls for messages whose senders ring."""
        return self._sleeps(self._socket) if self._socket and self._addresses else polls()

    def _sleeps(self, own: socket.socket) -> Iterator[None]:
        start = time.perf_counter()
        yield
        while not is_crowded() and time.perf_counter() < start + _SPINNING_SECONDS:
            yield
        while True:
            yield  # MPI may need one call to take a message in, and another to show it
            waited_ms = (time.perf_counter() - start) * 1e3
            if self._poller.poll(min(_LONGEST_SLEEP_MS / 2 + waited_ms, _LONGEST_SLEEP_MS)):
                own.recv(1)
            yield


@functools.cache
def _own_socket() -> tuple[socket.socket | None, tuple[str, int] | None, bytes]:
    """The socket, where it can be reached from, and its address."""
    if sys.platform != "linux":
        return None, None, b""
    address = b"\0mpi_graphs " + os.urandom(12).hex().encode()
    try:
        own = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        own.bind(address)
        return own, (os.uname().nodename, os.stat("/proc/self/ns/net").st_ino), address
    except OSError:
        return None, None, b""
