"""Running an unmodified mpi4py program, or a function of a communicator, on the emulated SpiNNaker board."""

from __future__ import annotations

import errno
import pickle
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Run
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Communicator, collective, communicator
from mpi_graphs.comm.spinmpi.emulation import Emulation, emulation_of
from mpi_graphs.comm.spinmpi.scheduler import Halt, Scheduler
from mpi_graphs.errors import InputError, MpiGraphsError, OutputError, ProgramError
from mpi_graphs.formats.plumbing.streams import discard_unwritten
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import PlatformSource
from mpi_graphs.hardware.spinnaker.memory import fullest_chip

if TYPE_CHECKING:
    from mpi_graphs.comm.spinmpi.world.process import Usage

_WRITING_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE)


@collective
def run_mpi(
    program: Callable[..., Any] | str | PathLike[str],
    platform: PlatformSource = "spin5",
    *,
    workers: int | None = None,
    arguments: Sequence[Any] = (),
    strict: bool = False,
    overrides: Mapping[str, Any] | None = None,
    rings: int | None = None,
    cores: int | None = None,
    wire: str | None = None,
) -> Result:
    """Run your own MPI function or script on the cores of an emulated SpiNNaker board.

    Collective. A deadlock, or an exception on any core, raises one `ProgramError` on all ranks.

    Parameters
    ----------
    program : function or path
        A function is called as `program(comm, *arguments)` on each core. A script runs as `__main__`.
    platform : str, path or Platform
    arguments : list
        For the function, or for the script's `sys.argv`.
    strict : bool
        Refuse the calls that SpinMPI lacks. Otherwise they are composed, and listed in `facts["composed"]`.
    workers, overrides, rings, cores, wire
        As `pagerank` takes them.

    Returns
    -------
    Result
        It has a ledger, and no values. `returned` lists what the function gave back on each core.

    Examples
    --------
    >>> run_mpi(lambda comm: comm.allreduce(comm.rank), "spin5", workers=4).returned
    [6, 6, 6, 6]
    """
    from mpi_graphs.comm.spinmpi.world.job import run_on_cores
    from mpi_graphs.comm.spinmpi.world.stand_in import COMM_WORLD

    host, stopwatch, arguments = communicator(), Stopwatch(), as_list(arguments)
    board = emulation_of(host, platform, overrides, workers=workers, rings=rings, cores=cores, wire=wire)
    with host.together():
        if not callable(program) and not (isinstance(program, str | PathLike) and Path(program).is_file()):
            raise InputError(f"{program}: no such script")
    if callable(program):
        name, call = getattr(program, "__name__", "the function"), partial(program, COMM_WORLD, *arguments)
        source, folder = getattr(getattr(program, "__code__", None), "co_filename", ""), None
    else:
        name = source = str(Path(program))
        call, folder = partial(_run_as_main, name, arguments), Path(program).resolve().parent

    known_modules = set(sys.modules)
    with stopwatch("solve"), _importing_from(folder):
        ended = run_on_cores(board, partial(_reporting_failure, call, name, source, board.scheduler), strict)
    usages = [usage for each in host.allgather([usage for _, usage in ended]) for usage in each]
    facts = {
        "script": name if callable(program) else str(program),
        "composed": _most_uses(usages),
        "declared_work": any(usage.declared_work for usage in usages),
    }
    notes = _notes(board, usages) + host.bcast(lambda: _of_shared_modules(board, folder, known_modules))
    run = Run({}, facts, stopwatch, board.ledger(), context=board.describe(), notes=notes)
    result = Result("run", Graph.empty(host), board.platform, {"strict": strict}, run)
    result.returned = _from_all_ranks(host, [returned for returned, _ in ended], name)
    return result


def run_script(
    script: str | PathLike[str],
    arguments: Sequence[str] = (),
    platform: PlatformSource = "spin5",
    *,
    strict: bool = False,
    overrides: Mapping[str, Any] | None = None,
    rings: int | None = None,
    cores: int | None = None,
    wire: str | None = None,
) -> Result:
    """Call `run_mpi` for a script. This is its released spelling."""
    placement: dict[str, Any] = {"overrides": overrides, "rings": rings, "cores": cores, "wire": wire}
    return run_mpi(script, platform, arguments=arguments, strict=strict, **placement)


