"""The state of the FPGAs that one rank emulates, as the kernels see it."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.engines.vertex.poets.log import Log
from mpi_graphs.engines.vertex.records import Fields
from mpi_graphs.hardware.poets.links import Links
from mpi_graphs.hardware.poets.memory import Cache

NEVER = 2**62
NONE = -1

#: A packet's fields beside the message. `_time` is its arrival, and `_thread` counts over the whole machine. Until
#: the packet is in an inbox, `_earlier` holds its pair of FPGAs.
ENVELOPE: Fields = [("_time", "i8"), *((name, "i4") for name in ("_target", "_thread", "_earlier", "_later"))]
ENVELOPE += [("_weight", "u2")]
#: The inbox is a list of packets in order of arrival. The ready vertices are a stack, linked through `_below`.
#: `fetched` counts the bytes that the thread's cache has fetched, and `swept` is that count when a step last left all
#: its vertices there. Each edge of the current list takes `edge_fetch` bytes more. Its tile, and the threads of its
#: core and of its tile, count within the FPGA.
THREAD = np.dtype(
    [(name, "i8") for name in ("edge", "fetched", "swept")]
    + [(name, "i4") for name in ("edges_left", "edge_fetch", "first", "stop", "stack_top")]
    + [(name, "i4") for name in ("inbox_first", "inbox_last", "inbox_length")]
    + [(name, "u2") for name in ("fpga", "tile", "core_first", "core_stop", "tile_first", "tile_stop")],
    align=True,
)
#: Where an edge leads, and the cycles that a message takes there when no queue holds it up. Tiles count over the whole
#: machine.
EDGE = np.dtype([("target", "i4"), ("thread", "i4"), ("flight", "u4"), ("tile", "u2"), ("weight", "u2")])
#: For each tile of the machine: its FPGA, and the time until which its mailbox takes no message.
TILE = np.dtype([("fpga", "i8"), ("gate", "i8")])
#: The columns of an FPGA's status. `FIRST_ARRIVAL` is that of the messages that it sent in the last window. From
#: `COUNTS` on come the numbers of those for each FPGA, and then the gates of its own tiles.
WAKE, BUSY_UNTIL, SENDERS, SENT, RECEIVED, ACTIVE, FAILED, FIRST_ARRIVAL = range(8)
HEAD, LOCALS, SETUP, COMPUTE, MEMORY, COMMUNICATION, COUNTS = range(8, 15)
#: The places in `State.clock`: the window's start, what comes next, the packets in the outbox, and the steps so far.
NOW, PHASE, OUTGOING, STEPS = range(4)
INITS, STEPPING, SENDING, OVER = range(4)


class Barrier(NamedTuple):
    """The barrier's machines and master. Every rank follows all, from the FPGAs' status rows after each window."""

    machines: np.ndarray
    #: An array of one record.
    master: np.ndarray
    #: The cycles that a program's totals add to each release; 0 if it has none.
    totalling: int


class Sweeps(NamedTuple):
    """The passes over all vertices. The first index of `issuing` is 0 for `init` and 1 for `step`."""

    #: For each thread: the cycles of the soft-switch's own instructions, and of one more; the cycles that it waits for
    #: memory, and the least that the pass takes; and of its handlers' last pass, their instructions and their stalls.
    issuing: np.ndarray
    paces: np.ndarray
    waiting: np.ndarray
    least: np.ndarray
    counted: np.ndarray
    stalled: np.ndarray
    #: For each thread: whether its vertices fit its cache, and whether its next step can change anything.
    fits: np.ndarray
    is_stirred: np.ndarray
    has_quiet_steps: bool


class State(NamedTuple):
    """One rank's emulation state. Indices count from its first FPGA, thread or device. Empty threads are left out."""

    first_fpga: int
    first_thread: int
    first_position: int
    pins: int
    receive_slots: int
    #: The length of a window, and the packets that one thread may send in it.
    window: int
    most_sends: int
    durations: np.ndarray
    paces: np.ndarray
    cache: Cache
    sweeps: Sweeps

    #: The same on all ranks.
    clock: np.ndarray
    all_status: np.ndarray
    links: Links
    tiles: np.ndarray
    barrier: Barrier
    log: Log

    given: np.ndarray
    vertices: np.ndarray
    offsets: np.ndarray
    edges: np.ndarray
    #: The thread's `fetched` when it last fetched each line of vertices, and each list of edges.
    vertex_fetched: np.ndarray
    list_fetched: np.ndarray

    status: np.ndarray
    #: For each FPGA and tier, when the memory will have served all that it was asked for.
    memory_free_at: np.ndarray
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
