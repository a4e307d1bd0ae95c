"""Say why a run took as long as it did, and what would help.

It takes a result file, or a job as its own command would. Each of the platform's values is then halved and doubled,
which takes about a hundred more runs. Under mpirun the ranks share those.

examples:
  mpi-graphs explain run.h5
  mpi-graphs explain pagerank random:vertices=768,edges=7680 --platform spin5 --workers 48 --iterations 25
  mpi-graphs explain mine.py:Highest g.txt --platform poets --boxes 1 --plot levers.pdf --panel levers
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from mpi_graphs.algorithms.problem import PROBLEM_NAMES, problem_named
from mpi_graphs.algorithms.programs import names_a_program
from mpi_graphs.cli import driver, options, studied, tabulated
from mpi_graphs.cli.rerun import add_what_a_file_lacks
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.kinds import KINDS, options_of
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.spinnaker.traffic import EVERY_CORE
from mpi_graphs.messages.message import flag
from mpi_graphs.messages.suggestions import did_you_mean
from mpi_graphs.report.panels import time_by_cause
from mpi_graphs.report.words import FIGURES, counted, field, percent, quantity, table
from mpi_graphs.studies.explain import Explanation, explain
from mpi_graphs.studies.levers import CHANGES
from mpi_graphs.studies.trials import Row

_ROWS_SHOWN, _TRAFFIC_SHOWN = 6, 3
_LEAST_SAVING_SHOWN = 0.005
#: The options that go with a file too.
_FOR_A_FILE = (
    "problem",
    "moved_graph",
    "program",
    "levers",
    "launched_ranks",
    "threads",
    "json",
    "quiet",
    "output",
    "plot",
    "panel",
    "inches",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="RESULT|PROBLEM", help=f"an .h5 result file; or {studied.PROBLEM_HELP}")
    parser.add_argument("graph", nargs="?", metavar="GRAPH", help=f"after a problem: {options.GRAPH_HELP}")
    parser.add_argument("--levers", choices=("yes", "no"), default="yes", help="make the further runs (default: yes)")
    add_what_a_file_lacks(parser, "moved_graph")
    options.add_platform(parser)
    options.add_placement(parser, KINDS)
    studied.add_options(parser)
    options.add_reading(parser)
    tabulated.add_outputs(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    is_a_job = arguments.problem in PROBLEM_NAMES or names_a_program(arguments.problem)
    tabulated.check_outputs(arguments, session, map(Path, filter(None, [arguments.problem, arguments.platform])))
    found = (_of_a_job if is_a_job else _of_a_file)(arguments, session)
    for note in found.notes:
        session.note(note)
    cautions = [field("Caution", each.removeprefix("Caution: ")) for each in found.cautions]
    lines = [*found.sentences, "", field("Job", found.title), *_lines(found), *cautions]
    session.conclude(found._asdict(), [*lines, *tabulated.write_outputs(arguments, session, found)])


def _of_a_file(arguments: argparse.Namespace, session: Session) -> Explanation:
    if arguments.graph is not None:
        hint = did_you_mean(arguments.problem, PROBLEM_NAMES)
        raise InputError(
            f"{arguments.problem} is no problem's name, and a result file's graph goes after --graph{hint}"
        )
    for name, value in vars(arguments).items():
        if value is not None and value is not False and name not in _FOR_A_FILE:
            raise InputError(f"{arguments.problem} has its job, so {flag(name)} does not apply")
    with studied.muted(arguments.program):
        lacking = {"graph": arguments.moved_graph, "program": arguments.program}
        return explain(arguments.problem, **lacking, levers=arguments.levers == "yes")


def _of_a_job(arguments: argparse.Namespace, session: Session) -> Explanation:
    if arguments.moved_graph or arguments.program:
        raise InputError("--graph and --program are for a result file")
    if arguments.graph is None and arguments.problem in PROBLEM_NAMES:
        driver.use_example(arguments, session, problem_named(arguments.problem))
    machine = session.comm.bcast(lambda: load_platform(arguments.platform or "native", arguments.set))
    plan = studied.plan_of(arguments, session, machine, options_of())
    graph = studied.read_graph(plan, arguments, session)
    with studied.muted(plan.problem.program):
        result = plan.run(graph)
        found = explain(result, levers=arguments.levers == "yes")
    found.notes[:0] = result.notes
    return found


def _lines(found: Explanation) -> Iterator[str]:
    if causes := time_by_cause(found.critical_path):
        rows = ([cause, quantity(each, "s"), percent(each / sum(causes.values()))] for cause, each in causes.items())
        yield from ("", *table(["critical path", "time", "share"], rows))
    if steps := [row for row in found.critical_path if row.get("fpga") is not None]:
        longest = max(steps, key=lambda row: row["seconds"])
        after = quantity(longest["seconds"], "s")
        yield f"  the longest step is {longest['step']}, in which FPGA {longest['fpga']} ends last, after {after}"
    yield from _levers(found)
    yield ""
    if found.pairs:
        yield field("Senders", _busiest(list(map(_pair_words, found.pairs[:_TRAFFIC_SHOWN])), len(found.pairs)))
    if found.links:
        yield field("Links", _busiest(list(map(_link_words, found.links[:_TRAFFIC_SHOWN])), len(found.links)))


def _levers(found: Explanation) -> Iterator[str]:
    name, unit = FIGURES[found.figure]

    def cost(value: float | None) -> str:
        return "cannot run" if value is None else quantity(value, unit)

    def cells(row: Row) -> list[str]:
        costs = [cost(row[f"{found.figure}_at_{change}"]) for change in CHANGES]
        return [row["key"] + "*" * bool(row["free_of"]), f"{row['value']:,}", *costs, percent(row["saving"])]

    if shown := [row for row in found.levers[:_ROWS_SHOWN] if row["saving"] >= _LEAST_SAVING_SHOWN]:
        yield from ("", *table(["lever", "is", f"{name} at half", "at double", "saves"], map(cells, shown)))
        if any(row["free_of"] for row in shown):
            yield "  * a real design pays a price for this that the model leaves out; --json names it"
    elif found.levers:
        yield from ("", field("Levers", f"no value saves {_LEAST_SAVING_SHOWN:.1%} by itself"))
    if found.alternatives:
        changes = [
            [row["change"], cost(row[found.figure]), "" if row["saving"] is None else f"{-row['saving']:+z.0%}"]
            for row in found.alternatives
        ]
        yield from ("", *table(["instead", name, "change"], changes))


def _busiest(words: Sequence[str], count: int) -> str:
    return "; ".join(words) + (f"; and {count - len(words):,} more in --json" if count > len(words) else "")


def _pair_words(row: Row) -> str:
    if "messages" in row:
        return f"FPGA {row['from']} to {row['to']}: {counted(row['messages'], 'message')}"
    return (
        f"core {row['from']} to {'all' if row['to'] == EVERY_CORE else row['to']}: {counted(row['packets'], 'packet')}"
    )


def _link_words(row: Row) -> str:
    ends = "FPGA {from_fpga} to {to_fpga}" if "from_fpga" in row else "chip {from_x},{from_y} to {to_x},{to_y}"
    return f"{ends.format(**row)}: {percent(row['busy_share'])} busy"
