"""The packet wire: every sync message, handshake and chunk of SpinMPI's protocol travels between the ranks.

Each message carries the virtual time at which it left.
"""

from collections.abc import Sequence

import numpy as np

from mpi_graphs.comm.link import Link
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi.wire import ACK, DATA, MULTICAST, SYN, TAGS, UNLOCK, Buffer, check_fits
from mpi_graphs.comm.waiting import wait
from mpi_graphs.hardware.spinnaker.context import BOARD_MANAGER
from mpi_graphs.hardware.spinnaker.core import Core

_STAMP_BYTES = 8


class PacketWire:
    def __init__(self, host: Communicator, link: Link, core: Core) -> None:
        self._mpi, self._rank, self._size, self._core = host.mpi, host.rank, host.size, core
        self._reporters = core.context.reporters(host.rank)
        self._signal = np.zeros(2, np.int64)  # the time, and in a handshake a length
        self._chunk = np.zeros(_STAMP_BYTES + core.costs.chunk_bytes, np.uint8)
        self._chunk_stamp = self._chunk[:_STAMP_BYTES].view(np.int64)
        self._chunk_data = self._chunk[_STAMP_BYTES:]

    def barrier(self) -> None:
        core = self._core
        core.tally["barriers"] += 1
        for level, ranks in self._reporters:
            core.await_syncs(level, {rank: self._await(rank, TAGS[level])[0] for rank in ranks})

        step = core.context.reports_to[self._rank]
        if step is None:
            self._signal[0] = core.send_signal("unlocks", None)
            self._multicast(self._signal, UNLOCK)
            return
        level, manager = step
        self._post(manager, TAGS[level], core.send_sync(level, manager))
        core.await_signals({BOARD_MANAGER: self._await(BOARD_MANAGER, UNLOCK)[0]})

    def broadcast(self, buffer: Buffer, root: int) -> None:
        step = self._core.costs.chunk_bytes
        for start in range(0, len(buffer.data), step):
            part = buffer.data[start : start + step]
            self.barrier()
            if self._rank == root:
                self._multicast(self._pack(part, buffer.tier, None), MULTICAST)
            else:
                wait(self._mpi.Irecv(self._chunk, root, MULTICAST))
                self._unpack(part, buffer.tier, root, multicast=True)

    def allgather(self, whole: Buffer, sizes: Sequence[int]) -> None:
        for root, part in enumerate(whole.split(sizes)):
            self.broadcast(part, root)

    def gather(self, buffer: Buffer, size: int, root: int) -> None:
        if self._rank != root:
            return self.send(buffer, root)
        for rank, part in self._parts_of_others(buffer, size):
            self.receive(part, rank)

    def scatter(self, buffer: Buffer, size: int, root: int) -> None:
        if self._rank != root:
            return self.receive(buffer, root)
        for rank, part in self._parts_of_others(buffer, size):
            self.send(part, rank)

    def send(self, buffer: Buffer, receiver: int) -> None:
        core, size, step = self._core, len(buffer.data), self._core.costs.chunk_bytes
        for start in range(0, max(size, 1), step):
            self._post(receiver, SYN, core.send_signal("handshakes", receiver), size)
            acknowledged, room = self._await(receiver, ACK)
            check_fits(size, room, self._rank, receiver)
            core.await_signals({receiver: acknowledged})
            self._mpi.Send(self._pack(buffer.data[start : start + step], buffer.tier, receiver), receiver, DATA)

    def receive(self, buffer: Buffer, sender: int) -> None:
        core, step = self._core, self._core.costs.chunk_bytes
        start, size = 0, 1
        while start < size:
            asked, size = self._await(sender, SYN)
            core.await_signals({sender: asked})
            self._post(sender, ACK, core.send_signal("handshakes", sender), len(buffer.data))
            check_fits(size, len(buffer.data), sender, self._rank)
            self._mpi.Recv(self._chunk, sender, DATA)
            self._unpack(buffer.data[start : min(start + step, size)], buffer.tier, sender, multicast=False)
            start += step

    def _parts_of_others(self, buffer: Buffer, size: int) -> list[tuple[int, Buffer]]:
        return [(rank, part) for rank, part in enumerate(buffer.split([size] * self._size)) if rank != self._rank]

    def _multicast(self, message: np.ndarray, tag: int) -> None:
        """Direct sends, because with more ranks than cores each level of a tree waits for the host's scheduler."""
        for rank in range(self._size):
            if rank != self._rank:
                self._mpi.Send(message, rank, tag)

    def _post(self, receiver: int, tag: int, time: int, length: int = 0) -> None:
        self._signal[:] = time, length
        self._mpi.Send(self._signal, receiver, tag)

    def _await(self, sender: int, tag: int) -> list[int]:
        wait(self._mpi.Irecv(self._signal, sender, tag))
        return self._signal.tolist()

    def _pack(self, part: np.ndarray, tier: str, receiver: int | None) -> np.ndarray:
        self._chunk_stamp[0] = self._core.send_chunk(len(part), tier, receiver)
        self._chunk_data[: len(part)] = part
        return self._chunk

    def _unpack(self, part: np.ndarray, tier: str, sender: int, multicast: bool) -> None:
        part[:] = self._chunk_data[: len(part)]
        self._core.receive_chunk(len(part), tier, sender, int(self._chunk_stamp[0]), multicast)
