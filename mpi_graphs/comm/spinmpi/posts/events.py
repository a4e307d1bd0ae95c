"""The scheduler's inner loop: it takes one rank's events in order of virtual time, as far as its horizon allows.

An event is a chunk on offer, which its receiver's interrupts acknowledge, or a core that wakes. A receiver has one
buffer, so it serves its senders one at a time, in the order in which their SYNs left.
"""

import numpy as np

from mpi_graphs.comm.refutable.rules import IDLE, RELEASE
from mpi_graphs.comm.spinmpi.posts.state import (
    ACK,
    CHUNKS,
    DATA,
    ITS_TURN,
    LANDED,
    NEVER,
    NONE,
    NOTHING,
    OFFERS,
    PATH_COLUMN,
    SEND_CHUNK_SPAN,
    SYN,
    THE_UNLOCK,
    TOKEN,
    TOKENS,
    UNLOCK,
    UNSURE_WAKES,
    WAKES,
    State,
    free_chunk,
    hops_between,
    new_chunk,
    new_item,
    push,
    trace,
)
from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.hardware.spinnaker.context import BOARD_MANAGER
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.records import Record


@jit.helper
def next_core(state: State) -> int:
    """Return a core that can wake, since no event that is still unknown could come first; or `NONE`."""
    board, events = state.board[0], state.events
    while True:
        offer, wake, unsure = events[OFFERS, 1, 0], events[WAKES, 1, 0], events[UNSURE_WAKES, 1, 0]
        if offer < min(wake, unsure, board.horizon):
            _grant(state, events[OFFERS, 1, 1])
            continue
        if unsure < NEVER and unsure <= min(wake, offer, board.horizon + board.signal_delay):
            queue = UNSURE_WAKES
        elif wake < NEVER and wake < min(unsure, offer, board.horizon) + board.landing_delay:
            queue = WAKES
        else:
            return NONE
        rank = events[queue, 1, 1]
        schedule(events[queue], rank, NEVER)
        return rank


@jit.helper
def schedule(tree: np.ndarray, rank: int, time: int) -> None:
    """Set the time of a core's event. Of equal times the lower rank's comes first."""
    node = len(tree) // 2 + rank
    if tree[node, 0] == time:
        return
    tree[node, 0] = time
    while node > 1:
        first = node & ~1
        first += tree[first + 1, 0] < tree[first, 0]
        node >>= 1
        if tree[node, 0] == tree[first, 0] and tree[node, 1] == tree[first, 1]:
            return
        tree[node, 0], tree[node, 1] = tree[first, 0], tree[first, 1]


@jit.helper
def wait_for(state: State, rank: int, awaited: int) -> None:
    """Let a core wait for this or, unless it has been released from the barrier, for a chunk that lands earlier."""
    state.cores[rank].awaits = awaited
    _foresee(state, rank)


@jit.helper
def _foresee(state: State, rank: int) -> None:
    """Schedule the end of a core's wait, as far as it can be seen."""
    core = state.cores[rank]
    if core.awaits == NOTHING:
        return
    signals = _arrival_of_signals(state, rank)
    landing = NEVER if core.first[LANDED] == NONE else state.chunks[core.first[LANDED]].lands
    core.wake = time = max(core.clock, min(signals, landing))
    if core.awaits == ITS_TURN or (signals < NEVER and not core.may_send):  # no chunk can come between
        time = 0
    is_sure = signals < NEVER or landing <= core.clock
    schedule(state.events[WAKES], rank, time if is_sure else NEVER)
    schedule(state.events[UNSURE_WAKES], rank, NEVER if is_sure else time)


@jit.helper
def _arrival_of_signals(state: State, rank: int) -> int:
    """Return when the last signal that a core waits for arrives; `NEVER` if one has not been sent."""
    core, last = state.cores[rank], 0
    if core.awaits == THE_UNLOCK:
        flight = protocol.flight(state.timing, hops_between(state, BOARD_MANAGER, rank))
        return state.board[0].unlock_sent + flight if core.has_unlock else NEVER
    if core.awaits == TOKENS:
        for place in range(core.unheard, end_of_level(state, core)):
            last = max(last, state.cores[state.reporters[place]].token_arrives)
    return last


@jit.helper
def end_of_level(state: State, core: Record) -> int:
    """Return where those of a core's reporters end that it hears next."""
    level, end = state.cores[state.reporters[core.unheard]].level, core.unheard + 1
    while end < core.reporters_end and state.cores[state.reporters[end]].level == level:
        end += 1
    return end


# A chunk's way


@jit.helper
def offer(state: State, rank: int, number: int) -> None:
    """Send a chunk's SYN. The core waits until the chunk has left."""
    board, core, chunk = state.board[0], state.cores[rank], state.chunks[number]
    core.offer, core.offered_at = number, core.clock
    state.sent_to[rank - board.first_own, chunk.receiver] += chunk.packets
    asked = protocol.send_handshake(state.timing, core, hops_between(state, rank, chunk.receiver))
    if state.cores[chunk.receiver].is_own:
        schedule(state.events[OFFERS], rank, asked)
        return
    # On the host the data goes first, so that it is there whenever the receiver takes it.
    row = state.messages[_message(state, DATA, rank, chunk.receiver, asked, NEVER)]
    row[4], row[5], row[6], row[7] = chunk.count, chunk.is_last, chunk.packets, chunk.instructions
    row[8], row[9], row[10] = chunk.sender_memory, chunk.near, chunk.far
    item = chunk.first
    for _ in range(chunk.count):
        state.leaving[board.leaving_count] = state.items[item]
        board.leaving_count += 1
        item = state.next_item[item]
    _put_path(state.messages[_message(state, SYN, rank, chunk.receiver, asked, asked + board.sending_delay)], core)


