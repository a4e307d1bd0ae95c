"""The host's side: it lays the job out, loads the cores, runs them, and reads the vertices back."""

from collections.abc import Mapping

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.comm.spinmpi.posts import events
from mpi_graphs.comm.spinmpi.posts.loop import PAUSED, Loop, price_of
from mpi_graphs.comm.spinmpi.posts.state import ITS_TURN, NONE
from mpi_graphs.engines.vertex.program import Outcome, VertexJob
from mpi_graphs.engines.vertex.spinnaker.layout import Layout
from mpi_graphs.engines.vertex.spinnaker.prices import STEPS_PER_TURN, Prices, counter_times
from mpi_graphs.engines.vertex.spinnaker.worker import ENDED, WORKER, Workers, run_cores
from mpi_graphs.engines.vertex.totals import TOTAL_BYTES
from mpi_graphs.engines.vertex.worklist import CURSOR_LENGTH, SENT, blank_packets, counters_of
from mpi_graphs.errors import ProgramError
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.context import capacity
from mpi_graphs.hardware.spinnaker.memory import SDRAM
from mpi_graphs.kernels import jit

#: What `wire="auto"` takes a message to need.
_USUAL_MESSAGE_BYTES = 8
#: How often cores wake between two reports of progress; and what a wake or an edge counts towards compiling.
_INTERPRETED_WAKES, _COMPILED_WAKES, _STEPS_PER_WAKE = 1 << 9, 1 << 18, 50


def run_on_board(
    job: VertexJob,
    platform: Platform,
    workers: int | None = None,
    rings: int | None = None,
    cores: int | None = None,
    wire: str = "auto",
    pin: Mapping[str, str] | None = None,
    mapping: str = "direct",
) -> Outcome:
    graph, comm, stopwatch = job.graph, job.graph.comm, job.stopwatch
    if wire == "none" and workers is None:  # the context is filled: by default the whole board, with one core a chip
        cores = cores or 1
        workers = capacity(platform, rings, cores)
    with stopwatch("build"):
        board = Emulation(platform, comm, workers, rings, cores, wire, graph.edge_count * _USUAL_MESSAGE_BYTES)
        layout = Layout(job, board.scheduler.players, mapping)
        job.lend_edges(layout.vertices)
        prices = Prices(job, int(np.diff(layout.bounds).max()))
        board.place([prices.array_bytes(share, platform["chunk_bytes"]) for share in layout.shares], pin or {})
    with stopwatch("solve"):
        first_core = board.scheduler.cores[:1]
        board.scheduler.run(dict.fromkeys(first_core, lambda: _run_own_cores(job, board, layout, prices)))
    vertices = job.brought_home(layout.vertices)
    with comm.together():
        _check_words(job, vertices)

    ledger = board.ledger()
    job.given["cycle"] = round(ledger.clock_seconds.max() * platform["clock_mhz"] * 1e6)
    context = board.describe() | {"message_bytes": prices.message_bytes, "software_floats": prices.has_floats}
    context["mapping"] = mapping
    return Outcome(job.outputs(vertices), vertices["_visits"].copy(), stopwatch, ledger, {}, context)


