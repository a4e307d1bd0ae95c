"""One core as a program has it: its tally, its memory, and all else that the ledger is made from."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from mpi_graphs.hardware import timeline
from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.hardware.spinnaker.accounts import STAGES, Account
from mpi_graphs.hardware.spinnaker.board import Outcome
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.costs import PS_PER_S, Costs, Work
from mpi_graphs.hardware.spinnaker.memory import CoreMemory
from mpi_graphs.hardware.spinnaker.tally import Tally


class Core:
    def __init__(self, costs: Costs, context: Context, rank: int) -> None:
        self.costs, self.context, self.rank = costs, context, rank
        #: The cores that queue for its chip's SDRAM.
        self.sharers = context.cores_on[context.chip[rank]]
        self.tally = Tally()
        self.memory = CoreMemory(costs.platform, context, rank)
        #: What the program counts, beside the tally.
        self.counters: Counter[str] = Counter()
        #: Its data packets for single cores, by receiver.
        self.sent_to: Counter[int] = Counter()
        self._staged: dict[str, Counter[str]] = {stage: Counter() for stage in STAGES}

    @property
    def clock(self) -> int:
        return self.tally.clock

    def wait_until(self, time: int) -> None:
        self.tally.clock = max(self.tally.clock, time)

    def compute(self, work: Work) -> None:
        protocol.work(self.tally, *self.costs.work(work, self.memory.tier, self.sharers))

    def take_part(self, outcome: Outcome) -> None:
        """Take this core's part of a collective that the closed form has worked out."""
        self.tally.follow(outcome.cause)
        self.tally.add(outcome.amounts)
        self.sent_to.update(outcome.sent_to)

    def copy(self, size: int, tier: str) -> None:
        protocol.copy(self.tally, self.costs.chunk(size, tier))

    def load_from_host(self, size: int) -> None:
        """Wait while the host writes `size` bytes to the board."""
        self.tally.add((key, self.costs.host_load(size)) for key in ("clock", "communication", "path_loading"))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Book all that happens within to the phase `load` or `setup`."""
        before = self.tally.counts()
        yield
        self._staged[name].update(self.tally.counts() - before)
        self.trace(name, before["clock"])

    def book_setup(self, compute: int, memory: int) -> None:
        """Book to the phase `setup` this much of what was spent, which came right after loading."""
        self._staged["setup"].update(compute=compute, memory=memory, clock=compute + memory)
        start = self._staged["load"]["clock"]
        if spans := timeline.current:
            for name in ("init", "setup"):
                spans.add(self.rank, name, start / PS_PER_S, (start + compute + memory) / PS_PER_S)

    def trace(self, name: str, since: int) -> None:
        """Put the time since that reading of the clock on the timeline, if one is being recorded."""
        if timeline.current:
            timeline.current.add(self.rank, name, since / PS_PER_S, self.clock / PS_PER_S)

    def account(self) -> Account:
        return Account(self.tally.counts(), self._staged, self.memory, self.counters, self.sent_to)
