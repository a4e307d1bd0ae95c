"""The costs of PageRank's methods on any part of a board, without a rank for each core."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance, Settings
from mpi_graphs.algorithms.pagerank.spinnaker import fixed_point, mpi_pr_estimate, snn_pr_host
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr import Worker
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_costs import LOADING_PHASES
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_host import check_size
from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.sharing import whole_graph
from mpi_graphs.comm.plain import alone
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.context import Context, capacity


class BoardEstimator:
    """Estimates MPI-PR, SNN-PR and multicast. Creating it is collective, and gives each rank the whole graph."""

    follows = ("method", "pin", *(vars(Settings()).keys() - {"weighted"}))
    loading_phases = LOADING_PHASES

    def __init__(self, graph: Graph, plan: Plan) -> None:
        self._method, self._pins, settings = plan.method_name, plan.given.get("pin", {}), Settings.of(plan.given)
        self.settings: Mapping[str, Any] = vars(settings)
        self.quickest_run: Mapping[str, Any] = {"wire": "bulk"} if "wire" in plan.method.takes else {}
        plan.weights(graph)  # which refuses any
        if self._method == "snn":
            snn_pr_host.check_size(graph.vertex_count, plan.machine, Context(plan.machine, capacity(plan.machine)))
        else:
            check_size(graph, plan.machine)
        whole = whole_graph(graph, None)
        self._instance = PageRankInstance(whole, settings, None, None)
        edges = np.column_stack([whole.sources(), whole.targets])
        self.iterations = settings.most_iterations
        if not settings.iterations and self._method != "snn":
            self.iterations = _iterations_to_converge(self._instance, edges, plan.machine)
        self._workload = mpi_pr_estimate.Workload(
            graph.vertex_count, edges, self.iterations, self._instance.spreads(), not settings.iterations
        )

    def __call__(
        self, machine: Platform, rings: int | None = None, cores: int | None = None, workers: int | None = None
    ) -> tuple[Ledger, dict[str, Any], list[str]]:
        """Return the ledger, how the job sits on the board, and notes. Without `workers` all those cores are used."""
        context = Context(machine, capacity(machine, rings, cores) if workers is None else workers, rings, cores)
        if self._method == "snn":
            simulated, notes = snn_pr_host.simulate_problem(self._instance, machine, context, alone())
            return simulated.ledger, context.describe(), notes
        is_multicast = self._method == "multicast"
        ledger, facts, notes = mpi_pr_estimate.estimate(self._workload, machine, context, self._pins, is_multicast)
        return ledger, context.describe() | facts, notes


def _iterations_to_converge(instance: PageRankInstance, edges: np.ndarray, platform: Platform) -> int:
    """Count them on one worker. Fixed point gives the same count on any number."""
    settings, comm = instance.settings, SpinComm(platform, alone())
    iteration = Iteration(settings, rounding.floor(instance, fixed_point.NAME))
    worker = Worker(comm, instance.graph.vertex_count, len(edges), settings.damping, instance.spreads())
    worker.receive_problem(edges)
    worker.configure()
    worker.loop(iteration)
    return iteration.count
