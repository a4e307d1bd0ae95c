"""The machine's advance through virtual time: a pass over all vertices after each barrier, and between those, windows.

Within a window each thread runs on its own. Packets are delivered between windows, with their true times of arrival. An
idle thread starts on one at that time; a busy one may have begun a few sends that the packet should have preceded.
"""

import numpy as np

from mpi_graphs.engines.vertex.poets import state as fpga
from mpi_graphs.engines.vertex.poets.inboxes import deliver, fetch_for_packet
from mpi_graphs.engines.vertex.poets.settling import settle_within_kernel
from mpi_graphs.engines.vertex.poets.softswitch import Turn, has_sends, run_thread, sweep_thread, take_count
from mpi_graphs.engines.vertex.poets.state import NEVER, NOW, OUTGOING, PHASE, State
from mpi_graphs.hardware.poets.memory import DRAM
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import load_word, prefetch, trailing_zeros


@jit.lean_kernel
def advance(state: State, arrived: np.ndarray, rounds: int) -> bool:
    """Deliver the packets, and work. Between `rounds` beyond the first, which only a lone rank can ask for, settle too.

    It stops early where the pool of packets must grow, where totals are due, and at the end. Returns whether it has
    settled the last window.
    """
    for done in range(1, rounds + 1):
        deliver(state, arrived)
        _work(state)
        if done == rounds or state.clock[OUTGOING] > state.free[0]:
            return False
        settle_within_kernel(state)
        if state.clock[PHASE] == fpga.OVER or (state.clock[PHASE] == fpga.STEPPING and state.barrier.totalling):
            break
        arrived = state.outbox[: state.clock[OUTGOING]]
    return True


@jit.helper
def _work(state: State) -> None:
    sent = 0
    for index in range(len(state.status)):
        status = state.status[index]
        if status[fpga.FIRST_ARRIVAL] != NEVER:
            status[fpga.COUNTS : fpga.COUNTS + len(state.all_status)] = 0
            status[fpga.FIRST_ARRIVAL] = NEVER
        if state.clock[PHASE] != fpga.SENDING:
            _sweep(state, index, state.clock[PHASE] == fpga.INITS)
        elif status[fpga.WAKE] < state.clock[NOW] + state.window:
            sent = _run_window(state, index, sent)
    state.clock[OUTGOING] = sent


@jit.helper
def _sweep(state: State, index: int, is_first: bool) -> None:
    """Call `init` or `step` on one FPGA's vertices. A thread whose steps are quiet pays what its last ones took."""
    status, sweeps = state.status[index], state.sweeps
    kind = 0 if is_first else 1
    machine = state.barrier.machines[state.first_fpga + index]
    first, stop = state.fpga_starts[index], state.fpga_starts[index + 1]
    state.given[0].cycle = start = machine.released_at
    status[fpga.ACTIVE] = is_first
    count = _list_flagged(state, sweeps.is_stirred[first:], stop - first, first)
    for i in range(count):
        number = state.due[i]
        is_active, edge_bytes = sweep_thread(state, number, is_first)
        sweeps.stalled[number] = edge_bytes * state.cache.latency[DRAM] / state.cache.line
        sweeps.counted[number] = take_count(state)
        sweeps.is_stirred[number] = is_active or not sweeps.has_quiet_steps
        status[fpga.ACTIVE] |= int(is_active)

    all_issuing = all_cycles = longest = 0
    for thread in range(np.uint64(first), np.uint64(stop)):
        issuing = sweeps.issuing[kind, thread] + int(sweeps.counted[thread] * sweeps.paces[thread] + 0.5)
        cycles = max(issuing + sweeps.waiting[thread] + sweeps.stalled[thread], sweeps.least[thread])
        state.free_at[thread] = start + cycles
        all_issuing, all_cycles, longest = all_issuing + issuing, all_cycles + cycles, max(longest, cycles)
    status[fpga.BUSY_UNTIL] = start + longest
    status[fpga.SETUP if is_first else fpga.COMPUTE] += all_issuing
    status[fpga.SETUP if is_first else fpga.MEMORY] += all_cycles - all_issuing

    for i in range(count):
        number = state.due[i]
        if has_sends(state.threads[number]):
            status[fpga.SENDERS] += 1
            state.wake[number] = max(state.free_at[number], machine.enabled_at)
            status[fpga.WAKE] = min(status[fpga.WAKE], state.wake[number])


