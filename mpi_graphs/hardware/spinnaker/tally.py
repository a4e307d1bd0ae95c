"""A core's virtual clock and counters, and what a whole Send adds to those of its two ends."""

import functools
from collections import Counter
from collections.abc import Iterable

from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.hardware.spinnaker.costs import Costs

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
#: The core's critical path is the chain of work and messages that ends at its clock. These are its times by cause.
#: All the rest goes to messages: handshakes, copying, flight, and the library's handling of packets.
PATH = ("path_loading", "path_compute", "path_memory", "path_pacing", "path_barriers")
KEYS = ("clock", *BUSY_PHASES, *COUNTERS, *PATH)
#: A core's clock, and then its `PATH`. A message carries its sender's.
Stamp = tuple[int, ...]
#: What to add to a tally, by key.
Amounts = Iterable[tuple[str, int]]


class Tally:
    """It has an attribute for each of `KEYS`."""

    __slots__ = KEYS
    clock: int
    barriers: int
    path_loading: int
    path_compute: int
    path_memory: int
    path_pacing: int
    path_barriers: int

    def __init__(self, clock: int = 0) -> None:
        for key in KEYS:
            setattr(self, key, 0)
        self.clock = clock

    def counts(self) -> Counter[str]:
        return Counter({key: getattr(self, key) for key in KEYS})

    def add(self, amounts: Amounts) -> None:
        for key, amount in amounts:
            setattr(self, key, getattr(self, key) + amount)

    def stamp(self) -> Stamp:
        return self.clock, self.path_loading, self.path_compute, self.path_memory, self.path_pacing, self.path_barriers

    def follow(self, stamp: Stamp) -> None:
        """Let the critical path go through a core's at that time."""
        _, self.path_loading, self.path_compute, self.path_memory, self.path_pacing, self.path_barriers = stamp

    @classmethod
    def at(cls, stamp: Stamp) -> "Tally":
        tally = cls(stamp[0])
        tally.follow(stamp)
        return tally


def transfer(costs: Costs, sender: Tally, receiver: Tally, hops: int, size: int, tiers: tuple[str, str]) -> None:
    """Advance both ends of a Send. Its cost is the same whenever it starts, so that is worked out once."""
    start = max(sender.clock, receiver.clock - costs.signalling(hops))
    later = (sender if start == sender.clock else receiver).stamp()
    for end, amounts in zip((sender, receiver), _transfer_from_rest(costs, hops, size, tiers), strict=True):
        end.clock = start
        end.follow(later)
        end.add(amounts)


@functools.lru_cache(1 << 12)
def _transfer_from_rest(costs: Costs, hops: int, size: int, tiers: tuple[str, str]) -> list[Amounts]:
    """Return what a Send adds at each end. Every later full chunk costs what the second does."""
    sender, receiver = ends = Tally(), Tally()
    timing = costs.timing

    def send(length: int) -> None:
        asked = protocol.send_handshake(timing, sender, hops)
        acknowledged = protocol.answer_syn(timing, receiver, asked, hops)
        last_sent = protocol.answer_ack(timing, sender, acknowledged, costs.chunk(length, tiers[0]), hops)
        protocol.receive_chunk(timing, receiver, costs.chunk(length, tiers[1]), last_sent, hops)
        protocol.follow(receiver, sender)

    full, rest = divmod(size, costs.chunk_bytes)
    if full:
        send(costs.chunk_bytes)
    if full > 1:
        before = [end.counts() for end in ends]
        send(costs.chunk_bytes)
        for end, earlier in zip(ends, before, strict=True):
            end.add((key, amount * (full - 2)) for key, amount in (end.counts() - earlier).items())
    if rest or not full:
        send(rest)
    return [list((+end.counts()).items()) for end in ends]
