"""A program's costs on every core at once, worked out in one process. It has the shim's calls, without their data."""

import copy
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.hardware.spinnaker.accounts import STAGES, Account, build_ledger
from mpi_graphs.hardware.spinnaker.board import Board, as_tally
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.costs import Costs, Work
from mpi_graphs.hardware.spinnaker.memory import SDRAM, CoreMemory, check_sdram
from mpi_graphs.hardware.values import Platform


class Replay:
    def __init__(self, platform: Platform, context: Context) -> None:
        self.platform, self.context, self.costs = platform, context, Costs(platform)
        self.board, self.ranks = Board(self.costs, context), range(context.size)
        self.memories = [CoreMemory(platform, context, rank) for rank in self.ranks]
        self._staged = {stage: np.zeros_like(self.board.table) for stage in STAGES}

    def place(self, sizes_by_rank: Sequence[Mapping[str, int]], pins: Mapping[str, str]) -> None:
        for memory, sizes in zip(self.memories, sizes_by_rank, strict=True):
            memory.place(sizes, pins)
        check_sdram(self.platform, self.context, [memory.used[SDRAM] for memory in self.memories])

    def tiers(self, array: str | int) -> tuple[str, ...]:
        """Where each core has the array of this name, or would put a buffer of this size."""
        return tuple(each.tier[array] if isinstance(array, str) else each.tier_for(array) for each in self.memories)

    def price(self, work_by_rank: Sequence[Work]) -> np.ndarray:
        """Each core's time for its instructions, and for its memory accesses."""
        parts = zip(work_by_rank, self.memories, self.board.sharers, strict=True)
        return np.array([self.costs.work(work, memory.tier, sharers) for work, memory, sharers in parts]).T

    def compute(self, priced: np.ndarray) -> None:
        protocol.work(SimpleNamespace(**self.board.tally), *priced)

    def load_from_host(self, size: int, rank: int | slice = slice(None)) -> None:
        self.spend("communication", self.costs.host_load(size), rank)
        self.board.tally["path_loading"][rank] += self.costs.host_load(size)

    def spend(self, phase: str, times: np.ndarray | int, rank: int | slice = slice(None)) -> None:
        self.board.tally[phase][rank] += times
        self.board.clock[rank] += times

    def barrier(self) -> None:
        if self.context.size > 1:
            self.board.barrier()

    def broadcast(self, root: int, size: int, tiers: tuple[str, ...]) -> None:
        if self.context.size > 1:
            self.board.broadcast(root, size, tiers)

    def allgather(self, sizes: Sequence[int], tiers: tuple[str, ...]) -> None:
        if self.context.size > 1:
            self.board.allgather(sizes, tiers)

    def gather(self, root: int, size: int) -> None:
        """Charge a gather of `size` bytes from each core, in buffers that were not placed."""
        tiers = list(self.tiers(size))
        tiers[root] = self.memories[root].tier_for(size * self.context.size)
        _, instructions, memory = self.costs.chunk(size, tiers[root])
        self.spend("communication", instructions, root)
        self.spend("memory", memory, root)
        self.board.gather(root, size, tiers)

    def repeat(self, count: int) -> Iterator[None]:
        """Charge `count` turns of a loop with a barrier in it, but yield at most twice. The barrier wipes out all
        earlier skew, so each turn from the third on costs what the second does, and is only added."""
        for turn in range(min(count, 2)):
            before, sent_before = self.board.table.copy(), copy.deepcopy(self.board.sent_to)
            yield
            if turn:
                self.board.table += (self.board.table - before) * (count - 2)
                for rank, sent in self.board.sent_to.items():
                    sent.update({receiver: more * (count - 2) for receiver, more in (sent - sent_before[rank]).items()})

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        before = self.board.table.copy()
        yield
        self._staged[name] += self.board.table - before

    def ledger(self) -> Ledger:
        def staged(rank: int) -> dict[str, Counter[str]]:
            return {stage: as_tally(table[:, rank]) for stage, table in self._staged.items()}

        accounts = [
            Account(as_tally(self.board.table[:, rank]), staged(rank), memory, sent_to=self.board.sent_to[rank])
            for rank, memory in enumerate(self.memories)
        ]
        return build_ledger(self.platform, self.context, accounts)
