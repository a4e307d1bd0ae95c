"""What each hardware thread runs: the soft-switch, which calls the handlers of the vertices that the thread hosts.

It receives whatever has arrived. Only then does it send the current message along one more edge or, failing that, call
`send` on the vertex that became ready last. Within one window of time no thread can affect another, so each is run
through the window on its own; threads that have work in the same window share their core and their FPGA's memory.
"""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs import jit
from mpi_graphs.hardware.poets.costs import EDGE, RECEIVE, SEND, STEP, Rates, duration

NEVER = 2**62
NONE = -1

#: A packet's fields beside the message. `_time` is its arrival, and `_thread` and `_pair` count over the whole machine.
ENVELOPE: Any = [("_time", "i8"), *((name, "i4") for name in ("_target", "_thread", "_pair", "_earlier", "_later"))]
ENVELOPE += [("_weight", "u2")]
#: The inbox is a list in order of arrival. The ready vertices are a stack, which lies where the thread's devices do.
THREAD = np.dtype(
    [("free_at", "i8"), ("edge", "i8"), ("edge_stop", "i8"), ("miss_rate", "f8")]
    + [(name, "i4") for name in ("first", "stop", "stack_top", "inbox_first", "inbox_last")],
    align=True,
)
#: An FPGA's row. What all ranks learn after each window comes first, and the messages to each FPGA last.
WAKE, BUSY_UNTIL, SENDERS, SENT, RECEIVED, ACTIVE, FAILED = range(7)
HEAD, SETUP, COMPUTE, MEMORY, COMMUNICATION, MAY_SEND_AT, COUNTS = range(7, 14)

init: Any = None
send: Any = None
recv: Any = None
step: Any = None


class Hardware(NamedTuple):
    first_fpga: int
    fpgas: int
    threads_per_fpga: int
    threads_per_tile: int
    threads_per_core: int
    first_position: int
    rates: Rates


@jit.helper
def _push_if_ready(vertex: Any, row: Any, thread: Any, stack: np.ndarray) -> None:
    if vertex.ready_to_send and not vertex._queued:
        stack[thread["stack_top"]] = row
        thread["stack_top"] += 1
        vertex._queued = True


@jit.helper
def _has_sends(thread: Any) -> bool:
    return (thread["edge"] < thread["edge_stop"]) | (thread["stack_top"] > thread["first"])


