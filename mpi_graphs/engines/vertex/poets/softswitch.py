"""What each hardware thread runs: the soft-switch, which calls the handlers of the vertices that the thread hosts.

It receives whatever has arrived. Only then does it send the current message along one more edge or, failing that, call
`send` on the vertex that became ready last. Within one window of time no thread can affect another, so each is run
through the window on its own; threads that have work in the same window share their core and their FPGA's memory.
"""

from typing import Any

import numpy as np

from mpi_graphs import jit
from mpi_graphs.engines.vertex.poets import state as fpga
from mpi_graphs.engines.vertex.poets.inboxes import next_arrival, take_first
from mpi_graphs.engines.vertex.poets.state import NEVER, NONE, State
from mpi_graphs.engines.vertex.program import is_true
from mpi_graphs.hardware.poets.costs import EDGE, RECEIVE, SEND, STEP, duration
from mpi_graphs.intrinsics import load_word, prefetch, trailing_zeros

init: Any = None
send: Any = None
recv: Any = None
step: Any = None


@jit.lean_kernel
def sweep(state: State, starts: np.ndarray, is_first: bool) -> None:
    """From its FPGA's start time on, each thread calls `init`, or else `step`, on every vertex that it hosts."""
    for index in range(len(state.status)):
        status, first, stop = state.status[index], state.fpga_starts[index], state.fpga_starts[index + 1]
        is_active, busy_until, issued, stalls = is_first, starts[index], 0, 0
        state.given[0].cycle = starts[index]
        for number in range(first, stop):
            thread = state.threads[number]
            for row in range(thread["first"], thread["stop"]):
                if is_first:
                    init(state.vertices[row], state.given[0])
                elif is_true(step(state.vertices[row], state.given[0])):
                    is_active = True
                _push_if_ready(state.vertices[row], row, thread)

            count, on_core = np.int64(thread["stop"] - thread["first"]), thread["core_stop"] - thread["core_first"]
            misses = count * state.lines[STEP] * thread["miss_rate"]
            issuing, stalled = duration(count * state.instructions[STEP], misses, on_core, stop - first, state.rates)
            state.free_at[number] = starts[index] + issuing + stalled
            issued, stalls, busy_until = issued + issuing, stalls + stalled, max(busy_until, state.free_at[number])
            if _has_sends(thread):
                status[fpga.SENDERS] += 1
                state.wake[number] = max(state.free_at[number], status[fpga.MAY_SEND_AT])
                status[fpga.WAKE] = min(status[fpga.WAKE], state.wake[number])
        status[fpga.ACTIVE], status[fpga.BUSY_UNTIL] = is_active, busy_until
        status[fpga.SETUP if is_first else fpga.COMPUTE] += issued
        status[fpga.SETUP if is_first else fpga.MEMORY] += stalls


@jit.lean_kernel
def run_window(state: State, start: int, end: int) -> int:
    """Everything that threads begin from `start` up to `end`. Returns the number of packets in the outbox."""
    sent = 0
    for index in range(len(state.status)):
        status, first, stop = state.status[index], state.fpga_starts[index], state.fpga_starts[index + 1]
        status[fpga.COUNTS :] = 0
        if status[fpga.WAKE] >= end:
            continue
        wake, free_at = state.wake[first:stop], state.free_at[first:stop]
        count, on_fpga = _list_due(state, wake, free_at, first, start, end)
        core_stop = on_core = 0
        for i in range(count):
            _fetch_ahead(state, i, count - 1)
            number = state.due[i]
            if number >= core_stop:
                core_stop, on_core = state.threads[number]["core_stop"], 0
                for is_busy in state.is_busy[state.threads[number]["core_first"] - first : core_stop - first]:
                    on_core += int(is_busy)
            sent = _run_thread(state, index, number, on_core, on_fpga, end, sent)
        soonest = NEVER
        for i in range(len(wake)):
            soonest = min(soonest, wake[i])
        status[fpga.WAKE] = soonest
    return sent


@jit.helper
def _list_due(state: State, wake: np.ndarray, free_at: np.ndarray, first: int, start: int, end: int) -> tuple[int, int]:
    """List an FPGA's threads that wake in the window. Returns their number, and that of all its busy threads."""
    is_due, is_busy, count, busy = state.is_due, state.is_busy, 0, 0
    for i in range(len(wake)):
        is_due[i], is_busy[i] = wake[i] < end, (wake[i] < end) | (free_at[i] > start)
        busy += int(is_busy[i])
    is_due[len(wake) : len(wake) + 8] = 0
    for place in range(0, len(wake), 8):
        eight = load_word(is_due, place)
        while eight:
            state.due[count] = first + place + (trailing_zeros(eight) >> 3)
            count, eight = count + 1, eight & (eight - np.uint64(1))
    return count, busy