@contextmanager
def _importing_from(folder: Path | None) -> Iterator[None]:
    if folder is None:
        yield
        return
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        if str(folder) in sys.path:
            sys.path.remove(str(folder))


def _run_as_main(script: str, arguments: Sequence[Any]) -> None:
    argv, sys.argv = sys.argv, [script, *map(str, arguments)]
    try:
        runpy.run_path(script, run_name="__main__")
    finally:
        sys.argv = argv


def _reporting_failure(call: Callable[[], Any], name: str, source: str, scheduler: Scheduler) -> Any:
    """Make the call on the running core. However it fails, raise an error that can go to all ranks."""
    core, returned = scheduler.name_of(scheduler.current), None
    try:
        returned = call()
    except SystemExit as stop:
        if stop.code:
            raise ProgramError(f"{name} exited on {core} with {stop.code!r}") from None
    except Halt as halt:
        if not scheduler.has_a_rank_for_each and not scheduler.has_failed:
            halt.error.args = (f"on {core}: " + halt.error.message,)
        raise
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # such as pytest's own
        raise _failure(error, name, source, core) from error
    if failure := _flush_stdout():
        raise failure
    return returned


def _failure(error: BaseException, name: str, source: str, core: str) -> MpiGraphsError:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
    place = f"{name}, line {frames[-1].lineno}" if frames else name
    if isinstance(error, TypeError) and any(f"Board{kind}" in str(error) for kind in ("Comm", "Intracomm", "Cartcomm")):
        problem = "this would bypass the emulated board, so its cost cannot be modelled"
        return InputError(f"{place}: {problem}; call the communicator's own methods")
    if isinstance(error, OSError) and error.errno in _WRITING_FAULTS:
        return _flush_stdout() or OutputError(f"{place}: its output cannot be written: {error.strerror}")
    failure = ProgramError(f"{place}, on {core}: {type(error).__name__}: {error}")
    failure.details = "".join(traceback.format_exception(error)[-8:])
    return failure


def _flush_stdout() -> OutputError | None:
    try:
        print(end="", flush=True)
    except OSError as error:
        discard_unwritten(sys.stdout)
        return OutputError(f"standard output cannot be written: {error.strerror}")
    return None


def _most_uses(usages: Sequence[Usage]) -> dict[str, int]:
    """Return the calls that were composed, each with the most times that a core made it."""
    calls = sorted({call for usage in usages for call in usage.composed})
    return {call: max(usage.composed[call] for usage in usages) for call in calls}


def _notes(board: Emulation, usages: Sequence[Usage]) -> list[str]:
    lost = sum(usage.unreceived for usage in usages)
    notes = [f"{lost:,} message(s) were sent and never received"] if lost else []
    chip, size = fullest_chip(board.context, [usage.sdram_bytes for usage in usages])
    if size > (room := board.platform["sdram_bytes"]):
        notes.append(
            f"it would not fit the board: on chip {tuple(chip)} the arrays that it sends, receives or places take "
            f"{size:,} bytes, and the SDRAM has {room:,}"
        )
    if not any(usage.declared_work for usage in usages):
        notes.append("only communication was modelled: the program declared no work (see mpi_graphs.board)")
    return notes


def _of_shared_modules(board: Emulation, folder: Path | None, known: set[str]) -> list[str]:
    """Return a note if cores of one process have imported modules from the script's folder."""
    if folder is None or len(board.cores) < 2:
        return []
    own = sorted(
        name for name in sys.modules.keys() - known if (folder / f"{name}.py").exists() or (folder / name).is_dir()
    )
    return [f"the cores of a rank share the globals of the modules that the script imports: {', '.join(own)}"] * bool(
        own
    )


def _from_all_ranks(host: Communicator, returned: list[Any], name: str) -> list[Any]:
    if host.size == 1:
        return returned
    with host.together():
        try:
            data = pickle.dumps(returned)
        except Exception as error:  # an object may raise anything
            raise ProgramError(f"what {name} returns cannot be sent to the other ranks: {error}") from error
    return [each for part in host.allgather(data) for each in pickle.loads(part)]
