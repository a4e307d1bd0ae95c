"""SpinMPI's protocol, step by step (Forno et al. 2021, section 2.5). Times are whole picoseconds.

A step advances one core's tally, and returns the time at which its message leaves. Python calls it with a `Tally`, and
compiled code with a record of the same fields. The timing rules also take arrays, with an entry for each core.
"""

from typing import Any, NamedTuple

from mpi_graphs.kernels import jit
from mpi_graphs.kernels.records import Record

#: Where a core reports in a barrier: to the manager of its chip, of its ring, or of the board.
CHIP, RING, BOARD = LEVELS = range(3)


class Timing(NamedTuple):
    packet_cpu: int
    semaphore: int
    router: int
    link: int
    poll: int
    #: The library's own time: from one data packet to the next, and to receive one.
    packet_interval: int
    packet_handling: int
    #: And before and after each chunk that it reads.
    read_call: int
    delivery: int
    #: The part of `packet_interval` in which the sender only pauses.
    pacing: int


class Chunk(NamedTuple):
    """A chunk's packets, and the time to copy it between the library's buffer and an array, at one of its ends."""

    packets: int
    instructions: int
    memory: int


# Timing rules


@jit.helper
def later(first: Any, second: Any) -> Any:
    """Return the maximum, of integers and of arrays alike; NumPy's is slow on the former."""
    return (first + second + abs(first - second)) // 2


@jit.helper
def flight(timing: Timing, hops: Any) -> Any:
    """Return a packet's time in flight: a router on every chip, its own included, and a link between each two."""
    return (hops + 1) * timing.router + hops * timing.link


