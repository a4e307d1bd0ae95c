"""Run the job of a result file or of a saved study again, and say whether values and costs agree.

It may run on any number of ranks. Source that a file holds is never executed: name your own program with --program.

examples:
  mpi-graphs rerun run.h5
  mpirun -n 4 mpi-graphs rerun run.h5 --graph moved/web.txt --program mine.py:Highest -o again.h5
"""

import argparse
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.result import Result
from mpi_graphs.cli import options, studied
from mpi_graphs.cli.problem import deliver
from mpi_graphs.cli.session import Session
from mpi_graphs.formats.companions import files_of
from mpi_graphs.formats.plumbing.files import check_output
from mpi_graphs.formats.stored.results import check_result_name
from mpi_graphs.formats.stored.study_file import is_study_file
from mpi_graphs.report.words import counted, field
from mpi_graphs.studies.rerun import rerun
from mpi_graphs.studies.study import check_study_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="an .h5 file that a command wrote with -o")
    add_what_a_file_lacks(parser)
    add = options.add_reporting(parser).add_argument
    add("-o", "--output", type=Path, metavar="FILE", help="write the new result or study")
    parser.set_defaults(verify=False, top=5, trace=None)


def add_what_a_file_lacks(parser: argparse.ArgumentParser, graph_name: str = "graph") -> None:
    add = parser.add_argument_group("for a result file").add_argument
    add("--graph", dest=graph_name, metavar="GRAPH", help="its graph, if that has moved; another graph is refused")
    add("--program", metavar="FILE.py:NAME", help="your own program, if it ran one; the digests are compared")


def run(arguments: argparse.Namespace, session: Session) -> None:
    if arguments.output:
        session.comm.bcast(lambda: _check_output(arguments))
    with studied.muted(arguments.program):
        found = rerun(arguments.result, graph=arguments.graph, program=arguments.program)
    if isinstance(found, Result):
        return deliver(arguments, session, found, list(_verdict(found.summary["rerun"])))
    lines = [field("Study", f"{found.title}; {counted(len(found.rows), 'row')}"), *_verdict(found.rerun)]
    if arguments.output:
        session.comm.bcast(lambda: found.save(arguments.output))
        lines.append(field("Wrote", str(arguments.output)))
    session.conclude({"rows": found.rows, "rerun": found.rerun}, lines)


def _check_output(arguments: argparse.Namespace) -> None:
    (check_study_name if is_study_file(arguments.result) else check_result_name)(arguments.output)
    check_output(arguments.output, [arguments.result, *files_of(arguments.graph or "")])


def _verdict(found: Mapping[str, Any]) -> Iterator[str]:
    values = {None: "there are no values to compare", False: "the values DIFFER", True: "the values agree"}
    costs = {None: "its times are measured, and not compared", False: "the costs DIFFER", True: "the costs agree"}
    within = f" to {found['difference']:.2g}" if found["values_agree"] and found["difference"] else ""
    yield field("Rerun", f"{values[found['values_agree']]}{within}; {costs[found['costs_agree']]}")
    yield from (field("Changed", each) for each in found["changed"])
