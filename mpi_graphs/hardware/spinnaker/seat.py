"""One core as a program has it: its clock, its memory, and the books that the ledger is made from."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from mpi_graphs.hardware import timeline
from mpi_graphs.hardware.spinnaker.accounts import STAGES, Account
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.core import Core
from mpi_graphs.hardware.spinnaker.costs import PS_PER_S, Costs
from mpi_graphs.hardware.spinnaker.memory import CoreMemory


class Seat:
    def __init__(self, costs: Costs, context: Context, rank: int) -> None:
        self.core = Core(costs, context, rank)
        self.memory = CoreMemory(costs.platform, context, rank)
        #: What the program counts, beside the core's own counters.
        self.counters: Counter[str] = Counter()
        self._staged: dict[str, Counter[str]] = {stage: Counter() for stage in STAGES}

    def trace(self, name: str, since: int) -> None:
        """Put the time since that reading of the clock on the timeline, if one is being recorded."""
        if timeline.current:
            timeline.current.add(self.core.rank, name, since / PS_PER_S, self.core.clock / PS_PER_S)

    def load_from_host(self, size: int) -> None:
        """Wait while the host writes `size` bytes to the board."""
        self.core.spend("communication", self.core.costs.host_load(size))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Book all that happens within to the phase `load` or `setup`."""
        before = self.core.tally.copy()
        yield
        self._staged[name].update(self.core.tally - before)
        self.trace(name, before["clock"])

    def account(self) -> Account:
        return Account(self.core.tally, self._staged, self.memory, self.counters)
