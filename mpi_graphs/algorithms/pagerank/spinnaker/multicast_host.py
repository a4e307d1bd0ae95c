"""MPI-PR with each value sent only to the workers that need it. `multicast_costs.py` says what that costs."""

from collections.abc import Mapping

import numpy as np

from mpi_graphs.algorithms.pagerank.problem import Iteration, Problem
from mpi_graphs.algorithms.pagerank.spinnaker import fixed_point as fixed
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr import Worker
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_estimate import Workload, estimate
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_host import check_limits, edge_list, results
from mpi_graphs.algorithms.result import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.graph.rows import offsets_for
from mpi_graphs.hardware.platform import Platform


class _SelectiveWorker(Worker):
    def subscribe(self, host: Communicator) -> None:
        self._wanted = np.unique(self.in_links).astype(np.int64)
        self._route = route_by_id(host, offsets_for(self.sizes), self._wanted)
        self._asked = self._route.send(self._wanted)

    def exchange(self) -> None:
        self.rank_array[self._wanted] = self._route.reply(self.rank_array[self._asked])


def run(
    problem: Problem,
    platform: Platform,
    rings: int | None = None,
    cores: int | None = None,
    pin: Mapping[str, str] | None = None,
) -> Run:
    graph, settings, host = problem.graph, problem.settings, problem.graph.comm
    check_limits(problem, platform)
    stopwatch, iteration = Stopwatch(), Iteration(settings)
    with stopwatch("build"):
        comm, edges = SpinComm(platform, host, rings=rings, cores=cores, wire="bulk"), edge_list(graph)
        worker = _SelectiveWorker(comm, graph.vertex_count, graph.edge_count, settings.damping, problem.spreads())
    with stopwatch("solve"):
        worker.receive_problem(edges if host.is_root else None)
        worker.configure()
        worker.subscribe(host)
        worker.loop(iteration)
    workload = Workload(graph.vertex_count, edges, iteration.count, worker.spreads, iteration.needs_residuals)
    ledger, facts = host.from_root(lambda: estimate(workload, platform, comm.context, pin or {}, multicast=True))
    values = results(graph, worker, iteration)
    return iteration.finish(values, fixed.NAME, stopwatch, ledger=ledger, context=comm.context.describe() | facts)
