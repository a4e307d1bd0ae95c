"""What all of a program's communicators share on one rank: the core, the messages under way, and the accounts."""

from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi.shim import SpinComm, check_buffer
from mpi_graphs.comm.spinmpi.world.exchange import Exchange
from mpi_graphs.comm.spinmpi.world.footprint import Footprint
from mpi_graphs.comm.spinmpi.world.matching import WORLD
from mpi_graphs.comm.spinmpi.world.meetings import Halt
from mpi_graphs.errors import InputError, MpiGraphsError
from mpi_graphs.hardware.spinnaker.costs import Work
from mpi_graphs.hardware.spinnaker.memory import SDRAM, fullest_chip
from mpi_graphs.hardware.spinnaker.tariff import Tariff
from mpi_graphs.messages.message import Message

T = TypeVar("T")


class Job:
    def __init__(self, spin: SpinComm, host: Communicator, is_strict: bool) -> None:
        self.spin, self.host, self._is_strict = spin, host, is_strict
        self.exchange = Exchange(spin, host)
        self.declared_work = False
        self.tariff = Tariff(spin.seats[0].core.costs, spin.context)
        #: How often this rank used each call that SpinMPI lacks.
        self._composed: Counter[str] = Counter()
        self._footprint = Footprint()
        spin.on_unplaced = self._on_unplaced

    def compose(self, call: str) -> str:
        """Count a call that SpinMPI lacks, or refuse it. Returns its name."""
        if self._is_strict:
            raise Halt(
                InputError(
                    Message("SpinMPI has no {}; without {strict=True} it is composed from the calls that it has", call)
                )
            )
        self._composed[call] += 1
        return call

    def watched(self, item: T) -> T:
        """Count the memory of an array that travels as a pickle, alone or in a list."""
        items = item if isinstance(item, list) and len(item) <= self.host.size else [item]
        for each in items:
            if isinstance(each, np.ndarray):
                self._footprint.add(each)
        return item

    def place(self, arrays: Mapping[str, np.ndarray | int], pins: Mapping[str, str]) -> None:
        self.exchange.all_enter(range(self.host.size), WORLD, "place", None)
        try:
            self.spin.place(arrays, pins)
        except MpiGraphsError as error:
            raise Halt(error) from None

    def compute(self, work: Work) -> None:
        self.declared_work = True
        self.spin.compute(work)

    def clock(self) -> float:
        """Reading the clock takes one polling period, so that a loop that waits for it ends."""
        self.spin.poll()
        return self.spin.Wtime()

    def finish(self, failure: MpiGraphsError | None) -> tuple[dict[str, int], list[str]]:
        """The calls that were composed, each with the most times that a rank made it; and notes. Collective."""
        unreceived = self.exchange.finish(failure)
        needed = self._footprint.peak + self.spin.seats[0].memory.used[SDRAM]
        counts, needs, lost = zip(*self.host.allgather((self._composed, needed, unreceived)), strict=True)
        notes = [f"{sum(lost):,} message(s) were sent and never received"] if any(lost) else []
        chip, size = fullest_chip(self.spin.context, needs)
        room = self.spin.platform["sdram_bytes"]
        if size > room:
            notes.append(
                f"it would not fit the board: on chip {tuple(chip)} the arrays that it sends, receives or places take "
                f"{size:,} bytes, and the SDRAM has {room:,}"
            )
        calls = sorted(set().union(*counts))
        return {call: max(each[call] for each in counts) for call in calls}, notes

    def _on_unplaced(self, data: np.ndarray) -> None:
        self._footprint.add(data)
        if self._is_strict:
            check_buffer(self.spin.platform, data)
