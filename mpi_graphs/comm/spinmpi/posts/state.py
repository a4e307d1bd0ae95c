"""The arrays that hold one rank's view of the board: the cores, the chunks under way, and the queues of events."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.refutable.tree import Node
from mpi_graphs.hardware.spinnaker.protocol import Timing
from mpi_graphs.hardware.spinnaker.tally import KEYS, PATH
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.records import Record, with_attributes

NONE = -1
NEVER = 1 << 62
#: A core's queues of chunks: to be sent; received by interrupt; paid for; and still being filled.
UNSENT, LANDED, ARRIVED, OUTBOXES = QUEUES = range(4)
#: What a core waits for. It has `NOTHING` while it runs or offers a chunk, and once it has ended.
NOTHING, ITS_TURN, CHUNKS, TOKENS, THE_UNLOCK = range(5)
#: The queues of events: chunks on offer; cores that can go on; and those that a signal may still wake earlier.
OFFERS, WAKES, UNSURE_WAKES = range(3)
#: The messages between ranks. Each is a row that begins with its kind, its sender, its receiver and its time.
MESSAGE_KINDS = ("chunk", "syn", "ack", "sync", "unlock")
DATA, SYN, ACK, TOKEN, UNLOCK = range(len(MESSAGE_KINDS))
#: But for a chunk's, a row ends with its sender's critical path, from this column on.
PATH_COLUMN = 7
MESSAGE_WIDTH = PATH_COLUMN + len(PATH)
SPAN_NAMES = ("send chunk", "idle", "send", "recv", "step")
SEND_CHUNK_SPAN, IDLE_SPAN, SEND_SPAN, RECV_SPAN, STEP_SPAN = range(len(SPAN_NAMES))


def _integers(names: str) -> list[tuple[str, str]]:
    return [(name, "i8") for name in names.split()]


#: Another rank's core has a record too, for its token and the chunk that it offers.
CORE = with_attributes(
    [
        *((key, "i8") for key in KEYS),
        *((name, type(value)) for name, value in asdict(Node()).items()),
        # Where it is: its chip, its turn to lower the semaphore, and its place in the tree of managers.
        *_integers("is_own chip turn level manager first_reporter reporters_end has_far_inbox"),
        # In the barrier: the next reporter to hear, and its own token on the way.
        *_integers("unheard has_reported has_unlock token_arrives token_balance idle_since refuted token_rounds"),
        *(("token_black", "?"), ("token_vote", "?")),
        # The time that it takes to add its vertices to a program's totals.
        *_integers("totalling_compute totalling_memory"),
        # Waiting that no interrupt has used yet began when it had waited for `waited_before`.
        *_integers("awaits wake waited_before receiving_until offer offered_at"),
        *(("first", "i8", len(QUEUES)), ("last", "i8", len(QUEUES))),
    ]
)
#: Its content is a linked list of `count` items. A message that takes several chunks lies in the last.
CHUNK = with_attributes(
    _integers("next sender receiver lands first last count is_last packets instructions sender_memory near far")
    + [(key, "i8") for key in PATH]
)
SIGNAL = with_attributes([(key, "i8") for key in PATH])
BOARD = with_attributes(
    [
        # No other rank's core runs before the horizon. The least times follow: from a SYN until the chunk has landed,
        # and until its sender goes on; and from when a core runs until its signal arrives.
        *_integers("horizon landing_delay sending_delay signal_delay"),
        *_integers("unlock_sent unlock_phase unlock_outcome multicast_hops has_other_ranks running"),
        # The packets that a program's totals take, and whether the host must now work those out.
        *_integers("total_packets are_totals_due first_own"),
        *_integers("free_chunk free_chunks free_item free_items message_count leaving_count span_count"),
    ]
)


class State(NamedTuple):
    timing: Timing
    #: One record of `BOARD`.
    board: np.ndarray
    cores: np.ndarray
    #: Each manager's reporters in turn, by level; and room to sort their times.
    reporters: np.ndarray
    arrivals: np.ndarray
    hops: np.ndarray
    #: For each core: the critical path of its last token or unlock, until that left or arrived.
    signals: np.ndarray
    #: For each own core and each other: its data packets so far.
    sent_to: np.ndarray
    #: For each queue of events a tournament tree over the cores. A node has the least time below it, and whose that is.
    events: np.ndarray
    chunks: np.ndarray
    items: np.ndarray
    next_item: np.ndarray
    #: For other ranks: messages, and the items of their chunks.
    messages: np.ndarray
    leaving: np.ndarray
    #: For the timeline: rows of core, name, start and stop.
    spans: np.ndarray


@jit.helper
def hops_between(state: State, one: int, other: int) -> int:
    return state.hops[state.cores[one].chip, state.cores[other].chip]


@jit.helper
def push(chunks: np.ndarray, core: Record, queue: int, chunk: int) -> None:
    chunks[chunk].next = NONE
    if core.first[queue] == NONE:
        core.first[queue] = chunk
    else:
        chunks[core.last[queue]].next = chunk
    core.last[queue] = chunk


@jit.helper
def pop(chunks: np.ndarray, core: Record, queue: int) -> int:
    chunk = core.first[queue]
    core.first[queue] = chunks[chunk].next
    return chunk


@jit.helper
def new_chunk(state: State, sender: int, receiver: int) -> int:
    board = state.board[0]
    number = board.free_chunk
    chunk = state.chunks[number]
    board.free_chunk = chunk.next
    board.free_chunks -= 1
    chunk.sender, chunk.receiver, chunk.count, chunk.is_last = sender, receiver, 0, 0
    return number


@jit.helper
def new_item(state: State, chunk: Record) -> int:
    """Add an item to a chunk, and return its place."""
    board = state.board[0]
    item = board.free_item
    board.free_item = state.next_item[item]
    board.free_items -= 1
    if chunk.count:
        state.next_item[chunk.last] = item
    else:
        chunk.first = item
    chunk.last = item
    chunk.count += 1
    return item


@jit.helper
def free_chunk(state: State, number: int) -> None:
    """Free a chunk, with its items."""
    board, chunk = state.board[0], state.chunks[number]
    if chunk.count:
        state.next_item[chunk.last] = board.free_item
        board.free_item = chunk.first
        board.free_items += chunk.count
    chunk.next, board.free_chunk = board.free_chunk, number
    board.free_chunks += 1


@jit.helper
def trace(state: State, rank: int, name: int, since: int) -> None:
    """Keep the time since that reading of the core's clock for the timeline, while there is room."""
    board, clock = state.board[0], state.cores[rank].clock
    if board.span_count < len(state.spans) and clock > since:
        span = state.spans[board.span_count]
        span[0], span[1], span[2], span[3] = rank, name, since, clock
        board.span_count += 1