def _run_own_cores(job: VertexJob, board: Emulation, layout: Layout, prices: Prices) -> None:
    workers = _workers(job, board, layout, prices)
    loop = Loop(board, workers.outgoing.dtype)
    # One turn may open an outbox for each of its packets, and fill it. One chunk may leave this rank.
    loop.spare_chunks = STEPS_PER_TURN * (workers.leading + 2)
    loop.spare_items = max(STEPS_PER_TURN, len(workers.prices))
    for core in board.cores.values():  # one link serves all
        with core.stage("load"):
            core.load_from_host(prices.loaded_bytes(job.graph.vertex_count, job.graph.edge_count))
    loop.load_tallies()
    loop.board.total_packets = -(-TOTAL_BYTES * len(job.program.totals) // board.platform["unicast_payload_bytes"])
    for rank, core in board.cores.items():
        record, share = loop.state.cores[rank], layout.shares[rank - workers.first_core]
        record.has_far_inbox = core.memory.tier["queues"] == SDRAM
        totalling = board.costs.work(prices.totalling, core.memory.tier, core.sharers)
        record.totalling_compute, record.totalling_memory = np.multiply(totalling, share.vertices)
        events.wait_for(loop.state, rank, ITS_TURN)

    _run_kernel(job, loop, workers)
    loop.store_tallies()
    for own, core in enumerate(board.cores.values()):
        vertices = layout.vertices[layout.rows[own] : layout.rows[own + 1]]
        record = workers.records[own]
        core.book_setup(int(record.init_compute), int(record.init_memory))
        core.counters.update(steps=int(record.steps), **counters_of(workers.cursors[own], vertices))


def _run_kernel(job: VertexJob, loop: Loop, workers: Workers) -> None:
    (kernel,), spare, sent = job.program.bind(run_cores), (loop.spare_chunks, loop.spare_items), 0
    jit.expect(_STEPS_PER_WAKE * len(workers.targets))
    try:
        with job.program.running(), progress.track("sending messages") as advance:
            outcome = PAUSED
            while outcome != ENDED:
                wakes = _COMPILED_WAKES if jit.is_compiling() else _INTERPRETED_WAKES
                outcome = loop.step(kernel, workers, spare, wakes)
                if loop.board.are_totals_due:
                    job.update_totals(workers.vertices, loop.allgather)
                    loop.board.are_totals_due = False
                before, sent = sent, int(workers.cursors[:, SENT].sum())
                advance(sent - before)
                jit.expect(_STEPS_PER_WAKE * (wakes if outcome == PAUSED else sent - before))
    except ProgramError as error:
        raise ProgramError(f"{error.message}, on core {loop.board.running}") from error.__cause__


def _workers(job: VertexJob, board: Emulation, layout: Layout, prices: Prices) -> Workers:
    costs, count = board.costs, len(board.cores)
    per_chunk = max(costs.chunk_bytes // prices.message_bytes, 1)
    *leading, _ = costs.chunk_sizes(prices.message_bytes)
    last_sizes = [messages * prices.message_bytes - sum(leading) for messages in range(1, per_chunk + 1)]
    works = [prices.work[kind] for kind in sorted(prices.work)]
    times = [[costs.work(work, core.memory.tier, core.sharers) for work in works] for core in board.cores.values()]
    return Workers(
        first_core=board.scheduler.cores.start,
        records=np.zeros(count, WORKER),
        bounds=layout.bounds,
        rows=layout.rows,
        vertices=layout.vertices,
        given=job.given,
        queue=np.empty(len(layout.vertices), np.int64),
        cursors=np.zeros((count, CURSOR_LENGTH), np.int64),
        current=blank_packets(job, 2 * count).reshape(count, 2),
        **layout.edges._asdict(),
        pins=job.program.pins,
        outgoing=blank_packets(job, STEPS_PER_TURN),
        order=np.empty(STEPS_PER_TURN, np.int64),
        outboxes=np.full((count, board.context.size), NONE, np.int32),
        times=np.array(times, np.int64),
        counter_times=np.array([counter_times(costs, core.memory.tier, core.sharers) for core in board.cores.values()]),
        cycle=costs.cycle,
        prices=np.array([price_of(costs, size) for size in (costs.chunk_bytes, *last_sizes)], np.int64),
        leading=len(leading),
    )


def _check_words(job: VertexJob, vertices: np.ndarray) -> None:
    for name in sorted(job.program.word_fields & set(vertices.dtype.names or ())):
        values = vertices[name][vertices[name] != np.inf]
        unfit = values[(values != np.floor(values)) | (values < 0) | (values >= 2**32 - 1)]
        if len(unfit):
            problem = f"{name} is one of its WORD_FIELDS, and ends as {unfit[0]}, which no 32-bit word holds"
            raise ProgramError(f"the vertex program {job.program.name} failed: {problem}")
