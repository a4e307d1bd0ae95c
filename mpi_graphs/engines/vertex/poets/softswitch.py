"""What each hardware thread runs: the soft-switch, which calls the handlers of the vertices that the thread hosts.

It receives whatever has arrived. Only then does it send the current message along one more edge or, failing that, call
`send` on the vertex that became ready last. An edge that stays within the thread calls `recv` directly.
"""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.engines.vertex.poets import state as fpga
from mpi_graphs.engines.vertex.poets.caches import note_sweep, open_list, read_edges, touch_vertex
from mpi_graphs.engines.vertex.poets.inboxes import next_arrival, take_first
from mpi_graphs.engines.vertex.poets.state import NEVER, NONE, State
from mpi_graphs.engines.vertex.program import is_true
from mpi_graphs.hardware.poets.costs import EDGE, LOCAL, RECEIVE, SEND
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import Integer, prefetch
from mpi_graphs.kernels.records import Record

#: In the engine's kernels these names stand for the program's handlers.
init: Any = None
send: Any = None
recv: Any = None
step: Any = None
list_of: Any = None


class Turn(NamedTuple):
    """What holds for all the threads of one FPGA in one window."""

    status: np.ndarray
    first_pair: int
    enabled_at: int
    end: int
    #: The cycles that a thread is stalled for each byte of vertices, and of edges, that it fetches.
    vertex_stall: float
    edge_stall: float


@jit.helper
def sweep_thread(state: State, number: int, is_first: bool) -> tuple[bool, int]:
    """Call `init`, or else `step`, on every vertex that the thread hosts.

    Returns whether any wants to go on, and the bytes of edges that they fetched.
    """
    thread, is_active, edge_bytes = state.threads[number], is_first, 0
    for row in range(thread["first"], thread["stop"]):
        if is_first:
            init(state.vertices[row], state.given[0])
        elif is_true(step(state.vertices[row], state.given[0])):
            is_active = True
        _push_if_ready(state.vertices[row], row, thread)
        edge_bytes += read_edges(state, thread, row)
    note_sweep(state, thread, state.sweeps.fits[number])
    return is_active, edge_bytes


@jit.helper
def run_thread(
    state: State, turn: Turn, number: np.uint32, durations: np.ndarray, pace: float, sent: int
) -> tuple[int, int, int]:
    """Run all that the thread begins before the window's end. `sent` packets are in the outbox. Return their new
    number, and the bytes of vertices and of edges that the thread fetched."""
    thread, status = state.threads[number], turn.status
    now, free_at = state.wake[number], state.free_at[number]
    arrival = next_arrival(state, thread)
    most_sent = sent + state.most_sends
    had_sends = has_sends(thread)
    all_vertex_bytes = all_edge_bytes = computing = stalled = communicating = 0
    while True:
        action, may_send_at = _next_send(state, turn, thread, number)
        now = max(now, min(arrival, may_send_at))
        if now >= turn.end or sent == most_sent:
            break
        if action == EDGE:
            communicating += now - free_at  # held back by a full link or mailbox
        if arrival <= now:
            action = RECEIVE
        now += durations[action]
        state.given[0].cycle = now

        vertex_bytes, edge_bytes = _perform(state, thread, status, number, action, np.uint64(sent))
        all_vertex_bytes += vertex_bytes
        all_edge_bytes += edge_bytes
        stall = int(vertex_bytes * turn.vertex_stall + edge_bytes * turn.edge_stall)
        stalled += stall
        handling = int(take_count(state) * pace + 0.5)
        now = free_at = now + handling + stall

        if action == RECEIVE:
            arrival = next_arrival(state, thread)
        if action == EDGE:
            _post(state, turn, thread, state.outbox[np.uint64(sent)], now)
            sent += 1
            communicating += durations[EDGE]
        else:
            computing += durations[action] + handling

    _pause(state, status, number, now, free_at)
    status[fpga.SENDERS] += int(has_sends(thread)) - int(had_sends)
    status[fpga.COMPUTE] += computing
    status[fpga.MEMORY] += stalled
    status[fpga.COMMUNICATION] += communicating
    return sent, all_vertex_bytes, all_edge_bytes


@jit.helper
def take_count(state: State) -> int:
    """Return the instructions that handlers have counted since the last call."""
    count, state.given[0]._alu = state.given[0]._alu, 0
    return count


