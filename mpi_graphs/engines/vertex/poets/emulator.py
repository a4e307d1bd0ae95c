"""The emulation of the whole cluster, shared among the ranks by FPGA.

The ranks advance together through windows of virtual time, and trade packets between windows. The windows, and the
order of packets within them, follow from the modelled machine alone: the figures are the same on any host and any
number of ranks.
"""

from collections import Counter

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.route import Route
from mpi_graphs.comm.waiting import wait
from mpi_graphs.engines.vertex.counting import ARITHMETIC, BRANCH, EDGE_READ, MOVE, Pricing
from mpi_graphs.engines.vertex.packets import sort_by_owner
from mpi_graphs.engines.vertex.poets import state as fpga
from mpi_graphs.engines.vertex.poets import windows
from mpi_graphs.engines.vertex.poets.layout import Layout
from mpi_graphs.engines.vertex.poets.log import steps_table, traffic_table
from mpi_graphs.engines.vertex.poets.settling import settle
from mpi_graphs.engines.vertex.poets.start import first_state
from mpi_graphs.engines.vertex.program import Outcome, VertexJob
from mpi_graphs.errors import MpiGraphsError
from mpi_graphs.hardware import timeline
from mpi_graphs.hardware.ledger import Columns, Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.poets.accounts import build_ledger
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.hardware.poets.costs import Costs
from mpi_graphs.hardware.poets.links import loads_table, pairs_table
from mpi_graphs.kernels import jit

_STEPS_PER_MESSAGE = 150
#: A lone rank's compiled loop returns after this many windows, to show progress.
_ROUNDS_AT_A_TIME = 256
_PHASE_COLUMNS = {
    "setup": fpga.SETUP,
    "compute": fpga.COMPUTE,
    "memory": fpga.MEMORY,
    "communication": fpga.COMMUNICATION,
}


def emulate(job: VertexJob, platform: Platform, boxes: int | None = None, mapping: str = "direct") -> Outcome:
    with job.stopwatch("build"):
        emulator = _Emulator(job, Cluster(platform, boxes), platform, mapping)
    with job.stopwatch("solve"):
        end = emulator.run()
    job.given["cycle"] = end
    vertices, cluster = job.brought_home(emulator.layout.vertices[emulator.layout.is_original]), emulator.cluster
    context = {
        "boxes": cluster.boxes,
        "fpgas": cluster.fpgas,
        "threads": cluster.threads,
        "threads_used": int(np.count_nonzero(emulator.layout.hosted)),
        "mapping": mapping,
        "hub_copies": emulator.layout.copies,
        "barrier_seconds": emulator.barrier_seconds(),
        "barrier_share": emulator.barrier_share(end),
    }
    return Outcome(job.outputs(vertices), vertices["_visits"].copy(), job.stopwatch, emulator.ledger(end), {}, context)


def _as_instructions(operations: Counter[str]) -> dict[str, int]:
    """Count each operation as one instruction: these cores multiply, and compute with floats, in hardware."""
    return {
        "_alu": operations[MOVE] + operations[ARITHMETIC] + operations[BRANCH],
        "_edge_reads": operations[EDGE_READ],
    }


