"""Running an unmodified mpi4py program, or a function of a communicator, on the emulated SpiNNaker board."""

from __future__ import annotations

import errno
import inspect
import json
import pickle
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.differences import Agreement, EqualWork, are_alike, as_asked
from mpi_graphs.algorithms.options import GIVEN, STRICT
from mpi_graphs.algorithms.planner import Plan, run_on
from mpi_graphs.algorithms.problem import Headline, Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Answer, Run
from mpi_graphs.algorithms.sharing import whole_graph
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Communicator, collective, communicator
from mpi_graphs.comm.spinmpi.emulation import Emulation, emulation_of
from mpi_graphs.comm.spinmpi.scheduler import Halt, Scheduler
from mpi_graphs.errors import InputError, MpiGraphsError, OutputError, ProgramError
from mpi_graphs.formats.plumbing.streams import discard_unwritten
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import Platform, PlatformSource, load_platform
from mpi_graphs.hardware.spinnaker.context import capacity
from mpi_graphs.hardware.spinnaker.memory import fullest_chip
from mpi_graphs.messages.message import Message
from mpi_graphs.option import Option
from mpi_graphs.report.words import field

if TYPE_CHECKING:
    from mpi_graphs.comm.spinmpi.world.process import Usage

_WRITING_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE)
OPTIONS = {"given": GIVEN, "strict": STRICT, "arguments": Option("any", "", has_flag=False)}
_EXCUSE = "its first core returned something else, as it may where the answer depends on the number of ranks"
_LONGEST_FACT = 200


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
    host = communicator()
    machine = host.bcast(lambda: load_platform(platform, overrides))
    if machine.kind != "spinnaker":
        raise InputError(f"SpinMPI needs a SpiNNaker platform, and {machine.name} is not one")
    options = {"arguments": as_list(arguments), "strict": strict, "workers": workers, "rings": rings, "cores": cores}
    result = run_on(Graph.empty(host), mpi_problem(program), machine, **options, wire=wire)
    result.summary["algorithm"] = "run"
    return result


def mpi_problem(program: Callable[..., Any] | str | PathLike[str]) -> Problem:
    """Declare an MPI function or script as a problem."""
    on_the_board = Method(_run_on_board, ("workers", "rings", "cores", "wire", "strict"))
    return Problem(
        name=getattr(program, "__name__", "the function") if callable(program) else str(program),
        purpose="run your own MPI program",
        options=OPTIONS,
        weights="by default",
        methods={"native": {"mpi": Method(_run_on_ranks)}, "spinnaker": {"mpi": on_the_board}},
        check=_check,
        solve=_solve,
        agreement=Agreement(_unequal_returns, equal_work=_tried_on_the_board, excuse=_EXCUSE),
        headline=_headline,
        program=program,
        needs_graph=False,
    )


class _Job(NamedTuple):
    host: Communicator
    name: str
    #: The file of the program, and for a script the folder from which it imports.
    source: str
    folder: Path | None
    #: Runs the program, given a communicator.
    call: Callable[[Any], Any]


def _check(plan: Plan) -> None:
    program = plan.problem.program
    if not callable(program) and not (isinstance(program, str | PathLike) and Path(program).is_file()):
        raise InputError(f"{program}: no such script")
    if plan["given"] and not callable(program):
        raise InputError(Message("{given} is for a function, and {} is a script", plan.problem.name))


def _solve(graph: Graph, plan: Plan) -> Answer:
    program, name, arguments = plan.problem.program, plan.problem.name, as_list(plan["arguments"] or ())
    keywords = dict(plan["given"] or {})
    takes_graph = callable(program) and _takes_graph(program, arguments, keywords)
    if takes_graph and graph.vertex_count:
        arguments = [whole_graph(graph, plan.weights(graph)), *arguments]
    if callable(program):
        _check_call(program, name, arguments, keywords)
        source = getattr(getattr(program, "__code__", None), "co_filename", "")
        job = _Job(graph.comm, name, source, None, lambda comm: program(comm, *arguments, **keywords))
    else:
        script = str(Path(program))
        job = _Job(graph.comm, script, script, Path(script).resolve().parent, lambda _: _run_as_main(script, arguments))
    run = plan.run_method(job)
    run.facts = {"script": name, **run.facts, **_as_fact(run.returned[0])}
    if graph.vertex_count and not takes_graph:
        run.notes.append(f"{name} has no parameter for the graph, which is left unused")
    return Answer(run, {"strict": plan["strict"]})


