"""Temporary files that every rank can open, for input that does not come as a plain file."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import MpiGraphsError
from mpi_graphs.formats.plumbing.files import new_folder, unfinished, writing
from mpi_graphs.formats.plumbing.parts import files_under
from mpi_graphs.messages.message import replaced

_PIECE_BYTES = 1 << 24


class Stage:
    """A temporary folder. Messages call it `shown`, which is where its files came from."""

    def __init__(self, folder: Path, shown: str) -> None:
        self.folder, self.shown = folder, shown

    def reword(self, message: str) -> str:
        return replaced(replaced(message, f"{self.folder}/", self.shown), str(self.folder), self.shown.rstrip("/"))


@contextmanager
def staged(comm: Communicator, shown: str, fill: Callable[[Path], None]) -> Iterator[Stage]:
    """Share a new folder that the root fills. A host that does not see it gets a copy of the same name. Collective."""
    stage, is_keeper = Stage(comm.bcast(new_folder), shown), comm.is_root
    try:
        with comm.together(), writing(stage.folder):
            is_keeper = is_keeper or _is_made_here(stage.folder)
            if is_keeper:
                unfinished.add(stage.folder)
        comm.bcast(lambda: fill(stage.folder))
        needs_copy = is_keeper and not comm.is_root
        if comm.any(needs_copy):
            _hand_out(comm, stage.folder, needs_copy)
        yield stage
        comm.barrier()  # no rank reads any more
    except MpiGraphsError as error:
        error.args = (stage.reword(error.message),)
        raise
    finally:
        if is_keeper:
            shutil.rmtree(stage.folder, ignore_errors=True)
            unfinished.discard(stage.folder)


def _is_made_here(folder: Path) -> bool:
    """Make the folder, and tell whether it was new: true on one rank of each file system that lacked it."""
    try:
        folder.mkdir(mode=0o700, parents=True)
    except FileExistsError:
        return False
    return True


def _hand_out(comm: Communicator, folder: Path, needs_copy: bool) -> None:
    sizes = comm.bcast(lambda: {folder / name: (folder / name).stat().st_size for name in files_under(folder)})
    for path, size in sizes.items():
        for start in range(0, max(size, 1), _PIECE_BYTES):
            piece = comm.mpi.bcast(_piece(path, start) if comm.is_root else None)
            with comm.together(), writing(path):
                if needs_copy:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    with path.open("ab") as file:
                        file.write(piece)


def _piece(path: Path, start: int) -> bytes:
    with path.open("rb") as file:
        file.seek(start)
        return file.read(_PIECE_BYTES)
