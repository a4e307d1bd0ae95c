"""Recommend sync or async for shortest paths on a graph, or refit the model that does so.

examples:
  mpi-graphs advise roads.gr --boxes 2
  mpirun -n 8 mpi-graphs advise --fit --platform mine.toml -o mine.fit.json
  mpi-graphs advise roads.gr --model mine.fit.json
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpi_graphs.algorithms.accounts import describe
from mpi_graphs.algorithms.options import SOURCE, UNWEIGHTED
from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import graph_lines
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import check_output
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.report.words import field, quantity
from mpi_graphs.studies.advise import advise
from mpi_graphs.studies.fitting import COLUMNS, fit_on_platform, fit_on_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", nargs="?", metavar="GRAPH", help=options.GRAPH_HELP)
    group = parser.add_argument_group("advice")
    options.add_option(group, "source", SOURCE)
    options.add_option(group, "unweighted", UNWEIGHTED)
    add = group.add_argument
    add("--boxes", type=int, metavar="N", help="advise for this many of POETS's boxes (default: 8)")
    add("--model", metavar="FILE", help="use this file from --fit (default: the one shipped for poets)")
    add = parser.add_argument_group("fitting").add_argument
    add("--fit", action="store_true", help="run both modes on many graphs on --platform, and fit a model")
    add("--scales", default="10,12,14", metavar="LIST", help="those graphs have 2^scale vertices (default: 10,12,14)")
    add("--runs", type=Path, metavar="FILE", help=f"fit on your measurements instead: a CSV of {', '.join(COLUMNS)}")
    add("-o", "--output", type=Path, metavar="FILE", help="where the model goes (default: PLATFORM.fit.json)")
    options.add_reading(parser)
    options.add_platform(parser, default="poets")
    options.add_reporting(parser)


def run(arguments: argparse.Namespace, session: Session) -> None:
    if arguments.fit == bool(arguments.graph) or (not arguments.fit and (arguments.runs or arguments.output)):
        raise InputError("give either a GRAPH, or --fit with any of --runs and -o")
    if arguments.fit:
        return _fit(arguments, session)
    if (arguments.platform != "poets" or arguments.set) and not arguments.model:
        raise InputError(
            "the shipped model is for the unchanged poets platform; fit one for your platform, and give it as --model"
        )
    graph = options.read_graph(arguments, session, weights=not arguments.unweighted)
    advice = advise(graph, **{name: getattr(arguments, name) for name in ("source", "unweighted", "boxes", "model")})
    summary = {**describe(graph), **advice}
    session.conclude(summary, [*graph_lines(summary), *_lines(advice)])


def _lines(advice: dict[str, Any]) -> Iterator[str]:
    def times(seconds: dict[str, float]) -> str:
        return ", ".join(f"{mode} {quantity(each, 's')}" for mode, each in seconds.items())

    fit, paper = advice["fit"], advice["paper"]
    features = advice["features"]
    shape = f"{features['fanout']:.3g} edges a vertex; a search takes {features['diameter']:,.0f} steps without weights"
    yield field("Features", f"{shape}, and {features['reconvergence']:.3g} times as many with them")
    yield field("Advice", f"--mode {advice['mode']}, {advice['reason']}")
    yield field("Fit", f"for {fit['platform']}: {times(fit['seconds'])}")
    if unusual := ", ".join(fit["out_of_range"]):
        yield field("Caution", f"no graph of the fit was like this one in {unusual}; the times are for the nearest")
    if paper["mode"]:
        theirs = f"says {paper['mode']}: {times(paper['seconds'])}"
    else:
        theirs = "does not apply: " + "; ".join(paper["does_not_apply"])
    yield field("Paper", f"the formula of Rafiev et al. 2022 (Table 4) {theirs}")


def _fit(arguments: argparse.Namespace, session: Session) -> None:
    comm, scales = session.comm, sorted(options.whole_numbers("scales", arguments.scales) or ())
    if not scales or not 7 <= scales[0] <= scales[-1] <= 26:
        raise InputError("--scales are from 7 to 26")
    platform = comm.bcast(lambda: load_platform(arguments.platform, arguments.set))
    output = arguments.output or Path(f"{arguments.runs.stem if arguments.runs else platform.name}.fit.json")
    comm.bcast(lambda: check_output(output, [Path(arguments.platform), *filter(None, [arguments.runs])]))
    model, report = (
        comm.bcast(lambda: fit_on_table(arguments.runs)) if arguments.runs else fit_on_platform(comm, platform, scales)
    )
    comm.bcast(lambda: model.save(output))
    lines = [
        field("Fitted", f"on {report['fitted_on']} pairs of runs"),
        field("Tested", "on {tested_on} others: the faster mode in {accuracy:.0%}".format(**report)),
        field(
            "Speed-up",
            "{mean_speedup:.2f} on average, of a possible {best_possible_speedup:.2f}; the paper's is 3.22".format(
                **report
            ),
        ),
        field("Wrote", str(output)),
    ]
    session.conclude({**report, "platform": model.platform, "output": str(output)}, lines)
