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
from mpi_graphs.cli import estimate, options, restarts, tabulated
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import field, graph_lines, table
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.hardware.schema import VALIDATION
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
    add = restarts.add_checkpoint(parser).add_argument
    add("--shard", type=_shard, metavar="I/N", help="only every N-th point, from point I on: one task of a job array")
    add("--gather", nargs="+", type=Path, default=[], metavar="FILE", help="join all the shards' checkpoints instead")
    tabulated.add_outputs(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    settings = estimate.job_settings(arguments, session)
    if arguments.gather and (arguments.shard or arguments.checkpoint):
        raise InputError("--gather cannot go with --shard or --checkpoint")
    parts: Any = {"checkpoint": restarts.checkpoint_of(arguments, session), "shard": arguments.shard}
    tabulated.check_outputs(arguments, session, [Path(arguments.platform), *arguments.gather])
    axes: Any = {name: options.whole_numbers(name, getattr(arguments, name)) for name in ("rings", "cores")}
    values = {key: options.listed(text) for key, text in (arguments.set or {}).items()}
    graph = options.read_graph(arguments, session, weights=False)
    found = sweep(graph, arguments.platform, values=values, gather=arguments.gather, **parts, **axes, **settings)
    for note in found.notes:
        session.note(note)
    if not found.best("seconds") and not arguments.shard:
        raise CapacityError(f"no point of the sweep can run: {found.rows[-1]['problem']}")

    written = tabulated.write_outputs(arguments, session, found)
    best = {"time": found.best("seconds"), "energy": found.best("joules")}
    summary = {**describe(graph), "platform": arguments.platform, "rows": found.rows, "best": best}
    session.conclude(summary, [*graph_lines(summary), *_lines(found), *written])


def _shard(text: str) -> tuple[int, int]:
    first, _, step = text.partition("/")
    if not (first.isdecimal() and step.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form 0/8")
    return int(first), int(step)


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
