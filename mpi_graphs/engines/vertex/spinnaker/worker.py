"""What each core runs: it receives first, then sends full chunks, then works, and idles only with nothing left.

The kernel is the scheduler's inner loop with that program in it, and with the vertex program's handlers in that.
"""

from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.refutable.rules import IDLE, UNANIMOUS
from mpi_graphs.comm.spinmpi.posts import events, steps
from mpi_graphs.comm.spinmpi.posts.loop import BLOCKED, PAUSED
from mpi_graphs.comm.spinmpi.posts.state import (
    ARRIVED,
    ITS_TURN,
    NONE,
    OUTBOXES,
    RECV_SPAN,
    SEND_SPAN,
    STEP_SPAN,
    UNSENT,
    State,
    free_chunk,
    new_chunk,
    new_item,
    pop,
    push,
    trace,
)
from mpi_graphs.engines.vertex.packets import owner_of
from mpi_graphs.engines.vertex.spinnaker.prices import EDGE, INIT, PACK, RECV, SEND, STEP, STEPS_PER_TURN, UNPACK
from mpi_graphs.engines.vertex.worklist import SENDS, SENT, has_work, receive, send_some, sweep
from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.records import Record, with_attributes

ENDED = 0
#: With the time that the calls of `init` took, for instructions and for memory.
WORKER = with_attributes(
    [(name, "i8") for name in ("steps", "init_compute", "init_memory")]
    + [(name, "?") for name in ("has_begun", "is_active", "is_released", "has_ended")]
)


class Workers(NamedTuple):
    """The programs of one rank's cores. Arrays with an entry a core count from `first_core`."""

    first_core: int
    records: np.ndarray
    #: Where every core's ids begin, and where each own core's vertices do.
    bounds: np.ndarray
    rows: np.ndarray
    vertices: np.ndarray
    given: np.ndarray
    queue: np.ndarray
    cursors: np.ndarray
    current: np.ndarray
    offsets: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None
    pins: int
    #: A turn's packets for other cores, and their order.
    outgoing: np.ndarray
    order: np.ndarray
    #: For each own core and each other: the chunk that it is filling, or `NONE`.
    outboxes: np.ndarray
    #: For each core and each kind of work: the time of its instructions and of its accesses.
    times: np.ndarray
    #: For each core: the time of an operation of each of the handlers' counters.
    counter_times: np.ndarray
    cycle: float
    #: Row k has the price of the chunk that ends k messages. A message may take `leading` full chunks first: row 0.
    prices: np.ndarray
    leading: int


@jit.lean_kernel
def run_cores(
    state: State, messages: np.ndarray, items: np.ndarray, workers: Workers, spare: tuple[int, int], most_wakes: int
) -> int:
    """Run the cores in order of virtual time, while this many chunks and items are `spare`."""
    board = state.board[0]
    events.receive(state, messages, items)
    for _ in range(most_wakes):
        is_full = board.message_count > len(state.messages) // 2 or board.leaving_count + spare[1] > len(state.leaving)
        if is_full or board.free_chunks < spare[0] or board.free_items < spare[1] or board.are_totals_due:
            break
        board.running = rank = events.next_core(state)
        if rank == NONE:
            for worker in workers.records:
                if not worker.has_ended:
                    return BLOCKED
            return ENDED
        steps.resume(state, rank)
        _run_until_it_waits(state, workers, rank)
    return PAUSED


@jit.helper
def _run_until_it_waits(state: State, workers: Workers, rank: int) -> None:
    own, core = rank - workers.first_core, state.cores[rank]
    worker, outcome = workers.records[own], IDLE
    if worker.has_begun and not worker.is_released:
        while core.idle_since == NONE:
            while core.first[ARRIVED] != NONE:
                _receive(state, workers, rank, pop(state.chunks, core, ARRIVED))
            is_sending = core.first[UNSENT] != NONE
            if is_sending or has_work(workers.cursors[own]):
                if not is_sending:
                    _take_turn(state, workers, rank)
                steps.advance(state, rank)
                return
            if not _post_oldest(state, workers, rank):
                break
        outcome = steps.idle(state, rank, not worker.is_active)
        worker.has_ended = outcome == UNANIMOUS
        if outcome == steps.WAITING or outcome == UNANIMOUS:
            return
    worker.is_released = outcome == IDLE and state.board[0].are_totals_due != 0  # it steps once the host has them
    if outcome == IDLE and not worker.is_released:
        _sweep(state, workers, rank)
    events.wait_for(state, rank, ITS_TURN)


@jit.helper
def _sweep(state: State, workers: Workers, rank: int) -> None:
    """Call `init`, or else `step`, on every vertex."""
    own, core = rank - workers.first_core, state.cores[rank]
    worker, start, first, stop = workers.records[own], core.clock, workers.rows[own], workers.rows[own + 1]
    is_first = not worker.has_begun
    _tell_time(workers, start)
    goes_on = sweep(
        workers.vertices[first:stop], workers.given, workers.queue[first:stop], workers.cursors[own], is_first
    )
    worker.has_begun, worker.is_active = True, is_first or goes_on
    _charge(core, workers.times[own, INIT if is_first else STEP], stop - first)
    _charge_handlers(core, workers, own)
    if is_first:
        worker.init_compute, worker.init_memory = core.compute, core.memory
    else:
        worker.steps += 1
        trace(state, rank, STEP_SPAN, start)


