"""The emulation of the whole cluster, shared among the ranks by FPGA.

No message reaches a handler sooner than `message_latency_ns` after it was sent. So the ranks advance together through
windows of that length, and trade packets between windows. The windows, and the order of packets within them, follow
from the modelled machine alone: the figures are the same on any host and any number of ranks.
"""

from collections.abc import Callable

import numpy as np

from mpi_graphs import jit, progress
from mpi_graphs.comm.plain import Route, wait
from mpi_graphs.comm.refutable.rules import UNANIMOUS
from mpi_graphs.engines.vertex.packets import sort_by_owner
from mpi_graphs.engines.vertex.poets import softswitch as soft
from mpi_graphs.engines.vertex.poets.layout import Layout
from mpi_graphs.engines.vertex.poets.termination import Termination
from mpi_graphs.engines.vertex.program import Job, Outcome
from mpi_graphs.errors import MpiGraphsError
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.poets.accounts import build_ledger
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.hardware.poets.costs import EDGE, Costs
from mpi_graphs.hardware.poets.links import Links

_MOST_SENDS_PER_WINDOW = 16
_STEPS_PER_MESSAGE = 150


def emulate(job: Job, platform: Platform, boxes: int | None, mapping: str) -> Outcome:
    with job.stopwatch("build"):
        emulator = _Emulator(job, Cluster(platform, boxes), platform, mapping)
    with job.stopwatch("solve"):
        end = emulator.run()
    vertices, cluster = emulator.layout.brought_home(), emulator.cluster
    context = {
        "boxes": cluster.boxes,
        "fpgas": cluster.fpgas,
        "threads": cluster.threads,
        "mapping": mapping,
        "hub_copies": emulator.layout.copies,
        "barrier_seconds": emulator.barrier_seconds(),
    }
    return Outcome(job.outputs(vertices), vertices["_visits"].copy(), job.stopwatch, emulator.ledger(end), {}, context)


