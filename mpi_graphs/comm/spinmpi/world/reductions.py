"""Reductions and scans. The operands travel over the board.

The root combines them in the order that MPI libraries take for short messages (Thakur et al. 2005), whatever the host.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.wire import Buffer, BufferSpec
from mpi_graphs.comm.spinmpi.world import buffers
from mpi_graphs.comm.spinmpi.world.collectives import Collectives
from mpi_graphs.comm.spinmpi.world.transfers import pickled
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.spinnaker.board import Outcome
from mpi_graphs.hardware.spinnaker.costs import Work
from mpi_graphs.hardware.spinnaker.tally import Stamp

T = TypeVar("T")
#: How two objects are reduced to one.
Combining = MPI.Op | Callable[[Any, Any], Any]


class Reductions(Collectives):
    def Reduce(self, sendbuf: BufferSpec, recvbuf: BufferSpec, op: MPI.Op = MPI.SUM, root: int = 0) -> None:
        self._reduce("Reduce", recvbuf if sendbuf is MPI.IN_PLACE else sendbuf, recvbuf, op, root)

    def Allreduce(self, sendbuf: BufferSpec, recvbuf: BufferSpec, op: MPI.Op = MPI.SUM) -> None:
        operands = recvbuf if sendbuf is MPI.IN_PLACE else sendbuf
        if self._calls is self.process.spin and self.process.spin.wire == "bulk" and self.size > 1:
            return self._allreduce_at_once(operands, buffers.whole(recvbuf), op)
        self._reduce("Allreduce", operands, recvbuf, op, 0)
        self._calls.Bcast(buffers.whole(recvbuf), 0)

    def reduce(self, sendobj: object, op: Combining = MPI.SUM, root: int = 0) -> Any:
        return self._reduce_objects("reduce", sendobj, op, root)

    def allreduce(self, sendobj: object, op: Combining = MPI.SUM) -> Any:
        result = self._reduce_objects("allreduce", sendobj, op, 0)
        return self._broadcast_pickle(pickled(result) if self.rank == 0 else None, 0)

    def Scan(self, sendbuf: BufferSpec, recvbuf: BufferSpec, op: MPI.Op = MPI.SUM) -> None:
        _, total = self._scan("Scan", recvbuf if sendbuf is MPI.IN_PLACE else sendbuf, op)
        _store(total, buffers.whole(recvbuf))

    def Exscan(self, sendbuf: BufferSpec, recvbuf: BufferSpec, op: MPI.Op = MPI.SUM) -> None:
        before, _ = self._scan("Exscan", recvbuf if sendbuf is MPI.IN_PLACE else sendbuf, op)
        if before is not None:
            _store(before, buffers.whole(recvbuf))

    def scan(self, sendobj: object, op: Combining = MPI.SUM) -> Any:
        return self._scan_objects("scan", sendobj, op)[1]

    def exscan(self, sendobj: object, op: Combining = MPI.SUM) -> Any:
        return self._scan_objects("exscan", sendobj, op)[0]

    def _reduce(self, call: str, spec: BufferSpec, result: BufferSpec, op: MPI.Op, root: int) -> None:
        own = buffers.whole(spec)
        self._enter(self.process.compose(call), root, len(own))
        every = np.empty(len(own) * self.size, np.uint8) if self.rank == root else None
        self._calls.Gather(own, every, root)
        if every is not None:
            self._charge_operations(buffers.item_count(spec) * (self.size - 1))
            operands, first = np.split(every, self.size), root if op.is_commutative else 0
            in_order = _by_doubling if call == "Allreduce" else _by_binomial_tree
            _store(in_order(operands[first:] + operands[:first], _on_bytes(op, spec)), buffers.whole(result))

    def _allreduce_at_once(self, spec: BufferSpec, result: np.ndarray, op: MPI.Op) -> None:
        """Charge the gather and the broadcast as the cores enter. Many programs do this in each iteration."""
        spin, own, start = self.process.spin, buffers.whole(spec), self.process.spin.core.clock
        tier, work = spin.tier_of(own), None
        if self.rank == 0:
            gathered_tier = spin.tier_of(np.empty(len(own) * self.size, np.uint8))
            spin.copy(Buffer(own, tier), Buffer(np.empty_like(own), gathered_tier))
            tier = gathered_tier
            work = _operations(buffers.item_count(spec) * (self.size - 1))

        def answer(items: Sequence[tuple[Stamp, str, str, bytes]]) -> list[tuple[Outcome, bytes]]:
            stamps, gathering, spreading, operands = zip(*items, strict=True)
            calls = ("gather", 0, len(own), gathering), ("compute", 0, work), ("broadcast", 0, len(own), spreading)
            total = bytes(_by_doubling(list(map(bytearray, operands)), _on_bytes(op, spec)))
            return [(outcome, total) for outcome in spin.emulation.closed_form.outcomes(stamps, calls)]

        item = (spin.core.tally.stamp(), tier, spin.tier_of(result), own.tobytes())
        outcome, total = self._enter(self.process.compose("Allreduce"), 0, len(own), item, answer)
        _store(np.frombuffer(total, np.uint8), result)
        spin.core.take_part(outcome)
        spin.core.trace("Allreduce", start)

    def _reduce_objects(self, call: str, item: object, op: Combining, root: int) -> Any:
        data = pickled(item)
        self._enter(self.process.compose(call), root)
        parts = self._gather_pickles(data, root)
        if self.rank != root:
            return None
        self._charge_operations(_item_count(item) * (self.size - 1))
        return _by_binomial_tree([MPI.pickle.loads(part) for part in parts], op)

    def _scan(self, call: str, spec: BufferSpec, op: MPI.Op) -> tuple[np.ndarray | None, np.ndarray]:
        """Combine the own operands with what the rank before sends, and send that on. Returns both."""
        own = buffers.whole(spec)
        before, total = None, own.copy()
        self._enter(self.process.compose(call), size=len(own))
        if self.rank > 0:
            self._calls.Recv(before := np.empty_like(own), self.rank - 1)
            self._charge_operations(buffers.item_count(spec))
            _on_bytes(op, spec)(before, total)
        if self.rank < self.size - 1:
            self._calls.Send(Buffer(total, self.process.spin.tier_of(own)), self.rank + 1)
        return before, total

    def _scan_objects(self, call: str, item: object, op: Combining) -> tuple[Any, Any]:
        self._enter(self.process.compose(call))
        before, total = None, MPI.pickle.loads(pickled(item))
        if self.rank > 0:
            data = self._receive_pickle(self.rank - 1)
            self._charge_operations(_item_count(item))
            before, total = MPI.pickle.loads(data), op(MPI.pickle.loads(data), total)  # which may change its operands
        if self.rank < self.size - 1:
            self._send_pickle(pickled(total), self.rank + 1)
        return before, total

    def _charge_operations(self, count: int) -> None:
        self._calls.compute(Work(*_operations(count)))


def _by_binomial_tree(operands: list[T], combine: Callable[[T, T], T]) -> T:
    """Combine neighbours in pairs, round after round."""
    while len(operands) > 1:
        odd_one = operands[len(operands) // 2 * 2 :]
        operands = [*map(combine, operands[::2], operands[1::2]), *odd_one]
    return operands[0]


def _by_doubling(operands: list[T], combine: Callable[[T, T], T]) -> T:
    """Combine as recursive doubling does: first as many pairs as leave a power of two."""
    paired = 2 * (len(operands) - (1 << len(operands).bit_length() - 1))
    return _by_binomial_tree([*map(combine, operands[:paired:2], operands[1:paired:2]), *operands[paired:]], combine)


def _on_bytes(op: MPI.Op, spec: BufferSpec) -> Callable[[Any, Any], Any]:
    """Return the operation on the bytes of two buffers like this one. It overwrites the second, and returns it."""
    return partial(_reduce_local, op, buffers.datatype_of(spec))


def _reduce_local(op: MPI.Op, datatype: Any, first: Any, second: Any) -> Any:
    op.Reduce_local([first, datatype], [second, datatype])
    return second


def _store(result: np.ndarray, room: np.ndarray) -> None:
    if len(result) != len(room):
        raise InputError(f"a reduction of {len(result)} bytes does not match a buffer of {len(room)}")
    room[:] = result


def _operations(count: int) -> tuple[int, int]:
    """Count the arithmetic and the branches of a loop that combines this many items."""
    return 4 * count, count


def _item_count(item: object) -> int:
    return item.size if isinstance(item, np.ndarray) else 1
