"""The state of the FPGAs that one rank emulates, as the kernels see it."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.hardware.poets.costs import Rates

NEVER = 2**62
NONE = -1

#: A packet's fields beside the message. `_time` is its arrival, and `_thread` and `_pair` count over the whole machine.
ENVELOPE: Any = [("_time", "i8"), *((name, "i4") for name in ("_target", "_thread", "_pair", "_earlier", "_later"))]
ENVELOPE += [("_weight", "u2")]
#: The inbox is a list of packets in order of arrival. The ready vertices are a stack, linked through `_below`.
THREAD = np.dtype(
    [("edge", "i8"), ("edge_stop", "i8"), ("miss_rate", "f8")]
    + [(name, "i4") for name in ("first", "stop", "stack_top", "inbox_first", "inbox_last")]
    + [(name, "i4") for name in ("fpga", "core_first", "core_stop")],
    align=True,
)
#: Where an edge leads, and the cycles that a message takes there when no queue holds it up.
EDGE = np.dtype([("target", "i4"), ("thread", "i4"), ("flight", "u4"), ("fpga", "u2"), ("weight", "u2")])
#: The columns of an FPGA's status. Those from `COUNTS` on have the last window's messages to each FPGA.
WAKE, BUSY_UNTIL, SENDERS, SENT, RECEIVED, ACTIVE, FAILED = range(7)
HEAD, SETUP, COMPUTE, MEMORY, COMMUNICATION, MAY_SEND_AT, COUNTS = range(7, 14)


class State(NamedTuple):
    """Indices count from the rank's first FPGA, thread or device. Threads that host no vertex are left out."""

    first_fpga: int
    first_thread: int
    first_position: int
    fpgas: int

    rates: Rates
    instructions: np.ndarray
    lines: np.ndarray
    #: Cycles in flight, and the queues' state, by pair of FPGAs.
    flights: np.ndarray
    pairs: np.ndarray

    given: np.ndarray
    vertices: np.ndarray
    offsets: np.ndarray
    edges: np.ndarray

    status: np.ndarray
    fpga_starts: np.ndarray
    threads: np.ndarray
    #: When each thread begins its next action, and when it ends its last.
    wake: np.ndarray
    free_at: np.ndarray
    #: Room for one FPGA's threads: which wake in a window, as a list and as flags, and which are busy in it.
    due: np.ndarray
    is_due: np.ndarray
    is_busy: np.ndarray
    #: The message that each thread is sending, and then a blank one.
    current: np.ndarray
    outbox: np.ndarray
    #: The packets in all inboxes. `free[0]` counts the pool's free places, which follow it.
    pool: np.ndarray
    free: np.ndarray

    def with_room_for(self, packets: int) -> "State":
        if packets <= self.free[0]:
            return self
        old = len(self.pool)
        pool = np.empty(old + max(packets, old), self.pool.dtype)
        pool[:old] = self.pool
        places = np.concatenate([np.arange(len(pool) - 1, old - 1, -1), self.free[1 : self.free[0] + 1]])
        free = np.empty(len(pool) + 1, np.int32)
        free[0], free[1 : len(places) + 1] = len(places), places
        return self._replace(pool=pool, free=free)
