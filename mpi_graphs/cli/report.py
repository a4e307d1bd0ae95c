"""Draw a run from its result file: the machine, each rank's time, convergence, and the model's constants.

examples:
  mpi-graphs report run.h5 -o run.html
  mpi-graphs report run.h5 -o run.png --color traffic
"""

import argparse
from pathlib import Path

from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.report.machine import COLOURINGS
from mpi_graphs.report.page import write_report
from mpi_graphs.report.words import field


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="an .h5 file that a command wrote with -o")
    add = options.add_reporting(parser).add_argument
    add("-o", "--output", type=Path, metavar="FILE", help=".html, .png, .svg or .pdf (default: RESULT as .html)")
    add(
        "--color",
        "--colour",
        choices=COLOURINGS,
        help="what to colour the machine by (default: time); an .html page can switch among them",
    )


def run(arguments: argparse.Namespace, session: Session) -> None:
    output = arguments.output or arguments.result.parent / f"{arguments.result.stem}.html"
    finding = session.comm.bcast(lambda: write_report(arguments.result, output, arguments.color))
    session.conclude({"bottleneck": finding, "output": output}, [finding, field("Wrote", str(output))])
