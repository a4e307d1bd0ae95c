"""The bulk wire: each call's data moves whole, and the closed form gives the clocks that the packets would."""

from collections.abc import Callable, Sequence

from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.comm.spinmpi.wire import Buffer, check_fits
from mpi_graphs.hardware.spinnaker.board import Call, Outcome
from mpi_graphs.hardware.spinnaker.core import Core
from mpi_graphs.hardware.spinnaker.tally import Stamp, Tally, transfer


class BulkWire:
    def __init__(self, emulation: Emulation, core: Core) -> None:
        self._emulation, self._scheduler, self._core, self._rank = emulation, emulation.scheduler, core, core.rank

    def barrier(self) -> None:
        self._collective(("barrier",))

    def broadcast(self, buffer: Buffer, root: int) -> None:
        if self._rank == root:
            self._scheduler.multicast(("broadcast", root), buffer.data.tobytes())
        self._collective(("broadcast", root, len(buffer.data)), buffer)
        if self._rank != root and (data := self._scheduler.receive(("broadcast", root))):
            buffer.data.data[:] = data

    def broadcast_each(self, parts: Sequence[Buffer]) -> None:
        def answer(entries: list[tuple[Stamp, list[str], bytes]]) -> list[tuple[Outcome, tuple[bytes, ...]]]:
            stamps, tiers, every = zip(*entries, strict=True)
            turns = enumerate(zip(every, zip(*tiers, strict=True), strict=True))
            calls = tuple(("broadcast", root, len(data), by_core) for root, (data, by_core) in turns)
            return [(outcome, every) for outcome in self._emulation.closed_form.outcomes(stamps, calls)]

        entry = (self._core.tally.stamp(), [part.tier for part in parts], parts[self._rank].data.tobytes())
        outcome, arrived = self._scheduler.gather(entry, answer)
        self._core.take_part(outcome)
        for part, data in zip(parts, arrived, strict=True):
            if data:
                part.data.data[:] = data

    def allgather(self, whole: Buffer, sizes: Sequence[int]) -> None:
        own = whole.data[sum(sizes[: self._rank]) :][: sizes[self._rank]]
        self._collective(("allgather", tuple(sizes)), whole, own.tobytes(), lambda data, rank: data)

    def gather(self, buffer: Buffer, size: int, root: int) -> None:
        own = buffer.data[root * size :][:size] if self._rank == root else buffer.data
        self._collective(
            ("gather", root, size), buffer, own.tobytes(), lambda data, rank: data if rank == root else b""
        )

    def scatter(self, buffer: Buffer, size: int, root: int) -> None:
        def share(every: bytes, rank: int) -> bytes:
            return b"" if rank == root else every[rank * size : (rank + 1) * size]

        self._collective(("scatter", root, size), buffer, buffer.data.tobytes() if self._rank == root else b"", share)

    def send(self, buffer: Buffer, receiver: int) -> None:
        tally = self._core.tally
        self._scheduler.send(receiver, ("data", self._rank), (tally.stamp(), buffer.tier, buffer.data.tobytes()))
        stamp, tier, room = self._scheduler.receive(("room", receiver))
        check_fits(len(buffer.data), room, self._rank, receiver)
        hops = self._core.context.hops(self._rank, receiver)
        transfer(self._core.costs, tally, Tally.at(stamp), hops, len(buffer.data), (buffer.tier, tier))
        self._core.sent_to[receiver] += self._core.costs.packets(len(buffer.data))

    def receive(self, buffer: Buffer, sender: int) -> None:
        self._scheduler.send(sender, ("room", self._rank), (self._core.tally.stamp(), buffer.tier, len(buffer.data)))
        stamp, tier, data = self._scheduler.receive(("data", sender))
        check_fits(len(data), len(buffer.data), sender, self._rank)
        if data:
            buffer.data.data[: len(data)] = data
        hops = self._core.context.hops(sender, self._rank)
        transfer(self._core.costs, Tally.at(stamp), self._core.tally, hops, len(data), (tier, buffer.tier))

    def _collective(
        self,
        call: Call,
        buffer: Buffer | None = None,
        own: bytes = b"",
        share: Callable[[bytes, int], bytes] = lambda every, rank: b"",
    ) -> None:
        """Gather the clocks, and charge each core. Its buffer gets its `share` of all cores' `own` data, if any."""

        def answer(entries: list[tuple[Stamp, str | None, bytes]]) -> list[tuple[Outcome, bytes]]:
            stamps, tiers, parts = zip(*entries, strict=True)
            by_core = self._emulation.closed_form.outcomes(stamps, ((*call, tiers) if buffer else call,))
            every = b"".join(parts)
            return [(outcome, share(every, rank)) for rank, outcome in enumerate(by_core)]

        outcome, arrived = self._scheduler.gather((self._core.tally.stamp(), buffer and buffer.tier, own), answer)
        self._core.take_part(outcome)
        if buffer and arrived:
            buffer.data.data[:] = arrived
