"""Running an unmodified mpi4py program on the emulated SpiNNaker board."""

import errno
import runpy
import sys
import threading
import traceback
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Run
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import collective, communicator
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.errors import InputError, MpiGraphsError, OutputError, ProgramError
from mpi_graphs.formats.plumbing.streams import discard_unwritten
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import PlatformSource, load_platform

_WRITING_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE)
#: A script takes over the whole process: `sys.argv`, `__main__` and `MPI.COMM_WORLD`.
_one_script = threading.Lock()


@collective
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
    """Run a script as `__main__` on all ranks, with `MPI.COMM_WORLD` behind the SpinMPI shim. Collective.

    Calls that SpinMPI lacks are composed from those that it has, and listed in `facts["composed"]`; `strict` refuses
    them. A deadlock or an exception is a `ProgramError`. The result has a ledger, and no values.
    """
    from mpi_graphs.comm.spinmpi.world.job import Job
    from mpi_graphs.comm.spinmpi.world.meetings import Halt
    from mpi_graphs.comm.spinmpi.world.stand_in import standing_in

    host, stopwatch = communicator(), Stopwatch()
    machine = host.bcast(lambda: load_platform(platform, overrides))
    spin = SpinComm(machine, host, rings=rings, cores=cores, wire=wire or "auto")
    if host.any(not Path(script).is_file()):
        raise InputError(f"{script}: no such script")
    job = Job(spin, host, strict)
    with _one_script, stopwatch("solve"), standing_in(job):
        try:
            failure = _run_as_main(Path(script), as_list(arguments), host.rank)
        except Halt as halt:
            if halt.is_shared:
                raise halt.error from None
            failure = halt.error
    (composed, notes), has_work = job.finish(failure), host.any(job.declared_work)
    if not has_work:
        notes.append("only communication was modelled: the program declared no work (see mpi_graphs.board)")
    facts = {"script": str(script), "composed": composed, "declared_work": has_work}
    run = Run({}, facts, stopwatch, spin.ledger(), context=spin.describe(), notes=notes)
    return Result("run", Graph.empty(host), machine, {"strict": strict}, run)


def _run_as_main(script: Path, arguments: Sequence[str], rank: int) -> MpiGraphsError | None:
    from mpi_graphs.comm.spinmpi.world.stand_in import STAND_IN

    argv, path = sys.argv, list(sys.path)
    sys.argv, sys.path[:] = [str(script), *arguments], [str(script.resolve().parent), *path]
    try:
        runpy.run_path(str(script), run_name="__main__")
    except SystemExit as stop:
        return ProgramError(f"{script} exited on rank {rank} with {stop.code!r}") if stop.code else None
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(script)]
        place = f", line {frames[-1].lineno}" if frames else ""
        if isinstance(error, TypeError) and STAND_IN in str(error):
            problem = "one of mpi4py's own classes would bypass the emulated board, so its cost cannot be modelled"
            return InputError(f"{script}{place}: {problem}; call the communicator's own methods")
        if isinstance(error, OSError) and error.errno in _WRITING_FAULTS:
            return _flush_stdout() or OutputError(f"{script}{place}: its output cannot be written: {error.strerror}")
        failure = ProgramError(f"{script}{place}, on rank {rank}: {type(error).__name__}: {error}")
        failure.details = "".join(traceback.format_exception(error)[-8:])
        return failure
    finally:
        sys.argv, sys.path[:] = argv, path
    return _flush_stdout()


def _flush_stdout() -> OutputError | None:
    try:
        print(end="", flush=True)
    except OSError as error:
        discard_unwritten(sys.stdout)
        return OutputError(f"standard output cannot be written: {error.strerror}")
    return None
