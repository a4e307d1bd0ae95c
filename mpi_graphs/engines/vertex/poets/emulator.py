"""The emulation of the whole cluster, shared among the ranks by FPGA.

No message reaches a handler sooner than `message_latency_ns` after it was sent. So the ranks advance together through
windows of that length, and trade packets between windows. The windows, and the order of packets within them, follow
from the modelled machine alone: the figures are the same on any host and any number of ranks.
"""

from collections.abc import Callable

import numpy as np

from mpi_graphs import jit, progress
from mpi_graphs.comm.plain import Route
from mpi_graphs.comm.refutable.rules import UNANIMOUS
from mpi_graphs.comm.waiting import wait
from mpi_graphs.engines.vertex.packets import sort_by_owner
from mpi_graphs.engines.vertex.poets import softswitch
from mpi_graphs.engines.vertex.poets import state as fpga
from mpi_graphs.engines.vertex.poets.inboxes import deliver
from mpi_graphs.engines.vertex.poets.layout import Layout
from mpi_graphs.engines.vertex.poets.termination import Release, Termination
from mpi_graphs.engines.vertex.program import Job, Outcome
from mpi_graphs.errors import MpiGraphsError
from mpi_graphs.hardware import timeline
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
    job.given["cycle"] = end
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
        shortest_send = int(costs.instructions[EDGE]) * costs.rates.thread_issue
        self._window = min(costs.latency, _MOST_SENDS_PER_WINDOW * shortest_send)
        self._all_status = np.zeros((cluster.fpgas, fpga.COUNTS + cluster.fpgas), np.int64)
        self._all_status[:, fpga.WAKE] = fpga.NEVER
        self._state = self._first_state(sends_per_window=self._window // shortest_send + 1)
        self._status, self._sorted = self._state.status, np.empty_like(self._state.outbox)
        self._sweep, self._run_window = job.program.bind(softswitch.sweep, softswitch.run_window)
        self._failure: MpiGraphsError | None = None
        self._steps = 0
        jit.expect(_STEPS_PER_MESSAGE * job.graph.edge_count // min(self._comm.size, cluster.fpgas))

    def _first_state(self, sends_per_window: int) -> fpga.State:
        cluster, costs, layout = self.cluster, self._costs, self.layout
        threads = layout.threads
        current = self._job.program.packets(len(threads) + 1, fpga.ENVELOPE)
        return fpga.State(
            first_fpga=self._own.start,
            first_thread=layout.first_thread,
            first_position=layout.first,
            fpgas=cluster.fpgas,
            rates=costs.rates,
            instructions=costs.instructions,
            lines=costs.lines,
            flights=costs.flights(cluster).reshape(-1),
            pairs=self._links.pairs,
            given=self._job.given,
            vertices=layout.vertices,
            offsets=layout.offsets,
            edges=layout.edges,
            status=self._all_status[self._own].copy(),
            fpga_starts=np.searchsorted(threads["fpga"], np.arange(self._own.stop - self._own.start + 1)),
            threads=threads,
            wake=np.full(len(threads), fpga.NEVER),
            free_at=np.zeros(len(threads), np.int64),
            due=np.zeros(cluster.threads_per_fpga, np.uint32),
            is_due=np.zeros(cluster.threads_per_fpga + 8, np.uint8),
            is_busy=np.zeros(cluster.threads_per_fpga, np.uint8),
            current=current,
            outbox=np.empty(len(threads) * sends_per_window, current.dtype),
            pool=np.zeros(1, current.dtype),
            free=np.zeros(1, np.int32),
        )

    def run(self) -> int:
        """Returns the time at which the last FPGA learns that all is over."""
        began = at_once = np.zeros(self.cluster.fpgas, np.int64)
        self._step(at_once, at_once, is_first=True)
        now = int(self._all_status[:, fpga.WAKE].min())
        with progress.track("emulating messages") as advance:
            while True:
                if release := self._termination.advance(self._all_status, now):
                    self._trace(began, release)
                    began = release.released_at
                    if release.outcome == UNANIMOUS:
                        return int(release.released_at.max())
                    self._steps += 1
                    self._step(release.released_at, release.enabled_at, is_first=False)
                    now = int(self._all_status[:, fpga.WAKE].min())
                    continue
                end = now + self._window
                sent = self._exchange(self._call(self._run_window, now, end), now)
                advance(sent)
                now = end if sent else max(end, int(self._all_status[:, fpga.WAKE].min()))

    def _trace(self, began: np.ndarray, release: Release) -> None:
        """An FPGA's step lasts until its last handler ends. It then waits for the barrier's release."""
        if (spans := timeline.current) is None:
            return
        idle = np.clip(self._all_status[:, fpga.BUSY_UNTIL], began, release.released_at)
        times = np.column_stack([began, idle, release.released_at]) / self._costs.hertz
        for line, (start, pause, stop) in enumerate(times[self._own].tolist(), self._own.start):
            spans.add(line, f"step {self._steps}", start, pause)
            spans.add(line, "barrier", pause, stop)
        if release.outcome == UNANIMOUS:
            spans.origin += float(times.max())

    def barrier_seconds(self) -> float:
        return self._termination.barrier_cycles / self._termination.master.releases / self._costs.hertz

    def _step(self, released_at: np.ndarray, enabled_at: np.ndarray, is_first: bool) -> None:
        self._status[:, fpga.MAY_SEND_AT] = enabled_at[self._own]
        jit.expect(_STEPS_PER_MESSAGE // 10 * len(self.layout.vertices))
        self._call(self._sweep, released_at[self._own], is_first)

    def _call(self, kernel: Callable[..., int], *arguments: object) -> int:
        """Run a kernel, and tell all ranks the FPGAs' new status, in which a handler's failure shows too."""
        try:
            with self._job.program.running():
                returned = kernel(self._state, *arguments)
        except MpiGraphsError as error:
            self._failure, self._status[:, fpga.FAILED] = error, True
        self._publish()
        return returned

    def _publish(self) -> None:
        if self._comm.size == 1:
            self._all_status[:] = self._status
        else:
            sizes = np.diff(self.layout.fpga_bounds) * self._status.shape[1]
            wait(self._comm.mpi.Iallgatherv(self._status, [self._all_status, sizes]))
        if self._all_status[:, fpga.FAILED].any():
            with self._comm.together():
                if self._failure:
                    raise self._failure

    def _exchange(self, count: int, start: int) -> int:
        """Take this rank's `count` packets to their threads. Returns the number that all ranks sent."""
        counts, packets = self._all_status[:, fpga.COUNTS :], self._state.outbox[:count]
        total = int(counts.sum())
        if not total:
            return 0
        self._links.load(counts, start)
        if self._comm.size > 1:
            sent = np.diff(sort_by_owner(packets, self.layout.bounds, self._sorted))
            before = np.concatenate([[0], np.cumsum(counts[:, self._own].sum(axis=1))])
            packets = Route(self._comm, sent, np.diff(before[self.layout.fpga_bounds])).send(self._sorted[:count])
        jit.expect(_STEPS_PER_MESSAGE * len(packets))
        self._state = self._state.with_room_for(len(packets))
        deliver(self._state, packets)
        return total

    def ledger(self, end: int) -> Ledger:
        layout, status, fpgas = self.layout, self._all_status, self.cluster.fpgas
        visits = np.split(layout.vertices["_visits"] * layout.is_original, layout.fpga_starts)[1:-1]
        master = self._termination.master
        counters = {
            "steps": np.full(fpgas, self._steps),
            "messages": status[:, fpga.SENT],
            "head_messages": status[:, fpga.HEAD],
            "tail_messages": status[:, fpga.RECEIVED] - status[:, fpga.HEAD],
            "visits": self._comm.joined(np.array([part.sum() for part in visits], np.int64)),
            "max_visits": self._comm.joined(np.array([part.max(initial=0) for part in visits], np.int64)),
            "link_messages": self._links.carried[fpgas:].reshape(fpgas, -1).sum(axis=1),
            "token_rounds": np.full(fpgas, master.token_rounds),
            "black_tokens": self._termination.black_tokens,
        }
        phases = {"setup": fpga.SETUP, "compute": fpga.COMPUTE, "memory": fpga.MEMORY}
        cycles = {phase: status[:, column] for phase, column in {**phases, "communication": fpga.COMMUNICATION}.items()}
        counters["refuted"] = master.refutations * (np.arange(fpgas) == 0)
        by_fpga = build_ledger(self.cluster, self._costs, end, cycles, counters, layout.memory_bytes)
        return by_fpga.grouped(layout.fpga_bounds)
