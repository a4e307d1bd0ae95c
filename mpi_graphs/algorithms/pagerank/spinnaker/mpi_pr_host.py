"""The host's side of MPI-PR: it loads the board, meters the workers, and reads back their results."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance, Settings
from mpi_graphs.algorithms.pagerank.spinnaker import fixed_point as fixed
from mpi_graphs.algorithms.pagerank.spinnaker import mpi_pr_costs
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr import MASTER, VERTEX_ID, Worker, slice_sizes
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_costs import LOADING_PHASES, Share
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.errors import CapacityError
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_run
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.messages.message import option

MAX_VERTICES = 2**16


class Task(NamedTuple):
    """What the workers of one rank have in common."""

    settings: Settings
    spreads: bool
    shares: list[Share]
    pins: Mapping[str, str]
    #: Each worker receives the whole edge list, so on the host one buffer serves all. The master's rank has it already.
    edges: np.ndarray


def run(
    instance: PageRankInstance,
    platform: Platform,
    workers: int | None = None,
    rings: int | None = None,
    cores: int | None = None,
    wire: str = "auto",
    pin: Mapping[str, str] | None = None,
) -> Run:
    graph, stopwatch = instance.graph, Stopwatch()
    check_size(graph, platform)
    with stopwatch("build"):
        traffic = _expected_bytes(graph, instance.settings, platform, workers or graph.comm.size)
        board = Emulation(platform, graph.comm, workers, rings, cores, wire, traffic)
        task = make_task(instance, board.context.size, pin or {})
    with stopwatch("solve"):
        values, iteration = run_workers(instance, board, partial(MeteredWorker, task=task))
    ledger, context = board.ledger(), board.describe()
    return iteration.finish(
        values, fixed.NAME, stopwatch, ledger=ledger, context=context, loading_phases=LOADING_PHASES
    )


def make_task(instance: PageRankInstance, workers: int, pins: Mapping[str, str]) -> Task:
    """Cut the graph into the workers' shares, and gather its edges on the master's rank. Collective."""
    graph = instance.graph
    sizes = slice_sizes(graph.vertex_count, workers)
    owners = np.searchsorted(offsets_for(sizes), graph.targets, side="right") - 1
    in_links = graph.comm.sum(np.bincount(owners, minlength=workers))
    shares = [Share(graph.vertex_count, graph.edge_count, *each) for each in np.c_[sizes, in_links].tolist()]
    edges = graph.comm.gatherv(np.column_stack([graph.sources(), graph.targets]).astype(VERTEX_ID))
    if not graph.comm.is_root:
        edges = np.empty((graph.edge_count, 2), VERTEX_ID)
    return Task(instance.settings, instance.spreads(), shares, pins, edges)


def run_workers(
    instance: PageRankInstance, board: Emulation, make_worker: Callable[[SpinComm], "MeteredWorker"]
) -> tuple[np.ndarray, Iteration]:
    """Run a worker on each core. Returns the scores, on the ranks that own those vertices, and the passes."""
    graph, settings, floor = instance.graph, instance.settings, rounding.floor(instance, fixed.NAME)

    def program(core: int) -> tuple[MeteredWorker, list[float]]:
        worker, iteration = make_worker(SpinComm.of_core(board, core)), Iteration(settings, floor)
        with nullcontext() if core == MASTER else progress.hidden():
            worker.run(iteration)
        return worker, iteration.residuals

    ended = board.scheduler.run({core: partial(program, core) for core in board.cores}).values()
    # Where the board never summed its workers' residuals, the host does, for the report only.
    parts = [residuals for worker, residuals in ended if worker.comm.rank == MASTER or not worker.sums_residuals]
    iteration = Iteration(settings, floor)
    iteration.residuals = graph.comm.combined(parts, lambda by_rank: np.sum([*chain(*by_rank)], axis=0).tolist())
    iteration.count = len(iteration.residuals)

    ranks = np.concatenate([np.empty(0, fixed.WORD), *(worker.ranks for worker, _ in ended)])
    first = min((worker.first for worker, _ in ended), default=0)
    return route_run(graph.comm, graph.bounds, first, len(ranks)).send(fixed.to_float(ranks)), iteration


class MeteredWorker(Worker):
    """Runs the program unchanged, and charges each step to the core."""

    def __init__(self, comm: SpinComm, task: Task) -> None:
        self._share = share = task.shares[comm.rank]
        self._tests_convergence = task.settings.iterations is None
        self.sums_residuals = task.spreads or self._tests_convergence
        super().__init__(comm, share.vertex_count, share.edge_count, task.settings.damping, task.spreads)
        self.edges = task.edges
        comm.place({**share.array_bytes(), "edges": self.edges, "rank_array": self.rank_array}, task.pins)

    def run(self, iteration: Iteration) -> None:
        with self.comm.stage("load"):
            self.receive_problem(self.edges if self.comm.rank == MASTER else None)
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


def _expected_bytes(graph: Graph, settings: Settings, platform: Platform, workers: int) -> int:
    """Estimate the bytes that a run sends. A short slice takes the wire as long as a full chunk does."""
    per_iteration = max(graph.vertex_count * mpi_pr_costs.WORD_BYTES, workers * platform["chunk_bytes"])
    return 2 * mpi_pr_costs.ID_BYTES * graph.edge_count + per_iteration * settings.most_iterations
