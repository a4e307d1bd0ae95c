"""A job's part of the board, as one rank plays it: the context, this rank's cores, and their scheduler."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi.scheduler import Scheduler
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform, PlatformSource, load_platform
from mpi_graphs.hardware.spinnaker.accounts import Account, build_ledger
from mpi_graphs.hardware.spinnaker.board import Board
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.core import Core
from mpi_graphs.hardware.spinnaker.costs import Costs
from mpi_graphs.hardware.spinnaker.memory import SDRAM, check_sdram
from mpi_graphs.messages.message import Message, option
from mpi_graphs.messages.suggestions import not_among

WIRES = ("auto", "packets", "bulk")
#: `auto` takes the packet wire up to this many chunks times cores: some seconds on a laptop.
PACKET_WIRE_LIMIT = 150_000


class Emulation:
    """Creating it is collective, and so are `place` and `ledger`.

    `expected_bytes`, the bytes that the job will send in all, lets `wire="auto"` judge its size; without it `auto`
    is `bulk`.
    """

    def __init__(
        self,
        platform: Platform,
        host: Communicator,
        workers: int | None = None,
        rings: int | None = None,
        cores: int | None = None,
        wire: str = "auto",
        expected_bytes: int | None = None,
        finds_deadlocks: bool = False,
    ) -> None:
        if platform.kind != "spinnaker":
            raise InputError(f"SpinMPI needs a SpiNNaker platform, and {platform.name} is not one")
        if wire == "none" and workers is None:
            raise InputError(Message("{wire='none'} is for vertex programs, unless {workers} counts the cores"))
        if wire not in (*WIRES, "none"):
            raise InputError(not_among(option("wire"), wire, WIRES))
        self.platform, self.host, self.costs = platform, host, Costs(platform)
        self.context = Context(platform, workers or host.size, rings, cores)
        size = self.context.size
        if wire == "auto":
            limit = PACKET_WIRE_LIMIT * platform["chunk_bytes"] / size
            wire = "packets" if expected_bytes is not None and expected_bytes <= limit else "bulk"
        self.wire = wire

        playing = 1 if wire == "none" else host.size
        players = np.minimum(-(-size * np.arange(host.size + 1) // playing), size)
        self.scheduler = Scheduler(host, players, batches=wire == "bulk", finds_deadlocks=finds_deadlocks)
        with host.together():
            self.cores = {rank: Core(self.costs, self.context, rank) for rank in self.scheduler.cores}

    @functools.cached_property
    def closed_form(self) -> Board:
        return Board(self.costs, self.context)

    def place(self, sizes_by_core: Sequence[Mapping[str, int]], pins: Mapping[str, str]) -> None:
        """Give the arrays of each of this rank's cores their place in memory."""
        with self.host.together():
            for core, sizes in zip(self.cores.values(), sizes_by_core, strict=True):
                core.memory.place(sizes, pins)
        used = np.array([core.memory.used[SDRAM] for core in self.cores.values()], np.int64)
        check_sdram(self.platform, self.context, self.host.allgatherv(used).tolist())

    def describe(self) -> dict[str, Any]:
        return {**self.context.describe(), "wire": self.wire}

    def ledger(self) -> Ledger:
        accounts = [core.account() for core in self.cores.values()]
        return self.host.combined(accounts, lambda by_rank: self.ledger_of([one for each in by_rank for one in each]))

    def ledger_of(self, accounts: Sequence[Account]) -> Ledger:
        return build_ledger(self.platform, self.context, accounts)


def emulation_of(
    host: Communicator, platform: PlatformSource, overrides: Mapping[str, Any] | None, **placement: Any
) -> Emulation:
    """Check a caller's options, and return the board for a program that may deadlock. Collective."""
    machine = host.bcast(lambda: load_platform(platform, overrides))
    given = {name: value for name, value in placement.items() if value is not None}
    if len(set(host.allgather(repr(given)))) > 1:
        raise InputError("all ranks must ask for the same part of the board, and the same wire")
    if machine.kind == "spinnaker":
        KINDS[machine.kind].check_options(machine, given)
    return Emulation(machine, host, **given, finds_deadlocks=True)