@jit.helper
def _run_window(state: State, index: int, sent_before: int) -> int:
    """Run one FPGA's threads through a window, and return the number of packets in the outbox."""
    first, stop = state.fpga_starts[index], state.fpga_starts[index + 1]
    turn = _turn_of(state, index)
    count = _list_due(state, first, stop, turn.end)

    sent, vertex_bytes, edge_bytes = sent_before, 0, 0
    core_stop = tile_stop = on_core = on_tile = 0
    for i in range(count):
        _fetch_ahead(state, i, count - 1)
        number = state.due[i]
        thread = state.threads[number]
        if number - first >= tile_stop:
            tile_stop = int(thread["tile_stop"])
            on_tile = _count_flags(state.is_busy[thread["tile_first"] : tile_stop])
        if number - first >= core_stop:
            core_stop = int(thread["core_stop"])
            on_core = _count_flags(state.is_busy[thread["core_first"] : core_stop])
        durations, pace = state.durations[on_core, on_tile], state.paces[on_core, on_tile]
        sent, of_vertices, of_edges = run_thread(state, turn, number, durations, pace, sent)
        vertex_bytes += of_vertices
        edge_bytes += of_edges
    _load_memory(state, index, state.cache.vertex_tier, 2 * vertex_bytes)  # each such line is written back
    _load_memory(state, index, DRAM, edge_bytes)
    turn.status[fpga.WAKE] = _soonest(state.wake[first:stop])
    turn.status[fpga.SENT] += sent - sent_before
    return sent


@jit.helper
def _list_due(state: State, first: int, stop: int, end: int) -> int:
    """List those of these threads that wake before `end`, flag those that are busy, and return the list's length."""
    wake, free_at = state.wake[first:stop], state.free_at[first:stop]
    start = state.clock[NOW]
    for i in range(len(wake)):
        is_due = wake[i] < end
        state.is_due[i] = is_due
        state.is_busy[i] = is_due | (free_at[i] > start)
    return _list_flagged(state, state.is_due, len(wake), first)


@jit.helper
def _soonest(times: np.ndarray) -> int:
    soonest = NEVER
    for i in range(len(times)):
        soonest = min(soonest, times[i])
    return soonest


@jit.helper
def _turn_of(state: State, index: int) -> Turn:
    number = state.first_fpga + index
    return Turn(
        state.status[index],
        number * len(state.all_status),
        state.barrier.machines[number].enabled_at,
        state.clock[NOW] + state.window,
        _stall_per_byte(state, index, state.cache.vertex_tier),
        _stall_per_byte(state, index, DRAM),
    )


@jit.helper
def _stall_per_byte(state: State, index: int, tier: int) -> float:
    """Return the cycles of stall per byte fetched. A line waits for the latency, and for earlier windows' backlog."""
    backlog = max(state.memory_free_at[index, tier] - state.clock[NOW], 0.0)
    return (state.cache.latency[tier] + backlog) / state.cache.line


@jit.helper
def _load_memory(state: State, index: int, tier: int, size: int) -> None:
    began = max(state.memory_free_at[index, tier], state.clock[NOW])
    state.memory_free_at[index, tier] = began + size * state.cache.service[tier]


@jit.helper
def _count_flags(flags: np.ndarray) -> int:
    count = 0
    for i in range(len(flags)):
        count += int(flags[i])
    return count


@jit.helper
def _list_flagged(state: State, flags: np.ndarray, length: int, first: int) -> int:
    """Fill `due` with the threads whose flag is 1, and return their number. Eight more flags must be readable."""
    count = 0
    for place in range(0, length, 8):
        eight = load_word(flags, place)
        while eight:
            flagged = place + (trailing_zeros(eight) >> 3)
            state.due[count] = first + flagged
            count += int(flagged < length)
            eight &= eight - np.uint64(1)
    return count


@jit.helper
def _fetch_ahead(state: State, i: int, last: int) -> None:
    """Prefetch for the coming threads in stages: a thread leads to a packet, that to a vertex, that to its edges."""
    number, thread = state.due[min(i + 16, last)], state.threads[state.due[min(i + 10, last)]]
    prefetch(state.threads, number)
    prefetch(state.current, number)
    prefetch(state.pool, thread["inbox_first"])
    prefetch(state.edges, thread["edge"])
    prefetch(state.offsets, thread["stack_top"] * state.pins)

    thread = state.threads[state.due[min(i + 5, last)]]
    top = max(thread["stack_top"], 0)
    prefetch(state.vertices, top)
    prefetch(state.list_fetched, top * state.pins)
    prefetch(state.edges, state.offsets[top * state.pins])
    fetch_for_packet(state, thread["inbox_first"])

    thread = state.threads[state.due[min(i + 2, last)]]
    fetch_for_packet(state, state.pool[max(thread["inbox_first"], 0)]._later)
