"""Waiting for MPI without starving the other ranks of a host."""

from __future__ import annotations

import functools
import os
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mpi_graphs.kernels import cores

if TYPE_CHECKING:
    from mpi4py import MPI

#: The polls between two pauses. One may take a collective only one small step further.
_BURST = [None] * 8
_YIELDS_BEFORE_SLEEP = 32
_LONGEST_SLEEP_SECONDS = 0.002


@functools.cache
def is_crowded() -> bool:
    """Tell whether this host has more ranks than cores for them."""
    return cores.are_too_few()


def polls() -> Iterator[None]:
    """Pace a polling loop. On a crowded host it backs off, because spinning starves the one rank that has work."""
    while not is_crowded():
        yield
    for _ in range(_YIELDS_BEFORE_SLEEP):
        yield from _BURST
        os.sched_yield()
    start = time.perf_counter()
    while True:
        yield from _BURST
        time.sleep(min((time.perf_counter() - start) / 4, _LONGEST_SLEEP_SECONDS))


def wait(request: MPI.Request) -> None:
    for _ in polls():
        if request.Test():
            return


def wait_all(requests: list[MPI.Request]) -> None:
    if requests and not is_crowded():
        requests[0].Waitall(requests)
    elif requests:
        for _ in polls():
            if requests[0].Testall(requests):
                return
