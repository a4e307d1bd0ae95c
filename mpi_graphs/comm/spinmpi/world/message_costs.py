"""What a message costs each of its ends, whenever it travels."""

import functools
from typing import NamedTuple

from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.hardware.spinnaker.costs import Costs
from mpi_graphs.hardware.spinnaker.memory import DTCM, SDRAM
from mpi_graphs.hardware.spinnaker.tally import PATH, Tally, transfer

#: Of a tag or a length.
WORD_BYTES = 4


class Cost(NamedTuple):
    #: What it adds to the core's tally, but for the clock and its path; and the busy time in that.
    amounts: tuple[tuple[str, int], ...] = ()
    busy: int = 0
    #: From the transfer's start to this end's finish.
    duration: int = 0
    #: The data packets of the whole transfer.
    packets: int = 0


class MessageCosts(NamedTuple):
    sender: Cost
    receiver: Cost
    #: How long before the receiver the sender can start without waiting.
    lead: int


@functools.lru_cache(1 << 10)
def message_costs(costs: Costs, hops: int | None, words: int, size: int, tiers: tuple[str, str]) -> MessageCosts:
    """Price a message and the words that go before it. `hops` is None if it stays on its core."""
    sender, receiver = Tally(), Tally()
    if hops is None:
        protocol.copy(receiver, costs.chunk(size, SDRAM if SDRAM in tiers else DTCM))
        return MessageCosts(Cost(), _cost_of(receiver, 0), lead=0)
    for _ in range(words):
        transfer(costs, sender, receiver, hops, WORD_BYTES, (DTCM, DTCM))
    transfer(costs, sender, receiver, hops, size, tiers)
    packets = sender.counts()["data_packets"]
    return MessageCosts(_cost_of(sender, packets), _cost_of(receiver, packets), lead=costs.signalling(hops))


def _cost_of(tally: Tally, packets: int) -> Cost:
    amounts = tuple((key, amount) for key, amount in tally.counts().items() if amount and key not in ("clock", *PATH))
    return Cost(amounts, tally.clock - protocol.waited(tally), tally.clock, packets)