@jit.helper
def noticed(timing: Timing, clock: Any, event: Any) -> Any:
    """Return the time at which a core that starts polling at `clock` sees an event."""
    return later(clock, event + timing.poll // 2)


@jit.helper
def signals_received(timing: Timing, clock: Any, arrivals: Any) -> Any:
    """Return the time by which a core has handled these packets, in order of arrival, one interrupt each."""
    handled = clock
    for arrival in arrivals:
        handled = later(handled, arrival) + timing.packet_cpu
    return noticed(timing, clock, handled)


@jit.helper
def semaphore_full(timing: Timing, clock: Any, raised: Any) -> Any:
    """Return the time at which a chip's manager sees that its cores have raised the semaphore.

    They take its lock one at a time. `raised` has, earliest first, when each would be done with the lock to itself.
    """
    done = raised[0]
    for alone in raised[1:]:
        done = later(done + timing.semaphore, alone)
    return noticed(timing, clock, done)


@jit.helper
def chunk_landed(timing: Timing, clock: Any, packets: int, last_sent: int, hops: Any) -> Any:
    """Return the time at which a chunk lies whole in the receive buffer."""
    last_arrival = last_sent + flight(timing, hops)
    first_arrival = last_arrival - (packets - 1) * timing.packet_interval
    with_backlog = later(clock, first_arrival) + packets * timing.packet_handling
    return noticed(timing, clock, later(with_backlog, last_arrival + timing.packet_handling))


# Work, and the critical path


@jit.helper
def work(core: Record, instructions: Any, memory: Any) -> None:
    core.compute += instructions
    core.memory += memory
    core.clock += instructions + memory
    core.path_compute += instructions
    core.path_memory += memory


@jit.helper
def follow(core: Record, cause: Record) -> None:
    """Let a core's critical path go through that of what it has waited for."""
    core.path_loading, core.path_compute, core.path_memory = cause.path_loading, cause.path_compute, cause.path_memory
    core.path_pacing, core.path_barriers = cause.path_pacing, cause.path_barriers


# A transfer: for each chunk the sender's SYN, the receiver's ACK, and the data


@jit.helper
def send_handshake(timing: Timing, core: Record, hops: int) -> int:
    """Send a SYN or an ACK."""
    core.handshakes += 1
    _route(core, 1, hops)
    return _communicate(core, timing.packet_cpu)


@jit.helper
def answer_syn(timing: Timing, core: Record, asked: int, hops: int) -> int:
    """Wait for the SYN that left at that time, and send the ACK."""
    _await_packets(timing, core, (asked + flight(timing, hops),))
    return send_handshake(timing, core, hops)


@jit.helper
def answer_ack(timing: Timing, core: Record, acknowledged: int, chunk: Chunk, hops: int) -> int:
    """Wait for the ACK that left at that time, and send the chunk."""
    _await_packets(timing, core, (acknowledged + flight(timing, hops),))
    return send_chunk(timing, core, chunk, hops)


@jit.helper
def send_chunk(timing: Timing, core: Record, chunk: Chunk, hops: int) -> int:
    """Send a chunk's packets, to one core or down a multicast tree. Returns when the last one leaves."""
    core.chunks += 1
    copy(core, chunk)
    return send_packets(timing, core, chunk.packets, hops)


@jit.helper
def send_packets(timing: Timing, core: Record, packets: int, hops: int) -> int:
    core.data_packets += packets
    core.path_pacing += packets * timing.pacing
    _route(core, packets, hops)
    return _communicate(core, packets * timing.packet_interval)


@jit.helper
def receive_packets(timing: Timing, core: Record, packets: int) -> None:
    """Handle data packets that have arrived."""
    _handle(core, packets, timing.packet_handling, core.clock + packets * timing.packet_handling)


@jit.helper
def receive_chunk(timing: Timing, core: Record, chunk: Chunk, last_sent: int, hops: int) -> None:
    _communicate(core, timing.read_call)
    landed = chunk_landed(timing, core.clock, chunk.packets, last_sent, hops)
    _handle(core, chunk.packets, timing.packet_handling, landed)
    _deliver(timing, core, chunk)


@jit.helper
def take_chunk(timing: Timing, core: Record, chunk: Chunk, hops: int, spare: int) -> None:
    """Pay for a chunk that interrupts have acknowledged and received.

    They ran in the `spare` time that the core spent waiting, and delay it only by what they took beyond that.
    """
    start = core.clock
    _handle(core, 1, timing.packet_cpu, core.clock + timing.packet_cpu)
    send_handshake(timing, core, hops)
    _communicate(core, timing.read_call)
    receive_packets(timing, core, chunk.packets)
    core.clock = max(start, core.clock - spare)
    _deliver(timing, core, chunk)


# A barrier: syncs go up the tree of managers, and one multicast unlocks all


@jit.helper
def send_sync(timing: Timing, core: Record, level: int, hops: int) -> int:
    """Report to a manager: within a chip by its semaphore, and else by a packet. Returns when that arrives."""
    if level == CHIP:
        core.chip_syncs += 1
        return _communicate(core, timing.semaphore)
    core.ring_syncs += level == RING
    core.board_syncs += level == BOARD
    _route(core, 1, hops)
    return _communicate(core, timing.packet_cpu) + flight(timing, hops)


@jit.helper
def await_syncs(timing: Timing, core: Record, level: int, arrivals: Any) -> None:
    """Wait for the syncs of one level, which arrive at these times, the earliest first."""
    if level == CHIP:
        core.clock = semaphore_full(timing, core.clock, arrivals)
    else:
        _await_packets(timing, core, arrivals)


@jit.helper
def send_unlock(timing: Timing, core: Record, hops: int) -> int:
    core.unlocks += 1
    _route(core, 1, hops)
    return _communicate(core, timing.packet_cpu)


@jit.helper
def await_unlock(timing: Timing, core: Record, sent: int, hops: int, turn: int) -> None:
    """Wait for the unlock. Then a chip's cores lower its semaphore in turn, but for its manager, whose turn is 0."""
    _await_packets(timing, core, (sent + flight(timing, hops),))
    if turn:
        core.clock += (turn - 1) * timing.semaphore
        _communicate(core, timing.semaphore)


# What those are made of


@jit.helper
def copy(core: Record, chunk: Chunk) -> None:
    _communicate(core, chunk.instructions)
    core.memory += chunk.memory
    core.clock += chunk.memory


@jit.helper
def waited(core: Record) -> int:
    return core.clock - core.compute - core.memory - core.communication


@jit.helper
def _communicate(core: Record, time: int) -> int:
    core.communication += time
    core.clock += time
    return core.clock


@jit.helper
def _route(core: Record, packets: int, hops: int) -> None:
    core.hops += packets * hops
    core.payload_router_passes += packets * (hops + 1)


@jit.helper
def _await_packets(timing: Timing, core: Record, arrivals: Any) -> None:
    _handle(core, len(arrivals), timing.packet_cpu, signals_received(timing, core.clock, arrivals))


@jit.helper
def _handle(core: Record, packets: int, each: int, done: int) -> None:
    core.packets_received += packets
    core.communication += packets * each
    core.clock = done


@jit.helper
def _deliver(timing: Timing, core: Record, chunk: Chunk) -> None:
    _communicate(core, timing.delivery)
    copy(core, chunk)
