"""The outputs of a study whose findings are a table and a plot."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Protocol

from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.formats.companions import files_of
from mpi_graphs.formats.plumbing.files import check_output
from mpi_graphs.formats.stored.tables import check_table_name, write_table
from mpi_graphs.report.charts import Panel, check_plot, save_panels
from mpi_graphs.report.words import field
from mpi_graphs.studies.trials import Row


class Study(Protocol):
    @property
    def rows(self) -> list[Row]: ...

    def charts(self) -> Sequence[Panel]: ...


def add_outputs(parser: argparse.ArgumentParser) -> None:
    group = options.add_reporting(parser)
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the whole table, as .csv or .tsv")
    group.add_argument("--plot", type=Path, metavar="FILE", help="draw it, as .png, .svg or .pdf")


def check_outputs(arguments: argparse.Namespace, session: Session, side_files: Iterable[Path]) -> None:
    def check() -> None:
        inputs = [*files_of(arguments.graph), *side_files]
        if arguments.output:
            check_table_name(arguments.output)
            check_output(arguments.output, inputs)
        if arguments.plot:
            check_plot(arguments.plot, inputs)

    session.comm.bcast(check)


def write_outputs(
    arguments: argparse.Namespace, session: Session, study: Study, title: str, cautions: Sequence[str]
) -> list[str]:
    """A plot travels alone, so it carries the `title` and the `cautions`. Returns lines that say what was written."""

    def write() -> None:
        if arguments.output:
            write_table(arguments.output, study.rows)
        if arguments.plot:
            save_panels(arguments.plot, study.charts(), title=title, notes=cautions)

    session.comm.bcast(write)
    return [field("Wrote", str(path)) for path in (arguments.output, arguments.plot) if path]
