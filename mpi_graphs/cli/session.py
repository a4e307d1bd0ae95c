"""A command's life on one rank: who speaks, and how the job ends when anything fails."""

import argparse
import json
import os
import shlex
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

from mpi_graphs import progress
from mpi_graphs.cli.parser import Answered
from mpi_graphs.cli.signals import watching_signals
from mpi_graphs.comm import start
from mpi_graphs.comm.plain import Communicator, communicator
from mpi_graphs.errors import InputError, MpiGraphsError, OutputError, Stopped
from mpi_graphs.formats.plumbing.streams import discard_unwritten
from mpi_graphs.graph.labels import as_text
from mpi_graphs.kernels import jit
from mpi_graphs.launch.copies import Copies, unconnected_copies
from mpi_graphs.launch.ending import all_arrive, remove_unfinished_files
from mpi_graphs.messages.printable import printable
from mpi_graphs.report.progress_bar import progress_bar

#: How long a failing rank leaves for an earlier one to report the same fault first.
_GRACE_SECONDS = 1.0
#: How long a job has to save after SIGTERM. By default Slurm kills it after 30 seconds.
_SAVING_SECONDS = 25.0


class _Copied(Exception):
    """A command was about to run in one of several unconnected copies. Its help and the version do no harm."""


class Session:
    """One run of a command: its ranks and its output. Only the root prints."""

    def __init__(self, comm: Communicator) -> None:
        self.comm = comm
        self.words: list[str] = []
        self._wants_json = False
        #: When the command began, by `time.perf_counter`.
        self.started = 0.0
        self.lines_go_to = sys.stdout
        #: Set by a job that can save its state.
        self.ask_to_stop: Callable[[], None] | None = None
        self.copies: Copies | None = None
        #: Why standard output could not be written, if so.
        self.output_failure: str | None = None

    def begin(self, words: Sequence[str], arguments: argparse.Namespace, started: float) -> None:
        if self.copies:
            raise _Copied
        self.words, self._wants_json, self.started = list(words), arguments.json, started
        jit.tell_of_numba = self.note
        if self.comm.is_root and not arguments.quiet:
            progress.show_with(progress_bar)
            jit.before_compiling = _tell_of_compiling

    def see_to_ranks(self, ranks: int, reads_standard_input: bool) -> None:
        """Start that many ranks unless they exist. This process becomes their launcher, with its signals and status."""
        from mpi_graphs.comm.mpi import MPI
        from mpi_graphs.launch import launcher

        if launcher.must_start_ranks("-n", ranks):
            if reads_standard_input:
                raise InputError("-n cannot pass standard input on to the ranks; give a file or a named pipe")
            # The ranks import from the working directory only if this process does.
            python = [sys.executable] if sys.path[0] in ("", os.getcwd()) else [sys.executable, "-P"]
            words, environment = launcher.launch_for(ranks, stays_here=False)
            words += [*python, "-m", "mpi_graphs", *self.words]
            MPI.Finalize()
            os.execve(words[0], words, environment)

    def command_line(self, words: Sequence[str] | None = None) -> str:
        launcher = ["mpirun", "-n", str(self.comm.size)] if self.comm.size > 1 else []
        return shlex.join([*launcher, "python", "-m", "mpi_graphs", *(self.words if words is None else words)])

    def note(self, message: str) -> None:
        if self.comm.is_root:
            _tell(f"note: {message}")

    def conclude(self, summary: Mapping[str, Any], lines: Iterable[str]) -> None:
        """Print the summary as JSON if that was asked for, or else the lines for a person."""
        if self.comm.is_root:
            text = json.dumps(summary, default=as_text) if self._wants_json else "\n".join(map(printable, lines))
            self.output_failure = _write(sys.stdout if self._wants_json else self.lines_go_to, text)


