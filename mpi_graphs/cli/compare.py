"""Run one problem on every machine that can take it, check that the answers agree, and compare time and energy.

Each machine gets its best set-up, unless you pin it. Loading the graph is counted apart, for all.

examples:
  mpi-graphs compare pagerank random:vertices=768,edges=7680 --plot machines.png
  mpi-graphs compare pagerank web.txt --method mpi-pr --boxes 8
  mpi-graphs compare mine.py:Highest g.txt -o machines.tex
  mpirun -n 2 mpi-graphs compare sssp roads.gr --source 1 --platforms poets,my-cluster.toml -o machines.csv
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from mpi_graphs.algorithms.accounts import describe
from mpi_graphs.algorithms.options import MODE
from mpi_graphs.algorithms.problem import Problem
from mpi_graphs.cli import options, studied, tabulated
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import graph_lines
from mpi_graphs.hardware.kinds import LAYOUTS, SIZES
from mpi_graphs.option import Option
from mpi_graphs.report.comparison import cost_words
from mpi_graphs.report.words import field, graph_words, quantity, table
from mpi_graphs.studies.compare import compare
from mpi_graphs.studies.compare.native import compiled
from mpi_graphs.studies.compare.setups import PINNED, as_flags
from mpi_graphs.studies.trials import Row

_RANGES = "a range is that of 5 runs on native, and elsewhere how far the figure or bound moves with uncertain values"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    studied.add_job(parser)
    parser.add_argument(
        "--platforms", metavar="LIST", help="machines or platform files to set beside native (default: all)"
    )
    purpose = "find how far each modelled figure can move (default: yes, unless that takes long)"
    parser.add_argument("--ranges", choices=("yes", "no"), help=purpose)

    pinning = "Each option pins the machines that have it. Without it, the best of its values is found."
    setups = parser.add_argument_group("set-ups", f"{pinning}\n{options.LISTS_HELP}")
    add = setups.add_argument
    add("--best-for", choices=("time", "energy"), default="time", help="what a set-up is chosen for (default: time)")
    add("--method", metavar="LIST", help="try only these methods, as in mpi-pr,two-step")
    options.add_option(setups, "mode", MODE)
    options.add_study_options(setups, (*SIZES, *LAYOUTS), sizes_are_lists=True)

    studied.add_options(parser, _for_all_machines)
    options.add_reading(parser)
    tabulated.add_outputs(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    plan = studied.plan_of(arguments, session, "native", offer=_for_all_machines)
    given = dict(plan.given)
    given |= options.size_lists(arguments)
    given |= {name: getattr(arguments, name) for name in ("mode", "best_for", *LAYOUTS)}
    given["method"] = None if arguments.method is None else options.listed(arguments.method)
    given["ranges"] = None if arguments.ranges is None else arguments.ranges == "yes"
    platforms = arguments.platforms.split(",") if arguments.platforms else []
    tabulated.check_outputs(arguments, session, map(Path, platforms))
    with compiled():
        graph = studied.read_graph(plan, arguments, session)

    with studied.muted(plan.problem.program):
        found = compare(plan.problem, graph, platforms, **given)
    summary = {"algorithm": plan.problem.name, **describe(graph), "settings": found.options, "rows": found.rows}
    summary["best_for"] = arguments.best_for
    asked = f"{plan.problem.name} {as_flags(found.options)}".rstrip()
    ran = [row for row in found.rows if not row["left_out"]]
    verdict = _verdict(arguments, plan.problem, ran)
    remarks = list(_remarks(found.rows, ran))
    found.title = "; ".join([asked, *[graph_words(summary)] * bool(graph.vertex_count), verdict])
    found.cautions = [f"{name}: {text}" for name, text in remarks if name != "Left out"]
    written = tabulated.write_outputs(arguments, session, found)
    head = [*graph_lines(summary), field("Problem", f"{asked}; {verdict}")]
    session.conclude(summary, [*head, *_tables(ran, arguments.best_for), *(field(*each) for each in remarks), *written])


def _for_all_machines(problem: Problem) -> dict[str, Option]:
    """Leave out the options that pin a set-up."""
    offered = studied.for_one_machine(problem)
    return {name: each for name, each in offered.items() if name not in PINNED}


def _verdict(arguments: argparse.Namespace, problem: Problem, ran: Sequence[Row]) -> str:
    if len(ran) == 1:
        return "only native could run it"
    if differing := ", ".join(row["platform"] for row in ran if row["differs"]):
        return f"the answer differs on {differing}" + ("" if problem.program else ", by that machine's own rounding")
    verdict = "all answers agree"
    if ran[0]["difference"] > problem.agreement.allowed:
        verdict += " within the tolerance"
    return verdict + (", on the scaled and rounded weights" if arguments.weight_scale else "")


def _tables(rows: Sequence[Row], best_for: str) -> Iterator[str]:
    def costs(row: Row) -> list[str]:
        loading = "-" if row["loading_seconds"] is None else quantity(row["loading_seconds"], "s")
        return [row["platform"], row["timing"], cost_words(row, "seconds"), cost_words(row, "joules"), loading]

    def setup(row: Row) -> list[str]:
        difference = f"{row['difference']:.1g}" + (" DIFFERS" if row["differs"] else "")
        return [row["platform"], row["how"], f"{row['tried']:,}", difference]

    yield from ("", *table(["platform", "", "time", "energy", "loading"], map(costs, rows)))
    yield from ("", *table(["platform", f"best set-up for {best_for}", "tried", "difference"], map(setup, rows)), "")


def _remarks(rows: Sequence[Row], ran: Sequence[Row]) -> Iterator[tuple[str, str]]:
    yield "Counted", f"time and energy leave out loading; {_RANGES}"
    for name, key, among in (
        ("Left out", "left_out", rows),
        ("Note", "notes", ran),
        ("Caution", "validation", ran[1:]),
    ):
        for text in dict.fromkeys(row[key] for row in among if row[key]):
            yield name, f"{', '.join(row['platform'] for row in among if row[key] == text)}: {text}"
