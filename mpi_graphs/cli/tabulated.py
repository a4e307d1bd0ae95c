"""The outputs of a study: its table or its file, and its picture."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.formats.companions import files_of
from mpi_graphs.formats.plumbing.files import check_output
from mpi_graphs.messages.message import flag
from mpi_graphs.report.charts import check_plot, check_width, chosen_panel, save_for_print, save_panels
from mpi_graphs.report.words import field
from mpi_graphs.studies.study import Study, check_study_name

#: The options that only a sweep's picture has.
SWEEP_PICTURE = ("x", "lines", "panels", "loading")


def add_outputs(parser: argparse.ArgumentParser) -> options.Group:
    group = options.add_reporting(parser)
    purpose = "write the table (.csv, .tsv, .tex, .md), or everything, for `report` and `rerun` (.h5)"
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help=purpose)
    group.add_argument("--plot", type=Path, metavar="FILE", help="draw it, as .png, .svg or .pdf")
    add_print_options(group)
    return group


def add_print_options(group: options.Group) -> None:
    group.add_argument("--panel", metavar="NAME", help="draw only this panel, for a paper; a wrong name lists them")
    group.add_argument("--inches", type=float, metavar="W", help="draw for a paper, this wide (default: 3.4)")


def add_sweep_picture(group: options.Group) -> None:
    group.add_argument("--x", metavar="AXIS", help="the sweep's axis to draw along, or ranks")
    group.add_argument("--lines", type=options.listed, metavar="AXES", help="a line for each setting of these axes")
    group.add_argument("--panels", type=options.listed, metavar="AXES", help="a panel for each setting of these axes")
    group.add_argument("--loading", action="store_true", help="draw the time for loading the graph too")


def check_outputs(arguments: argparse.Namespace, session: Session, side_files: Iterable[Path]) -> None:
    def check() -> None:
        inputs = [*files_of(arguments.graph or ""), *side_files]
        if arguments.output:
            check_study_name(arguments.output)
            check_output(arguments.output, inputs)
        if arguments.plot:
            check_plot(arguments.plot, inputs)
            check_width(arguments.inches)
        elif unused := [name for name in ("panel", "inches", *SWEEP_PICTURE) if getattr(arguments, name, None)]:
            raise InputError(f"{flag(unused[0])} is for a picture, so give --plot too")

    session.comm.bcast(check)


def write_outputs(arguments: argparse.Namespace, session: Session, study: Study) -> list[str]:
    """Write the files that were asked for. Returns lines that say so."""

    def write() -> None:
        if arguments.output:
            study.save(arguments.output)
        if arguments.plot:
            draw(study, arguments.plot, arguments)

    session.comm.bcast(write)
    return [field("Wrote", str(path)) for path in (arguments.output, arguments.plot) if path]


def draw(study: Study, path: Path, arguments: argparse.Namespace) -> None:
    """Draw a study. Unless it is for a paper, the picture travels alone, and so carries a title and the cautions."""
    how: dict[str, Any] = {name: value for name in SWEEP_PICTURE if (value := getattr(arguments, name, None))}
    if how and not hasattr(study, "axes"):
        raise InputError(f"{flag(next(iter(how)))} is for a sweep")
    panels = study.panels(**how)
    if arguments.panel is None and arguments.inches is None:
        return save_panels(path, list(panels.values()), title=study.title, notes=study.cautions)
    # With --panels, "time" stands for all the panels of time.
    alike = [panel for name, panel in panels.items() if arguments.panel in (None, name.partition(" ")[0])]
    save_for_print(path, alike or [chosen_panel(panels, arguments.panel)], arguments.inches)
