"""A whole context in one process, for programs that use only their mailboxes. The figures are those of the wires."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi.posts.carriers import drive_all
from mpi_graphs.comm.spinmpi.posts.letters import Steps
from mpi_graphs.comm.spinmpi.posts.mailbox import Mailbox
from mpi_graphs.comm.spinmpi.posts.timekeeper import Timekeeper
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.accounts import build_ledger
from mpi_graphs.hardware.spinnaker.context import Context, capacity
from mpi_graphs.hardware.spinnaker.costs import Costs
from mpi_graphs.hardware.spinnaker.memory import SDRAM, check_sdram
from mpi_graphs.hardware.spinnaker.seat import Seat


class UnwiredBoard:
    """The root plays every core. The context is filled: by default the whole board, with one core a chip.

    All methods are collective.
    """

    wire = "none"

    def __init__(self, platform: Platform, host: Communicator, rings: int | None, cores: int | None) -> None:
        self._platform, self._host, self._costs = platform, host, Costs(platform)
        cores = 1 if cores is None else cores
        self.context = Context(platform, capacity(platform, rings, cores), rings, cores)
        self.players = np.array([0] + [self.context.size] * host.size)
        played = range(self.context.size if host.is_root else 0)
        with host.together():
            self.seats = [Seat(self._costs, self.context, rank) for rank in played]
        self.mailboxes = [Mailbox(seat) for seat in self.seats]

    def place_each(self, sizes_by_seat: Sequence[Mapping[str, int]], pins: Mapping[str, str]) -> None:
        with self._host.together():
            for seat, sizes in zip(self.seats, sizes_by_seat, strict=True):
                seat.memory.place(sizes, pins)
            if self.seats:
                check_sdram(self._platform, self.context, [seat.memory.used[SDRAM] for seat in self.seats])

    def drive(self, programs: Sequence[Steps[None]]) -> None:
        self._host.bcast(lambda: drive_all(Timekeeper(self._costs, self.context), programs))

    def describe(self) -> dict[str, Any]:
        return {**self.context.describe(), "wire": self.wire}

    def ledger(self) -> Ledger:
        accounts = [seat.account() for seat in self.seats]
        return self._host.bcast(lambda: build_ledger(self._platform, self.context, accounts))
