"""The closed form of SpinMPI's collectives: all cores' tallies at once, with no message sent.

Estimates and the bulk wire use it. It has the protocol's timing rules, and a test holds it equal to the packet wire.
"""

import functools
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.hardware.spinnaker.context import BOARD_MANAGER, Context
from mpi_graphs.hardware.spinnaker.costs import Costs, Work
from mpi_graphs.hardware.spinnaker.protocol import CHIP, flight, signals_received
from mpi_graphs.hardware.spinnaker.tally import KEYS, PATH, Amounts, Stamp, Tally, transfer

#: The name of a method of `Board`, or a function that charges it; and the arguments.
Call = tuple[Hashable, ...]


class Outcome(NamedTuple):
    """What some calls come to for one core."""

    #: The entry of the core from which its critical path comes.
    cause: Stamp
    amounts: Amounts
    sent_to: Mapping[int, int]


class Board:
    """All cores' tallies. `table` has a row for each of `KEYS` and a column for each rank; `tally` names its rows."""

    def __init__(self, costs: Costs, context: Context) -> None:
        self.costs, self.context = costs, context
        self.table = np.zeros((len(KEYS), context.size), np.int64)
        self.tally = dict(zip(KEYS, self.table, strict=True))
        self.clock, self.paths = self.tally["clock"], self.table[-len(PATH) :]
        #: For each core: the one from which its critical path comes, and its data packets for single cores.
        self._origins = np.arange(context.size)
        self.sent_to: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self.sharers = [context.cores_on[chip] for chip in context.chip]
        self._lowering = (np.array(context.core) - 1) * costs.timing.semaphore
        #: For each number of cores on a chip: such chips' managers, and a row of them for each further core.
        self._chips = [
            (managers, managers + np.arange(1, cores)[:, None])
            for cores in set(self.sharers) - {1}
            for managers in [np.flatnonzero((np.array(self.sharers) == cores) & (np.array(context.core) == 1))]
        ]
        #: The other managers, each with the ranks that it hears, from the lowest level.
        heard = [(level, rank, ranks) for rank, each in enumerate(context.reporters) for level, ranks in each.items()]
        self._signallers = [(manager, np.array(ranks)) for level, manager, ranks in sorted(heard) if level != CHIP]
        self._barrier_table = self._count_one_barrier()
        self._copies = functools.lru_cache(64)(self._copy_costs)
        self._worked_out = functools.lru_cache(64)(self._work_out)
        self._later_broadcasts: tuple[Any, np.ndarray] = (None, self.table)

    def outcomes(self, entries: Sequence[Stamp], calls: tuple[Call, ...]) -> list[Outcome]:
        """Return what these calls come to for cores that enter them at these times.

        Only the differences between the clocks matter, so a loop's calls are worked out once.
        """
        earliest = min(entries)[0]
        by_core = self._worked_out(tuple([entry[0] - earliest for entry in entries]), calls)
        return [Outcome(entries[origin], amounts, sent_to) for origin, amounts, sent_to in by_core]

    def barrier(self) -> None:
        timing, clock = self.costs.timing, self.clock
        last = int(clock.argmax())
        entered = int(clock[last])
        for managers, workers in self._chips:
            raised = np.sort(clock[workers], axis=0) + timing.semaphore
            clock[managers] = protocol.semaphore_full(timing, clock[managers], raised)
        for manager, ranks in self._signallers:
            arrivals = clock[ranks] + timing.packet_cpu + flight(timing, self.hops(manager, ranks))
            clock[manager] = signals_received(timing, int(clock[manager]), sorted(arrivals.tolist()))
        unlocked = clock[BOARD_MANAGER] + timing.packet_cpu
        arrivals = unlocked + flight(timing, self.hops(BOARD_MANAGER))
        clock[:] = signals_received(timing, arrivals, [arrivals]) + self._lowering  # every core is waiting by now
        clock[BOARD_MANAGER] = unlocked
        self.table += self._barrier_table
        self.follow(slice(None), [last])
        self.tally["path_barriers"] += clock - entered

    def follow(self, ranks: Any, causes: Any) -> None:
        """Let these cores' critical paths go through those of others."""
        self.paths[:, ranks], self._origins[ranks] = self.paths[:, causes], self._origins[causes]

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

    def hops(self, senders: Any, receivers: Any = slice(None)) -> np.ndarray:
        numbers = self.context.chip_number
        return self.context.chip_hops[numbers[senders], numbers[receivers]]

    def transfer(self, sender: int, receiver: int, size: int, tiers: Sequence[str]) -> None:
        ends, hops = (
            (Tally(int(self.clock[sender])), Tally(int(self.clock[receiver]))),
            self.context.hops(sender, receiver),
        )
        is_sender_later = ends[0].clock >= ends[1].clock - self.costs.signalling(hops)
        self.follow(*((receiver, sender) if is_sender_later else (sender, receiver)))
        transfer(self.costs, *ends, hops, size, (tiers[sender], tiers[receiver]))
        self.sent_to[sender][receiver] += self.costs.packets(size)
        self._add(sender, ends[0])
        self._add(receiver, ends[1])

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
        instructions, _ = self.costs.work(Work(*counts), {}, self.sharers[rank])
        for key in ("clock", "compute", "path_compute"):
            self.tally[key][rank] += instructions

    def _work_out(self, clocks: tuple[int, ...], calls: tuple[Any, ...]) -> list[tuple[int, Amounts, Any]]:
        """Return for each core the origin of its critical path, what its tally gains, and its packets by receiver."""
        self.table[:], self.clock[:], self._origins = 0, clocks, np.arange(len(clocks))
        self.sent_to.clear()
        for call, *arguments in calls:
            (getattr(self, call) if isinstance(call, str) else call)(*arguments)
        self.clock -= clocks
        amounts = [[entry for entry in zip(KEYS, row, strict=True) if entry[1]] for row in self.table.T.tolist()]
        return [
            (origin, amounts[rank], self.sent_to.get(rank, {})) for rank, origin in enumerate(self._origins.tolist())
        ]

    def _broadcast_chunk(self, root: int, size: int, tiers: Sequence[str]) -> None:
        self.barrier()
        timing, sender = self.costs.timing, Tally(int(self.clock[root]))
        chunk = self.costs.chunk(size, tiers[root], True)
        last_sent = protocol.send_chunk(timing, sender, chunk, self.context.multicast_hops)
        before = self.table[:, root].copy()
        _, instructions, memory = self._copies(size, tuple(tiers))
        landed = protocol.chunk_landed(timing, self.clock + timing.read_call, chunk.packets, last_sent, self.hops(root))
        self.clock[:] = landed + timing.delivery + instructions + memory
        library = timing.read_call + chunk.packets * timing.packet_handling + timing.delivery
        self.tally["communication"] += library + instructions
        self.tally["memory"] += memory
        self.tally["packets_received"] += chunk.packets
        self.table[:, root] = before  # the root receives nothing
        self._add(root, sender)
        self.follow(slice(None), [root])

    def _copy_costs(self, size: int, tiers: tuple[str, ...]) -> np.ndarray:
        by_core = zip(tiers, self.sharers, strict=True)
        return np.array([self.costs.chunk(size, tier, True, sharers) for tier, sharers in by_core]).T

    def _count_one_barrier(self) -> np.ndarray:
        """Count what a barrier adds to everything but the clocks, which is the same each time."""
        timing, context = self.costs.timing, self.context
        cores = [Tally() for _ in range(context.size)]
        for rank, (core, step) in enumerate(zip(cores, context.reports_to, strict=True)):
            core.barriers += 1
            if step is None:
                protocol.send_unlock(timing, core, context.multicast_hops)
                continue
            level, manager = step
            arrival = protocol.send_sync(timing, core, level, context.hops(rank, manager))
            protocol.await_syncs(timing, cores[manager], level, [arrival])
            protocol.await_unlock(timing, core, 0, 0, context.core[rank] - 1)
        return np.array([[0 if key == "clock" else getattr(core, key) for core in cores] for key in KEYS])

    def _add(self, rank: int, tally: Tally) -> None:
        """Add a tally that began at this rank's clock."""
        self.clock[rank] = 0
        self.table[:, rank] += [getattr(tally, key) for key in KEYS]


def as_tally(column: np.ndarray) -> Counter[str]:
    return Counter(dict(zip(KEYS, column.tolist(), strict=True)))