class _Emulator:
    def __init__(self, job: Job, cluster: Cluster, platform: Platform, mapping: str) -> None:
        self._job, self._comm, self.cluster = job, job.graph.comm, cluster
        self._costs = costs = Costs(platform, job.program.state_bytes, job.program.message_bytes)
        self.layout = layout = Layout(job, cluster, costs, mapping)
        self._links, self._termination = Links(cluster, costs), Termination(costs.token_flights(cluster))
        self._own = slice(*layout.fpga_bounds[self._comm.rank : self._comm.rank + 2].tolist())
        self._flights = (costs.latency + cluster.hops * costs.link_hop).reshape(-1)
        self._tile_flights = cluster.tile_hops * platform["tile_hop_cycles"]
        shortest_send = int(costs.instructions[EDGE]) * costs.rates.thread_issue
        self._window = min(costs.latency, _MOST_SENDS_PER_WINDOW * shortest_send)
        self._hardware = soft.Hardware(
            self._own.start,
            cluster.fpgas,
            *(cluster.threads_per_fpga, cluster.threads_per_tile, cluster.threads_per_core),
            layout.first,
            costs.rates,
        )

        count = len(layout.miss_rates)
        self._threads = threads = np.zeros(count, soft.THREAD)
        threads["first"] = threads["stack_top"] = layout.thread_starts[:-1]
        threads["stop"], threads["miss_rate"] = layout.thread_starts[1:], layout.miss_rates
        threads["inbox_first"] = threads["inbox_last"] = soft.NONE
        self._all_status = np.zeros((cluster.fpgas, soft.COUNTS + cluster.fpgas), np.int64)
        self._status = self._all_status[self._own].copy()
        self._status[:, soft.WAKE] = soft.NEVER
        self._wakes = np.full(count, soft.NEVER), np.full(count // cluster.threads_per_core, soft.NEVER)
        self._core_busy_until = np.zeros_like(self._wakes[1])
        self._stack = np.empty(len(layout.vertices), np.int32)

        packet = job.program.packet_type(soft.ENVELOPE)
        self._current, self._pool, self._free = np.zeros(count, packet), np.empty(0, packet), np.zeros(1, np.int32)
        self._outbox, self._sorted = (np.empty(count * (self._window // shortest_send + 1), packet) for _ in range(2))
        self._sweep, self._run_window = job.program.bind(soft.sweep, soft.run_window)
        self._failure: MpiGraphsError | None = None
        self._steps = 0
        jit.expect(_STEPS_PER_MESSAGE * job.graph.edge_count // min(self._comm.size, cluster.fpgas))

    def run(self) -> int:
        """Returns the time at which the last FPGA learns that all is over."""
        at_once = np.zeros(self.cluster.fpgas, np.int64)
        self._step(at_once, at_once, is_first=True)
        now = int(self._all_status[:, soft.WAKE].min())
        with progress.track("emulating messages") as advance:
            while True:
                if release := self._termination.advance(self._all_status, now):
                    if release.outcome == UNANIMOUS:
                        return int(release.released_at.max())
                    self._steps += 1
                    self._step(release.released_at, release.enabled_at, is_first=False)
                    now = int(self._all_status[:, soft.WAKE].min())
                    continue
                end = now + self._window
                sent = self._exchange(self._advance(now, end), now)
                advance(sent)
                now = end if sent else max(end, int(self._all_status[:, soft.WAKE].min()))

    def barrier_seconds(self) -> float:
        return self._termination.barrier_cycles / self._termination.master.releases / self._costs.hertz

    def _shared(self) -> tuple:
        program = (self._costs.instructions, self._costs.lines, self._job.given, self.layout.vertices, self._stack)
        return self._hardware, *program, self._threads, *self._wakes, self._status

    def _step(self, released_at: np.ndarray, enabled_at: np.ndarray, is_first: bool) -> None:
        self._status[:, soft.MAY_SEND_AT] = enabled_at[self._own]
        jit.expect(_STEPS_PER_MESSAGE // 10 * len(self._stack))
        self._guarded(self._sweep, released_at[self._own], is_first, *self._shared())
        self._core_busy_until[:] = self._threads["free_at"].reshape(-1, self.cluster.threads_per_core).max(axis=1)
        self._publish()

    def _advance(self, start: int, end: int) -> int:
        offsets, targets, weights = self.layout.rows
        edges = (offsets, targets, self.layout.target_threads, weights)
        network = (self._flights, self._tile_flights, self._links.pairs)
        packets = (self._current, self._outbox, self._pool, self._free)
        shared = (*self._shared(), self._core_busy_until)
        count = self._guarded(self._run_window, start, end, *shared, *edges, *network, *packets)
        self._publish()
        return count

    def _guarded(self, kernel: Callable[..., int], *arguments: object) -> int:
        """A handler's failure goes to all ranks with the next status."""
        try:
            with self._job.program.running():
                return kernel(*arguments)
        except MpiGraphsError as error:
            self._failure, self._status[:, soft.FAILED] = error, True
            return 0

    def _publish(self) -> None:
        if self._comm.size == 1:
            self._all_status[:] = self._status
        else:
            sizes = np.diff(self.layout.fpga_bounds) * self._status.shape[1]
            wait(self._comm.mpi.Iallgatherv(self._status, [self._all_status, sizes]))
        if self._all_status[:, soft.FAILED].any():
            with self._comm.together():
                if self._failure:
                    raise self._failure

    def _exchange(self, count: int, start: int) -> int:
        """Take this rank's `count` packets to their threads. Returns the number that all ranks sent."""
        counts, packets = self._all_status[:, soft.COUNTS :], self._outbox[:count]
        total = int(counts.sum())
        if not total:
            return 0
        self._links.load(counts, start)
        if self._comm.size > 1:
            sent = np.diff(sort_by_owner(packets, self.layout.bounds, self._sorted))
            before = np.concatenate([[0], np.cumsum(counts[:, self._own].sum(axis=1))])
            packets = Route(self._comm, sent, np.diff(before[self.layout.fpga_bounds])).send(self._sorted[:count])
        jit.expect(_STEPS_PER_MESSAGE * len(packets))
        if len(packets) > self._free[0]:
            self._grow_pool(len(packets))
        state = (self._threads, *self._wakes, self._status, self._pool, self._free)
        soft.deliver(packets, self._hardware, self._flights, self._links.pairs, *state)
        return total

    def _grow_pool(self, least: int) -> None:
        old, spare = len(self._pool), self._free[1 : self._free[0] + 1]
        pool = np.empty(old + max(least, old), self._pool.dtype)
        pool[:old], self._pool = self._pool, pool
        places = np.concatenate([np.arange(len(pool) - 1, old - 1, -1), spare])
        self._free = np.empty(len(pool) + 1, np.int32)
        self._free[0], self._free[1 : len(places) + 1] = len(places), places

    def ledger(self, end: int) -> Ledger:
        layout, status, fpgas = self.layout, self._all_status, self.cluster.fpgas
        visits = np.split(
            layout.vertices["_visits"] * layout.is_original, layout.thread_starts[:: self.cluster.threads_per_fpga]
        )[1:-1]
        master = self._termination.master
        counters = {
            "steps": np.full(fpgas, self._steps),
            "messages": status[:, soft.SENT],
            "head_messages": status[:, soft.HEAD],
            "tail_messages": status[:, soft.RECEIVED] - status[:, soft.HEAD],
            "visits": self._comm.joined(np.array([part.sum() for part in visits], np.int64)),
            "max_visits": self._comm.joined(np.array([part.max(initial=0) for part in visits], np.int64)),
            "link_messages": self._links.carried[fpgas:].reshape(fpgas, -1).sum(axis=1),
            "token_rounds": np.full(fpgas, master.token_rounds),
            "black_tokens": self._termination.black_tokens,
        }
        phases = {"setup": soft.SETUP, "compute": soft.COMPUTE, "memory": soft.MEMORY}
        cycles = {phase: status[:, column] for phase, column in {**phases, "communication": soft.COMMUNICATION}.items()}
        counters["refuted"] = master.refutations * (np.arange(fpgas) == 0)
        by_fpga = build_ledger(self.cluster, self._costs, end, cycles, counters, layout.memory_bytes)
        return by_fpga.grouped(layout.fpga_bounds)
