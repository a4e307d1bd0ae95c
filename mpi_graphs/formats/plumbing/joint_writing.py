"""One file, of which every rank writes its own part."""

import fcntl
import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.plumbing.files import as_stored, replacing, writing


def write_jointly(comm: Communicator, path: Path, header: bytes, pieces: Iterable[bytes]) -> None:
    """Write the header, then the ranks' pieces in order of rank. The file appears only once it is whole. Collective.

    Each rank compresses its own part, if the name asks for that: streams that are laid end to end read as one. Where a
    rank cannot see the root's disk, all parts go through the root.
    """
    with comm.together():
        part = as_stored(path, [header, *pieces] if comm.is_root else list(pieces))
    starts = comm.starts(sum(map(len, part))).tolist()
    with ExitStack() as on_root:

        def begin() -> Path:
            temporary = on_root.enter_context(replacing(path))
            with writing(path):
                os.truncate(temporary, starts[-1])
            return temporary

        temporary = comm.bcast(begin)

        def write_at(start: int, given: Iterable[bytes], length: int) -> None:
            with writing(path), temporary.open("rb+") as file:
                with suppress(OSError):  # without a lock, NFS may write back whole pages over a neighbour's bytes
                    fcntl.lockf(file, fcntl.LOCK_EX, length, start)
                file.seek(start)
                file.writelines(given)
                file.flush()
                os.fsync(file.fileno())

        if comm.any(not can_write(temporary)):
            comm.funnel(part, lambda arriving: write_at(0, arriving, starts[-1]))
        else:
            start, stop = starts[comm.rank : comm.rank + 2]
            with comm.together():
                if stop > start:
                    write_at(start, part, stop - start)
        comm.bcast(on_root.close)


def can_write(path: Path) -> bool:
    return os.access(path, os.W_OK)
