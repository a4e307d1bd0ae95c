"""Reductions and scans. The operands travel over the board. The host's MPI does the arithmetic, so that it rounds as
it would in a plain run."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.wire import Buffer, BufferSpec
from mpi_graphs.comm.spinmpi.world import buffers
from mpi_graphs.comm.spinmpi.world.collectives import Collectives
from mpi_graphs.comm.spinmpi.world.transfers import pickled
from mpi_graphs.comm.waiting import wait
from mpi_graphs.hardware.spinnaker.costs import Work
from mpi_graphs.hardware.spinnaker.tariff import Amounts

#: How two objects are reduced to one.
Combining = MPI.Op | Callable[[Any, Any], Any]


class Reductions(Collectives):
    def Reduce(self, sendbuf: BufferSpec, recvbuf: BufferSpec, op: MPI.Op = MPI.SUM, root: int = 0) -> None:
        self._gather_operands("Reduce", recvbuf if sendbuf is MPI.IN_PLACE else sendbuf, root)
        self.real.Reduce(sendbuf, recvbuf, op, root)

    def Allreduce(self, sendbuf: BufferSpec, recvbuf: BufferSpec, op: MPI.Op = MPI.SUM) -> None:
        operands = recvbuf if sendbuf is MPI.IN_PLACE else sendbuf
        if self._calls is self.job.spin and self.job.spin.wire == "bulk" and self.size > 1:
            self._settle_allreduce(operands, buffers.whole(recvbuf))
            wait(self.real.Iallreduce(sendbuf, recvbuf, op))
            return
        self._gather_operands("Allreduce", operands, 0)
        wait(self.real.Iallreduce(sendbuf, recvbuf, op))
        self._calls.Bcast(buffers.whole(recvbuf), 0)

    def reduce(self, sendobj: object, op: Combining = MPI.SUM, root: int = 0) -> Any:
        self._gather_objects("reduce", sendobj, root)
        return self.real.reduce(sendobj, op, root)

    def allreduce(self, sendobj: object, op: Combining = MPI.SUM) -> Any:
        self._gather_objects("allreduce", sendobj, 0)
        result = self.real.reduce(sendobj, op, 0)
        return self._broadcast_pickle(pickled(result) if self.rank == 0 else None, 0)

    def Scan(self, sendbuf: BufferSpec, recvbuf: BufferSpec, op: MPI.Op = MPI.SUM) -> None:
        self._pass_operands("Scan", recvbuf if sendbuf is MPI.IN_PLACE else sendbuf)
        self.real.Scan(sendbuf, recvbuf, op)

    def Exscan(self, sendbuf: BufferSpec, recvbuf: BufferSpec, op: MPI.Op = MPI.SUM) -> None:
        self._pass_operands("Exscan", recvbuf if sendbuf is MPI.IN_PLACE else sendbuf)
        self.real.Exscan(sendbuf, recvbuf, op)

    def scan(self, sendobj: object, op: Combining = MPI.SUM) -> Any:
        return self._pass_objects("scan", sendobj, op)[1]

    def exscan(self, sendobj: object, op: Combining = MPI.SUM) -> Any:
        return self._pass_objects("exscan", sendobj, op)[0]

    def _gather_operands(self, call: str, spec: BufferSpec, root: int) -> None:
        own = buffers.whole(spec)
        self._enter(self.job.compose(call), root, len(own))
        every = np.empty(len(own) * self.size, np.uint8) if self.rank == root else None
        self._calls.Gather(own, every, root)
        if self.rank == root:
            self._charge_operations(buffers.item_count(spec) * (self.size - 1))

    def _settle_allreduce(self, spec: BufferSpec, result: np.ndarray) -> None:
        """The costs of the gather and the broadcast, worked out as the ranks meet. Many programs do this in each
        iteration, and it spares them two more meetings."""
        spin, own = self.job.spin, buffers.whole(spec)
        (seat,) = spin.seats
        start = seat.core.clock
        tier, work = spin.tier_of(own), None
        if self.rank == 0:
            gathered_tier = spin.tier_of(np.empty(len(own) * self.size, np.uint8))
            spin.copy(Buffer(own, tier), Buffer(np.empty_like(own), gathered_tier))
            tier = gathered_tier
            work = _operations(buffers.item_count(spec) * (self.size - 1))

        def answer(words: Sequence[tuple[int, str, str]]) -> list[Amounts]:
            clocks, gathering, spreading = zip(*words, strict=True)
            steps = ("gather", 0, len(own), gathering), ("compute", 0, work), ("broadcast", 0, len(own), spreading)
            return self.job.tariff.settle(clocks, steps)

        word = (seat.core.clock, tier, spin.tier_of(result))
        seat.core.book(self._enter(self.job.compose("Allreduce"), 0, len(own), word, answer))
        seat.trace("Allreduce", start)

    def _gather_objects(self, call: str, item: object, root: int) -> None:
        data = pickled(item)
        self._enter(self.job.compose(call), root)
        self._gather_pickles(data, root)
        if self.rank == root:
            self._charge_operations(_item_count(item) * (self.size - 1))

    def _pass_operands(self, call: str, spec: BufferSpec) -> None:
        """Each rank combines its own with what the one before it sends, and sends that on."""
        own = buffers.whole(spec)
        self._enter(self.job.compose(call), size=len(own))
        if self.rank > 0:
            self._calls.Recv(np.empty_like(own), self.rank - 1)
            self._charge_operations(buffers.item_count(spec))
        if self.rank < self.size - 1:
            self._calls.Send(own, self.rank + 1)

    def _pass_objects(self, call: str, item: object, op: Combining) -> tuple[Any, Any]:
        """The same. Returns what the ranks before this one make, and what they make with it."""
        self._enter(self.job.compose(call))
        result = self.real.scan(item, op)
        before = None
        if self.rank > 0:
            before = MPI.pickle.loads(self._receive_pickle(self.rank - 1))
            self._charge_operations(_item_count(item))
        if self.rank < self.size - 1:
            self._send_pickle(pickled(result), self.rank + 1)
        return before, result

    def _charge_operations(self, count: int) -> None:
        self._calls.compute(Work(*_operations(count)))


def _operations(count: int) -> tuple[int, int]:
    """The arithmetic and the branches of a loop that combines this many items."""
    return 4 * count, count


def _item_count(item: object) -> int:
    return item.size if isinstance(item, np.ndarray) else 1