@jit.helper
def _receive(state: State, workers: Workers, rank: int, number: int) -> None:
    own, core, chunk = rank - workers.first_core, state.cores[rank], state.chunks[number]
    start, first, stop = core.clock, workers.rows[own], workers.rows[own + 1]
    vertices, queue, item = workers.vertices[first:stop], workers.queue[first:stop], chunk.first
    _tell_time(workers, start)
    for _ in range(chunk.count):
        receive(vertices, workers.given, queue, workers.cursors[own], state.items[item], workers.bounds[rank])
        item = state.next_item[item]
    _charge(core, workers.times[own, UNPACK], chunk.count)
    _charge(core, workers.times[own, RECV], chunk.count)
    _charge_handlers(core, workers, own)
    trace(state, rank, RECV_SPAN, start)
    free_chunk(state, number)


@jit.helper
def _take_turn(state: State, workers: Workers, rank: int) -> None:
    own, core = rank - workers.first_core, state.cores[rank]
    start, first, stop, cursor = core.clock, workers.rows[own], workers.rows[own + 1], workers.cursors[own]
    sends, messages = cursor[SENDS], cursor[SENT]
    _tell_time(workers, start)
    remote = send_some(
        workers.vertices[first:stop],
        workers.given,
        workers.queue[first:stop],
        cursor,
        workers.offsets[first * workers.pins :],
        workers.targets,
        workers.weights,
        workers.bounds[rank],
        workers.pins,
        workers.current[own],
        workers.outgoing,
    )
    messages = cursor[SENT] - messages
    _charge(core, workers.times[own, SEND], cursor[SENDS] - sends)
    _charge(core, workers.times[own, EDGE], messages)
    _charge(core, workers.times[own, PACK], remote)
    _charge(core, workers.times[own, RECV], messages - remote)
    _charge_handlers(core, workers, own)
    trace(state, rank, SEND_SPAN, start)
    _fill_outboxes(state, workers, rank, remote)


@jit.helper
def _fill_outboxes(state: State, workers: Workers, rank: int, count: int) -> None:
    """Add a turn's packets to the outboxes, receiver by receiver, and queue each chunk that they fill."""
    order, outboxes = workers.order, workers.outboxes[rank - workers.first_core]
    for i in range(count):
        steps.insert_in_order(order, i, owner_of(workers.outgoing[i]._target, workers.bounds) * STEPS_PER_TURN + i)
    for i in range(count):
        receiver = order[i] // STEPS_PER_TURN
        if outboxes[receiver] == NONE:
            outboxes[receiver] = new_chunk(state, rank, receiver)
            push(state.chunks, state.cores[rank], OUTBOXES, outboxes[receiver])
        outbox = state.chunks[outboxes[receiver]]
        state.items[new_item(state, outbox)] = workers.outgoing[order[i] % STEPS_PER_TURN]
        if outbox.count == len(workers.prices) - 1:
            _post(state, workers, outbox)
            if i + 1 == count or order[i + 1] // STEPS_PER_TURN != receiver:
                outboxes[receiver] = NONE  # left empty, it loses its place among the outboxes


@jit.helper
def _post_oldest(state: State, workers: Workers, rank: int) -> bool:
    """Queue the oldest outbox, though it is not full. Returns whether there was one."""
    core, has_posted = state.cores[rank], False
    while core.first[OUTBOXES] != NONE and not has_posted:
        number = pop(state.chunks, core, OUTBOXES)
        outbox = state.chunks[number]
        if outbox.count:
            workers.outboxes[rank - workers.first_core, outbox.receiver] = NONE
            _post(state, workers, outbox)
            has_posted = True
        free_chunk(state, number)
    return has_posted


@jit.helper
def _post(state: State, workers: Workers, outbox: Record) -> None:
    """Move an outbox's messages into the core's queue of chunks to send."""
    is_far = state.cores[outbox.sender].has_far_inbox != 0
    for _ in range(workers.leading):
        steps.post(state, outbox.sender, outbox.receiver, workers.prices[0], is_far)
    chunk = steps.post(state, outbox.sender, outbox.receiver, workers.prices[outbox.count], is_far)
    chunk.first, chunk.last, chunk.count, chunk.is_last = outbox.first, outbox.last, outbox.count, 1
    outbox.count = 0


@jit.helper
def _tell_time(workers: Workers, clock: int) -> None:
    workers.given[0].cycle = np.int64(np.rint(clock / workers.cycle))


@jit.helper
def _charge(core: Record, times: np.ndarray, count: int) -> None:
    protocol.work(core, count * times[0], count * times[1])


@jit.helper
def _charge_handlers(core: Record, workers: Workers, own: int) -> None:
    """Charge what the handlers have counted since the last call."""
    counted, times = workers.given[0], workers.counter_times[own]
    instructions = counted._alu * times[0] + counted._branches * times[1] + counted._multiplies * times[2]
    instructions += counted._divides * times[3] + counted._floats * times[4] + counted._doubles * times[5]
    protocol.work(core, instructions, counted._words * times[6] + counted._edge_reads * times[7])
    counted._alu = counted._branches = counted._multiplies = counted._divides = 0
    counted._floats = counted._doubles = counted._words = counted._edge_reads = 0
