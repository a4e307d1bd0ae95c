"""Give PageRank's cost on any number of SpiNNaker cores, without starting a rank for each; or its cost for a
random graph of any size on the Two-Step accelerator, without making it.

examples:
  mpi-graphs estimate random:vertices=65536,edges=655360 --rings 7 --cores 16 --iterations 25 -o ledger.csv
  mpi-graphs estimate web.txt --ranks 100 --method multicast
  mpi-graphs estimate random:vertices=1000000000,edges=3000000000 --platform two-step-asic
"""

import argparse

from mpi_graphs.algorithms import Result
from mpi_graphs.algorithms.pagerank import PROBLEM
from mpi_graphs.algorithms.planner import Plan, make_plan
from mpi_graphs.cli import driver, options
from mpi_graphs.cli.session import Session
from mpi_graphs.errors import InputError
from mpi_graphs.graph.generators import recipe_of
from mpi_graphs.studies.estimate import estimate, estimate_from_size

_SETTINGS = ("damping", "tolerance", "iterations", "max_iterations", "dangling", "method")
_OPTIONS = {name: PROBLEM.own_options[name] for name in _SETTINGS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", nargs="*", metavar="GRAPH", help=f"{options.GRAPH_HELP}; 'pagerank' may precede it")
    group = parser.add_argument_group(PROBLEM.name)
    for name, option in _OPTIONS.items():
        options.add_option(group, name, option)
    options.add_reading(parser)
    options.add_platform(parser, default="spin5")
    group = options.add_placement(parser, ["spinnaker"], without=["wire", "workers", "mapping"])["spinnaker"]
    group.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="the number of cores in all (default: as many as --rings and --cores give)",
    )
    group.add_argument("--ranks", type=int, metavar="N", help="another name for --workers")
    options.add_ledger_options(parser)


def _name_the_graph(arguments: argparse.Namespace, session: Session) -> None:
    """Set `arguments.graph`."""
    graphs = arguments.job[1:] if arguments.job[:1] == ["pagerank"] else arguments.job
    if len(graphs) > 1:
        raise InputError(f"give one GRAPH, not {' and '.join(graphs)}; only pagerank can be estimated")
    arguments.graph = graphs[0] if graphs else None
    if not graphs:
        driver.use_example(arguments, session, PROBLEM)


def run(arguments: argparse.Namespace, session: Session) -> None:
    _name_the_graph(arguments, session)
    given = options.values_of(_OPTIONS, arguments, session)
    if isinstance(given.get("damping"), list):
        raise InputError("an estimate takes one --damping")
    plan = make_plan(PROBLEM, driver.prepare(arguments, session), given, session.comm)
    if plan.machine.kind == "two-step":
        result = _from_size(arguments, session, plan)
    else:
        graph = options.read_graph(arguments, session, weights=False)
        place = {name: getattr(arguments, name) for name in ("workers", "ranks", "rings", "cores", "pin")}
        result = estimate(graph, plan.machine, **place, **{name: plan[name] for name in _SETTINGS})
    headline = (
        f"an estimate of PageRank ({result.summary['settings']['method']}): {result.facts['iterations']} iterations"
    )
    driver.deliver(arguments, session, result, headline)


def _from_size(arguments: argparse.Namespace, session: Session, plan: Plan) -> Result:
    unfit = (
        "workers",
        "ranks",
        "rings",
        "cores",
        "pin",
        "tolerance",
        "max_iterations",
        "undirected",
        "simple",
        "combine",
    )
    if (
        session.comm.size > 1
        or not arguments.graph.startswith("random:")
        or any(getattr(arguments, name) for name in unfit)
    ):
        raise InputError(
            f"on {plan.machine.name}, estimate takes only random:vertices=N,edges=M, --method and --iterations, "
            "without mpirun; run pagerank to count any other job"
        )
    recipe = recipe_of(arguments.graph)[0]
    return estimate_from_size(
        recipe.vertex_count,
        recipe.edge_count,
        plan.machine,
        iterations=plan["iterations"] or 20,
        method=arguments.method,
    )
