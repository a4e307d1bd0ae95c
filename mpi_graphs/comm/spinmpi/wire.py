"""What the two ways of moving data have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from mpi_graphs.errors import InputError

#: A buffer as mpi4py takes it: an array, or a list of one with its counts and its datatype.
BufferSpec: TypeAlias = Any


class Buffer(NamedTuple):
    """A program's buffer as bytes, and the memory tier that it lies in."""

    data: np.ndarray
    tier: str

    def split(self, sizes: Sequence[int]) -> list[Buffer]:
        return [Buffer(part, self.tier) for part in np.split(self.data, np.cumsum(sizes)[:-1])]


class Wire(Protocol):
    """Moves the data and advances the core. In the collectives, a rank's own part is already in its place."""

    def barrier(self) -> None: ...
    def broadcast(self, buffer: Buffer, root: int) -> None: ...
    def broadcast_each(self, parts: Sequence[Buffer]) -> None: ...
    def allgather(self, whole: Buffer, sizes: Sequence[int]) -> None: ...
    def gather(self, buffer: Buffer, size: int, root: int) -> None: ...
    def scatter(self, buffer: Buffer, size: int, root: int) -> None: ...
    def send(self, buffer: Buffer, receiver: int) -> None: ...
    def receive(self, buffer: Buffer, sender: int) -> None: ...


def check_fits(size: int, room: int, sender: int, receiver: int) -> None:
    if size > room:
        raise InputError(f"rank {sender} sends {size} bytes, and rank {receiver} receives into only {room}")
