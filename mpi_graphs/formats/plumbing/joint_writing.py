"""One file, of which every rank writes its own parts."""

from __future__ import annotations

import fcntl
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, TypeVar

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.plumbing.files import as_stored, replacing, writing

T = TypeVar("T")
#: Some bytes, and where in the file they belong.
Placed = tuple[int, bytes | np.ndarray]


def write_jointly(comm: Communicator, path: Path, header: bytes, pieces: Iterable[bytes]) -> None:
    """Write the header, then the ranks' pieces in order of rank. Collective.

    Each rank compresses its own part, if the name asks for that: streams that are laid end to end read as one.
    """
    with comm.together():
        part = as_stored(path, [header, *pieces] if comm.is_root else list(pieces))
    sizes = [len(piece) for piece in part]
    places = itertools.accumulate(sizes, initial=int(comm.starts(sum(sizes))[comm.rank]))
    with joint_file(comm, path) as file:
        file.write(list(zip(places, part, strict=False)))


@contextmanager
def joint_file(comm: Communicator, path: Path) -> Iterator[JointFile]:
    """Make an empty file that takes the place of `path` once all ranks have written to it. Collective."""
    with ExitStack() as on_root:
        yield JointFile(comm, path, comm.bcast(lambda: on_root.enter_context(replacing(path))))
        comm.bcast(on_root.close)


class JointFile:
    """A `temporary` file of the root's. Where a rank cannot see the root's disk, all writes go through the root."""

    def __init__(self, comm: Communicator, path: Path, temporary: Path) -> None:
        self._comm, self._path, self.temporary = comm, path, temporary
        self._is_shared = not comm.any(not can_write(temporary))

    def write(self, pieces: Sequence[Placed]) -> None:
        """Write every rank's pieces, at the same time. Collective.

        Without a lock, NFS may write whole pages back over a neighbour's bytes. So a rank with none waits its turn.
        """
        if self._is_shared:
            with self._comm.together(), writing(self._path):
                pieces = self._write_locked([piece for piece in pieces if len(piece[1])])
        self.in_turns(self._write, pieces, bool(pieces))

    def in_turns(self, write: Callable[[Iterator[T]], object], pieces: Iterable[T], has_any: bool) -> None:
        """Call `write` with each rank's pieces, while no other rank has the file open. Collective."""

        def checked(given: Iterator[T]) -> None:
            with writing(self._path):
                write(given)

        if not self._comm.any(has_any):
            return
        if not self._is_shared:
            return self._comm.funnel(pieces, checked)
        for rank in np.flatnonzero(self._comm.allgather(has_any)):
            with self._comm.together():
                if rank == self._comm.rank:
                    checked(iter(pieces))

    def _write_locked(self, pieces: list[Placed]) -> list[Placed]:
        """Write the pieces if their bytes can be locked, and otherwise return them."""
        with self.temporary.open("rb+") as file:
            try:
                for start, data in pieces:
                    fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, len(data), start)
            except OSError:
                return pieces
            _write_to(file, pieces)
        return []

    def _write(self, pieces: Iterable[Placed]) -> None:
        with self.temporary.open("rb+") as file:
            _write_to(file, pieces)


def _write_to(file: BinaryIO, pieces: Iterable[Placed]) -> None:
    for start, data in pieces:
        file.seek(start)
        file.write(data if isinstance(data, bytes) else data.data)
    file.flush()
    os.fsync(file.fileno())


def can_write(path: Path) -> bool:
    return os.access(path, os.W_OK)
