"""One core's side of the protocol: chunks out and in, and its part in the refutable barrier.

Where the next step depends on other cores, a function leaves the core waiting, and returns. Once `events.next_core` has
named the core, `resume` must come first.
"""

import numpy as np

from mpi_graphs.comm.refutable import tree
from mpi_graphs.comm.refutable.rules import REFUTED, RELEASE, Reply, Signal
from mpi_graphs.comm.spinmpi.posts import events
from mpi_graphs.comm.spinmpi.posts.state import (
    ARRIVED,
    CHUNKS,
    IDLE_SPAN,
    ITS_TURN,
    LANDED,
    NEVER,
    NONE,
    NOTHING,
    THE_UNLOCK,
    TOKENS,
    UNSENT,
    State,
    free_chunk,
    hops_between,
    new_chunk,
    pop,
    push,
    trace,
)
from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.hardware.spinnaker.context import BOARD_MANAGER
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.records import Record

#: What `idle` returns while the core waits.
WAITING = -1


@jit.helper
def post(state: State, rank: int, receiver: int, price: np.ndarray, is_far: bool) -> Record:
    """Queue an empty chunk, and return it. Its `price` is its packets, and the times to copy it: the instructions, and
    the accesses for an array in DTCM and in SDRAM."""
    number = new_chunk(state, rank, receiver)
    chunk = state.chunks[number]
    chunk.packets, chunk.instructions, chunk.near, chunk.far = price[0], price[1], price[2], price[3]
    chunk.sender_memory = chunk.far if is_far else chunk.near
    push(state.chunks, state.cores[rank], UNSENT, number)
    return chunk


@jit.helper
def advance(state: State, rank: int) -> None:
    """Send one queued chunk, if there is one. Then wait to collect those that have landed."""
    core = state.cores[rank]
    core.waited_before = protocol.waited(core)
    if core.first[UNSENT] == NONE:
        events.wait_for(state, rank, CHUNKS)
    else:
        tree.on_send(core, 1)
        events.offer(state, rank, pop(state.chunks, core, UNSENT))


@jit.helper
def idle(state: State, rank: int, vote: bool) -> int:
    """Send what is queued, and then wait for a message or for the barrier's release. Call it again while `WAITING`."""
    core = state.cores[rank]
    if core.idle_since == NONE:
        if core.first[UNSENT] != NONE and core.first[ARRIVED] == NONE:
            advance(state, rank)
            return WAITING
        core.idle_since, core.waited_before = core.clock, protocol.waited(core)
    while not core.may_send or (core.outcome == REFUTED and core.first[ARRIVED] == NONE):
        is_hearing = core.unheard < core.reporters_end
        if rank == BOARD_MANAGER and not is_hearing:
            _unlock(state, tree.unlock_for(core, tree.report(core, vote)))
            continue
        if not is_hearing and not core.has_reported:
            _report(state, rank, tree.report(core, vote))
        events.wait_for(state, rank, TOKENS if is_hearing else THE_UNLOCK)
        return WAITING
    outcome, core.outcome = core.outcome, REFUTED
    core.refuted += outcome == REFUTED
    trace(state, rank, IDLE_SPAN, core.idle_since)
    core.idle_since = NONE
    return outcome


@jit.helper
def resume(state: State, rank: int) -> None:
    """Take what has ended a core's wait. A chunk comes before a signal."""
    core = state.cores[rank]
    awaited, core.awaits = core.awaits, NOTHING
    if awaited == ITS_TURN:
        return
    if awaited == CHUNKS or _has_landed(state, core):
        _collect(state, rank)
    elif awaited == TOKENS:
        _hear_reporters(state, core)
    else:
        _take_unlock(state, rank)


@jit.helper
def _has_landed(state: State, core: Record) -> bool:
    return core.may_send and core.first[LANDED] != NONE and state.chunks[core.first[LANDED]].lands <= core.wake


