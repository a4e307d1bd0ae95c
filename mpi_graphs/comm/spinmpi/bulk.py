"""The bulk wire: the data moves whole, and the clocks that the packets would give are worked out."""

from collections.abc import Callable, Sequence

from mpi4py import MPI

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi.wire import ACK, DATA, Buffer, check_fits
from mpi_graphs.hardware.spinnaker.board import KEYS, Board
from mpi_graphs.hardware.spinnaker.core import Core, transfer
from mpi_graphs.hardware.spinnaker.memory import DTCM

Advance = Callable[[Board, Sequence[str]], None]
#: Up to this much data travels with the clocks, which spares the ranks a second meeting.
_RIDING_BYTES = 1 << 13


class BulkWire:
    def __init__(self, host: Communicator, core: Core) -> None:
        self._host, self._mpi, self._rank, self._size, self._core = host, host.mpi, host.rank, host.size, core
        self._board = Board(core.costs, core.context) if host.is_root else None

    def barrier(self) -> None:
        self._settle(DTCM, lambda board, tiers: board.barrier())

    def broadcast(self, buffer: Buffer, root: int) -> None:
        data, is_root = buffer.data, self._rank == root

        def advance(board: Board, tiers: Sequence[str]) -> None:
            board.broadcast(root, len(data), tiers)

        if len(data) > _RIDING_BYTES:
            self._mpi.Bcast(data, root)
            self._settle(buffer.tier, advance)
        elif arrived := self._settle(buffer.tier, advance, data.tobytes() * is_root, lambda rank: rank != root):
            data.data[:] = arrived

    def allgather(self, whole: Buffer, sizes: Sequence[int]) -> None:
        def advance(board: Board, tiers: Sequence[str]) -> None:
            board.allgather(sizes, tiers)

        if len(whole.data) > _RIDING_BYTES:
            self._mpi.Allgatherv(MPI.IN_PLACE, [whole.data, sizes])
            self._settle(whole.tier, advance)
        else:
            own = whole.data[sum(sizes[: self._rank]) :][: sizes[self._rank]]
            whole.data.data[:] = self._settle(whole.tier, advance, own.tobytes(), lambda rank: True)

    def gather(self, buffer: Buffer, size: int, root: int) -> None:
        data, is_root = buffer.data, self._rank == root
        advance = _in_turn(size, [(rank, root) for rank in range(self._size) if rank != root])
        if size * self._size > _RIDING_BYTES:
            self._mpi.Gather(MPI.IN_PLACE if is_root else data, data if is_root else None, root)
            self._settle(buffer.tier, advance)
            return
        own = data[root * size :][:size] if is_root else data
        if arrived := self._settle(buffer.tier, advance, own.tobytes(), lambda rank: rank == root):
            data.data[:] = arrived

    def scatter(self, buffer: Buffer, size: int, root: int) -> None:
        is_root = self._rank == root
        self._mpi.Scatter(buffer.data if is_root else None, MPI.IN_PLACE if is_root else buffer.data, root)
        self._settle(buffer.tier, _in_turn(size, [(root, rank) for rank in range(self._size) if rank != root]))

    def send(self, buffer: Buffer, receiver: int) -> None:
        link = self._host.link
        link.send((self._core.clock, buffer.tier, buffer.data.tobytes()), receiver, DATA)
        clock, tier, room = link.receive(receiver, ACK)
        link.flush()
        check_fits(len(buffer.data), room, self._rank, receiver)
        transfer(self._core, self._core.shadow(receiver, clock), len(buffer.data), buffer.tier, tier)

    def receive(self, buffer: Buffer, sender: int) -> None:
        link = self._host.link
        link.send((self._core.clock, buffer.tier, len(buffer.data)), sender, ACK)
        clock, tier, data = link.receive(sender, DATA)
        link.flush()
        check_fits(len(data), len(buffer.data), sender, self._rank)
        buffer.data.data[: len(data)] = data
        transfer(self._core.shadow(sender, clock), self._core, len(data), tier, buffer.tier)

    def _settle(
        self, tier: str, advance: Advance, data: bytes = b"", is_for: Callable[[int], bool] = lambda rank: False
    ) -> bytes:
        """The root collects the clocks, advances them all, and hands each rank its new clock and its costs. The ranks'
        `data` rides along, end to end, to those that it `is_for`."""

        def answer(states: list[tuple[int, str, bytes]]) -> list[tuple[list[int], bytes]]:
            assert self._board is not None
            clocks, tiers, parts = zip(*states, strict=True)
            self._board.restart(clocks)
            advance(self._board, tiers)
            whole = b"".join(parts)
            return [(row, whole if is_for(rank) else b"") for rank, row in enumerate(self._board.table.T.tolist())]

        row, arrived = self._host.through_root((self._core.clock, tier, data), answer)
        self._core.tally["clock"] = 0
        self._core.book(zip(KEYS, row, strict=True))
        return arrived


def _in_turn(size: int, pairs: Sequence[tuple[int, int]]) -> Advance:
    def advance(board: Board, tiers: Sequence[str]) -> None:
        for sender, receiver in pairs:
            board.transfer(sender, receiver, size, tiers)

    return advance
