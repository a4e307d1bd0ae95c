"""Compute the PageRank of a graph, and what that would cost on an emulated machine.

examples:
  mpirun -n 8 python -m mpi_graphs.pagerank web.txt -o scores.csv
  mpirun -n 48 python -m mpi_graphs.pagerank small.txt --platform spin5 -o run.h5
  mpirun -n 48 python -m mpi_graphs.pagerank      (the experiment of Forno et al. 2021)
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

from mpi_graphs.algorithms.dispatch import choose
from mpi_graphs.algorithms.pagerank import METHODS, check_vectors, native_method, pagerank
from mpi_graphs.algorithms.pagerank.instance import Settings
from mpi_graphs.cli import driver, options, restarts
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import field
from mpi_graphs.report.words import counted

EXAMPLE_GRAPH = "random:vertices=768,edges=7680"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", nargs="?", metavar="GRAPH", help=options.GRAPH_HELP)
    add = add_iteration(parser)
    add("--weighted", action="store_true", help="follow edges in proportion to their weights")
    add(
        "--personalize",
        action="append",
        type=Path,
        metavar="FILE",
        help="restart the random walk only at these labels: one a line, each with an optional weight",
    )
    add("--start", type=Path, metavar="FILE", help="begin with these scores, such as an earlier result's .csv file")
    add("--dangling-to", type=Path, metavar="FILE", help="give the score of vertices with no out-edge to these labels")
    add(
        "--updates",
        choices=("exact", "racy"),
        help="for --method stream: racy lets ranks add to shared memory without locks, and lose some "
        "updates (default: exact)",
    )
    add("--precision", type=int, choices=(64, 32), help="the bits of each score (default: 64 on native)")
    options.add_weight_scale(add)
    options.add_reading(parser)
    options.add_platform(parser)
    options.add_placement(parser, METHODS)
    restarts.add_checkpoint(parser)
    options.add_result_options(parser)


def add_iteration(parser: argparse.ArgumentParser) -> options.AddArgument:
    group = parser.add_argument_group("PageRank")
    add = group.add_argument
    add(
        "--damping",
        type=_dampings,
        default=0.85,
        metavar="D",
        help="the chance of following a link (default: 0.85); --method stream takes a list, as in 0.8,0.9",
    )
    add(
        "--tolerance",
        type=float,
        metavar="T",
        help="stop once an iteration changes the scores by this little in all (default: 1e-9, or the "
        "least that 32-bit scores reach)",
    )
    add("--iterations", type=int, metavar="N", help="instead, do exactly N power iterations")
    add(
        "--max-iterations",
        type=int,
        metavar="N",
        help="fail after N iterations (default: enough for any graph at this damping)",
    )
    add("--dangling", choices=("spread", "drop"), default="spread", help=options.DANGLING_HELP)
    options.add_method(add, METHODS)
    return add


def use_example(arguments: argparse.Namespace, session: Session) -> None:
    count = {} if arguments.tolerance or arguments.max_iterations else {"iterations": 25}
    driver.use_example(arguments, session, EXAMPLE_GRAPH, {"platform": "spin5", **count})


def run(arguments: argparse.Namespace, session: Session) -> None:
    if arguments.graph is None:
        use_example(arguments, session)
    arguments.weighted |= arguments.weight is not None
    settings = {each.name: getattr(arguments, each.name) for each in dataclasses.fields(Settings)}
    # Bad options are refused before the graph is read.
    checked = [Settings(**settings | {"damping": damping}) for damping in np.atleast_1d(arguments.damping)]
    vectors = {"start": arguments.start, "dangling_to": arguments.dangling_to}
    platform = driver.prepare(arguments, session, [*(arguments.personalize or ()), *vectors.values()])
    placement = options.platform_options(arguments) | {"updates": arguments.updates}
    placement["checkpoint"] = restarts.checkpoint_of(arguments, session)
    method = arguments.method
    if platform.kind == "native":
        method = session.comm.bcast(lambda: native_method(arguments.method, checked[0], placement["checkpoint"]))
    method, _ = choose(pagerank.__module__, METHODS, platform, method, **placement)
    check_vectors(method, arguments.dangling, **vectors)

    graph = options.read_graph(arguments, session, weights=arguments.weighted, stream=method == "stream")
    given = {"personalize": arguments.personalize, "weight_scale": arguments.weight_scale, **settings}
    result = pagerank(graph, platform, method=method, **given, **vectors, **placement)
    facts, details = result.facts, []
    headline = f"PageRank ({method}, {facts['arithmetic']}): "
    headline += f"{counted(facts['iterations'], 'iteration')}, residual {facts['residual']:.2g}"
    if "racy_error" in facts:
        text = "L1 error {racy_error:.3g}, beside {exact_error:.3g} if exact; the two differ by {racy_difference:.2g}"
        details.append(field("Racy", text.format(**facts)))
    if len(result.columns) > 1:
        details.append(field("Columns", ", ".join(result.columns)))
    driver.deliver(arguments, session, result, headline, "Top vertices", details)


def _dampings(text: str) -> float | list[float]:
    values = options.numbers(text)
    return values if len(values) > 1 else values[0]
