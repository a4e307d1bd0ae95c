"""Run an unmodified mpi4py program on an emulated SpiNNaker board.

The summary goes to stderr, so that stdout stays the program's own. With --json they change places.
Given FILE.py:NAME, it runs that vertex program or function, with the options of `mpi-graphs FILE.py:NAME --help`.

examples:
  mpirun -n 2 mpi-graphs run --workers 768 script.py
  mpirun -n 48 mpi-graphs run --platform spin5 -o run.h5 script.py --its-own options
"""

import argparse
import sys
from contextlib import nullcontext

from mpi_graphs.algorithms.mpi_program import run_mpi
from mpi_graphs.algorithms.options import STRICT
from mpi_graphs.cli import driver, options
from mpi_graphs.cli.problem import deliver
from mpi_graphs.cli.session import Session, stdout_to_stderr


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", metavar="SCRIPT", help="a Python file")
    parser.add_argument("words", nargs=argparse.REMAINDER, metavar="...", help="the script's own arguments")
    options.add_option(parser.add_argument_group("program"), "strict", STRICT)
    options.add_platform(parser, default="spin5")
    options.add_placement(parser, ["spinnaker"], without=["pin", "mapping"])  # a script pins its own arrays
    options.add_ledger_options(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    platform = driver.prepare(arguments, session, [arguments.script])
    placement = options.platform_options(arguments)
    with stdout_to_stderr() if arguments.json else nullcontext():
        result = run_mpi(arguments.script, platform, arguments=arguments.words, strict=arguments.strict, **placement)
    session.lines_go_to = sys.stderr
    deliver(arguments, session, result)