@jit.helper
def _collect(state: State, rank: int) -> None:
    core = state.cores[rank]
    if core.wake > core.clock and _has_landed(state, core):
        protocol.follow(core, state.chunks[core.first[LANDED]])
    core.clock = core.wake
    while _has_landed(state, core):
        number = pop(state.chunks, core, LANDED)
        chunk = state.chunks[number]
        price = protocol.Chunk(chunk.packets, chunk.instructions, chunk.far if core.has_far_inbox else chunk.near)
        spare = protocol.waited(core) - core.waited_before
        protocol.take_chunk(state.timing, core, price, hops_between(state, chunk.sender, rank), spare)
        tree.on_receive(core, 1)
        if chunk.is_last:
            push(state.chunks, core, ARRIVED, number)
        else:
            free_chunk(state, number)


@jit.helper
def _hear_reporters(state: State, core: Record) -> None:
    count, level, since = events.end_of_level(state, core) - core.unheard, 0, core.clock
    for heard in range(count):
        rank = state.reporters[core.unheard + heard]
        reporter = state.cores[rank]
        if reporter.token_arrives > since:
            since = reporter.token_arrives
            protocol.follow(core, state.signals[rank])
        insert_in_order(state.arrivals, heard, reporter.token_arrives)
        tree.on_report(core, Reply(reporter.token_balance, reporter.token_black, reporter.token_vote))
        level, reporter.token_arrives = reporter.level, NEVER
    core.unheard += count
    protocol.await_syncs(state.timing, core, level, state.arrivals[:count])
    protocol.receive_packets(state.timing, core, count * _packets_of_totals(state, core))
    core.path_barriers += core.clock - since


@jit.helper
def _report(state: State, rank: int, token: Reply) -> None:
    core = state.cores[rank]
    since, hops = core.clock, hops_between(state, rank, core.manager)
    _send_totals(state, core, hops)
    state.sent_to[rank - state.board[0].first_own, core.manager] += _packets_of_totals(state, core)
    core.token_arrives = protocol.send_sync(state.timing, core, core.level, hops)
    core.path_barriers += core.clock - since
    protocol.follow(state.signals[rank], core)
    state.signals[rank].path_barriers += core.token_arrives - core.clock
    core.token_balance, core.token_black, core.token_vote = token
    core.has_reported = 1
    events.send_token(state, rank)


@jit.helper
def _unlock(state: State, signal: Signal) -> None:
    core = state.cores[BOARD_MANAGER]
    since = core.clock
    if len(state.reporters):
        _send_totals(state, core, state.board[0].multicast_hops)
        protocol.send_unlock(state.timing, core, state.board[0].multicast_hops)
    core.path_barriers += core.clock - since
    protocol.follow(state.signals[BOARD_MANAGER], core)
    events.send_unlock(state, core.clock, signal.phase, signal.outcome)
    _begin_round(state, core, signal)


@jit.helper
def _take_unlock(state: State, rank: int) -> None:
    board, core, hops = state.board[0], state.cores[rank], hops_between(state, BOARD_MANAGER, rank)
    core.has_unlock, since = 0, core.clock
    if board.unlock_sent > since:
        since = board.unlock_sent
        protocol.follow(core, state.signals[BOARD_MANAGER])
    protocol.await_unlock(state.timing, core, board.unlock_sent, hops, core.turn)
    protocol.receive_packets(state.timing, core, _packets_of_totals(state, core))
    core.path_barriers += core.clock - since
    _begin_round(state, core, Signal(board.unlock_phase, board.unlock_outcome))


@jit.helper
def _packets_of_totals(state: State, core: Record) -> int:
    """Totals go up with the syncs of the round that follows a release, and come down with its unlock."""
    return 0 if core.may_send else state.board[0].total_packets


@jit.helper
def _send_totals(state: State, core: Record, hops: int) -> None:
    pacing = core.path_pacing  # on the critical path this counts as the barrier
    protocol.send_packets(state.timing, core, _packets_of_totals(state, core), hops)
    core.path_pacing = pacing


@jit.helper
def _begin_round(state: State, core: Record, signal: Signal) -> None:
    core.token_rounds += core.may_send
    core.barriers += len(state.reporters) > 0
    tree.on_unlock(core, signal)
    if signal.phase == RELEASE:
        protocol.work(core, core.totalling_compute, core.totalling_memory)
    core.unheard, core.has_reported = core.first_reporter, 0


@jit.helper
def insert_in_order(values: np.ndarray, count: int, value: int) -> None:
    """Add a value to the first `count`, which are sorted."""
    while count and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value
