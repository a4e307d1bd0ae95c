"""What every rank works out between windows, for the whole machine. No handler is in it, so it is compiled once."""

from mpi_graphs.comm.refutable.rules import REFUTED, UNANIMOUS
from mpi_graphs.engines.vertex.poets import state as fpga
from mpi_graphs.engines.vertex.poets.log import log_barrier, log_traffic
from mpi_graphs.engines.vertex.poets.state import NEVER, NOW, PHASE, State
from mpi_graphs.engines.vertex.poets.termination import follow_tokens
from mpi_graphs.hardware.poets.links import load_links
from mpi_graphs.kernels import jit


@jit.lean_kernel
def settle(state: State) -> None:
    settle_within_kernel(state)


@jit.helper
def settle_within_kernel(state: State) -> None:
    """Update the queues and the tokens from the status of all FPGAs, and decide what comes next."""
    clock, all_status = state.clock, state.all_status
    next_event = NEVER
    for row in all_status:
        next_event = min(next_event, row[fpga.WAKE], row[fpga.FIRST_ARRIVAL])
    if clock[PHASE] == fpga.SENDING:
        _update_queues(state)
        _log_window(state)
        clock[NOW] = max(clock[NOW] + state.window, next_event)
    else:
        clock[NOW] = next_event
    outcome = follow_tokens(state.barrier, all_status, next_event)
    if outcome == REFUTED:
        clock[PHASE] = fpga.SENDING
        return
    master, slowest = state.barrier.master[0], 0
    for number in range(len(all_status)):
        if all_status[number, fpga.BUSY_UNTIL] > all_status[slowest, fpga.BUSY_UNTIL]:
            slowest = number
    log_barrier(state.log, clock[fpga.STEPS], master.enabled_at, master.cycles, slowest)
    if outcome == UNANIMOUS:
        clock[PHASE] = fpga.OVER
    else:
        clock[PHASE] = fpga.STEPPING
        clock[fpga.STEPS] += 1


@jit.helper
def _log_window(state: State) -> None:
    head = received = 0
    for row in state.all_status:
        head += row[fpga.HEAD]
        received += row[fpga.RECEIVED] + row[fpga.LOCALS]
    log_traffic(state.log, state.clock[NOW], head, received - head)


@jit.helper
def _update_queues(state: State) -> None:
    links, fpgas, active_count = state.links, len(state.all_status), 0
    tiles_per_fpga = len(state.tiles) // fpgas
    for source in range(fpgas):
        row = state.all_status[source]
        for tile in range(tiles_per_fpga):
            state.tiles[source * tiles_per_fpga + tile]["gate"] = row[fpga.COUNTS + fpgas + tile]
        if row[fpga.FIRST_ARRIVAL] == NEVER:  # it sent nothing
            continue
        for target in range(fpgas):
            if row[fpga.COUNTS + target]:
                links.active[active_count] = source * fpgas + target
                links.counts[active_count] = row[fpga.COUNTS + target]
                active_count += 1
    load_links(links, active_count, state.clock[NOW])