@jit.helper
def _grant(state: State, rank: int) -> None:
    """Acknowledge a core's offer, and work out when the chunk lands."""
    schedule(state.events[OFFERS], rank, NEVER)
    timing, sender = state.timing, state.cores[rank]
    chunk = state.chunks[sender.offer]
    receiver, hops = state.cores[chunk.receiver], hops_between(state, rank, chunk.receiver)
    # The receiver pays later, as it takes the chunk. So a spare record plays its interrupts.
    interrupts = state.cores[-1]
    interrupts.clock = receiver.receiving_until
    acknowledged = protocol.answer_syn(timing, interrupts, sender.clock, hops)
    last_sent = _send_data(state, rank, acknowledged)
    protocol.follow(chunk, sender)
    chunk.lands = receiver.receiving_until = protocol.chunk_landed(timing, acknowledged, chunk.packets, last_sent, hops)
    push(state.chunks, receiver, LANDED, sender.offer)
    if receiver.first[LANDED] == sender.offer:
        _foresee(state, chunk.receiver)
    if not sender.is_own:
        _message(state, ACK, chunk.receiver, rank, acknowledged, last_sent)


@jit.helper
def _send_data(state: State, rank: int, acknowledged: int) -> int:
    core = state.cores[rank]
    chunk = state.chunks[core.offer]
    price = protocol.Chunk(chunk.packets, chunk.instructions, chunk.sender_memory)
    last_sent = protocol.answer_ack(state.timing, core, acknowledged, price, hops_between(state, rank, chunk.receiver))
    if core.is_own:
        trace(state, rank, SEND_CHUNK_SPAN, core.offered_at)
        wait_for(state, rank, CHUNKS)
    return last_sent


# The barrier's signals


@jit.helper
def send_token(state: State, rank: int) -> None:
    """Send the token that a core's record holds to its manager."""
    core = state.cores[rank]
    if state.cores[core.manager].is_own:
        _foresee(state, core.manager)
    else:
        row = state.messages[_message(state, TOKEN, rank, core.manager, core.token_arrives, core.token_arrives)]
        row[4], row[5], row[6] = core.token_balance, core.token_black, core.token_vote
        _put_path(row, state.signals[rank])


@jit.helper
def send_unlock(state: State, sent: int, phase: int, outcome: int) -> None:
    """Pass the unlock to this rank's cores and, on the board manager's rank, to the other ranks."""
    board = state.board[0]
    board.unlock_sent, board.unlock_phase, board.unlock_outcome = sent, phase, outcome
    if board.total_packets and phase == RELEASE and outcome == IDLE:  # no handler runs anywhere until the next unlock
        board.are_totals_due = 1
    for rank in range(BOARD_MANAGER + 1, len(state.cores) - 1):
        if state.cores[rank].is_own:
            state.cores[rank].has_unlock = 1
            _foresee(state, rank)
    if board.has_other_ranks and state.cores[BOARD_MANAGER].is_own:
        row = state.messages[_message(state, UNLOCK, BOARD_MANAGER, NONE, sent, sent)]
        row[4], row[5] = phase, outcome
        _put_path(row, state.signals[BOARD_MANAGER])


# Other ranks


@jit.helper
def _message(state: State, kind: int, sender: int, receiver: int, time: int, reaction: int) -> int:
    """Begin a message for another rank, and return its row. A core there may run as early as the `reaction`."""
    board = state.board[0]
    board.horizon = min(board.horizon, reaction)
    row = state.messages[board.message_count]
    board.message_count += 1
    row[0], row[1], row[2], row[3] = kind, sender, receiver, time
    return board.message_count - 1


@jit.helper
def _put_path(row: np.ndarray, of: Record) -> None:
    path = row[PATH_COLUMN:]
    path[0], path[1], path[2] = of.path_loading, of.path_compute, of.path_memory
    path[3], path[4] = of.path_pacing, of.path_barriers


@jit.helper
def _take_path(into: Record, row: np.ndarray) -> None:
    path = row[PATH_COLUMN:]
    into.path_loading, into.path_compute, into.path_memory = path[0], path[1], path[2]
    into.path_pacing, into.path_barriers = path[3], path[4]


@jit.helper
def receive(state: State, messages: np.ndarray, items: np.ndarray) -> None:
    """Take in the messages of other ranks, with the items of their chunks."""
    taken = 0
    for row in messages:
        kind, rank, receiver, time = row[0], row[1], row[2], row[3]
        sender = state.cores[rank]
        if kind == DATA:
            sender.offer = new_chunk(state, rank, receiver)
            chunk = state.chunks[sender.offer]
            chunk.is_last, chunk.packets, chunk.instructions = row[5], row[6], row[7]
            chunk.sender_memory, chunk.near, chunk.far = row[8], row[9], row[10]
            for item in range(taken, taken + row[4]):
                state.items[new_item(state, chunk)] = items[item]
            taken += row[4]
        elif kind == SYN:
            sender.clock = time
            _take_path(sender, row)
            schedule(state.events[OFFERS], rank, time)
        elif kind == ACK:
            _send_data(state, receiver, time)
            free_chunk(state, state.cores[receiver].offer)
        elif kind == TOKEN:
            sender.token_arrives, sender.token_balance = time, row[4]
            sender.token_black, sender.token_vote = row[5] != 0, row[6] != 0
            _take_path(state.signals[rank], row)
            send_token(state, rank)
        else:
            _take_path(state.signals[rank], row)
            send_unlock(state, time, row[4], row[5])
