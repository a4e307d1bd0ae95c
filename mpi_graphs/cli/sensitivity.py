"""Give the range of a job's modelled time and energy, and rank the machine's uncertain values by their effect.

Each value with a low and a high in the platform file is tried at both. Then all go to their cheaper ends together, and
to their dearer ones. Under mpirun the ranks share these runs.

examples:
  mpi-graphs sensitivity pagerank random:vertices=20000,edges=200000 --platform spin5 --cores 16 --plot ranges.png
  mpirun -n 8 mpi-graphs sensitivity sssp roads.gr --platform poets --boxes 1 --mode async -o ranges.csv
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from mpi_graphs.algorithms.accounts import describe
from mpi_graphs.cli import options, studied, tabulated
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import graph_lines
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.kinds import EMULATION_OPTIONS, FIXED_IN_STUDIES, KINDS, SIZES
from mpi_graphs.hardware.platform import caution_of, load_platform
from mpi_graphs.report.words import counted, field, quantity, table
from mpi_graphs.studies.inputs import title_of
from mpi_graphs.studies.sensitivity import COVERS, ENDS, LEAST_EFFECT_SHOWN, UNITS, Sensitivity, sensitivity
from mpi_graphs.studies.trials import Row, split_sizes

_NAMES = {"seconds": "Time", "joules": "Energy"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    studied.add_job(parser)
    studied.add_options(parser)
    options.add_placement(parser, KINDS, without=(*SIZES, *EMULATION_OPTIONS))
    options.add_reading(parser)
    options.add_platform(parser, default="spin5")
    usual = "By default the job gets the whole machine, with one core on each of SpiNNaker's chips."
    options.add_study_options(parser.add_argument_group("size", usual), SIZES)
    tabulated.add_outputs(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    machine = session.comm.bcast(lambda: load_platform(arguments.platform, arguments.set))
    sizes, _ = split_sizes(machine, vars(arguments))
    plan = studied.plan_of(arguments, session, machine, FIXED_IN_STUDIES)
    given = dict(plan.given)
    if (arguments.output or arguments.plot) and not machine.ranges:
        raise InputError(f"no value of {machine.name} has a low and a high, so there is nothing for -o or --plot")
    tabulated.check_outputs(arguments, session, [Path(arguments.platform)])
    graph = studied.read_graph(plan, arguments, session)
    with studied.muted(plan.problem.program):
        found = sensitivity(plan.problem, graph, machine, **sizes, **given)
    for note in found.notes:
        session.note(note)

    caution = caution_of(machine)
    summary = {"algorithm": plan.problem.name, **describe(graph), "platform": machine.name, "settings": given}
    summary |= {**found._asdict(), "validation": caution}
    ran = found.place | given | ({"mode": found.mode} if found.mode else {})
    job = ", ".join([machine.name, *(f"{name} {each}" for name, each in ran.items())])
    head = [*graph_lines(summary), field("Job", f"{plan.problem.name} on {job}")]
    caution = f"{COVERS}; {caution}"
    found.title = title_of(plan.problem, graph, job)
    written = tabulated.write_outputs(arguments, session, found)
    session.conclude(summary, [*head, *_lines(found), field("Caution", caution), *written])


def _lines(found: Sensitivity) -> Iterator[str]:
    known = {figure: span for figure in UNITS if (span := getattr(found, figure))}
    in_part = f"; but {counted(len(found.unranged), 'uncertain value')} had no range" if found.unranged else ""
    for figure, span in known.items():
        value, low, high = (quantity(span[key], UNITS[figure]) for key in ("value", *ENDS))
        yield field(_NAMES[figure], f"{value}, from {low} to {high}{in_part}" if found.rows else value)

    def cells(row: Row) -> list[str]:
        ends = [(row[f"{figure}_at_{end}"], span["value"]) for figure, span in known.items() for end in ENDS]
        changes = ["fails" if each is None else f"{(each - usual) / (usual or 1):+z.1%}" for each, usual in ends]
        return [row["key"], row["status"], f"{row['value']:,}", f"{row['low']:,} to {row['high']:,}", *changes]

    shown = [row for row in found.rows if row["effect"] >= LEAST_EFFECT_SHOWN or row["problem"]]
    if shown:
        titles = [title for figure in known for title in (f"{_NAMES[figure].lower()} at low", "at high")]
        yield from table(["value", "status", "is", "range", *titles], map(cells, shown))
    if not found.rows:
        yield field("Range", "none: no value of this platform has a low and a high")
    elif slight := len(found.rows) - len(shown):
        yield field("Slight", f"{counted(slight, 'more value')}, each with an effect under {LEAST_EFFECT_SHOWN:.1%}")
    yield from (field("Left out", f"{row['key']} {row['problem']}") for row in found.rows if row["problem"])
    if found.unranged:
        yield field("No range", f"these are uncertain, but were not varied: {', '.join(found.unranged)}")