def supervise(work: Callable[[Session], None]) -> int:
    """Run a command so that any failure, on any rank, ends the whole job with one message."""
    try:
        start.ask_for_thread_funneled()
        from mpi_graphs.comm.mpi import MPI
    except (ImportError, RuntimeError) as error:
        _tell(f"error: no MPI library found ({str(error).splitlines()[0]}); load your cluster's, or pip install mpich")
        return 1
    world = MPI.COMM_WORLD
    session = Session(communicator(world))
    session.copies = unconnected_copies(os.environ, world.size)
    # MPI may be called from a second thread only at this level. Otherwise the launcher ends the other ranks.
    abort = world.Abort if MPI.Query_thread() == MPI.THREAD_MULTIPLE else None

    def end(signal_number: int) -> None:
        os._exit(_abort(session.comm, "interrupted", 128 + signal_number, abort))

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
    comm = session.comm
    try:
        work(session)
    except Answered as answer:
        if comm.is_root:
            session.output_failure = _write(sys.stdout, str(answer))
    except _Copied:
        return _refuse_copies(session)
    except MpiGraphsError as error:
        if not all_arrive(world):
            _abort(comm, f"error: rank {comm.rank}: {printable(str(error))}", error.exit_status, world.Abort)
        if comm.is_root:
            for line in [*error.details.splitlines(), str(error) if isinstance(error, Stopped) else f"error: {error}"]:
                _tell(line)
        world.Barrier()
        return error.exit_status
    except KeyboardInterrupt:
        return _abort(comm, "interrupted", 130, world.Abort)
    except MemoryError:
        return _abort(
            comm, f"error: rank {comm.rank} ran out of memory; spread the job over more hosts", 1, world.Abort
        )
    except BaseException:
        import traceback

        message = f"{traceback.format_exc()}error: rank {comm.rank} failed; this is a fault in mpi_graphs"
        return _abort(comm, message, 1, world.Abort)
    if session.output_failure:
        _tell(f"error: standard output cannot be written: {session.output_failure}")
    return OutputError.exit_status if session.output_failure else 0


def _tell_of_compiling(is_kept: bool) -> None:
    jit.before_compiling = None
    if is_kept:
        _tell("compiling for this computer, which takes some seconds; later runs reuse it (see `mpi-graphs compile`)")
    else:
        _tell("compiling, as every run must until NUMBA_CACHE_DIR names a folder that can be written")


def _refuse_copies(session: Session) -> int:
    from mpi_graphs.comm.mpi import MPI

    if session.copies and session.copies.speaks:
        _tell(f"error: {session.copies.explanation(MPI.get_vendor()[0])}")
    else:
        time.sleep(_GRACE_SECONDS)  # a launcher may kill the copy that speaks as soon as another one exits
    return InputError.exit_status


def _abort(comm: Communicator, message: str, status: int, abort: Callable[[int], None] | None) -> int:
    remove_unfinished_files()
    if comm.rank:
        time.sleep(_GRACE_SECONDS * (1 + comm.rank / comm.size))
    _write(sys.stderr, message)
    if comm.size > 1:
        time.sleep(0.05)  # the launcher drops output that it has not yet forwarded
        if abort:
            abort(status)
    return status


def _tell(message: str) -> None:
    _write(sys.stderr, printable(message))


def _write(stream: TextIO | None, text: str) -> str | None:
    """Write a line; return why that failed, if it did. A reader that has had enough, as `head` has, is no failure."""
    if stream is None or stream.closed:
        return "it is closed"
    encoding = stream.encoding or "utf-8"
    try:
        stream.write((text + "\n").encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        discard_unwritten(stream)
        return None if isinstance(error, BrokenPipeError) else os.strerror(error.errno or 0).lower()
    return None


@contextmanager
def stdout_to_stderr(is_dropped: bool = False) -> Iterator[None]:
    """Keep what a user's program prints out of standard output."""
    if sys.stdout is None:
        raise OutputError("standard output cannot be written: it is closed")
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno() if is_dropped else 2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