@jit.kernel
def sweep(
    starts: np.ndarray,
    is_first: bool,
    hardware: Hardware,
    instructions: np.ndarray,
    lines: np.ndarray,
    given: np.ndarray,
    vertices: np.ndarray,
    stack: np.ndarray,
    threads: np.ndarray,
    wake: np.ndarray,
    core_wake: np.ndarray,
    status: np.ndarray,
) -> None:
    """From its FPGA's start time on, each thread calls `init`, or else `step`, on every vertex that it hosts."""
    per_core, per_fpga = hardware.threads_per_core, hardware.threads_per_fpga
    for fpga in range(len(status)):
        row, own = status[fpga], threads[fpga * per_fpga : (fpga + 1) * per_fpga]
        hosting = np.flatnonzero(own["stop"] > own["first"])
        on_core, on_fpga = np.bincount(hosting // per_core), len(hosting)
        row[ACTIVE], row[BUSY_UNTIL] = is_first, starts[fpga]
        for local in hosting:
            number = fpga * per_fpga + local
            thread = threads[number]
            for index in range(thread["first"], thread["stop"]):
                if is_first:
                    init(vertices[index], given[0])
                elif step(vertices[index], given[0]):
                    row[ACTIVE] = True
                _push_if_ready(vertices[index], index, thread, stack)
            count = np.int64(thread["stop"] - thread["first"])
            misses = count * lines[STEP] * thread["miss_rate"]
            sharers = on_core[local // per_core]
            issuing, stalled = duration(count * instructions[STEP], misses, sharers, on_fpga, hardware.rates)
            row[SETUP if is_first else COMPUTE] += issuing
            row[SETUP if is_first else MEMORY] += stalled
            thread["free_at"] = starts[fpga] + issuing + stalled
            row[BUSY_UNTIL] = max(row[BUSY_UNTIL], thread["free_at"])
            if _has_sends(thread):
                row[SENDERS] += 1
                wake[number] = max(thread["free_at"], row[MAY_SEND_AT])
                core_wake[number // per_core] = min(core_wake[number // per_core], wake[number])
                row[WAKE] = min(row[WAKE], wake[number])


@jit.kernel
def run_window(
    start: int,
    end: int,
    hardware: Hardware,
    instructions: np.ndarray,
    lines: np.ndarray,
    given: np.ndarray,
    vertices: np.ndarray,
    stack: np.ndarray,
    threads: np.ndarray,
    wake: np.ndarray,
    core_wake: np.ndarray,
    status: np.ndarray,
    core_busy_until: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    target_threads: np.ndarray,
    weights: np.ndarray,
    flights: np.ndarray,
    tile_flights: np.ndarray,
    pairs: np.ndarray,
    current: np.ndarray,
    outbox: np.ndarray,
    pool: np.ndarray,
    free: np.ndarray,
) -> int:
    """Everything that threads begin from `start` up to `end`. Returns the number of packets in `outbox`."""
    per_core, per_fpga, sent = hardware.threads_per_core, hardware.threads_per_fpga, 0
    cores = per_fpga // per_core
    sharers = np.empty(cores, np.int64)
    for fpga in range(len(status)):
        row = status[fpga]
        row[COUNTS:] = 0
        if row[WAKE] >= end:
            continue
        on_fpga = 0
        for core in range(fpga * cores, (fpga + 1) * cores):
            busy = 0
            if core_wake[core] < end or core_busy_until[core] > start:
                for number in range(core * per_core, (core + 1) * per_core):
                    busy += int((wake[number] < end) | (threads[number]["free_at"] > start))
            sharers[core - fpga * cores] = busy
            on_fpga += busy

        row[WAKE], first_pair = NEVER, (hardware.first_fpga + fpga) * hardware.fpgas
        for core in range(fpga * cores, (fpga + 1) * cores):
            if core_wake[core] >= end:
                row[WAKE] = min(row[WAKE], core_wake[core])
                continue
            on_core, soonest = sharers[core - fpga * cores], NEVER
            tile = (core - fpga * cores) * per_core // hardware.threads_per_tile
            for number in range(core * per_core, (core + 1) * per_core):
                if wake[number] >= end:
                    soonest = min(soonest, wake[number])
                    continue
                thread, now = threads[number], wake[number]
                row[SENDERS] -= int(_has_sends(thread))
                while True:
                    head, edge = thread["inbox_first"], thread["edge"]
                    arrival = NEVER if head == NONE else pool[head]._time
                    may_send_at, target_fpga, target_tile = NEVER, np.int64(0), np.int64(0)
                    if edge < thread["edge_stop"]:
                        target_fpga = np.int64(np.uint32(target_threads[edge]) // np.uint32(per_fpga))
                        within = np.uint32(target_threads[edge] - target_fpga * per_fpga)
                        target_tile = np.int64(within // np.uint32(hardware.threads_per_tile))
                        may_send_at = pairs[first_pair + target_fpga]["gate"]
                    elif thread["stack_top"] > thread["first"]:
                        may_send_at = row[MAY_SEND_AT]
                    now = max(now, min(arrival, may_send_at))
                    if now >= end:
                        break
                    if edge < thread["edge_stop"]:
                        row[COMMUNICATION] += now - thread["free_at"]  # held back by a full link

                    action = RECEIVE if arrival <= now else EDGE if edge < thread["edge_stop"] else SEND
                    misses = lines[action] * thread["miss_rate"]
                    issuing, stalled = duration(instructions[action], misses, on_core, on_fpga, hardware.rates)
                    row[COMMUNICATION if action == EDGE else COMPUTE] += issuing
                    row[MEMORY] += stalled
                    now = thread["free_at"] = now + issuing + stalled

                    if action == RECEIVE:
                        packet = pool[head]
                        index = np.int64(packet._target) - hardware.first_position
                        if recv(vertices[index], packet, np.float64(packet._weight), given[0]):
                            vertices[index]._visits += 1
                            row[HEAD] += 1
                        _push_if_ready(vertices[index], index, thread, stack)
                        row[RECEIVED] += 1
                        thread["inbox_first"] = packet._later
                        if packet._later == NONE:
                            thread["inbox_last"] = NONE
                        else:
                            pool[packet._later]._earlier = NONE
                        free[0] += 1
                        free[free[0]] = head
                    elif action == EDGE:
                        outbox[sent] = current[number]
                        packet = outbox[sent]
                        packet._target, packet._weight = targets[edge], weights[edge]
                        packet._thread, packet._pair = target_threads[edge], first_pair + target_fpga
                        packet._time = now + flights[first_pair + target_fpga] + tile_flights[tile, target_tile]
                        thread["edge"] += 1
                        row[COUNTS + target_fpga] += 1
                        row[SENT] += 1
                        sent += 1
                    else:
                        thread["stack_top"] -= 1
                        index = np.int64(stack[thread["stack_top"]])
                        vertices[index]._queued = False
                        if vertices[index].ready_to_send:
                            send(vertices[index], current[number], given[0])
                            thread["edge"], thread["edge_stop"] = offsets[index], offsets[index + 1]
                            _push_if_ready(vertices[index], index, thread, stack)
                row[SENDERS] += int(_has_sends(thread))
                wake[number], soonest = now, min(soonest, now)
                core_busy_until[core] = max(core_busy_until[core], thread["free_at"])
            core_wake[core], row[WAKE] = soonest, min(row[WAKE], soonest)
            row[BUSY_UNTIL] = max(row[BUSY_UNTIL], core_busy_until[core])
    return sent


@jit.kernel
def deliver(
    packets: np.ndarray,
    hardware: Hardware,
    flights: np.ndarray,
    pairs: np.ndarray,
    threads: np.ndarray,
    wake: np.ndarray,
    core_wake: np.ndarray,
    status: np.ndarray,
    pool: np.ndarray,
    free: np.ndarray,
) -> None:
    """Put each packet into its thread's inbox, as late as the queues on its route make it. `free[0]` counts the free
    places of the pool, which follow it."""
    first_thread = hardware.first_fpga * hardware.threads_per_fpga
    for i in range(len(packets)):
        place = free[free[0]]
        free[0] -= 1
        pool[place] = packets[i]
        packet = pool[place]
        pair, number = pairs[packet._pair], np.uint32(packet._thread - first_thread)
        pair["clear_at"] += pair["spacing"]
        packet._time = max(packet._time, np.int64(pair["clear_at"]) + flights[packet._pair])

        thread = threads[number]
        packet._earlier, packet._later = thread["inbox_last"], NONE
        while packet._earlier != NONE and pool[packet._earlier]._time > packet._time:
            packet._earlier, packet._later = pool[packet._earlier]._earlier, packet._earlier
        if packet._later == NONE:
            thread["inbox_last"] = place
        else:
            pool[packet._later]._earlier = place
        if packet._earlier != NONE:
            pool[packet._earlier]._later = place
            continue
        thread["inbox_first"] = place
        wake[number] = min(wake[number], max(packet._time, thread["free_at"]))
        core, fpga = number // np.uint32(hardware.threads_per_core), number // np.uint32(hardware.threads_per_fpga)
        core_wake[core], status[fpga, WAKE] = min(core_wake[core], wake[number]), min(status[fpga, WAKE], wake[number])
