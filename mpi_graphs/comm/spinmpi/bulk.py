"""The bulk wire: the data moves whole, and the clocks that the packets would give are worked out."""

from collections.abc import Callable, Sequence

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi.wire import ACK, DATA, Buffer, check_fits
from mpi_graphs.hardware.spinnaker.core import Core, transfer
from mpi_graphs.hardware.spinnaker.tariff import Amounts, Step, Tariff

#: Up to this much data travels with the clocks, which spares the ranks a second meeting.
_RIDING_BYTES = 1 << 13


class BulkWire:
    def __init__(self, host: Communicator, core: Core) -> None:
        self._host, self._core = host, core
        self._mpi, self._rank, self._size = host.mpi, host.rank, host.size
        self._tariff = Tariff(core.costs, core.context)

    def barrier(self) -> None:
        self._settle(("barrier",), None)

    def broadcast(self, buffer: Buffer, root: int) -> None:
        data, step = buffer.data, ("broadcast", root, len(buffer.data))
        if len(data) > _RIDING_BYTES:
            self._mpi.Bcast(data, root)
            self._settle(step, buffer.tier)
            return
        own = data.tobytes() if self._rank == root else b""
        if arrived := self._settle(step, buffer.tier, own, lambda whole, rank: b"" if rank == root else whole):
            data.data[:] = arrived

    def allgather(self, whole: Buffer, sizes: Sequence[int]) -> None:
        data, step = whole.data, ("allgather", tuple(sizes))
        if len(data) > _RIDING_BYTES:
            self._mpi.Allgatherv(MPI.IN_PLACE, [data, sizes])
            self._settle(step, whole.tier)
            return
        own = data[sum(sizes[: self._rank]) :][: sizes[self._rank]]
        if arrived := self._settle(step, whole.tier, own.tobytes(), lambda joined, rank: joined):
            data.data[:] = arrived

    def gather(self, buffer: Buffer, size: int, root: int) -> None:
        data, step = buffer.data, ("gather", root, size)
        is_root = self._rank == root
        if size * self._size > _RIDING_BYTES:
            self._mpi.Gather(MPI.IN_PLACE if is_root else data, data if is_root else None, root)
            self._settle(step, buffer.tier)
            return
        own = data[root * size :][:size] if is_root else data
        arrived = self._settle(step, buffer.tier, own.tobytes(), lambda whole, rank: whole if rank == root else b"")
        if arrived:
            data.data[:] = arrived

    def scatter(self, buffer: Buffer, size: int, root: int) -> None:
        data, step = buffer.data, ("scatter", root, size)
        is_root = self._rank == root
        if size * self._size > _RIDING_BYTES:
            self._mpi.Scatter(data if is_root else None, MPI.IN_PLACE if is_root else data, root)
            self._settle(step, buffer.tier)
            return
        every = data.tobytes() if is_root else b""
        arrived = self._settle(step, buffer.tier, every, lambda whole, rank: whole[rank * size :][:size])
        if arrived and not is_root:
            data.data[:] = arrived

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
        if data:
            buffer.data.data[: len(data)] = data
        transfer(self._core.shadow(sender, clock), self._core, len(data), tier, buffer.tier)

    def _settle(
        self,
        step: Step,
        tier: str | None,
        data: bytes = b"",
        share: Callable[[bytes, int], bytes] = lambda whole, rank: b"",
    ) -> bytes:
        """The root collects the clocks and any tiers, and hands each rank its costs. The ranks' `data` rides along, end
        to end, and each gets its `share` of that."""

        def answer(states: list[tuple[int, str | None, bytes]]) -> list[tuple[Amounts, bytes]]:
            clocks, tiers, parts = zip(*states, strict=True)
            priced = (*step, tiers) if tier else step
            bills = self._tariff.settle(clocks, (priced,))
            whole = b"".join(parts)
            return [(amounts, share(whole, rank)) for rank, amounts in enumerate(bills)]

        amounts, arrived = self._host.through_root((self._core.clock, tier, data), answer)
        self._core.book(amounts)
        return arrived
