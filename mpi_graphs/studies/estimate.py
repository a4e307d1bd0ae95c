"""PageRank's ledger on any SpiNNaker context, without starting that many ranks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mpi_graphs.algorithms.pagerank import PROBLEM
from mpi_graphs.algorithms.pagerank.instance import Settings
from mpi_graphs.algorithms.pagerank.spinnaker.estimator import BoardEstimator
from mpi_graphs.algorithms.planner import make_plan
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import alone, collective
from mpi_graphs.errors import InputError, UnknownKeyword
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware import two_step
from mpi_graphs.hardware.platform import PlatformSource, load_platform
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import Message
from mpi_graphs.studies.inputs import graph_to_study


@collective
@parallel.heeds_threads
def estimate(
    graph: Graph | Any,
    platform: PlatformSource = "spin5",
    *,
    ranks: int | None = None,
    workers: int | None = None,
    rings: int | None = None,
    cores: int | None = None,
    method: str | None = None,
    pin: Mapping[str, str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Result:
    """Give the ledger of PageRank on any number of SpiNNaker's cores, without starting a rank for each.

    Collective.

    Parameters
    ----------
    graph : Graph or source
        A `Graph`, or any source that needs no reading options.
    platform : str, path or Platform
        A SpiNNaker board.
    ranks, workers : int, optional
        Two names for the number of cores in all. By default as many as `rings` and `cores` give.
    rings, cores : int, optional
        Without `ranks`, the defaults are the whole board and one core a chip.
    method : {"mpi-pr", "snn", "multicast"}, optional
    pin, overrides : dict, optional
        As `pagerank` takes them.
    **settings
        PageRank's `damping`, `tolerance`, `iterations`, `max_iterations` and `dangling`.

    Returns
    -------
    Result
        It has a ledger, and no values.

    Examples
    --------
    >>> from mpi_graphs import load_graph
    >>> len(estimate(load_graph("ring:vertices=800"), rings=7, cores=16, iterations=1).ledger)
    768
    """
    if ranks is not None and workers is not None:
        raise InputError(Message("give {ranks} or {workers}, and not both"))
    ranks = workers if ranks is None else ranks
    place = {"ranks": ranks, "rings": rings, "cores": cores}
    graph = graph_to_study(graph, "pagerank", {"method": method, **place, **settings})
    if unknown := settings.keys() - vars(Settings()).keys():
        raise UnknownKeyword(f"an estimate takes no `{min(unknown)}`; its settings are {', '.join(vars(Settings()))}")
    machine, stopwatch = graph.comm.bcast(lambda: load_platform(platform, overrides)), Stopwatch()
    if machine.kind != "spinnaker":
        raise InputError(f"this estimate is for SpiNNaker boards, and {machine.name} is not one")
    plan = make_plan(PROBLEM, machine, {"method": method, "pin": pin, **settings}, graph.comm)
    if not plan.method.estimator:
        raise InputError(
            "a vertex program has no estimate; `pagerank --method vertex --wire none` runs it in one process"
        )
    with stopwatch("solve"):
        estimator = BoardEstimator(graph, plan)
        cores = 1 if ranks is None and cores is None else cores
        ledger, context, notes = graph.comm.bcast(lambda: estimator(machine, rings, cores, ranks))
    run = Run({}, {"iterations": estimator.iterations}, stopwatch, ledger, context=context, notes=notes)
    run.loading_phases = estimator.loading_phases
    result = Result("pagerank", graph, machine, {"method": plan.method_name, **settings}, run)
    result.summary.update(ranks=len(ledger), estimated=True)
    sizes = {name: value for name, value in (("rings", rings), ("cores", cores)) if value is not None}
    result.plan = replace(plan, given={**plan.given, **sizes})
    return result


def estimate_from_size(
    vertices: int,
    edges: int,
    platform: PlatformSource = "two-step-asic",
    *,
    iterations: int = 20,
    method: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Result:
    """Give the Two-Step accelerator's ledger for a uniformly random graph, without making it. Not collective.

    >>> estimate_from_size(10**9, 3 * 10**9).summary["context"]["lists"]
    477
    """
    machine, stopwatch = load_platform(platform, overrides), Stopwatch()
    if machine.kind != "two-step" or vertices < 1 or edges < 0:
        raise InputError("an estimate from size alone takes a Two-Step accelerator, and a graph with a vertex")
    plan = make_plan(PROBLEM, machine, {"method": method, "iterations": iterations}, alone())
    method = plan.method_name
    count, overlaps = Settings.of(plan.given).most_iterations, method.endswith("overlap")
    ledger, context = two_step.build_ledger(
        machine, two_step.random_graph_job(machine, vertices, edges, count, overlaps), 1
    )
    run = Run({}, {"iterations": count}, stopwatch, ledger, context=context)
    result = Result("pagerank", Graph.empty(alone()), machine, {"method": method, "iterations": count}, run)
    size = {"vertices": vertices, "edges": edges, "loops": None, "repeats": None}
    result.summary.update(graph="a uniformly random graph", estimated=True, **size)
    return result
