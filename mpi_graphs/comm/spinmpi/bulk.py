"""The bulk wire: the data moves in one native call, and the clocks that the packets would give are worked out."""

from collections.abc import Callable, Sequence

import numpy as np
from mpi4py import MPI

from mpi_graphs.comm.link import Link
from mpi_graphs.comm.plain import ROOT, Communicator
from mpi_graphs.comm.spinmpi.wire import ACK, DATA, SYN, Buffer, check_fits
from mpi_graphs.comm.waiting import wait
from mpi_graphs.hardware.spinnaker.board import KEYS, Board, as_tally
from mpi_graphs.hardware.spinnaker.core import Core, transfer
from mpi_graphs.hardware.spinnaker.memory import DTCM, TIERS


class BulkWire:
    def __init__(self, host: Communicator, link: Link, core: Core) -> None:
        self._mpi, self._rank, self._size, self._core = host.mpi, host.rank, host.size, core
        self._board = Board(core.costs, core.context) if host.is_root else None

    def barrier(self) -> None:
        self._settle(DTCM, lambda board, tiers: board.barrier())

    def broadcast(self, buffer: Buffer, root: int) -> None:
        self._mpi.Bcast(buffer.data, root)
        self._settle(buffer.tier, lambda board, tiers: board.broadcast(root, len(buffer.data), tiers))

    def allgather(self, whole: Buffer, sizes: Sequence[int]) -> None:
        self._mpi.Allgatherv(MPI.IN_PLACE, [whole.data, sizes])
        self._settle(whole.tier, lambda board, tiers: board.allgather(sizes, tiers))

    def gather(self, buffer: Buffer, size: int, root: int) -> None:
        is_root = self._rank == root
        self._mpi.Gather(MPI.IN_PLACE if is_root else buffer.data, buffer.data if is_root else None, root)
        self._settle_transfers(buffer.tier, size, [(rank, root) for rank in range(self._size) if rank != root])

    def scatter(self, buffer: Buffer, size: int, root: int) -> None:
        is_root = self._rank == root
        self._mpi.Scatter(buffer.data if is_root else None, MPI.IN_PLACE if is_root else buffer.data, root)
        self._settle_transfers(buffer.tier, size, [(root, rank) for rank in range(self._size) if rank != root])

    def send(self, buffer: Buffer, receiver: int) -> None:
        other, tier, room = self._meet(receiver, buffer, SYN, ACK)
        check_fits(len(buffer.data), room, self._rank, receiver)
        self._mpi.Send(buffer.data, receiver, DATA)
        transfer(self._core, other, len(buffer.data), buffer.tier, tier)

    def receive(self, buffer: Buffer, sender: int) -> None:
        other, tier, size = self._meet(sender, buffer, ACK, SYN)
        check_fits(size, len(buffer.data), sender, self._rank)
        self._mpi.Recv(buffer.data, sender, DATA)
        transfer(other, self._core, size, tier, buffer.tier)

    def _meet(self, rank: int, buffer: Buffer, own_tag: int, other_tag: int) -> tuple[Core, str, int]:
        """Swap states with the other end of a transfer. Returns a stand-in for its core, its tier and its length."""
        own = (self._core.clock, buffer.tier, len(buffer.data))
        clock, tier, size = self._mpi.sendrecv(own, rank, own_tag, None, rank, other_tag)
        return Core(self._core.costs, self._core.context, rank, clock), tier, size

    def _settle_transfers(self, tier: str, size: int, pairs: Sequence[tuple[int, int]]) -> None:
        def each_in_turn(board: Board, tiers: Sequence[str]) -> None:
            for sender, receiver in pairs:
                board.transfer(sender, receiver, size, tiers)

        self._settle(tier, each_in_turn)

    def _settle(self, tier: str, advance: Callable[[Board, Sequence[str]], None]) -> None:
        """The root collects the clocks, advances them all, and hands each rank its new clock and its costs."""
        states = np.empty((self._size, 2), np.int64)
        self._mpi.Gather(np.array([self._core.clock, TIERS.index(tier)], np.int64), states, ROOT)
        rows = None
        if self._board is not None:
            self._board.restart(states[:, 0].tolist())
            advance(self._board, [TIERS[index] for index in states[:, 1]])
            rows = np.ascontiguousarray(self._board.table.T)
        row = np.empty(len(KEYS), np.int64)
        wait(self._mpi.Iscatter(rows, row, ROOT))
        self._core.tally["clock"] = 0
        self._core.tally.update(as_tally(row))
