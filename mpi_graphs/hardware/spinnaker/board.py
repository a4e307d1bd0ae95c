"""All cores' clocks and counters at once: SpinMPI's collectives worked out with no message sent."""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpi_graphs.hardware.spinnaker.context import BOARD_MANAGER, Context
from mpi_graphs.hardware.spinnaker.core import BUSY_PHASES, COUNTERS, Core, transfer
from mpi_graphs.hardware.spinnaker.costs import Burst, Costs, Work

KEYS = ("clock", *BUSY_PHASES, *COUNTERS)


class Board:
    """All cores' tallies. `table` has a row for each of `KEYS` and a column for each rank; `tally` names its rows."""

    def __init__(self, costs: Costs, context: Context) -> None:
        self.costs, self.context = costs, context
        self.table = np.zeros((len(KEYS), context.size), np.int64)
        self.tally = dict(zip(KEYS, self.table, strict=True))
        self.clock = self.tally["clock"]
        chips = list(context.cores_on)
        self._chip_index = np.array([chips.index(chip) for chip in context.chip])
        self._chip_hops = np.array([[chip.hops_to(other) for other in chips] for chip in chips])
        self.sharers = [context.cores_on[chip] for chip in context.chip]
        self._lowering = (np.array(context.core) - 1) * costs.semaphore
        #: For each number of cores on a chip: such chips' managers, and a row of them for each further core.
        self._teams = [
            (managers, managers + np.arange(1, cores)[:, None])
            for cores in set(self.sharers) - {1}
            for managers in [np.flatnonzero((np.array(self.sharers) == cores) & (np.array(context.core) == 1))]
        ]
        self._signallers = [
            (manager, np.array(ranks))
            for level in ("ring", "board")
            for manager in sorted(set(context.ring_manager))
            if (ranks := context.reporting_to(level, manager))
        ]
        self._barrier_table = self._count_one_barrier()
        self._copies = functools.lru_cache(64)(self._copy_costs)
        self._later_broadcasts: tuple[Any, np.ndarray] = (None, self.table)

    def restart(self, clocks: Sequence[int]) -> None:
        self.table[:] = 0
        self.clock[:] = clocks

    def barrier(self) -> None:
        costs, clock = self.costs, self.clock
        for managers, workers in self._teams:
            raised = np.sort(clock[workers], axis=0) + costs.semaphore
            clock[managers] = costs.noticed(clock[managers], costs.all_raised(raised))
        for manager, ranks in self._signallers:
            arrivals = clock[ranks] + costs.packet_cpu + costs.flight(self._hops_from(manager)[ranks])
            clock[manager] = costs.signals_received(int(clock[manager]), sorted(arrivals.tolist()))
        unlocked = clock[BOARD_MANAGER] + costs.packet_cpu
        arrivals = unlocked + costs.flight(self._hops_from(BOARD_MANAGER))
        clock[:] = costs.signals_received(arrivals, [arrivals]) + self._lowering  # every core is waiting by now
        clock[BOARD_MANAGER] = unlocked
        self.table += self._barrier_table

    def broadcast(self, root: int, size: int, tiers: Sequence[str]) -> None:
        full, rest = divmod(size, self.costs.chunk_bytes)
        if full:
            self._broadcast_chunk(root, self.costs.chunk_bytes, tiers)
        if full > 1:
            # A barrier wipes out all earlier skew, so every later full chunk costs what the second does.
            before = self.table.copy()
            self._broadcast_chunk(root, self.costs.chunk_bytes, tiers)
            self.table += (self.table - before) * (full - 2)
        if rest or not full:
            self._broadcast_chunk(root, rest, tiers)

    def allgather(self, sizes: Sequence[int], tiers: Sequence[str]) -> None:
        """Charge a broadcast by each rank in turn. The first wipes out all skew, so the others' cost never varies."""
        turns, tiers = list(enumerate(sizes)), tuple(tiers)
        for root, size in turns[:1]:
            self.broadcast(root, size, tiers)
        if self._later_broadcasts[0] == (turns, tiers):
            self.table += self._later_broadcasts[1]
            return
        before = self.table.copy()
        for root, size in turns[1:]:
            self.broadcast(root, size, tiers)
        self._later_broadcasts = (turns, tiers), self.table - before

    def hops(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        return self._chip_hops[self._chip_index[senders], self._chip_index[receivers]]

    def transfer(self, sender: int, receiver: int, size: int, tiers: Sequence[str]) -> None:
        ends = self._core(sender), self._core(receiver)
        transfer(*ends, size, tiers[sender], tiers[receiver])
        for core in ends:
            self._book(core)

    def gather(self, root: int, size: int, tiers: Sequence[str]) -> None:
        for rank in range(self.context.size):
            if rank != root:
                self.transfer(rank, root, size, tiers)

    def scatter(self, root: int, size: int, tiers: Sequence[str]) -> None:
        for rank in range(self.context.size):
            if rank != root:
                self.transfer(root, rank, size, tiers)

    def compute(self, rank: int, counts: tuple[int, int]) -> None:
        """Charge one core for instructions that touch no array, counted as in `Work`."""
        core = self._core(rank)
        core.compute(Work(*counts), {})
        self._book(core)

    def _broadcast_chunk(self, root: int, size: int, tiers: Sequence[str]) -> None:
        self.barrier()
        costs, sender = self.costs, self._core(root)
        burst = Burst(costs.packets(size, multicast=True), sender.send_chunk(size, tiers[root], None))
        before = self.table[:, root].copy()
        instructions, memory = self._copies(size, tuple(tiers))
        landed = costs.burst_received(self.clock + costs.read_call, burst, self._hops_from(root))
        self.clock[:] = landed + costs.delivery + instructions + memory
        library = costs.read_call + burst.packets * costs.packet_handling + costs.delivery
        self.tally["communication"] += library + instructions
        self.tally["memory"] += memory
        self.tally["packets_received"] += burst.packets
        self.table[:, root] = before  # the root receives nothing
        self._book(sender)

    def _copy_costs(self, size: int, tiers: tuple[str, ...]) -> np.ndarray:
        return np.array([self.costs.copy(size, *each) for each in zip(tiers, self.sharers, strict=True)]).T

    def _count_one_barrier(self) -> np.ndarray:
        """What a barrier adds to everything but the clocks, which is the same each time."""
        cores = [Core(self.costs, self.context, rank) for rank in range(self.context.size)]
        for core, step in zip(cores, self.context.reports_to, strict=True):
            core.tally["barriers"] += 1
            if step is None:
                core.send_signal("unlocks", None)
                continue
            level, manager = step
            cores[manager].await_syncs(level, {core.rank: core.send_sync(level, manager)})
            core.await_unlock(0)
        return np.array([[0 if key == "clock" else core.tally[key] for core in cores] for key in KEYS])

    def _hops_from(self, rank: int) -> np.ndarray:
        return self._chip_hops[self._chip_index[rank]][self._chip_index]

    def _core(self, rank: int) -> Core:
        return Core(self.costs, self.context, rank, int(self.clock[rank]))

    def _book(self, core: Core) -> None:
        self.clock[core.rank] = 0
        self.table[:, core.rank] += [core.tally[key] for key in KEYS]


def as_tally(column: np.ndarray) -> Counter[str]:
    return Counter(dict(zip(KEYS, column.tolist(), strict=True)))
