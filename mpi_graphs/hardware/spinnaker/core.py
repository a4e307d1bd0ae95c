"""One core's virtual clock and counters, advanced step by step through SpinMPI's protocol."""

import functools
from collections import Counter
from collections.abc import Iterable, Mapping

from mpi_graphs.hardware.spinnaker.context import BOARD_MANAGER, Context
from mpi_graphs.hardware.spinnaker.costs import Burst, Costs, Work

#: Time that is in the clock but in none of these was spent waiting.
BUSY_PHASES = ("compute", "memory", "communication")
#: All count what the core sent, except `barriers` (entered) and `packets_received`.
COUNTERS = (
    "barriers",
    "chip_syncs",
    "ring_syncs",
    "board_syncs",
    "unlocks",
    "handshakes",
    "chunks",
    "data_packets",
    "packets_received",
    "hops",
    "router_passes",
    "payload_router_passes",
)


class Core:
    """One modelled core. `tally` holds the clock, the time of each busy phase, and the counters."""

    def __init__(self, costs: Costs, context: Context, rank: int, clock: int = 0) -> None:
        self.costs, self.context, self.rank = costs, context, rank
        self.sharers = context.cores_on[context.chip[rank]]
        self.tally: Counter[str] = Counter()
        self.tally["clock"] = clock

    @property
    def clock(self) -> int:
        return self.tally["clock"]

    @property
    def cycles(self) -> int:
        return round(self.clock / self.costs.cycle)

    @property
    def waited(self) -> int:
        return self.clock - sum(self.tally[phase] for phase in BUSY_PHASES)

    def shadow(self, rank: int, clock: int) -> "Core":
        """A stand-in for a core of the same board, with nothing on its books."""
        return Core(self.costs, self.context, rank, clock)

    def wait_until(self, time: int) -> None:
        self.tally["clock"] = max(self.clock, time)

    def spend(self, phase: str, time: int) -> None:
        self.tally[phase] += time
        self.tally["clock"] += time

    def book(self, amounts: Iterable[tuple[str, int]]) -> None:
        """Add costs that were worked out elsewhere."""
        tally = self.tally
        for key, amount in amounts:
            tally[key] += amount

    def compute(self, work: Work, tier_of: Mapping[str, str]) -> None:
        instructions, memory = self.costs.work(work, tier_of, self.sharers)
        self.spend("compute", instructions)
        self.spend("memory", memory)

    def send_sync(self, level: str, manager: int) -> int:
        """Report to a manager in a barrier: within a chip, by its semaphore. Returns when the report leaves."""
        if level != "chip":
            return self.send_signal(f"{level}_syncs", manager)
        self.tally["chip_syncs"] += 1
        self.spend("communication", self.costs.semaphore)
        return self.clock

    def await_syncs(self, level: str, sent: Mapping[int, int]) -> None:
        if level != "chip":
            return self.await_signals(sent)
        self.tally["clock"] = self.costs.noticed(self.clock, int(self.costs.all_raised(sorted(sent.values()))))

    def await_unlock(self, sent: int) -> None:
        """Wait for a barrier's unlock. Then the chip's cores, but for its manager, lower the semaphore in turn."""
        self.await_signals({BOARD_MANAGER: sent})
        if turn := self.context.core[self.rank] - 1:
            self.wait_until(self.clock + (turn - 1) * self.costs.semaphore)
            self.spend("communication", self.costs.semaphore)

    def send_signal(self, counter: str, receiver: int | None) -> int:
        """Send one packet to one rank, or to all (None). A barrier's has a payload. Returns when it leaves."""
        self.tally[counter] += 1
        self._route(1, receiver, "router_passes" if counter == "handshakes" else "payload_router_passes")
        self.spend("communication", self.costs.packet_cpu)
        return self.clock

    def await_signals(self, sent: Mapping[int, int]) -> None:
        """Wait for one packet from each sender, and handle them. `sent` gives the time at which each left."""
        arrivals = sorted(time + self.costs.flight(self.context.hops(rank, self.rank)) for rank, time in sent.items())
        self._receive(len(sent), self.costs.packet_cpu, self.costs.signals_received(self.clock, arrivals))

    def send_chunk(self, size: int, tier: str, receiver: int | None) -> int:
        """Send a chunk's packets to one rank, or to all (None). Returns when the last one leaves."""
        packets = self.costs.packets(size, multicast=receiver is None)
        self.tally["chunks"] += 1
        self.tally["data_packets"] += packets
        self._route(packets, receiver, "payload_router_passes")
        self.copy(size, tier, sharers=1)
        self.spend("communication", packets * self.costs.packet_interval)
        return self.clock

    def receive_chunk(self, size: int, tier: str, sender: int, last_sent: int, multicast: bool) -> None:
        costs, burst = self.costs, Burst(self.costs.packets(size, multicast), last_sent)
        self.spend("communication", costs.read_call)
        landed = costs.burst_received(self.clock, burst, self.context.hops(sender, self.rank))
        self._receive(burst.packets, costs.packet_handling, landed)
        self.spend("communication", costs.delivery)
        self.copy(size, tier, self.sharers if multicast else 1)

    def take_chunk(self, size: int, tier: str, sender: int, spare: int) -> None:
        """Pay for a chunk that interrupts have acknowledged and received. They ran in the `spare` time that the core
        spent waiting, and delay it only by what they took beyond that."""
        costs, start, packets = self.costs, self.clock, self.costs.packets(size, multicast=False)
        self._receive(1, costs.packet_cpu, self.clock + costs.packet_cpu)
        self.send_signal("handshakes", sender)
        self.spend("communication", costs.read_call)
        self._receive(packets, costs.packet_handling, self.clock + packets * costs.packet_handling)
        self.tally["clock"] = max(start, self.clock - spare)
        self.spend("communication", costs.delivery)
        self.copy(size, tier, sharers=1)

    def copy(self, size: int, tier: str, sharers: int) -> None:
        instructions, memory = self.costs.copy(size, tier, sharers)
        self.spend("communication", instructions)
        self.spend("memory", memory)

    def _route(self, packets: int, receiver: int | None, passes: str) -> None:
        hops = self.context.multicast_hops if receiver is None else self.context.hops(self.rank, receiver)
        self.tally["hops"] += packets * hops
        self.tally[passes] += packets * (hops + 1)

    def _receive(self, packets: int, each: int, done: int) -> None:
        self.tally["packets_received"] += packets
        self.tally["communication"] += packets * each
        self.tally["clock"] = done