def _takes_graph(function: Callable[..., Any], arguments: Sequence[Any], keywords: Mapping[str, Any]) -> bool:
    """Tell whether its second parameter is for the graph: it is called so, or nothing else is there to fill it."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # it is built in
        return False
    with suppress(TypeError):
        signature.bind(None, None, *arguments, **keywords)
        try:
            signature.bind(None, *arguments, **keywords)
        except TypeError:
            return True
    return list(signature.parameters)[1:2] == ["graph"] and not arguments


def _check_call(function: Callable[..., Any], name: str, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> None:
    try:
        signature = inspect.signature(function)
        signature.bind(None, *arguments, **keywords)
    except ValueError:  # it is built in
        return
    except TypeError as error:
        order = Message("it gets the communicator, then any graph, and the keywords of {given}")
        raise InputError(f"{name}{signature}: {error}; " + order) from None


def _as_fact(returned: Any) -> dict[str, Any]:
    """Return what the first core gave back as a fact of the summary, if it is short and plain."""
    if isinstance(returned, np.ndarray) and returned.size > _LONGEST_FACT:
        return {}
    with suppress(TypeError, ValueError, AttributeError):
        text = json.dumps(returned, default=lambda each: each.tolist())
        return {"returned": json.loads(text)} if returned is not None and len(text) < _LONGEST_FACT else {}
    return {}


def _run_on_board(job: _Job, machine: Platform, strict: bool = False, **placement: Any) -> Run:
    from mpi_graphs.comm.spinmpi.world.job import run_on_cores
    from mpi_graphs.comm.spinmpi.world.stand_in import COMM_WORLD

    host, stopwatch = job.host, Stopwatch()
    if placement.get("wire") == "none" and "workers" not in placement:  # the context is filled
        placement["cores"] = placement.get("cores", 1)
        placement["workers"] = capacity(machine, placement.get("rings"), placement["cores"])
    board, known_modules = emulation_of(host, machine, None, **placement), set(sys.modules)
    program = partial(_reporting_failure, partial(job.call, COMM_WORLD), job.name, job.source, board.scheduler)
    with stopwatch("solve"), _importing_from(job.folder):
        ended = run_on_cores(board, program, strict)
    usages = [usage for each in host.allgather([usage for _, usage in ended]) for usage in each]
    facts = {"composed": _most_uses(usages), "declared_work": any(usage.declared_work for usage in usages)}
    notes = _notes(board, usages) + host.bcast(lambda: _of_shared_modules(board, job.folder, known_modules))
    returned = _from_all_ranks(host, [returned for returned, _ in ended], job.name)
    return Run({}, facts, stopwatch, board.ledger(), context=board.describe(), notes=notes, returned=returned)


def _run_on_ranks(job: _Job, machine: Platform) -> Run:
    """Run the program on the real ranks. As in any MPI program, a failure is raised only where it happens."""
    comm, stopwatch, returned = job.host.mpi.Dup(), Stopwatch(), None
    try:
        with stopwatch("solve"), _importing_from(job.folder):
            returned = job.call(comm)
    except SystemExit as stop:
        if stop.code:
            raise ProgramError(f"{job.name} exited on rank {comm.rank} with {stop.code!r}") from None
    except Exception as error:
        raise _failure(error, job.name, job.source, f"rank {comm.rank}") from error
    comm.Free()
    return Run({}, {}, stopwatch, returned=_from_all_ranks(job.host, [returned], job.name))


def _tried_on_the_board(
    graph: Graph, options: dict[str, Any], method: str | None, run: Callable[..., Result]
) -> EqualWork:
    """Emulate the native run first. There a deadlock, or an exception on one rank, is an error on all."""
    if graph.comm.size > 1:
        with suppress(InputError):  # the board lacks a call, or the room
            run(load_platform("spin5"), **options)
    return as_asked(graph, options, method, run)


def _unequal_returns(ours: Result, theirs: Result) -> float:
    return float(not are_alike(ours.returned[0], theirs.returned[0]))


def _headline(result: Result) -> Headline:
    facts = result.facts
    text = f"{facts['script']} " + (f"returned {facts['returned']}" if "returned" in facts else "ran")
    if "composed" not in facts:
        return Headline(text)
    composed = ", ".join(f"{call} x {count:,}" for call, count in facts["composed"].items())
    scope = "communication and declared work" if facts["declared_work"] else "communication only"
    details = [field("Composed", f"from SpinMPI's calls: {composed}")] if composed else []
    return Headline(f"{text}; modelled: {scope}", details=details)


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
