"""The command line. Each command is a module with `add_arguments(parser)` and `run(arguments, session)`."""

import gc
import importlib
import os
import sys
import time
from collections.abc import Sequence
from contextlib import nullcontext

from mpi_graphs import __version__
from mpi_graphs.cli.parser import Parser
from mpi_graphs.errors import InputError
from mpi_graphs.hardware import timeline
from mpi_graphs.messages.message import keeping_flags

COMMANDS = {
    "pagerank": "score the vertices of a graph by PageRank",
    "sssp": "find the shortest paths from one vertex, or from several",
    "apsp": "find the mean distance, the diameter and centralities, or the harm of removing vertices",
    "components": "find the weak or the strong components",
    "neighborhood": "extract the subgraph around a vertex",
    "advise": "recommend sync or async for shortest paths",
    "run": "run your own mpi4py program on an emulated SpiNNaker board",
    "estimate": "give a job's cost on a machine too large to emulate here",
    "sweep": "find the best size or design of a machine for a job",
    "sensitivity": "give a modelled cost its range, and find the assumptions that matter most",
    "compare": "run one problem on every machine that can take it",
    "report": "draw a result file as a page or a picture",
    "platforms": "list the machines, show one, or check your own file",
    "reproduce": "run a paper's experiments again, and judge its claims",
    "calibrate": "measure this host into a platform file",
    "compile": "compile the kernels now, so that no later job waits for that",
    "info": "show how a graph was read, and its counts and degrees",
    "generate": "write a generated graph to a file",
    "convert": "write a graph in another format",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 1 failed, 2 bad usage or bad input, 75 stopped with a checkpoint."""
    started = time.perf_counter()
    # Ranks are the parallelism. A BLAS thread pool in each would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so collecting among them is wasted, on every rank.
    gc.disable()
    from mpi_graphs.cli.session import Session, supervise

    words = list(sys.argv[1:] if argv is None else argv)

    def work(session: Session) -> None:
        if len(words) > 1 and words[0].startswith("-") and words[0] not in ("-h", "--help", "--version"):
            raise InputError(f"the command comes first, and options such as {words[0]} after it")
        name = _top_parser().parse_args(words[:1] or ["--help"]).command
        command = importlib.import_module(f"{__name__}.{name}")
        parser = Parser(prog=f"mpi-graphs {name}", description=command.__doc__)
        command.add_arguments(parser)
        arguments = parser.parse_words(words[1:])
        session.begin(words, arguments, started)
        if arguments.launched_ranks is not None:
            session.see_to_ranks(
                arguments.launched_ranks, reads_standard_input=getattr(arguments, "graph", None) == "-"
            )
        gc.freeze()
        gc.enable()
        with timeline.recording() if getattr(arguments, "trace", None) else nullcontext():
            command.run(arguments, session)

    try:
        with keeping_flags():
            return supervise(work)
    finally:
        gc.enable()


def _top_parser() -> Parser:
    listing = "\n".join(f"  {name:<14}{purpose}" for name, purpose in COMMANDS.items())
    parser = Parser(
        prog="mpi-graphs",
        description="Graph algorithms on MPI ranks, with the cost of the run on machines that you do not have.",
        epilog=f"commands:\n{listing}\n\nTo use several ranks, add -n N, or start any of them under mpirun.",
    )
    parser.add_argument("--version", action="version", version=f"mpi-graphs {__version__}")
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help="see below; each has its own --help")
    return parser