class _Emulator:
    def __init__(self, job: VertexJob, cluster: Cluster, platform: Platform, mapping: str) -> None:
        self._job, self._comm, self.cluster = job, job.graph.comm, cluster
        counted = job.program.count_operations(lambda name, uses: Pricing(_as_instructions))
        self._costs = Costs(platform, job.program.message_bytes, job.program.instructions | dict.fromkeys(counted, 0))
        self.layout = Layout(job, cluster, self._costs, mapping)
        job.lend_edges(self.layout.vertices)
        self._own = self.layout.own_fpgas
        self._state = first_state(job, self.layout, cluster, self._costs)
        self._sorted = np.empty_like(self._state.outbox)
        (self._advance,) = job.program.bind(windows.advance)
        self._step_began = np.zeros(cluster.fpgas, np.int64)
        jit.expect(_STEPS_PER_MESSAGE * job.graph.edge_count // min(self._comm.size, cluster.fpgas))

    def run(self) -> int:
        """Run the emulation to its end, and return the time at which the last FPGA learns that all is over."""
        clock = self._state.clock
        arrived, sent = self._state.outbox[:0], 0
        is_free_running = self._comm.size == 1 and timeline.current is None
        with progress.track("emulating messages") as advance:
            while clock[fpga.PHASE] != fpga.OVER:
                if clock[fpga.PHASE] == fpga.STEPPING and self._job.program.totals:
                    self._job.update_totals(self.layout.vertices[self.layout.is_original])
                if not self._work(arrived, _ROUNDS_AT_A_TIME if is_free_running and jit.is_compiling() else 1):
                    settle(self._state)
                if clock[fpga.PHASE] != fpga.SENDING:
                    self._trace()
                arrived = self._exchange()
                before, sent = sent, int(self._state.all_status[:, fpga.SENT].sum())
                advance(sent - before)
        return int(self._state.barrier.machines["released_at"].max())

    def _work(self, arrived: np.ndarray, rounds: int) -> bool:
        """Advance this rank's FPGAs, then tell all ranks their new status, in which a handler's failure shows too.

        Returns whether the last window is settled already.
        """
        self._state = state = self._state.with_room_for(len(arrived))
        swept = 0 if state.clock[fpga.PHASE] == fpga.SENDING else len(state.vertices)
        jit.expect(_STEPS_PER_MESSAGE * (len(arrived) + 1) + _STEPS_PER_MESSAGE // 10 * swept)
        failure, is_settled = None, False
        try:
            with self._job.program.running():
                is_settled = self._advance(state, arrived, rounds)
        except MpiGraphsError as error:
            failure, state.status[:, fpga.FAILED] = error, True
        if self._comm.size > 1:
            sizes = np.diff(self.layout.fpga_bounds) * state.status.shape[1]
            wait(self._comm.mpi.Iallgatherv(state.status, [state.all_status, sizes]))
        if state.all_status[:, fpga.FAILED].any():
            with self._comm.together():
                if failure:
                    raise failure
        return is_settled

    def _exchange(self) -> np.ndarray:
        """Trade the last window's packets between the ranks, and return those for this rank's threads."""
        state = self._state
        packets = state.outbox[: state.clock[fpga.OUTGOING]]
        counts = state.all_status[:, fpga.COUNTS : fpga.COUNTS + self.cluster.fpgas]
        if self._comm.size == 1 or not counts.any():
            return packets
        sent = np.diff(sort_by_owner(packets, self.layout.bounds, self._sorted))
        before = np.concatenate([[0], np.cumsum(counts[:, self._own].sum(axis=1))])
        received = np.diff(before[self.layout.fpga_bounds])
        return Route(self._comm, sent, received).send(self._sorted[: len(packets)])

    def _trace(self) -> None:
        """Put on the timeline each FPGA's step, until its last handler ends, and then its wait for the release."""
        if (spans := timeline.current) is None:
            return
        state, began = self._state, self._step_began
        self._step_began = released = state.barrier.machines["released_at"].copy()
        is_over = state.clock[fpga.PHASE] == fpga.OVER
        step = state.clock[fpga.STEPS] - (0 if is_over else 1)
        idle = np.clip(state.all_status[:, fpga.BUSY_UNTIL], began, released)
        times = np.column_stack([began, idle, released]) / self._costs.hertz
        for line, (start, pause, stop) in enumerate(times[self._own].tolist(), self._own.start):
            spans.add(line, f"step {step}", start, pause)
            spans.add(line, "barrier", pause, stop)
        if is_over:
            spans.origin += float(times.max())

    def barrier_seconds(self) -> float:
        releases = self._state.clock[fpga.STEPS] + 1
        return float(self._state.barrier.master["cycles"][0] / releases / self._costs.hertz)

    def barrier_share(self, end: int) -> float:
        """Return the share of the run's time that barriers took. The run ends within its last barrier."""
        master = self._state.barrier.master[0]
        return float((master["cycles"] - (master["enabled_at"] - end)) / end)

    def ledger(self, end: int) -> Ledger:
        layout, state, fpgas = self.layout, self._state, self.cluster.fpgas
        status, master = state.all_status, state.barrier.master[0]
        visits = np.split(layout.vertices["_visits"] * layout.is_original, layout.fpga_starts)[1:-1]
        counters = {
            "steps": np.full(fpgas, state.clock[fpga.STEPS]),
            "messages": status[:, fpga.SENT] + status[:, fpga.LOCALS],
            "local_messages": status[:, fpga.LOCALS],
            "head_messages": status[:, fpga.HEAD],
            "tail_messages": status[:, fpga.RECEIVED] + status[:, fpga.LOCALS] - status[:, fpga.HEAD],
            "visits": self._comm.allgatherv(np.array([part.sum() for part in visits], np.int64)),
            "max_visits": self._comm.allgatherv(np.array([part.max(initial=0) for part in visits], np.int64)),
            "link_messages": state.links.carried[fpgas:].reshape(fpgas, -1).sum(axis=1),
            "token_rounds": np.full(fpgas, master["token_rounds"]),
            "black_tokens": state.barrier.machines["black_tokens"].copy(),
            "refuted": np.where(np.arange(fpgas) == 0, master["refutations"], 0),
        }
        cycles = {phase: status[:, column] for phase, column in _PHASE_COLUMNS.items()}
        by_fpga = build_ledger(self.cluster, self._costs, end, cycles, counters, layout.memory_bytes)
        by_fpga.activity = self._activity(end, int(counters["max_visits"].max()))
        return by_fpga.grouped(layout.fpga_bounds)

    def _activity(self, end: int, most_visits: int) -> dict[str, Columns]:
        state, hertz = self._state, self._costs.hertz
        visits = self.layout.vertices["_visits"][self.layout.is_original]
        vertices = self._comm.sum(np.bincount(visits, minlength=most_visits + 1))
        return {
            "traffic": traffic_table(state.log, end, hertz),
            "steps": steps_table(state.log, int(state.clock[fpga.STEPS]), end, hertz),
            "visits": {"visits": np.flatnonzero(vertices), "vertices": vertices[vertices > 0]},
            "links": loads_table(state.links, self.cluster, end),
            "pairs": pairs_table(state.links, self.cluster),
        }
