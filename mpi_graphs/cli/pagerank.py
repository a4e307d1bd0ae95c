"""Compute the PageRank of a graph, and what that would cost on an emulated machine.

examples:
  mpirun -n 8 python -m mpi_graphs.pagerank web.txt -o ranks.csv
  mpirun -n 48 python -m mpi_graphs.pagerank small.txt --platform spin5 -o run.h5
  mpirun -n 48 python -m mpi_graphs.pagerank      (the experiment of Forno et al. 2021)
"""

import argparse
import dataclasses
from typing import Any

from mpi_graphs.algorithms.dispatch import choose
from mpi_graphs.algorithms.pagerank import METHODS, pagerank
from mpi_graphs.algorithms.pagerank.problem import Settings
from mpi_graphs.cli import driver, options
from mpi_graphs.cli.session import Session

EXAMPLE_GRAPH = "random:vertices=768,edges=7680"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", nargs="?", metavar="GRAPH", help=options.GRAPH_HELP)
    add = add_iteration(parser)
    add("--weighted", action="store_true", help="follow edges in proportion to their weights")
    add("--personalize", metavar="FILE", help="teleport only to these labels, one a line, each with an optional weight")
    add("--precision", type=int, choices=(64, 32), help="bits a value (default: 64 on native)")
    options.add_weight_scale(add)
    options.add_reading(parser)
    options.add_platform(parser)
    options.add_spinnaker(parser)
    options.add_poets(parser)
    options.add_result_options(parser)


def add_iteration(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("PageRank")
    add = group.add_argument
    add("--damping", type=float, default=0.85, metavar="D", help="the chance of following a link (default: 0.85)")
    add(
        "--tolerance", type=float, metavar="T", help="stop at this L1 change (default: 1e-9, or as near as 32 bits get)"
    )
    add("--iterations", type=int, metavar="N", help="run exactly N power iterations instead")
    add("--max-iterations", type=int, metavar="N", help="fail after N (default: what the damping can need)")
    add("--dangling", choices=("spread", "drop"), default="spread", help="the value of dead ends (default: spread)")
    add("--method", help="; ".join(f"{' or '.join(names)} on {kind}" for kind, names in METHODS.items()))
    return add


def use_example(arguments: argparse.Namespace, session: Session) -> None:
    count = {} if arguments.tolerance or arguments.max_iterations else {"iterations": 25}
    driver.use_example(arguments, session, EXAMPLE_GRAPH, {"platform": "spin5", **count})


def run(arguments: argparse.Namespace, session: Session) -> None:
    if arguments.graph is None:
        use_example(arguments, session)
    settings = Settings(**{field.name: getattr(arguments, field.name) for field in dataclasses.fields(Settings)})
    platform = driver.prepare(arguments, session, [arguments.personalize])
    placement = options.platform_options(arguments)
    method, _ = choose(pagerank.__module__, METHODS, platform, arguments.method, **placement)

    graph = options.read_graph(arguments, session, weights=arguments.weighted)
    given = {"personalize": arguments.personalize, "weight_scale": arguments.weight_scale, **vars(settings)}
    result = pagerank(graph, platform, method=method, **given, **placement)
    facts = result.facts
    headline = f"PageRank ({method}, {facts['arithmetic']}): "
    headline += f"{facts['iterations']} iterations, residual {facts['residual']:.2g}"
    driver.deliver(arguments, session, result, headline, "Top vertices")
