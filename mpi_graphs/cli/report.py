"""Draw a run from its result file: why it took that long, the machine, each rank's time, and the model's constants.

Several results are set side by side. A study that was saved as .h5 is drawn again, or written as a table.

examples:
  mpi-graphs report run.h5 -o run.html
  mpi-graphs report run.h5 -o phases.pdf --panel phases
  mpi-graphs report broadcast.h5 multicast.h5 -o both.png --color traffic
  mpi-graphs report sweep.h5 -o sweep.pdf --x rings --lines method --panel time
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from mpi_graphs.cli import options, tabulated
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import check_output
from mpi_graphs.formats.stored.study_file import is_study_file
from mpi_graphs.messages.message import flag
from mpi_graphs.report.charts import PLOT_SUFFIXES, check_plot
from mpi_graphs.report.machine import COLOURINGS
from mpi_graphs.report.page import write_report, write_study_page
from mpi_graphs.report.words import field
from mpi_graphs.studies.study import read_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    purpose = "an .h5 file that a command wrote with -o"
    parser.add_argument("result", nargs="+", type=Path, metavar="RESULT", help=purpose)
    group = options.add_reporting(parser)
    purpose = ".html, .png, .svg or .pdf; for a study also .tex, .md or .csv (default: the first RESULT as .html)"
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help=purpose)
    purpose = "what to colour the machine by (default: time); an .html page can switch among them"
    group.add_argument("--color", "--colour", choices=COLOURINGS, help=purpose)
    tabulated.add_print_options(group)
    tabulated.add_sweep_picture(group)


def run(arguments: argparse.Namespace, session: Session) -> None:
    first = arguments.result[0]
    output = arguments.output or first.parent / f"{first.stem}.html"
    finding = session.comm.bcast(lambda: _write(arguments, output))
    session.conclude({"bottleneck": finding, "output": output}, [*finding.splitlines(), field("Wrote", str(output))])


def _write(arguments: argparse.Namespace, output: Path) -> str:
    if not any(map(is_study_file, arguments.result)):
        _refuse(arguments, ("x", "lines", "panels"), "is for a sweep")
        how = {"panel": arguments.panel, "inches": arguments.inches, "loading": arguments.loading}
        return write_report(arguments.result, output, arguments.color, **how)
    if len(arguments.result) > 1:
        raise InputError("a study is drawn by itself; only results are set side by side")
    _refuse(arguments, ["color"], "is for the result of a run")
    study = read_study(arguments.result[0])
    check_output(output, arguments.result)
    if output.suffix.lower() in PLOT_SUFFIXES:
        check_plot(output)
        tabulated.draw(study, output, arguments)
        return study.title
    _refuse(arguments, ("panel", "inches", *tabulated.SWEEP_PICTURE), f"is for a picture, and {output} is none")
    if output.suffix.lower() in (".html", ".htm"):
        rows = [{name: row[name] for name in study.main_columns()} for row in study.rows]
        write_study_page(output, study.title, getattr(study, "sentences", ()), study.panels(), rows, study.cautions)
    else:
        study.save(output)
    return study.title


def _refuse(arguments: argparse.Namespace, names: Sequence[str], reason: str) -> None:
    if given := [name for name in names if getattr(arguments, name)]:
        raise InputError(f"{flag(given[0])} {reason}")
