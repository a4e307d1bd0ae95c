"""MPI-PR with each value sent only to the workers that need it, by the protocol of `multicast_costs.py`.

The master's rank plays the routers. A worker takes only the values that their tables bring to it.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from mpi_graphs.algorithms.pagerank.instance import PageRankInstance
from mpi_graphs.algorithms.pagerank.spinnaker import fixed_point as fixed
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_costs import LOADING_PHASES
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_host import MeteredWorker, Task, check_size, make_task, run_workers
from mpi_graphs.algorithms.pagerank.spinnaker.multicast_costs import MulticastPlan, Routing
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.board import Outcome
from mpi_graphs.hardware.spinnaker.costs import PS_PER_S
from mpi_graphs.hardware.spinnaker.replay import Replay
from mpi_graphs.hardware.spinnaker.tally import Stamp


class _Routers:
    """Creating it is collective."""

    def __init__(self, board: Emulation, task: Task) -> None:
        #: In picoseconds, of the last exchange.
        self.trading = 0
        self.routing = board.host.bcast(lambda: self._lay_routes(board, task))

    def _lay_routes(self, board: Emulation, task: Task) -> Routing:
        replay = Replay(board.platform, board.context)
        replay.place([share.array_bytes() for share in task.shares], task.pins)
        self._board = replay.board
        self.plan = MulticastPlan(replay, np.array([share.k for share in task.shares]), task.edges)
        return self.plan.routing

    def exchange(self, entries: list[tuple[Stamp, np.ndarray]]) -> list[tuple[Outcome, np.ndarray]]:
        """Take each core's entry and values. Returns what the exchange comes to for it, and all values."""
        stamps, slices = zip(*entries, strict=True)
        outcomes, values = self._board.outcomes(stamps, ((self.plan.exchange,),)), np.concatenate(slices)
        ends = [stamp[0] + dict(each.amounts).get("clock", 0) for stamp, each in zip(stamps, outcomes, strict=True)]
        self.trading = max(ends) - max(stamps)[0]
        return [(outcome, values) for outcome in outcomes]


class _SelectiveWorker(MeteredWorker):
    def __init__(self, comm: SpinComm, task: Task, routers: _Routers) -> None:
        super().__init__(comm, task)
        self._routers, self._is_routed = routers, routers.routing.reaches(comm.rank)

    def exchange(self) -> None:
        core, start = self.comm.core, self.comm.core.clock
        outcome, values = self.comm.scheduler.gather(
            (core.tally.stamp(), self.own_slice.copy()), self._routers.exchange
        )
        np.copyto(self.rank_array, values, where=self._is_routed)
        core.take_part(outcome)
        core.trace("exchange", start)


def run(
    instance: PageRankInstance,
    platform: Platform,
    workers: int | None = None,
    rings: int | None = None,
    cores: int | None = None,
    pin: Mapping[str, str] | None = None,
) -> Run:
    host, stopwatch = instance.graph.comm, Stopwatch()
    check_size(instance.graph, platform)
    with stopwatch("build"):
        board = Emulation(platform, host, workers, rings, cores, wire="bulk")
        task = make_task(instance, board.context.size, pin or {})
        routers = _Routers(board, task)
    with stopwatch("solve"):
        values, iteration = run_workers(instance, board, partial(_SelectiveWorker, task=task, routers=routers))
    trading, facts, notes = host.bcast(lambda: (routers.trading, routers.plan.facts, routers.plan.notes))
    context = board.context.describe() | {"exchange_seconds": trading * iteration.count / PS_PER_S} | facts
    iteration.notes += notes
    as_broadcasts = board.ledger()
    ledger = host.bcast(lambda: routers.plan.with_traffic(as_broadcasts, iteration.count))
    return iteration.finish(
        values, fixed.NAME, stopwatch, ledger=ledger, context=context, loading_phases=LOADING_PHASES
    )
