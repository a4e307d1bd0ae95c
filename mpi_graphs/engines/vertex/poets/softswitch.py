"""What each hardware thread runs: the soft-switch, which calls the handlers of the vertices that the thread hosts.

It receives whatever has arrived. Only then does it send the current message along one more edge or, failing that, call
`send` on the vertex that became ready last. Within one window of time no thread can affect another, so each is run
through the window on its own; threads that have work in the same window share their core and their FPGA's memory.
"""

from typing import Any

import numpy as np

from mpi_graphs import jit
from mpi_graphs.engines.vertex.poets import state as fpga
from mpi_graphs.engines.vertex.poets.inboxes import next_arrival, take_first, wake_by
from mpi_graphs.engines.vertex.poets.state import NEVER, NONE, State
from mpi_graphs.hardware.poets.costs import EDGE, RECEIVE, SEND, STEP, duration
from mpi_graphs.intrinsics import prefetch

init: Any = None
send: Any = None
recv: Any = None
step: Any = None


@jit.lean_kernel
def sweep(state: State, starts: np.ndarray, is_first: bool) -> None:
    """From its FPGA's start time on, each thread calls `init`, or else `step`, on every vertex that it hosts."""
    for index in range(len(state.status)):
        status, hosts = state.status[index], state.hosts[state.host_starts[index] : state.host_starts[index + 1]]
        status[fpga.ACTIVE], status[fpga.BUSY_UNTIL] = is_first, starts[index]
        for number in hosts:
            thread, core = state.threads[number], state.cores[number // state.threads_per_core]
            is_active = False
            for row in range(thread["first"], thread["stop"]):
                if is_first:
                    init(state.vertices[row], state.given[0])
                elif step(state.vertices[row], state.given[0]):
                    is_active = True
                _push_if_ready(state.vertices[row], row, thread)
            status[fpga.ACTIVE] |= is_active

            count = np.int64(thread["stop"] - thread["first"])
            misses = count * state.lines[STEP] * thread["miss_rate"]
            issuing, stalled = duration(
                count * state.instructions[STEP], misses, core["hosts"], len(hosts), state.rates
            )
            status[fpga.SETUP if is_first else fpga.COMPUTE] += issuing
            status[fpga.SETUP if is_first else fpga.MEMORY] += stalled
            thread["free_at"] = starts[index] + issuing + stalled
            _note_busy(thread, core, status)
            if _has_sends(thread):
                status[fpga.SENDERS] += 1
                wake_by(state, number, max(thread["free_at"], status[fpga.MAY_SEND_AT]))


@jit.lean_kernel
def run_window(state: State, start: int, end: int) -> int:
    """Everything that threads begin from `start` up to `end`. Returns the number of packets in the outbox."""
    per_core, sent = state.threads_per_core, 0
    cores = state.threads_per_fpga // per_core
    for index in range(len(state.status)):
        status, on_fpga = state.status[index], 0
        status[fpga.COUNTS :] = 0
        if status[fpga.WAKE] >= end:
            continue
        for place in range(index * cores, (index + 1) * cores):
            on_fpga += _count_sharers(state, place, start, end)
        status[fpga.WAKE] = NEVER
        for place in range(index * cores, (index + 1) * cores):
            core = state.cores[place]
            if core["wake"] < end:
                core["wake"] = NEVER
                for number in range(place * per_core, (place + 1) * per_core):
                    if state.wake[number] < end:
                        sent = _run_thread(state, index, core, number, on_fpga, end, sent)
                    core["wake"] = min(core["wake"], state.wake[number])
            status[fpga.WAKE] = min(status[fpga.WAKE], core["wake"])
    return sent


@jit.helper
def _count_sharers(state: State, place: int, start: int, end: int) -> int:
    core, count = state.cores[place], 0
    if core["wake"] < end or core["busy_until"] > start:
        for number in range(place * state.threads_per_core, (place + 1) * state.threads_per_core):
            thread = state.threads[number]
            count += int((state.wake[number] < end) | (thread["free_at"] > start))
            if state.wake[number] < end:  # fetch what it is about to need, while the misses can still overlap
                if thread["inbox_first"] != NONE:
                    prefetch(state.vertices, state.pool[thread["inbox_first"]]._target - state.first_position)
                if thread["edge"] < thread["edge_stop"]:
                    prefetch(state.targets, thread["edge"])
                    prefetch(state.target_threads, thread["edge"])
                    prefetch(state.weights, thread["edge"])
    core["sharers"] = count
    return count


@jit.helper
def _run_thread(state: State, index: int, core: Any, number: int, on_fpga: int, end: int, sent: int) -> int:
    status, thread, now = state.status[index], state.threads[number], state.wake[number]
    first_pair = (state.first_fpga + index) * state.fpgas
    status[fpga.SENDERS] -= int(_has_sends(thread))
    while True:
        arrival, has_edge = next_arrival(state, thread), thread["edge"] < thread["edge_stop"]
        may_send_at, target_fpga = NEVER if thread["stack_top"] == NONE else status[fpga.MAY_SEND_AT], np.int64(0)
        if has_edge:
            target_fpga = np.int64(np.uint32(state.target_threads[thread["edge"]]) // np.uint32(state.threads_per_fpga))
            may_send_at = state.pairs[first_pair + target_fpga]["gate"]
        now = max(now, min(arrival, may_send_at))
        if now >= end:
            break
        if has_edge:
            status[fpga.COMMUNICATION] += now - thread["free_at"]  # held back by a full link

        action = RECEIVE if arrival <= now else EDGE if has_edge else SEND
        misses = state.lines[action] * thread["miss_rate"]
        issuing, stalled = duration(state.instructions[action], misses, core["sharers"], on_fpga, state.rates)
        status[fpga.COMMUNICATION if action == EDGE else fpga.COMPUTE] += issuing
        status[fpga.MEMORY] += stalled
        now = thread["free_at"] = now + issuing + stalled
        if action == RECEIVE:
            _receive(state, thread, status)
        elif action == SEND:
            _call_send(state, thread, number)
        else:
            _send_along_edge(state, thread, number, first_pair + target_fpga, sent)
            status[fpga.COUNTS + target_fpga] += 1
            status[fpga.SENT] += 1
            sent += 1
    status[fpga.SENDERS] += int(_has_sends(thread))
    state.wake[number] = now
    _note_busy(thread, core, status)
    return sent


@jit.helper
def _receive(state: State, thread: Any, status: np.ndarray) -> None:
    packet = take_first(state, thread)
    row = np.int64(packet._target) - state.first_position
    vertex = state.vertices[row]
    status[fpga.RECEIVED] += 1
    if recv(vertex, packet, np.float64(packet._weight), state.given[0]):
        vertex._visits += 1
        status[fpga.HEAD] += 1
    _push_if_ready(vertex, row, thread)


@jit.helper
def _call_send(state: State, thread: Any, number: int) -> None:
    row = np.int64(thread["stack_top"])
    vertex = state.vertices[row]
    thread["stack_top"], vertex._queued = vertex._below, False
    if vertex.ready_to_send:
        send(vertex, state.current[number], state.given[0])
        thread["edge"], thread["edge_stop"] = state.offsets[row], state.offsets[row + 1]
        _push_if_ready(vertex, row, thread)


@jit.helper
def _send_along_edge(state: State, thread: Any, number: int, pair: Any, place: int) -> None:
    state.outbox[place] = state.current[number]
    packet, edge = state.outbox[place], thread["edge"]
    packet._target, packet._weight = state.targets[edge], state.weights[edge]
    packet._thread, packet._pair = state.target_threads[edge], pair
    on_chip = state.tile_flights[_tile(state, number), _tile(state, packet._thread)]
    packet._time = thread["free_at"] + state.flights[pair] + on_chip
    thread["edge"] += 1


@jit.helper
def _tile(state: State, thread_number: Any) -> Any:
    return np.uint32(np.uint32(thread_number) % np.uint32(state.threads_per_fpga)) // np.uint32(state.threads_per_tile)


@jit.helper
def _push_if_ready(vertex: Any, row: Any, thread: Any) -> None:
    if vertex.ready_to_send and not vertex._queued:
        vertex._below, thread["stack_top"] = thread["stack_top"], row
        vertex._queued = True


@jit.helper
def _has_sends(thread: Any) -> bool:
    return (thread["edge"] < thread["edge_stop"]) | (thread["stack_top"] != NONE)


@jit.helper
def _note_busy(thread: Any, core: Any, status: np.ndarray) -> None:
    core["busy_until"] = max(core["busy_until"], thread["free_at"])
    status[fpga.BUSY_UNTIL] = max(status[fpga.BUSY_UNTIL], thread["free_at"])
