"""Fit some of a machine's values to times that you have measured on the real one, and write a platform file.

Each row of the CSV file has a `job`, which is a command's words, and its measured `seconds` or `solve_seconds`:

  job,seconds
  pagerank web.txt --workers 48 --iterations 25,0.231
  mine.py:Highest web.txt --workers 16,0.052

example:
  mpi-graphs fit measured.csv --platform spin5 --vary pacing_ns,semaphore_ns -o mine.toml --plot fit.png
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from mpi_graphs.cli import options, tabulated
from mpi_graphs.cli.measured_jobs import read_measurements
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import check_output, write_bytes
from mpi_graphs.hardware.platform import Platform, as_toml, load_platform
from mpi_graphs.report.charts import check_plot, check_width
from mpi_graphs.report.words import field, table
from mpi_graphs.studies.fit import Fit, check_keys, fit_values

_PREDICTIONS = {"before": "before the fit", "fitted": "on the rows of the fit", "left_out": "on rows left out of it"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("measured", type=Path, metavar="FILE", help="a CSV file of jobs and their measured times")
    parser.add_argument("--vary", required=True, metavar="KEYS", help="the values to fit, with commas between them")
    options.add_platform(parser, default="spin5")
    group = options.add_reporting(parser)
    add = group.add_argument
    add("-o", "--output", type=Path, metavar="FILE", help="write the fitted platform, as .toml")
    add("--plot", type=Path, metavar="FILE", help="draw predicted against measured times, as .png, .svg or .pdf")
    tabulated.add_print_options(group)


def run(arguments: argparse.Namespace, session: Session) -> None:
    keys = [key.strip() for key in arguments.vary.split(",")]
    machine = session.comm.bcast(lambda: _prepare(arguments, keys))
    found = fit_values(
        read_measurements(arguments.measured, machine, session.comm), machine, keys, arguments.measured.name
    )
    for note in found.notes:
        session.note(note)
    session.comm.bcast(lambda: _write(arguments, found))
    summary = {
        "platform": machine.name,
        "values": {key: found.platform.fields_of(key) | {"before": machine[key]} for key in found.keys},
        "errors": {which: found.errors(which) for which in _PREDICTIONS},
        "rows": found.rows,
        "notes": found.notes,
    }
    written = [field("Wrote", str(path)) for path in (arguments.output, arguments.plot) if path]
    session.conclude(summary, [*_lines(found, machine), *written])


def _prepare(arguments: argparse.Namespace, keys: list[str]) -> Platform:
    machine, inputs = load_platform(arguments.platform, arguments.set), [arguments.measured, Path(arguments.platform)]
    if machine.kind == "native":
        raise InputError("native is measured, so it has no values to fit")
    check_keys(machine, keys)
    if arguments.output:
        if arguments.output.suffix != ".toml":
            raise InputError(f"{arguments.output}: a platform file's name ends in .toml")
        check_output(arguments.output, inputs)
    if arguments.plot:
        check_plot(arguments.plot, inputs)
        check_width(arguments.inches)
    elif arguments.panel or arguments.inches:
        raise InputError("--panel and --inches are for a picture, so give --plot too")
    return machine


def _write(arguments: argparse.Namespace, found: Fit) -> None:
    if arguments.output:
        write_bytes(arguments.output, [as_toml(found.platform).encode()])
    if arguments.plot:
        tabulated.draw(found, arguments.plot, arguments)


def _lines(found: Fit, before: Platform) -> Iterator[str]:
    def cells(key: str) -> list[str]:
        low, high, *_ = found.platform.ranges[key]
        return [key, f"{before[key]:,.5g}", f"{found.platform[key]:,.4g}", f"{low:,.4g} to {high:,.4g}"]

    yield field("Fitted", f"{before.name}, to {len(found.rows)} measured times")
    yield from table(["value", "was", "is", "95% range"], map(cells, found.keys))
    for title, (which, words) in zip(("Error", "", ""), _PREDICTIONS.items(), strict=True):
        yield field(title, "{}: median {median:.1%}, worst {worst:.1%}".format(words, **found.errors(which)))
