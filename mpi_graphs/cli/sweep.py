"""Price a problem over a machine's sizes and values, and name the best for time and for energy.

--rings, --cores, --boxes and --set take lists and ranges, and --method and --platform take lists. By default all sizes
are tried, but a vertex program on SpiNNaker gets one core a chip.

examples:
  mpi-graphs sweep random:vertices=65536,edges=655360 --iterations 25 -o sweep.csv --plot sweep.png
  mpi-graphs sweep --rings 7 --cores 1-4 --set chunk_bytes=32,64,128
  mpi-graphs sweep --method mpi-pr,multicast --cores 1 --plot methods.pdf --x ranks --panel time
  mpi-graphs sweep sssp roads.gr --platform poets --mode async --set link_gbit_per_s=10,40
"""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.accounts import describe
from mpi_graphs.algorithms.problem import PROBLEM_NAMES, problem_named
from mpi_graphs.algorithms.programs import names_a_program
from mpi_graphs.arguments import as_list
from mpi_graphs.cli import driver, options, restarts, studied, tabulated
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import graph_lines
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.hardware.kinds import EMULATION_OPTIONS, FIXED_IN_STUDIES, KINDS, SIZES
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.report.words import FIGURES, counted, field, table
from mpi_graphs.studies.sweep import Sweep, methods_on, sweep
from mpi_graphs.studies.sweep_panels import cost_in
from mpi_graphs.studies.trials import Row

_ROWS_SHOWN = 10
_USUAL_PROBLEM = "pagerank"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    purpose = f"PROBLEM is {studied.PROBLEM_HELP} (default: {_USUAL_PROBLEM}). GRAPH is {options.GRAPH_HELP}"
    parser.add_argument("job", nargs="*", metavar="[PROBLEM] GRAPH", help=purpose)
    studied.add_options(parser)
    options.add_placement(parser, KINDS, without=(*SIZES, *EMULATION_OPTIONS))
    options.add_reading(parser)
    options.add_platform(parser, default="spin5")
    usual = "By default all sizes are, but a vertex program gets one core on each of SpiNNaker's chips."
    sizes = parser.add_argument_group("sizes", f"{options.LISTS_HELP} Every combination is priced.\n{usual}")
    options.add_study_options(sizes, SIZES, sizes_are_lists=True)
    add = restarts.add_checkpoint(parser).add_argument
    add(
        "--shard",
        type=_shard,
        metavar="I/N",
        help="price only every N-th point, from point I on, as one task of a job array",
    )
    add(
        "--gather",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="compute nothing, and join the checkpoints of all those tasks",
    )
    tabulated.add_sweep_picture(tabulated.add_outputs(parser))


def run(arguments: argparse.Namespace, session: Session) -> None:
    _name_the_job(arguments, session)
    if arguments.gather and (arguments.shard or arguments.checkpoint):
        raise InputError("--gather cannot go with --shard or --checkpoint")
    parts: Any = {"checkpoint": restarts.checkpoint_of(arguments, session), "shard": arguments.shard}
    is_one = session.comm.bcast(lambda: "," not in arguments.platform or Path(arguments.platform).exists())
    platform = arguments.platform if is_one else arguments.platform.split(",")
    tabulated.check_outputs(arguments, session, [*map(Path, as_list(platform)), *arguments.gather])
    axes = options.size_lists(arguments)
    values = {key: options.listed(text) for key, text in (arguments.set or {}).items()}
    method = options.listed(arguments.method) if "," in (arguments.method or "") else arguments.method
    machines = session.comm.bcast(lambda: list(map(load_platform, as_list(platform))))
    first, arguments.method = methods_on(studied.problem_in(arguments, session), machines, method)[0]
    plan = studied.plan_of(arguments, session, first, FIXED_IN_STUDIES)
    settings: dict[str, Any] = dict(plan.given) | ({"method": method} if method else {})
    graph = studied.read_graph(plan, arguments, session)
    parts |= {"problem": plan.problem, "values": values, "gather": arguments.gather}
    with studied.muted(plan.problem.program):
        found = sweep(graph, platform, **parts, **axes, **settings)
    for note in (*found.notes, *_notes_of_points(found)):
        session.note(note)
    if all(row["problem"] for row in found.rows) and not arguments.shard:
        raise CapacityError(f"no point of the sweep can run: {found.rows[-1]['problem']}")

    cautions = [each.removeprefix("Caution: ") for each in found.cautions]
    written = tabulated.write_outputs(arguments, session, found)
    best = {"time": found.best("seconds"), "energy": found.best("joules")}
    summary = {**describe(graph), "platform": arguments.platform, "rows": found.rows, "best": best}
    summary |= {"algorithm": plan.problem.name, "settings": settings, "validation": "; ".join(cautions)}
    lines = [*graph_lines(summary), *_lines(found), *(field("Caution", each) for each in cautions)]
    session.conclude(summary, [*lines, *written])


def _name_the_job(arguments: argparse.Namespace, session: Session) -> None:
    """Set `arguments.problem` and `arguments.graph`."""
    words = list(arguments.job)
    arguments.problem = (
        words.pop(0) if words and (words[0] in PROBLEM_NAMES or names_a_program(words[0])) else _USUAL_PROBLEM
    )
    if len(words) > 1 or (not words and arguments.problem in {*PROBLEM_NAMES} - {_USUAL_PROBLEM}):
        raise InputError(
            f"give one GRAPH, after one of {', '.join(PROBLEM_NAMES)} if you like; not {' '.join(arguments.job)}"
        )
    arguments.graph = words[0] if words else None
    if not words and arguments.problem == _USUAL_PROBLEM:
        driver.use_example(arguments, session, problem_named(_USUAL_PROBLEM))


def _notes_of_points(found: Sweep) -> Iterator[str]:
    """Yield each note once, even where its figures differ from point to point."""
    alike: dict[str, list[str]] = {}
    for note in dict.fromkeys(filter(None, (row.get("notes") for row in found.rows))):
        alike.setdefault(re.sub(r"\d[\d,.]*", "", note), []).append(note)
    for first, *others in alike.values():
        yield first + (" (the figures differ from point to point; -o has all)" if others else "")


def _shard(text: str) -> tuple[int, int]:
    first, _, step = text.partition("/")
    if not (first.isdecimal() and step.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form 0/8")
    return int(first), int(step)


def _lines(found: Sweep) -> Iterator[str]:
    columns = [*found.axes, *(name for name in ("ranks", "mode") if any(row.get(name) for row in found.rows))]

    def cells(row: Row) -> list[str]:
        costs = [cost_in(row, figure, unit) for figure, (_, unit) in FIGURES.items()]
        return [*("-" if row[name] is None else str(row[name]) for name in columns), *costs]

    sound = sorted(
        (row for row in found.rows if not row["problem"]), key=lambda row: row["seconds"] or row["joules"] or 0
    )
    yield field("Modelled", f"{counted(len(found.rows), 'point')}; the best:")
    yield from table([*columns, "time", "energy"], map(cells, sound[:_ROWS_SHOWN]))
    for name, figure in (("time", "seconds"), ("energy", "joules")):
        if row := found.best(figure):
            place = ", ".join(f"{axis} {row[axis]}" for axis in found.axes if row[axis] is not None)
            yield field("Best", f"for {name}: {place} ({', '.join(cells(row)[-2:])})")
    if failed := [row for row in found.rows if row["problem"]]:
        yield field("Left out", f"{len(failed)} points, as for: {failed[0]['problem']}")
