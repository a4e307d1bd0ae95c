"""The packets that are on their way to each thread, or waiting for it."""

from typing import Any

import numpy as np

from mpi_graphs import jit
from mpi_graphs.engines.vertex.poets.state import NEVER, NONE, WAKE, State
from mpi_graphs.intrinsics import prefetch


@jit.lean_kernel
def deliver(state: State, packets: np.ndarray) -> None:
    """Put each packet into its thread's inbox, as late as the queues on its route make it."""
    pool, free, first_thread = state.pool, state.free, state.first_thread
    for i in range(len(packets)):
        soon = packets[min(i + 8, len(packets) - 1)]._thread - first_thread
        prefetch(state.threads, soon)
        prefetch(state.free_at, soon)
        prefetch(state.wake, soon)
        prefetch(pool, state.threads[packets[min(i + 4, len(packets) - 1)]._thread - first_thread]["inbox_last"])
        prefetch(pool, free[max(free[0] - 8, 0)])
        place = free[free[0]]
        free[0] -= 1
        pool[place] = packets[i]
        packet = pool[place]
        pair, number = state.pairs[packet._pair], np.uint32(packet._thread - first_thread)
        pair["clear_at"] += pair["spacing"]
        packet._time = max(packet._time, np.int64(pair["clear_at"]) + state.flights[packet._pair])

        thread = state.threads[number]
        packet._earlier, packet._later = thread["inbox_last"], NONE
        while packet._earlier != NONE and pool[packet._earlier]._time > packet._time:
            packet._earlier, packet._later = pool[packet._earlier]._earlier, packet._earlier
        if packet._later == NONE:
            thread["inbox_last"] = place
        else:
            pool[packet._later]._earlier = place
        if packet._earlier != NONE:
            pool[packet._earlier]._later = place
        else:
            thread["inbox_first"] = place
            state.wake[number] = min(state.wake[number], max(packet._time, state.free_at[number]))
            state.status[thread["fpga"], WAKE] = min(state.status[thread["fpga"], WAKE], state.wake[number])


@jit.helper
def next_arrival(state: State, thread: Any) -> int:
    return NEVER if thread["inbox_first"] == NONE else state.pool[thread["inbox_first"]]._time


@jit.helper
def take_first(state: State, thread: Any) -> Any:
    """The packet stays whole until the next delivery."""
    packet = state.pool[thread["inbox_first"]]
    state.free[0] += 1
    state.free[state.free[0]], thread["inbox_first"] = thread["inbox_first"], packet._later
    if packet._later == NONE:
        thread["inbox_last"] = NONE
    else:
        state.pool[packet._later]._earlier = NONE
    return packet
