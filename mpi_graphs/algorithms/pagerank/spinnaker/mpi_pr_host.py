"""The host's side of MPI-PR: it loads the board, meters the workers, and reads back their results."""

from collections.abc import Mapping

import numpy as np

from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance, Settings
from mpi_graphs.algorithms.pagerank.spinnaker import fixed_point as fixed
from mpi_graphs.algorithms.pagerank.spinnaker import mpi_pr_costs
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr import MASTER, VERTEX_ID, Worker, slice_sizes
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.errors import CapacityError
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_run
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.messages.message import option

MAX_VERTICES = 2**16


def run(
    instance: PageRankInstance,
    platform: Platform,
    rings: int | None = None,
    cores: int | None = None,
    wire: str = "auto",
    pin: Mapping[str, str] | None = None,
) -> Run:
    graph, settings, host = instance.graph, instance.settings, instance.graph.comm
    check_size(graph, platform)
    stopwatch = Stopwatch()
    iteration = Iteration(settings, rounding.floor(instance, fixed.NAME))
    with stopwatch("build"):
        traffic = _expected_bytes(graph, settings, platform)
        comm = SpinComm(platform, host, rings=rings, cores=cores, wire=wire, expected_bytes=traffic)
        worker = MeteredWorker(comm, instance, pin or {})
        edges = edge_list(graph)

    with stopwatch("solve"):
        worker.run(edges, iteration)

    values = results(graph, worker, iteration)
    return iteration.finish(values, fixed.NAME, stopwatch, ledger=comm.ledger(), context=comm.describe())


def results(graph: Graph, worker: Worker, iteration: Iteration) -> np.ndarray:
    """The workers' ranks, on the ranks that own those vertices in the graph."""
    if not (worker.spreads or iteration.needs_residuals):
        # The board never summed its workers' residuals. The host does it, for the report only.
        iteration.residuals = graph.comm.sum(iteration.residuals).tolist()
    return route_run(graph.comm, graph.bounds, worker.first, worker.k).send(fixed.to_float(worker.ranks))


class MeteredWorker(Worker):
    """Runs the program unchanged, and charges each step to the core."""

    def __init__(self, comm: SpinComm, instance: PageRankInstance, pins: Mapping[str, str]) -> None:
        graph, settings = instance.graph, instance.settings
        sizes = slice_sizes(graph.vertex_count, comm.size)
        in_links = np.bincount(
            np.searchsorted(offsets_for(sizes), graph.targets, side="right") - 1, minlength=comm.size
        )
        own_links = int(graph.comm.sum(in_links)[comm.rank])
        self._share = mpi_pr_costs.Share(graph.vertex_count, graph.edge_count, int(sizes[comm.rank]), own_links)
        self._tests_convergence = settings.iterations is None
        super().__init__(comm, graph.vertex_count, graph.edge_count, settings.damping, instance.spreads())
        comm.place({**self._share.array_bytes(), "edges": self.edges, "rank_array": self.rank_array}, pins)

    def run(self, edges: np.ndarray, iteration: Iteration) -> None:
        with self.comm.stage("load"):
            self.receive_problem(edges if self.comm.rank == MASTER else None)
        with self.comm.stage("setup"):
            self.configure()
        self.loop(iteration)

    def receive_problem(self, edges_from_host: np.ndarray | None) -> None:
        if self.comm.rank == MASTER:
            self.comm.load_from_host(self.edges.nbytes)
        super().receive_problem(edges_from_host)

    def preprocess(self) -> None:
        super().preprocess()
        self.comm.compute(self._share.preprocess())

    def divide_ranks(self) -> None:
        super().divide_ranks()
        self.comm.compute(self._share.divide_ranks())

    def update_ranks(self) -> None:
        super().update_ranks()
        self.comm.compute(self._share.update_ranks(self._tests_convergence, self.spreads))

    def sum_over_workers(self) -> None:
        if self.spreads:
            self.comm.compute(self._share.sum_dangling())
        super().sum_over_workers()

    def add_up(self, gathered: np.ndarray) -> np.ndarray:
        self.comm.compute(mpi_pr_costs.add_up(self.comm.size))
        return super().add_up(gathered)


def check_size(graph: Graph, platform: Platform) -> None:
    if graph.vertex_count > MAX_VERTICES:
        limit = f"MPI-PR's 16-bit ids allow {MAX_VERTICES:,} vertices on {platform.name}"
        raise CapacityError(f"{limit}, and this graph has {graph.vertex_count:,}; use " + option("platform", "native"))


def _expected_bytes(graph: Graph, settings: Settings, platform: Platform) -> int:
    """Estimate the bytes that a run sends. A short slice takes the wire as long as a full chunk does."""
    per_iteration = max(graph.vertex_count * mpi_pr_costs.WORD_BYTES, graph.comm.size * platform["chunk_bytes"])
    return 2 * mpi_pr_costs.ID_BYTES * graph.edge_count + per_iteration * settings.most_iterations


def edge_list(graph: Graph) -> np.ndarray:
    """Gather the edge list: whole on the master, and empty elsewhere."""
    return graph.comm.gatherv(np.column_stack([graph.sources(), graph.targets]).astype(VERTEX_ID))
