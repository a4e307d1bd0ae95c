"""What a message costs each of its ends, whenever it travels."""

import functools
from typing import NamedTuple

from mpi_graphs.hardware.spinnaker.core import Core, transfer
from mpi_graphs.hardware.spinnaker.memory import DTCM, SDRAM

#: Of a tag or a length.
WORD_BYTES = 4


class Bill(NamedTuple):
    #: What it adds to the core's books, but for the clock; and the busy time in that.
    amounts: tuple[tuple[str, int], ...] = ()
    busy: int = 0
    #: From the transfer's start to this end's finish.
    duration: int = 0


class Bills(NamedTuple):
    sender: Bill
    receiver: Bill
    #: How long before the receiver the sender can start without waiting.
    lead: int


@functools.lru_cache(1 << 10)
def bills_for(core: Core, ranks: tuple[int, int], words: int, size: int, tiers: tuple[str, str]) -> Bills:
    """For a message and the words that go before it, on the board that `core` is on. Pairs name the sender first."""
    sender, receiver = (core.shadow(rank, 0) for rank in ranks)
    if sender.rank == receiver.rank:
        receiver.copy(size, SDRAM if SDRAM in tiers else DTCM, sharers=1)
        return Bills(Bill(), _bill_of(receiver), lead=0)
    for _ in range(words):
        transfer(sender, receiver, WORD_BYTES, DTCM, DTCM)
    transfer(sender, receiver, size, *tiers)
    return Bills(_bill_of(sender), _bill_of(receiver), lead=core.costs.signalling(core.context.hops(*ranks)))


def _bill_of(core: Core) -> Bill:
    amounts = tuple((key, amount) for key, amount in core.tally.items() if key != "clock")
    return Bill(amounts, core.clock - core.waited, core.clock)
