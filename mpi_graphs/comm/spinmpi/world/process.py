"""What all of a program's communicators share on one core: the messages under way, and the accounts."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from mpi_graphs.comm.spinmpi.shim import SpinComm, check_buffer
from mpi_graphs.comm.spinmpi.world.endpoint import Endpoint
from mpi_graphs.comm.spinmpi.world.footprint import Footprint
from mpi_graphs.comm.spinmpi.world.matching import WORLD
from mpi_graphs.errors import InputError, MpiGraphsError
from mpi_graphs.hardware.spinnaker.costs import Work
from mpi_graphs.hardware.spinnaker.memory import SDRAM
from mpi_graphs.messages.message import Message

T = TypeVar("T")


class Usage(NamedTuple):
    """What a program has done on one core, beside its costs."""

    #: How often it used each call that SpinMPI lacks.
    composed: Counter[str]
    declared_work: bool
    sdram_bytes: int
    unreceived: int


class Process:
    """One core's MPI process."""

    def __init__(self, spin: SpinComm, is_strict: bool) -> None:
        self.spin, self.endpoint, self._is_strict = spin, Endpoint(spin), is_strict
        self.is_finalized = self._declared_work = False
        self._composed: Counter[str] = Counter()
        self._footprint = Footprint()
        spin.on_unplaced = self._on_unplaced

    def compose(self, call: str) -> str:
        """Count a call that SpinMPI lacks, or refuse it. Returns its name."""
        if self._is_strict:
            problem = Message(
                "SpinMPI has no {}; without {strict=True} it is composed from the calls that it has", call
            )
            raise self.spin.scheduler.fatal(InputError(problem))
        self._composed[call] += 1
        return call

    def watched(self, item: T) -> T:
        """Count the memory of an array that travels as a pickle, alone or in a list."""
        items = item if isinstance(item, list) and len(item) <= self.spin.size else [item]
        for each in items:
            if isinstance(each, np.ndarray):
                self._footprint.add(each)
        return item

    def place(self, arrays: Mapping[str, np.ndarray | int], pins: Mapping[str, str]) -> None:
        self.enter_free_call("place")
        try:
            self.spin.place(arrays, pins)
        except MpiGraphsError as error:
            raise self.spin.scheduler.fatal(error) from None

    def enter_free_call(self, call: str) -> None:
        self.endpoint.all_enter(range(self.spin.size), WORLD, call, None)

    def compute(self, work: Work) -> None:
        self._declared_work = True
        self.spin.compute(work)

    def clock(self) -> float:
        """Read the clock. That takes one polling period, so that a loop that waits for it ends."""
        self.spin.poll()
        return self.spin.Wtime()

    def finish(self) -> Usage:
        """Wait until the programs have ended on all cores."""
        unreceived = self.endpoint.finish()
        needed = self._footprint.peak + self.spin.core.memory.used[SDRAM]
        return Usage(self._composed, self._declared_work, needed, unreceived)

    def _on_unplaced(self, data: np.ndarray) -> None:
        self._footprint.add(data)
        if self._is_strict:
            check_buffer(self.spin.platform, data)


#: While mpi4py's names stand for the board: returns the process whose program is running.
current: Callable[[], Process] | None = None


def refusal(name: str) -> BaseException:
    """Return what to raise for a call whose cost cannot be modelled."""
    error = InputError(f"SpinMPI has no {name}, so its cost cannot be modelled")
    return current().spin.scheduler.fatal(error) if current else error