@jit.helper
def _fetch_ahead(state: State, i: int, last: int) -> None:
    """A thread leads to a packet, and that to a vertex, so each is fetched some threads before the next."""
    number, thread = state.due[min(i + 24, last)], state.threads[state.due[min(i + 16, last)]]
    for straddled in range(2):  # a record may lie in two cache lines
        prefetch(state.threads, number + straddled)
        prefetch(state.current, number + straddled)
        prefetch(state.pool, thread["inbox_first"] + straddled)
    prefetch(state.edges, thread["edge"])
    prefetch(state.vertices, thread["stack_top"])
    prefetch(state.offsets, thread["stack_top"])
    head = state.threads[state.due[min(i + 8, last)]]["inbox_first"]
    prefetch(state.vertices, state.pool[max(head, 0)]._target - state.first_position)


@jit.helper
def _run_thread(state: State, index: int, number: int, on_core: int, on_fpga: int, end: int, sent: int) -> int:
    status, thread, now = state.status[index], state.threads[number], state.wake[number]
    first_pair = (state.first_fpga + index) * state.fpgas
    status[fpga.SENDERS] -= int(_has_sends(thread))
    while True:
        arrival, has_edge = next_arrival(state, thread), thread["edge"] < thread["edge_stop"]
        may_send_at, target_fpga = NEVER if thread["stack_top"] == NONE else status[fpga.MAY_SEND_AT], np.int64(0)
        if has_edge:
            target_fpga = np.int64(state.edges[np.uint64(thread["edge"])]["fpga"])
            may_send_at = state.pairs[first_pair + target_fpga]["gate"]
        now = max(now, min(arrival, may_send_at))
        if now >= end:
            break
        if has_edge:
            status[fpga.COMMUNICATION] += now - state.free_at[number]  # held back by a full link

        action = RECEIVE if arrival <= now else EDGE if has_edge else SEND
        misses = state.lines[action] * thread["miss_rate"]
        issuing, stalled = duration(state.instructions[action], misses, on_core, on_fpga, state.rates)
        status[fpga.COMMUNICATION if action == EDGE else fpga.COMPUTE] += issuing
        status[fpga.MEMORY] += stalled
        now = state.free_at[number] = now + issuing + stalled
        state.given[0].cycle = now
        if action == RECEIVE:
            _receive(state, thread, status)
        elif action == SEND:
            _call_send(state, thread, number)
        else:
            _send_along_edge(state, thread, number, first_pair + target_fpga, now, sent)
            status[fpga.COUNTS + target_fpga] += 1
            status[fpga.SENT] += 1
            sent += 1
    status[fpga.SENDERS] += int(_has_sends(thread))
    state.wake[number], status[fpga.BUSY_UNTIL] = now, max(status[fpga.BUSY_UNTIL], state.free_at[number])
    return sent


@jit.helper
def _receive(state: State, thread: Any, status: np.ndarray) -> None:
    packet = take_first(state, thread)
    row = np.int64(packet._target) - state.first_position
    vertex = state.vertices[row]
    status[fpga.RECEIVED] += 1
    if is_true(recv(vertex, packet, np.float64(packet._weight), state.given[0])):
        vertex._visits += 1
        status[fpga.HEAD] += 1
    _push_if_ready(vertex, row, thread)


@jit.helper
def _call_send(state: State, thread: Any, number: int) -> None:
    row = np.int64(thread["stack_top"])
    vertex = state.vertices[row]
    thread["stack_top"], vertex._queued = vertex._below, False
    if vertex.ready_to_send:
        state.current[number] = state.current[len(state.current) - 1]
        send(vertex, state.current[number], state.given[0])
        thread["edge"], thread["edge_stop"] = state.offsets[row], state.offsets[row + 1]
        _push_if_ready(vertex, row, thread)


@jit.helper
def _send_along_edge(state: State, thread: Any, number: int, pair: Any, now: int, place: int) -> None:
    state.outbox[np.uint64(place)] = state.current[number]
    packet, edge = state.outbox[np.uint64(place)], state.edges[np.uint64(thread["edge"])]
    packet._target, packet._thread, packet._weight = edge["target"], edge["thread"], edge["weight"]
    packet._time, packet._pair = now + edge["flight"], pair
    thread["edge"] += 1


@jit.helper
def _push_if_ready(vertex: Any, row: Any, thread: Any) -> None:
    if vertex.ready_to_send and not vertex._queued:
        vertex._below, thread["stack_top"] = thread["stack_top"], row
        vertex._queued = True


@jit.helper
def _has_sends(thread: Any) -> bool:
    return (thread["edge"] < thread["edge_stop"]) | (thread["stack_top"] != NONE)
