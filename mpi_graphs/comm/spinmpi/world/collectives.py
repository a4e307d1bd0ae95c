"""The calls of all ranks: SpinMPI's own, and those that are composed from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from mpi_graphs.comm.spinmpi.world import buffers
from mpi_graphs.comm.spinmpi.world.transfers import Transfers, pickled, word
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.spinnaker.costs import Work


class Collectives(Transfers):
    def Barrier(self) -> None:
        self._enter("Barrier")
        self._spin.Barrier()

    barrier = Barrier

    def Bcast(self, buf: Any, root: int = 0) -> None:
        data = buffers.whole(buf)
        self._enter("Bcast", root, len(data))
        self._spin.Bcast(data, root)

    def Gather(self, sendbuf: Any, recvbuf: Any, root: int = 0) -> None:
        every = buffers.equal_parts(recvbuf, self.size) if self.rank == root else None
        own = self._own(sendbuf, every)
        self._enter("Gather", root, len(own))
        self._spin.Gather(own, every, root)

    def Scatter(self, sendbuf: Any, recvbuf: Any, root: int = 0) -> None:
        every = buffers.equal_parts(sendbuf, self.size) if self.rank == root else None
        own = self._own(recvbuf, every)
        self._enter("Scatter", root, len(own))
        self._spin.Scatter(every, own, root)

    def Allgather(self, sendbuf: Any, recvbuf: Any) -> None:
        every = buffers.equal_parts(recvbuf, self.size)
        own = self._own(sendbuf, every)
        self._enter("Allgather", size=len(own))
        self._spin.Allgather(own, every)

    def Gatherv(self, sendbuf: Any, recvbuf: Any, root: int = 0) -> None:
        self._gather_each(*self._enter_uneven("Gatherv", sendbuf, recvbuf, root), root)

    def Scatterv(self, sendbuf: Any, recvbuf: Any, root: int = 0) -> None:
        self._scatter_each(*self._enter_uneven("Scatterv", recvbuf, sendbuf, root), root)

    def Allgatherv(self, sendbuf: Any, recvbuf: Any) -> None:
        self._broadcast_each(*self._enter_uneven("Allgatherv", sendbuf, recvbuf, None))

    def Reduce(self, sendbuf: Any, recvbuf: Any, op: MPI.Op = MPI.SUM, root: int = 0) -> None:
        """The operands travel over the board. The host's MPI does the arithmetic, so that it rounds as it would."""
        self._gather_operands("Reduce", recvbuf if sendbuf is MPI.IN_PLACE else sendbuf, root)
        self._host.mpi.Reduce(sendbuf, recvbuf, op, root)

    def Allreduce(self, sendbuf: Any, recvbuf: Any, op: MPI.Op = MPI.SUM) -> None:
        self._gather_operands("Allreduce", recvbuf if sendbuf is MPI.IN_PLACE else sendbuf, 0)
        self._host.mpi.Allreduce(sendbuf, recvbuf, op)
        self._spin.Bcast(buffers.whole(recvbuf), 0)

    # A pickle's length is unknown to its receiver, so that travels first.

    def bcast(self, obj: Any = None, root: int = 0) -> Any:
        data = pickled(obj) if self.rank == root else None
        self._enter("bcast", root)
        return self._broadcast_pickle(data, root)

    def gather(self, sendobj: Any, root: int = 0) -> list[Any] | None:
        data = pickled(sendobj)
        self._enter("gather", root)
        parts = self._gather_pickles(data, root)
        return None if self.rank != root else [MPI.pickle.loads(part) for part in parts]

    def scatter(self, sendobj: Sequence[Any] | None = None, root: int = 0) -> Any:
        parts = (
            [pickled(item) for item in ([None] * self.size if sendobj is None else sendobj)]
            if self.rank == root
            else []
        )
        if self.rank == root and len(parts) != self.size:
            raise ValueError(f"expecting {self.size} items, got {len(parts)}")
        self._enter("scatter", root)
        length = word()
        self._spin.Scatter(np.array([len(part) for part in parts], length.dtype), length, root)
        own = np.empty(length[0], np.uint8)
        self._scatter_each(own, parts, root)
        return MPI.pickle.loads(own)

    def allgather(self, sendobj: Any) -> list[Any]:
        data, lengths = pickled(sendobj), np.zeros(self.size, word().dtype)
        self._enter("allgather")
        self._spin.Allgather(word(len(data)), lengths)
        parts = [np.empty(length, np.uint8) for length in lengths]
        self._broadcast_each(data, parts)
        return [MPI.pickle.loads(part) for part in parts]

    def reduce(self, sendobj: Any, op: Any = MPI.SUM, root: int = 0) -> Any:
        self._gather_objects("reduce", sendobj, root)
        return self._host.mpi.reduce(sendobj, op, root)

    def allreduce(self, sendobj: Any, op: Any = MPI.SUM) -> Any:
        self._gather_objects("allreduce", sendobj, 0)
        result = self._host.mpi.reduce(sendobj, op, 0)
        return self._broadcast_pickle(pickled(result) if self.rank == 0 else None, 0)

    def _enter(self, call: str, root: int | None = None, size: int | None = None, word: Any = None) -> list[Any]:
        if root is not None:
            self._check_rank(root, call)
        details = [f" of {size} bytes"] * (size is not None) + [f" with root {root}"] * (root is not None)
        return self._meetings.all_enter(call + "".join(details), word)

    def _own(self, spec: Any, every: np.ndarray | None) -> np.ndarray:
        if spec is MPI.IN_PLACE and every is not None:
            return np.split(every, self.size)[self.rank]
        own = buffers.whole(spec)
        if every is not None and len(every) != len(own) * self.size:
            raise InputError(f"{self.size} parts of {len(own)} bytes do not make a buffer of {len(every)}")
        return own

    def _enter_uneven(
        self, call: str, own_spec: Any, every_spec: Any, root: int | None
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        self._compose(call)
        parts = buffers.parts(every_spec, self.size) if root in (None, self.rank) else []
        own = parts[self.rank] if own_spec is MPI.IN_PLACE else buffers.whole(own_spec)
        words = self._enter(call, root, word=(len(own), [len(part) for part in parts]))
        sizes = words[root or 0][1]
        for rank, (size, expected) in enumerate(words):
            if size < sizes[rank] or (size > sizes[rank] and call != "Scatterv") or expected not in ([], sizes):
                raise InputError(f"{call}: rank {rank} has {size} bytes, where the counts give it {sizes[rank]}")
        return own[: sizes[self.rank]], parts

    def _gather_each(self, own: np.ndarray, parts: Sequence[np.ndarray], root: int) -> None:
        if self.rank != root:
            return self._spin.Send(own, root)
        for rank, part in enumerate(parts):
            self._spin.copy(own, part) if rank == root else self._spin.Recv(part, rank)

    def _scatter_each(self, own: np.ndarray, parts: Sequence[np.ndarray], root: int) -> None:
        if self.rank != root:
            return self._spin.Recv(own, root)
        for rank, part in enumerate(parts):
            self._spin.copy(part, own) if rank == root else self._spin.Send(part, rank)

    def _broadcast_each(self, own: np.ndarray, parts: Sequence[np.ndarray]) -> None:
        self._spin.copy(own, parts[self.rank])
        for rank, part in enumerate(parts):
            self._spin.Bcast(part, rank)

    def _broadcast_pickle(self, data: np.ndarray | None, root: int) -> Any:
        length = word(0 if data is None else len(data))
        self._spin.Bcast(length, root)
        data = np.empty(length[0], np.uint8) if data is None else data
        self._spin.Bcast(data, root)
        return MPI.pickle.loads(data)

    def _gather_pickles(self, data: np.ndarray, root: int) -> list[np.ndarray]:
        lengths = np.zeros(self.size, word().dtype)
        self._spin.Gather(word(len(data)), lengths, root)
        parts = [np.empty(length, np.uint8) for length in lengths]
        self._gather_each(data, parts, root)
        return parts

    def _gather_operands(self, call: str, spec: Any, root: int) -> None:
        self._compose(call)
        own = buffers.whole(spec)
        self._enter(call, root, len(own))
        self._spin.Gather(own, np.empty(len(own) * self.size, np.uint8) if self.rank == root else None, root)
        self._charge_operations(buffers.item_count(spec), root)

    def _gather_objects(self, call: str, item: Any, root: int) -> None:
        self._compose(call)
        data = pickled(item)
        self._enter(call, root)
        self._gather_pickles(data, root)
        self._charge_operations(getattr(item, "size", 1) if isinstance(item, np.ndarray) else 1, root)

    def _charge_operations(self, items: int, root: int) -> None:
        count = items * (self.size - 1) * (self.rank == root)
        self._spin.compute(Work(alu=4 * count, branches=count))
