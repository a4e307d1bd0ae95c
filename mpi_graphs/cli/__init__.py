"""The command line. A command is a problem, or a module with `add_arguments(parser)` and `run(arguments, session)`."""

import gc
import importlib
import os
import sys
import time
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from mpi_graphs import __version__
from mpi_graphs.cli.parser import Parser
from mpi_graphs.errors import InputError
from mpi_graphs.hardware import timeline
from mpi_graphs.messages.message import keeping_flags

#: Beside these, each problem is a command.
_COMMANDS = {
    "advise": "recommend sync or async for shortest paths",
    "run": "run your own mpi4py program on an emulated SpiNNaker board",
    "estimate": "give a job's cost on a machine too large to emulate here",
    "sweep": "find the best size or design of a machine for a job",
    "sensitivity": "give a modelled cost its range, and find the assumptions that matter most",
    "compare": "run one problem on every machine that can take it",
    "explain": "say why a run took that long, and what would help",
    "rerun": "run a result file's job again, and say whether it comes out the same",
    "report": "draw result files, or a saved study, as a page or a picture",
    "platforms": "list the machines, show one, or check your own file",
    "reproduce": "run a paper's experiments again, and judge its claims",
    "fit": "fit a machine's values to times that you have measured on it",
    "calibrate": "measure this host into a platform file",
    "graph500": "run the Graph500 benchmark",
    "compile": "compile the kernels now, so that no later job waits for that",
    "info": "show how a graph was read, and its counts and degrees",
    "generate": "write a generated graph to a file",
    "convert": "write a graph in another format",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Its exit status is 0 if done, 1 if failed, 2 for bad input, 75 if stopped with a checkpoint."""
    started = time.perf_counter()
    # Ranks and our own threads are the parallelism. A pool of BLAS would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so collecting among them is wasted, on every rank.
    gc.disable()
    from mpi_graphs.algorithms.programs import names_a_program
    from mpi_graphs.cli.session import Session, supervise
    from mpi_graphs.kernels import parallel

    words = list(sys.argv[1:] if argv is None else argv)

    def work(session: Session) -> None:
        if len(words) > 1 and words[0].startswith("-") and words[0] not in ("-h", "--help", "--version"):
            raise InputError(f"the command comes first, and options such as {words[0]} after it")
        if not words or not (words[0] in command_names() or names_a_program(words[0])):
            _top_parser().parse_args(words[:1] or ["--help"])  # which answers or refuses
        with session.comm.together() if any(map(names_a_program, words)) else nullcontext():
            command, parser, rest = command_for(words)
        arguments = parser.parse_words(rest)
        session.begin(words, arguments, started)
        if arguments.launched_ranks is not None:
            session.see_to_ranks(
                arguments.launched_ranks, reads_standard_input=getattr(arguments, "graph", None) == "-"
            )
        gc.freeze()
        gc.enable()
        with session.comm.together():
            threads = parallel.checked_count(arguments.threads)
        with parallel.using(threads), timeline.recording() if getattr(arguments, "trace", None) else nullcontext():
            command.run(arguments, session)

    try:
        with keeping_flags():
            return supervise(work)
    finally:
        gc.enable()


def command_names() -> list[str]:
    from mpi_graphs.algorithms.problem import PROBLEM_NAMES

    return [*PROBLEM_NAMES, *_COMMANDS]


def command_for(words: Sequence[str]) -> tuple[Any, Parser, list[str]]:
    """Return the command that these words ask for, its parser, and the words to parse."""
    from mpi_graphs.algorithms.programs import names_a_program

    name, *rest = words
    program = next(filter(names_a_program, rest), "") if name == "run" else ""
    if ".py:" not in program:
        return *command_named(name), rest
    command, parser = command_named(program)
    parser.set_defaults(platform="spin5")
    rest.remove(program)
    return command, parser, rest


def command_named(name: str) -> tuple[Any, Parser]:
    """Import one command, and return it with its parser."""
    from mpi_graphs.algorithms.programs import problem_of
    from mpi_graphs.cli.problem import ProblemCommand

    command = importlib.import_module(f"{__name__}.{name}") if name in _COMMANDS else ProblemCommand(problem_of(name))
    parser = Parser(prog=f"mpi-graphs {name}", description=command.__doc__)
    command.add_arguments(parser)
    return command, parser


def _top_parser() -> Parser:
    from mpi_graphs.algorithms.problem import problem_named

    purposes = {name: _COMMANDS.get(name) or problem_named(name).purpose for name in command_names()}
    listed = purposes | {"FILE.py:NAME": "run your own vertex program, or your own function of a communicator"}
    listing = "\n".join(f"  {name:<14}{purpose}" for name, purpose in listed.items())
    parser = Parser(
        prog="mpi-graphs",
        description="Graph algorithms on MPI ranks, with the cost of the run on machines that you do not have.",
        epilog=f"commands:\n{listing}\n\nTo use several ranks, add -n N, or start any of them under mpirun.",
    )
    parser.add_argument("--version", action="version", version=f"mpi-graphs {__version__}")
    parser.add_argument("command", choices=purposes, metavar="COMMAND", help="see below; each has its own --help")
    return parser
