"""PageRank's ledger on any SpiNNaker context, without starting that many ranks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.algorithms.dispatch import PlatformSource, choose
from mpi_graphs.algorithms.pagerank import METHODS, pagerank, rounding
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance, Settings
from mpi_graphs.algorithms.pagerank.spinnaker import fixed_point, mpi_pr_estimate, snn_pr_host
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr import Worker
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_host import check_limits
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sharing import whole_graph
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import alone, collective
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.errors import InputError, UnknownKeyword
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware import two_step
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform, load_platform
from mpi_graphs.hardware.spinnaker.context import Context, capacity
from mpi_graphs.messages.message import Message
from mpi_graphs.studies.inputs import graph_to_study


class Estimator:
    """Creating it is collective. After that each rank has the whole graph, and can estimate on its own."""

    def __init__(self, graph: Graph, platform: Platform, settings: Settings, method: str | None) -> None:
        if platform.kind != "spinnaker":
            raise InputError(f"this estimate is for SpiNNaker boards, and {platform.name} is not one")
        self.method, _ = choose(pagerank.__module__, METHODS, platform, method)
        if self.method == "vertex":
            raise InputError(
                "a vertex program has no estimate; `pagerank --method vertex --wire none` runs it in one process"
            )
        if self.method == "snn":
            snn_pr_host.check_size(graph.vertex_count, platform, Context(platform, capacity(platform)))
        else:
            check_limits(PageRankInstance(graph, settings, None, None), platform)
        whole = whole_graph(graph, None)
        self._problem = PageRankInstance(whole, settings, None, None)
        edges, spreads = np.column_stack([whole.sources(), whole.targets]), self._problem.spreads()
        self.iterations = settings.most_iterations
        if not settings.iterations and self.method != "snn":
            self.iterations = _iterations_to_converge(self._problem, edges, platform)
        self._workload = mpi_pr_estimate.Workload(
            graph.vertex_count, edges, self.iterations, spreads, not settings.iterations
        )

    def __call__(
        self, platform: Platform, context: Context, pins: Mapping[str, str]
    ) -> tuple[Ledger, dict[str, Any], list[str]]:
        """The ledger, how the job sits on the board, and notes."""
        if self.method == "snn":
            if pins:
                raise InputError(Message("{pin} does not apply to SNN-PR"))
            simulated, notes = snn_pr_host.simulate_problem(self._problem, platform, context, alone())
            return simulated.ledger, context.describe(), notes
        ledger, facts = mpi_pr_estimate.estimate(self._workload, platform, context, pins, self.method == "multicast")
        return ledger, context.describe() | facts, []


@collective
def estimate(
    graph: Graph | Any,
    platform: PlatformSource = "spin5",
    *,
    ranks: int | None = None,
    rings: int | None = None,
    cores: int | None = None,
    method: str | None = None,
    pin: Mapping[str, str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Result:
    """The ledger that `pagerank` would give on `ranks` ranks, and no values. `settings` are PageRank's. Collective.

    Without `ranks` the context is filled; `rings` is then the whole board by default, and `cores` is 1.

    >>> from mpi_graphs import load_graph
    >>> len(estimate(load_graph("ring:vertices=800"), rings=7, cores=16, iterations=1).ledger)
    768
    """
    place = {"ranks": ranks, "rings": rings, "cores": cores}
    graph = graph_to_study(graph, "pagerank", {"method": method, **place, **settings})
    if unknown := settings.keys() - vars(Settings()).keys():
        raise UnknownKeyword(f"an estimate takes no `{min(unknown)}`; its settings are {', '.join(vars(Settings()))}")
    machine, stopwatch = graph.comm.bcast(lambda: load_platform(platform, overrides)), Stopwatch()
    with stopwatch("solve"):
        estimator = Estimator(graph, machine, Settings(**settings), method)
        cores = 1 if ranks is None and cores is None else cores
        context = Context(machine, capacity(machine, rings, cores) if ranks is None else ranks, rings, cores)
        ledger, placement, notes = graph.comm.bcast(lambda: estimator(machine, context, pin or {}))
    run = Run({}, {"iterations": estimator.iterations}, stopwatch, ledger, context=placement, notes=notes)
    result = Result("pagerank", graph, machine, {"method": estimator.method, **settings}, run)
    result.summary.update(ranks=context.size, estimated=True)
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
    """The Two-Step accelerator's ledger for a uniformly random graph, which is never made. Needs no other rank.

    >>> estimate_from_size(10**9, 3 * 10**9).summary["context"]["lists"]
    477
    """
    machine, stopwatch = load_platform(platform, overrides), Stopwatch()
    if machine.kind != "two-step" or vertices < 1 or edges < 0:
        raise InputError("an estimate from size alone takes a Two-Step accelerator, and a graph with a vertex")
    method, _ = choose(pagerank.__module__, METHODS, machine, method)
    count, overlaps = Settings(iterations=iterations).most_iterations, method.endswith("overlap")
    ledger, context = two_step.build_ledger(
        machine, two_step.random_graph_job(machine, vertices, edges, count, overlaps), 1
    )
    run = Run({}, {"iterations": count}, stopwatch, ledger, context=context)
    result = Result("pagerank", Graph.empty(alone()), machine, {"method": method, "iterations": count}, run)
    size = {"vertices": vertices, "edges": edges, "loops": None, "repeats": None}
    result.summary.update(graph="a uniformly random graph", estimated=True, **size)
    return result


def _iterations_to_converge(problem: PageRankInstance, edges: np.ndarray, platform: Platform) -> int:
    """Fixed point gives the same count on any number of workers, so one is enough."""
    graph = problem.graph
    iteration = Iteration(problem.settings, rounding.floor(problem, fixed_point.NAME))
    worker = Worker(
        SpinComm(platform, alone()), graph.vertex_count, len(edges), problem.settings.damping, problem.spreads()
    )
    worker.receive_problem(edges)
    worker.configure()
    worker.loop(iteration)
    return iteration.count
