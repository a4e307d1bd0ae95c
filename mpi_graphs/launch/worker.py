"""A rank's side of `job.call_on_ranks`."""

import fcntl
import io
import os
import pickle
import shutil
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi_graphs.errors import LaunchError, MpiGraphsError, OutputError
from mpi_graphs.launch.ending import all_arrive, remove_unfinished_files

LOCK, FUNCTION, ARGUMENT, ANSWER, FAILURE = "lock", "function", "argument", "answer", "{}.failure"
#: Once one rank has gone the launcher kills the others, which may still be tidying up.
_TIDYING_SECONDS = 0.2
#: Open MPI holds back output until its line ends, which a progress bar's never does. The caller takes this out again.
FALSE_LINE_END = "\x1e\n"


class _PromptStream(io.TextIOWrapper):
    def write(self, text: str) -> int:
        super().write(text if text.endswith("\n") else text + FALSE_LINE_END)
        return len(text)


def main(name: str, ranks: str) -> None:
    folder = Path(name)
    threading.Thread(target=_end_with_the_caller, args=[folder], daemon=True).start()
    sys.stderr = _PromptStream(sys.stderr.buffer, "utf-8", "backslashreplace", line_buffering=True)
    from mpi_graphs.comm.mpi import MPI

    world = MPI.COMM_WORLD
    try:
        if world.size != int(ranks):
            library = MPI.get_vendor()[0]
            raise LaunchError(f"the launcher gave {world.size} of {ranks} ranks: it does not belong to {library}")
        answer = _load(folder / FUNCTION)(_load(folder / ARGUMENT) if world.rank == 0 else None)
        if world.rank == 0:
            _leave(answer, folder / ANSWER)
    except Exception as error:
        if not isinstance(error, MpiGraphsError):
            error.add_note(f"On rank {world.rank}:\n{traceback.format_exc()}")
        _leave(_portable(error), folder / FAILURE.format(world.rank))
        if not (isinstance(error, MpiGraphsError) and all_arrive(world)):
            remove_unfinished_files()
            world.Abort(1)


def _end_with_the_caller(folder: Path) -> None:
    with suppress(FileNotFoundError), open(folder / LOCK, "rb") as lock:
        fcntl.lockf(lock, fcntl.LOCK_SH)
    remove_unfinished_files()
    shutil.rmtree(folder, ignore_errors=True)
    time.sleep(_TIDYING_SECONDS)
    os._exit(1)


def _load(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


def _leave(item: object, path: Path) -> None:
    """Pickle an item to a file, which the caller finds whole or not at all."""
    partial = path.with_name(f"{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            pickle.dump(item, file, pickle.HIGHEST_PROTOCOL)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise OutputError(f"the answer cannot be left in {path.parent}: {error.strerror}; set TMPDIR") from None
    partial.rename(path)


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:  # pickling runs the exception's own code
        return LaunchError("".join(traceback.format_exception(error)))
