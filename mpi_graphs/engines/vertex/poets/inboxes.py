"""The packets that are on their way to each thread, or waiting for it."""

import numpy as np

from mpi_graphs.engines.vertex.poets.state import COUNTS, NEVER, NONE, WAKE, State
from mpi_graphs.hardware.poets.costs import RECEIVE
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import Integer, prefetch
from mpi_graphs.kernels.records import Record


@jit.helper
def deliver(state: State, packets: np.ndarray) -> None:
    """Put each packet into its thread's inbox, as late as the queues on its route make it."""
    pool, free, first_thread = state.pool, state.free, state.first_thread
    last = len(packets) - 1
    free_count = int(free[0])
    for i in range(len(packets)):
        prefetch(state.threads, packets[min(i + 16, last)]._thread - first_thread)
        prefetch(pool, state.threads[packets[min(i + 8, last)]._thread - first_thread]["inbox_last"])
        prefetch(pool, free[max(free_count - i - 8, 0)])
        place = np.int64(free[np.uint64(free_count - i)])
        pool[np.uint64(place)] = packets[i]
        packet = pool[np.uint64(place)]
        pair = state.links.pairs[np.uint32(packet._earlier)]
        number = np.uint32(packet._thread - first_thread)
        pair["arrival"] += pair["spacing"]
        packet._time = max(packet._time, np.int64(pair["arrival"]))

        thread = state.threads[number]
        _insert_by_time(pool, thread, packet, place)
        if packet._earlier == NONE:
            _wake_for(state, thread, number, packet._time)
        if thread["inbox_length"] > state.receive_slots:
            _block_mailbox(state, thread, number, packet._time)
    free[0] = free_count - len(packets)


@jit.helper
def _wake_for(state: State, thread: np.void, number: np.uint32, arrival: int) -> None:
    wake = min(state.wake[number], max(arrival, state.free_at[number]))
    state.wake[number] = wake
    state.status[thread["fpga"], WAKE] = min(state.status[thread["fpga"], WAKE], wake)


@jit.helper
def _insert_by_time(pool: np.ndarray, thread: np.void, packet: Record, place: Integer) -> None:
    earlier, later = np.int64(thread["inbox_last"]), np.int64(NONE)
    while earlier != NONE and pool[np.uint64(earlier)]._time > packet._time:
        earlier, later = np.int64(pool[np.uint64(earlier)]._earlier), earlier
    packet._earlier, packet._later = earlier, later
    if later == NONE:
        thread["inbox_last"] = place
    else:
        pool[np.uint64(later)]._earlier = place
    if earlier == NONE:
        thread["inbox_first"] = place
    else:
        pool[np.uint64(earlier)]._later = place
    thread["inbox_length"] += 1


@jit.helper
def _block_mailbox(state: State, thread: np.void, number: np.uint32, arrival: int) -> None:
    """Block the tile's mailbox until the thread has a free slot: a waiting packet holds up all for that tile."""
    excess = np.int64(thread["inbox_length"]) - state.receive_slots
    slot_at = max(state.free_at[number], next_arrival(state, thread)) + excess * state.durations[1, 1, RECEIVE]
    if slot_at > arrival:
        status = state.status[thread["fpga"]]
        gate = COUNTS + len(state.all_status) + np.int64(thread["tile"])
        status[gate] = max(status[gate], slot_at)


@jit.helper
def fetch_for_packet(state: State, place: Integer) -> None:
    """Start the host's fetches of all that receiving the packet at this place will need."""
    packet = state.pool[max(place, 0)]
    row = np.int64(packet._target) - state.first_position
    prefetch(state.vertices, row)
    prefetch(state.vertex_fetched, row)
    prefetch(state.offsets, row * state.pins)
    prefetch(state.pool, packet._later)


@jit.helper
def next_arrival(state: State, thread: np.void) -> int:
    return NEVER if thread["inbox_first"] == NONE else state.pool[np.uint32(thread["inbox_first"])]._time


@jit.helper
def take_first(state: State, thread: np.void) -> Record:
    """Remove and return the first packet of the thread's inbox. It stays whole until the next delivery."""
    packet = state.pool[np.uint32(thread["inbox_first"])]
    state.free[0] += 1
    state.free[np.uint32(state.free[0])] = thread["inbox_first"]
    thread["inbox_first"] = packet._later
    thread["inbox_length"] -= 1
    if packet._later == NONE:
        thread["inbox_last"] = NONE
    else:
        state.pool[np.uint32(packet._later)]._earlier = NONE
    return packet