@jit.helper
def _perform(
    state: State, thread: np.void, status: np.ndarray, number: np.uint32, action: int, place: np.uint64
) -> tuple[int, int]:
    """Do one action, and return the bytes of vertices and of edges fetched. Its packet goes to the outbox's `place`."""
    vertex_bytes = edge_bytes = 0
    if action == RECEIVE:
        vertex_bytes, edge_bytes = _receive(state, thread, status, take_first(state, thread))
        status[fpga.RECEIVED] += 1
    elif action == SEND:
        vertex_bytes, edge_bytes = _call_send(state, thread, number)
    else:
        edge_bytes = _address(state, thread, number, state.outbox, place)
        if action == LOCAL:
            vertex_bytes, read_bytes = _receive(state, thread, status, state.outbox[place])
            edge_bytes += read_bytes
            status[fpga.LOCALS] += 1
    return vertex_bytes, edge_bytes


@jit.helper
def _pause(state: State, status: np.ndarray, number: np.uint32, wake: int, free_at: int) -> None:
    """Suspend the thread until a later window."""
    state.wake[number], state.free_at[number] = wake, free_at
    state.sweeps.is_stirred[number] = True
    status[fpga.BUSY_UNTIL] = max(status[fpga.BUSY_UNTIL], free_at)


@jit.helper
def has_sends(thread: np.void) -> bool:
    return (thread["edges_left"] > 0) | (thread["stack_top"] != NONE)


@jit.helper
def _next_send(state: State, turn: Turn, thread: np.void, number: np.uint32) -> tuple[int, int]:
    """What the thread does next if nothing has arrived, and from when it can."""
    if not thread["edges_left"]:
        return SEND, NEVER if thread["stack_top"] == NONE else turn.enabled_at
    edge = state.edges[np.uint64(thread["edge"])]
    if edge["thread"] - state.first_thread == number:
        return LOCAL, 0
    tile = state.tiles[edge["tile"]]
    pair = state.links.pairs[np.uint64(turn.first_pair + tile["fpga"])]
    return EDGE, max(tile["gate"], pair["gate"])


@jit.helper
def _receive(state: State, thread: np.void, status: np.ndarray, packet: Record) -> tuple[int, int]:
    row = np.int64(packet._target) - state.first_position
    vertex = state.vertices[np.uint64(row)]
    if is_true(recv(vertex, packet, np.float64(packet._weight), state.given[0])):
        vertex._visits += 1
        status[fpga.HEAD] += 1
        prefetch(state.edges, state.offsets[np.uint64(row * state.pins)])
    _push_if_ready(vertex, row, thread)
    return touch_vertex(state, thread, row), read_edges(state, thread, row)


@jit.helper
def _call_send(state: State, thread: np.void, number: np.uint32) -> tuple[int, int]:
    row = np.int64(thread["stack_top"])
    vertex = state.vertices[np.uint64(row)]
    vertex_bytes = touch_vertex(state, thread, row)
    thread["stack_top"], vertex._queued = vertex._below, False
    if not vertex.ready_to_send:
        return vertex_bytes, 0
    chosen = list_of(vertex, row, state.pins)
    thread["edge"] = state.offsets[np.uint64(chosen)]
    thread["edges_left"] = state.offsets[np.uint64(chosen + 1)] - thread["edge"]
    prefetch(state.edges, thread["edge"] + 4)  # the next line
    state.current[number] = state.current[len(state.current) - 1]  # the blank one
    send(vertex, state.current[number], state.given[0])
    _push_if_ready(vertex, row, thread)
    return vertex_bytes, read_edges(state, thread, row) + open_list(state, thread, chosen)


@jit.helper
def _address(state: State, thread: np.void, number: np.uint32, outbox: np.ndarray, place: Integer) -> int:
    """Copy the current message for its next edge: even for an own vertex, whose handler may write to it."""
    outbox[place] = state.current[number]
    packet, edge = outbox[place], state.edges[np.uint64(thread["edge"])]
    packet._target, packet._thread, packet._weight = edge["target"], edge["thread"], edge["weight"]
    thread["edge"] += 1
    thread["edges_left"] -= 1
    thread["fetched"] += thread["edge_fetch"]
    return int(thread["edge_fetch"])


@jit.helper
def _post(state: State, turn: Turn, thread: np.void, packet: Record, now: int) -> None:
    edge, status = state.edges[np.uint64(thread["edge"] - 1)], turn.status
    target_fpga = state.tiles[edge["tile"]]["fpga"]
    packet._time = now + edge["flight"]
    packet._earlier = turn.first_pair + target_fpga
    status[np.uint64(fpga.COUNTS + target_fpga)] += 1
    status[fpga.FIRST_ARRIVAL] = min(status[fpga.FIRST_ARRIVAL], packet._time)


@jit.helper
def _push_if_ready(vertex: Record, row: Integer, thread: np.void) -> None:
    if vertex.ready_to_send and not vertex._queued:
        vertex._below, thread["stack_top"] = thread["stack_top"], row
        vertex._queued = True
