"""Compile the kernels that large native runs use, so that no job has to wait for that.

Run it once after installing or upgrading, on 2 ranks of each kind of node. The ranks must share --folder, which gets a
few small scratch files. NUMBA_CACHE_DIR moves the cache.

examples:
  mpirun -n 2 mpi-graphs compile
  srun -n 2 mpi-graphs compile pagerank
"""

import argparse
from pathlib import Path

from mpi_graphs.algorithms.problem import PROBLEM_NAMES
from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.kernels import jit
from mpi_graphs.report.words import counted, field, quantity
from mpi_graphs.studies.warm_up import warm_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problems", nargs="*", metavar="PROBLEM", help=f"any of {', '.join(PROBLEM_NAMES)} (default: all)"
    )
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where scratch files go (default: the current folder)",
    )
    options.add_reporting(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    comm, problems = session.comm, arguments.problems or list(PROBLEM_NAMES)
    jit.before_compiling = None
    warm_up(comm, problems, arguments.folder)
    if comm.size == 1:
        session.note("a few kernels serve only between ranks; run this on 2 ranks to compile those too")
    summary = {"problems": problems, "compiled": comm.sum(len(jit.compiled_afresh)), "seconds": comm.max(jit.seconds())}
    work = f"{counted(summary['compiled'], 'new kernel')} for {', '.join(problems)}"
    session.conclude(summary, [field("Compiled", f"{work}, in {quantity(summary['seconds'], 's')}")])
