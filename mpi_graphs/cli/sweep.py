"""Estimate PageRank over SpiNNaker contexts and platform values, and name the best for time and for energy.

--rings, --cores and --set take lists and ranges. Rings and cores are all of them by default.

examples:
  mpi-graphs sweep random:vertices=65536,edges=655360 --iterations 25 -o sweep.csv --plot sweep.png
  mpi-graphs sweep --rings 7 --cores 1-4 --set chunk_bytes=32,64,128
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.result import describe
from mpi_graphs.cli import estimate, options
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import field, graph_size, table
from mpi_graphs.errors import CapacityError
from mpi_graphs.formats.files import check_output
from mpi_graphs.formats.registry import files_of
from mpi_graphs.formats.tables import check_table_name, write_table
from mpi_graphs.hardware.schema import VALIDATION
from mpi_graphs.report.charts import check_plot, save_panels
from mpi_graphs.report.words import quantity
from mpi_graphs.studies.sweep import Row, Sweep, sweep

_ROWS_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    estimate.add_job(parser)
    options.add_platform(parser, default="spin5")
    group = parser.add_argument_group("SpiNNaker")
    group.add_argument("--rings", metavar="LIST", help="outermost rings, as in 0-3,7")
    group.add_argument("--cores", metavar="LIST", help="cores a chip, as in 1,2,4")
    options.add_pin(group)
    group = options.add_reporting(parser)
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help="the whole table, as .csv or .tsv")
    group.add_argument("--plot", type=Path, metavar="FILE", help=".png, .svg or .pdf")


def run(arguments: argparse.Namespace, session: Session) -> None:
    settings = estimate.job_settings(arguments, session)
    session.comm.from_root(lambda: _check_outputs(arguments))
    axes: Any = {name: options.whole_numbers(name, getattr(arguments, name)) for name in ("rings", "cores")}
    values = {key: options.listed(text) for key, text in (arguments.set or {}).items()}
    graph = options.read_graph(arguments, session, weights=False)
    found = sweep(graph, arguments.platform, values=values, **axes, **settings)
    if not found.best("seconds"):
        raise CapacityError(f"no point of the sweep can run: {found.rows[-1]['problem']}")

    def write() -> None:
        if arguments.output:
            write_table(arguments.output, found.rows)
        if arguments.plot:
            save_panels(arguments.plot, found.charts())

    session.comm.from_root(write)
    best = {"time": found.best("seconds"), "energy": found.best("joules")}
    summary = {**describe(graph), "platform": arguments.platform, "rows": found.rows, "best": best}
    written = [field("Wrote", str(path)) for path in (arguments.output, arguments.plot) if path]
    session.conclude(summary, [field("Graph", f"{graph.name}: {graph_size(summary)}"), *_lines(found), *written])


def _check_outputs(arguments: argparse.Namespace) -> None:
    inputs = [*files_of(arguments.graph), Path(arguments.platform)]
    if arguments.output:
        check_table_name(arguments.output)
        check_output(arguments.output, inputs)
    if arguments.plot:
        check_plot(arguments.plot, inputs)


def _lines(found: Sweep) -> Iterator[str]:
    def cells(row: Row) -> list[str]:
        energy = "" if row["joules"] is None else quantity(row["joules"], "J")
        return [*(str(row[name]) for name in (*found.axes, "ranks")), quantity(row["seconds"], "s"), energy]

    sound = sorted((row for row in found.rows if not row["problem"]), key=lambda row: row["seconds"])
    yield field("Modelled", f"{len(found.rows)} points; the fastest:")
    yield from table([*found.axes, "ranks", "time", "energy"], map(cells, sound[:_ROWS_SHOWN]))
    for name, figure in (("time", "seconds"), ("energy", "joules")):
        if row := found.best(figure):
            place = ", ".join(f"{axis} {row[axis]}" for axis in found.axes)
            yield field("Best", f"for {name}: {place} ({', '.join(cells(row)[-2:])})")
    if failed := [row for row in found.rows if row["problem"]]:
        yield field("Left out", f"{len(failed)} points, as for: {failed[0]['problem']}")
    yield field("Caution", VALIDATION["spinnaker"])
