"""Run an unmodified mpi4py program on an emulated SpiNNaker board.

The summary goes to stderr, so that stdout stays the program's own. With --json they change places.

examples:
  mpirun -n 2 mpi-graphs run --workers 768 script.py
  mpirun -n 48 mpi-graphs run --platform spin5 -o run.h5 script.py --its-own options
"""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from mpi_graphs.algorithms.mpi_program import run_mpi
from mpi_graphs.cli import driver, options
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import OutputError
from mpi_graphs.report.words import field


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", metavar="SCRIPT", help="a Python file")
    parser.add_argument("words", nargs=argparse.REMAINDER, metavar="...", help="the script's own arguments")
    parser.add_argument(
        "--strict",
        action="store_true",
        help="refuse the MPI calls that SpinMPI lacks, rather than build them from those that it has",
    )
    options.add_platform(parser, default="spin5")
    options.add_placement(parser, ["spinnaker"], without=["pin", "mapping"])  # a script pins its own arrays
    options.add_ledger_options(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    platform = driver.prepare(arguments, session, [arguments.script])
    placement = options.platform_options(arguments)
    with _stdout_to_stderr() if arguments.json else nullcontext():
        result = run_mpi(arguments.script, platform, arguments=arguments.words, strict=arguments.strict, **placement)
    composed = ", ".join(f"{call} x {count:,}" for call, count in result.facts["composed"].items())
    details = [field("Composed", f"from SpinMPI's calls: {composed}")] if composed else []
    scope = "communication and declared work" if result.facts["declared_work"] else "communication only"
    session.lines_go_to = sys.stderr
    driver.deliver(arguments, session, result, f"{arguments.script} ran; modelled: {scope}", details=details)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    if sys.stdout is None:
        raise OutputError("standard output cannot be written: it is closed")
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