def transfer(sender: Core, receiver: Core, size: int, sender_tier: str, receiver_tier: str) -> None:
    """Advance both ends of a Send. Its cost is the same whenever it starts, so that is worked out once."""
    costs, context = sender.costs, sender.context
    start = max(sender.clock, receiver.clock - costs.signalling(context.hops(sender.rank, receiver.rank)))
    tallies = _transfer_from_rest(costs, context, (sender.rank, receiver.rank), size, (sender_tier, receiver_tier))
    for core, tally in zip((sender, receiver), tallies, strict=True):
        core.tally["clock"] = start
        core.book(tally.items())


@functools.lru_cache(1 << 12)
def _transfer_from_rest(
    costs: Costs, context: Context, ranks: tuple[int, int], size: int, tiers: tuple[str, str]
) -> list[Counter[str]]:
    """Return a Send's tallies: a SYN, an ACK and data for each chunk. Later full chunks cost what the second does."""
    sender, receiver = ends = [Core(costs, context, rank) for rank in ranks]

    def send(chunk: int) -> None:
        receiver.await_signals({sender.rank: sender.send_signal("handshakes", receiver.rank)})
        sender.await_signals({receiver.rank: receiver.send_signal("handshakes", sender.rank)})
        last_sent = sender.send_chunk(chunk, tiers[0], receiver.rank)
        receiver.receive_chunk(chunk, tiers[1], sender.rank, last_sent, multicast=False)

    full, rest = divmod(size, costs.chunk_bytes)
    if full:
        send(costs.chunk_bytes)
    if full > 1:
        before = [core.tally.copy() for core in ends]
        send(costs.chunk_bytes)
        for core, earlier in zip(ends, before, strict=True):
            core.book((key, amount * (full - 2)) for key, amount in (core.tally - earlier).items())
    if rest or not full:
        send(rest)
    return [core.tally for core in ends]
