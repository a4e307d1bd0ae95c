"""A command's life on one rank: who speaks, and how the job ends when anything fails."""

import argparse
import json
import os
import re
import shlex
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from mpi_graphs import progress
from mpi_graphs.cli.launcher import unconnected_copies
from mpi_graphs.cli.parser import Answered
from mpi_graphs.cli.progress_bar import progress_bar
from mpi_graphs.cli.signals import watching_signals
from mpi_graphs.comm.plain import Communicator, communicator
from mpi_graphs.errors import InputError, MpiGraphsError, Stopped
from mpi_graphs.formats.plumbing.files import unfinished

#: How long a failing rank leaves for an earlier one to report the same fault first.
_GRACE_SECONDS = 1.0
#: How long a rank waits for the others to arrive with the error that it has.
_AGREEMENT_SECONDS = 5.0
#: How long a job has to save after SIGTERM. By default Slurm kills it after 30 seconds.
_SAVING_SECONDS = 25.0
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class Session:
    """Only the root prints."""

    def __init__(self, comm: Communicator) -> None:
        self.comm = comm
        self.words: list[str] = []
        self._wants_json = False
        self.lines_go_to = sys.stdout
        #: Set by a job that can save its state.
        self.ask_to_stop: Callable[[], None] | None = None

    def begin(self, words: Sequence[str], arguments: argparse.Namespace) -> None:
        self.words, self._wants_json = list(words), arguments.json
        if self.comm.is_root and not arguments.quiet:
            progress.show_with(progress_bar)

    def command_line(self, words: Sequence[str] | None = None) -> str:
        launcher = ["mpirun", "-n", str(self.comm.size)] if self.comm.size > 1 else []
        return shlex.join([*launcher, "python", "-m", "mpi_graphs", *(self.words if words is None else words)])

    def note(self, message: str) -> None:
        if self.comm.is_root:
            _tell(f"note: {message}")

    def conclude(self, summary: Mapping[str, Any], lines: Iterable[str]) -> None:
        """The summary as JSON if that was asked for, or else the lines for a person."""
        if self.comm.is_root:
            text = json.dumps(summary, default=str) if self._wants_json else "\n".join(map(printable, lines))
            _write(sys.stdout if self._wants_json else self.lines_go_to, text)


def supervise(work: Callable[[Session], None]) -> int:
    """Run a command so that any failure, on any rank, ends the whole job with one message."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        _tell(f"error: no MPI library found ({str(error).splitlines()[0]}); load your cluster's, or pip install mpich")
        return 1
    world = MPI.COMM_WORLD
    if copies := unconnected_copies(os.environ, world.size):
        if copies.is_first:
            _tell(f"error: {copies.explanation(MPI.get_vendor()[0])}")
        else:
            time.sleep(_GRACE_SECONDS)  # a launcher may kill the first copy as soon as another one exits
        return InputError.exit_status

    session = Session(communicator(world))

    def end(signal_number: int) -> None:
        os._exit(_abort(world, "interrupted", 128 + signal_number))

    def act(signal_number: int) -> None:
        if session.ask_to_stop and signal_number != signal.SIGINT:
            session.ask_to_stop()
            if signal_number == signal.SIGTERM:
                deadline = threading.Timer(_SAVING_SECONDS, end, [signal_number])
                deadline.daemon = True
                deadline.start()
        elif signal_number != signal.SIGUSR1:
            end(signal_number)

    with watching_signals(act):
        return _run(world, session, work)


def _run(world: Any, session: Session, work: Callable[[Session], None]) -> int:
    try:
        work(session)
    except Answered as answer:
        if world.rank == 0:
            _write(sys.stdout, str(answer))
    except MpiGraphsError as error:
        if not _all_arrive(world):
            _abort(world, f"error: rank {world.rank}: {printable(str(error))}", error.exit_status)
        if world.rank == 0:
            for line in [*error.details.splitlines(), str(error) if isinstance(error, Stopped) else f"error: {error}"]:
                _tell(line)
        world.Barrier()
        return error.exit_status
    except KeyboardInterrupt:
        return _abort(world, "interrupted", 130)
    except MemoryError:
        return _abort(world, f"error: rank {world.rank} ran out of memory; spread the job over more hosts", 1)
    except BaseException:
        import traceback

        return _abort(
            world, f"{traceback.format_exc()}error: rank {world.rank} failed; this is a fault in mpi_graphs", 1
        )
    return 0


def printable(text: str) -> str:
    """Labels and file names come from outside, and must not steer the terminal."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _all_arrive(world: Any) -> bool:
    request, deadline = world.Ibarrier(), time.monotonic() + _AGREEMENT_SECONDS
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


def _abort(world: Any, message: str, status: int) -> int:
    for path in list(unfinished):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
    if world.rank:
        time.sleep(_GRACE_SECONDS * (1 + world.rank / world.size))
    _write(sys.stderr, message)
    if world.size > 1:
        time.sleep(0.05)  # the launcher drops output that it has not yet forwarded
        world.Abort(status)
    return status


def _tell(message: str) -> None:
    _write(sys.stderr, printable(message))


def _write(stream: Any, text: str) -> None:
    try:
        stream.write((text + "\n").encode(stream.encoding, "backslashreplace").decode(stream.encoding))
        stream.flush()
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
