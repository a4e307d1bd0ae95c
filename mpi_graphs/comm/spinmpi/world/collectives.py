"""The calls of all ranks: SpinMPI's own, and those that are composed from them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.shim import SpinComm
from mpi_graphs.comm.spinmpi.wire import BufferSpec
from mpi_graphs.comm.spinmpi.world import buffers
from mpi_graphs.comm.spinmpi.world.endpoint import Answer
from mpi_graphs.comm.spinmpi.world.subgroup import Subgroup, gather_each, scatter_each
from mpi_graphs.comm.spinmpi.world.transfers import Transfers, pickled
from mpi_graphs.errors import InputError

#: The library keeps a part's length in 16 bits.
_MOST_BYTES_A_PART = 2**16 - 1


def word(value: int = 0) -> np.ndarray:
    """A length, as it travels on the board."""
    return np.array([value], np.uint32)


class Collectives(Transfers):
    @cached_property
    def _calls(self) -> SpinComm | Subgroup:
        spin = self.process.spin
        return spin if self._members == range(spin.size) else Subgroup(spin, self._members)

    def Barrier(self) -> None:
        self._enter("Barrier")
        self._calls.Barrier()

    barrier = Barrier

    def Bcast(self, buf: BufferSpec, root: int = 0) -> None:
        data = buffers.whole(buf)
        self._enter("Bcast", root, len(data))
        self._calls.Bcast(data, root)

    def Gather(self, sendbuf: BufferSpec, recvbuf: BufferSpec, root: int = 0) -> None:
        every = buffers.equal_parts(recvbuf, self.size) if self.rank == root else None
        own = self._own(sendbuf, every)
        self._enter_in_parts("Gather", root, len(own))
        self._calls.Gather(own, every, root)

    def Scatter(self, sendbuf: BufferSpec, recvbuf: BufferSpec, root: int = 0) -> None:
        every = buffers.equal_parts(sendbuf, self.size) if self.rank == root else None
        own = self._own(recvbuf, every)
        self._enter_in_parts("Scatter", root, len(own))
        self._calls.Scatter(every, own, root)

    def Allgather(self, sendbuf: BufferSpec, recvbuf: BufferSpec) -> None:
        every = buffers.equal_parts(recvbuf, self.size)
        own = self._own(sendbuf, every)
        self._enter("Allgather", size=len(own))
        self._calls.Allgather(own, every)

    def Gatherv(self, sendbuf: BufferSpec, recvbuf: BufferSpec, root: int = 0) -> None:
        self._gather_each(*self._enter_uneven("Gatherv", sendbuf, recvbuf, root), root)

    def Scatterv(self, sendbuf: BufferSpec, recvbuf: BufferSpec, root: int = 0) -> None:
        self._scatter_each(*self._enter_uneven("Scatterv", recvbuf, sendbuf, root), root)

    def Allgatherv(self, sendbuf: BufferSpec, recvbuf: BufferSpec) -> None:
        self._broadcast_each(*self._enter_uneven("Allgatherv", sendbuf, recvbuf, None))

    def Alltoall(self, sendbuf: BufferSpec, recvbuf: BufferSpec) -> None:
        def parts(spec: BufferSpec) -> list[np.ndarray]:
            return np.split(buffers.equal_parts(spec, self.size), self.size)

        self._all_to_all("Alltoall", None if sendbuf is MPI.IN_PLACE else parts(sendbuf), parts(recvbuf))

    def Alltoallv(self, sendbuf: BufferSpec, recvbuf: BufferSpec) -> None:
        outgoing = None if sendbuf is MPI.IN_PLACE else buffers.parts(sendbuf, self.size)
        self._all_to_all("Alltoallv", outgoing, buffers.parts(recvbuf, self.size))

    # A pickle's length is unknown to its receiver, so that travels first.

    def bcast(self, obj: object = None, root: int = 0) -> Any:
        data = pickled(obj) if self.rank == root else None
        self._enter("bcast", root)
        return self._broadcast_pickle(data, root)

    def gather(self, sendobj: object, root: int = 0) -> list[Any] | None:
        data = pickled(sendobj)
        self._enter("gather", root)
        parts = self._gather_pickles(data, root)
        return None if self.rank != root else [MPI.pickle.loads(part) for part in parts]

    def scatter(self, sendobj: Sequence[Any] | None = None, root: int = 0) -> Any:
        items = [None] * self.size if sendobj is None else sendobj
        parts = self._pickle_for_each(items) if self.rank == root else []
        self._enter("scatter", root)
        length = word()
        self._calls.Scatter(np.array([len(part) for part in parts], length.dtype), length, root)
        own = np.empty(length[0], np.uint8)
        self._scatter_each(own, parts, root)
        return MPI.pickle.loads(own)

    def allgather(self, sendobj: object) -> list[Any]:
        data, lengths = pickled(sendobj), np.zeros(self.size, word().dtype)
        self._enter("allgather")
        self._calls.Allgather(word(len(data)), lengths)
        parts = [np.empty(length, np.uint8) for length in lengths.tolist()]
        self._broadcast_each(data, parts)
        return [MPI.pickle.loads(part) for part in parts]

    def alltoall(self, sendobj: Sequence[Any]) -> list[Any]:
        parts = self._pickle_for_each(sendobj)
        self._enter(self.process.compose("alltoall"))
        arrived = list(parts)
        for partner, sends in self._turns():
            if sends:
                self._send_pickle(parts[partner], partner)
            else:
                arrived[partner] = self._receive_pickle(partner)
        return [MPI.pickle.loads(part) for part in arrived]

    def _pickle_for_each(self, items: Sequence[object]) -> list[np.ndarray]:
        parts = [pickled(item) for item in items]
        if len(parts) != self.size:
            raise ValueError(f"expecting {self.size} items, got {len(parts)}")
        return parts

    def _all_to_all(self, call: str, outgoing: list[np.ndarray] | None, incoming: list[np.ndarray]) -> None:
        outgoing = [part.copy() for part in incoming] if outgoing is None else outgoing
        sizes = self._enter(self.process.compose(call), item=[len(part) for part in outgoing])
        for rank, room in enumerate(incoming):
            if (size := sizes[rank][self.rank]) > len(room):
                raise InputError(
                    f"{call}: rank {rank} sends {size} bytes, and rank {self.rank} has room for {len(room)}"
                )
        self._calls.copy(outgoing[self.rank], incoming[self.rank][: len(outgoing[self.rank])])
        for partner, sends in self._turns():
            if sends and len(outgoing[partner]):
                self._calls.Send(outgoing[partner], partner)
            elif not sends and sizes[partner][self.rank]:
                self._calls.Recv(incoming[partner], partner)

    def _turns(self) -> Iterator[tuple[int, bool]]:
        """Each other rank twice: once to send to it. In each round all ranks pair off, and the lower sends first."""
        for total in range(self.size):
            partner = (total - self.rank) % self.size
            if partner != self.rank:
                yield partner, self.rank < partner
                yield partner, self.rank > partner

    def _enter(
        self,
        call: str,
        root: int | None = None,
        size: int | None = None,
        item: object = None,
        answer: Answer | None = None,
    ) -> Any:
        if size is not None:
            call += f" of {size} bytes"
        if root is not None:
            self._check_rank(root, call.partition(" ")[0])
            call += f" with root {root}"
        return self._endpoint.all_enter(self._members, self._context, call, item, answer)

    def _enter_in_parts(self, call: str, root: int, size: int) -> None:
        if size > _MOST_BYTES_A_PART:
            self.process.compose(f"{call} of over {_MOST_BYTES_A_PART:,} bytes a rank")
        self._enter(call, root, size)

    def _own(self, spec: BufferSpec, every: np.ndarray | None) -> np.ndarray:
        if spec is MPI.IN_PLACE and every is not None:
            return np.split(every, self.size)[self.rank]
        own = buffers.whole(spec)
        if every is not None and len(every) != len(own) * self.size:
            raise InputError(f"{self.size} parts of {len(own)} bytes do not make a buffer of {len(every)}")
        return own

    def _enter_uneven(
        self, call: str, own_spec: BufferSpec, every_spec: BufferSpec, root: int | None
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        self.process.compose(call)
        parts = buffers.parts(every_spec, self.size) if root in (None, self.rank) else []
        own = parts[self.rank] if own_spec is MPI.IN_PLACE else buffers.whole(own_spec)
        entries = self._enter(call, root, item=(len(own), [len(part) for part in parts]))
        _, sizes = entries[root or 0]
        for rank, (size, expected) in enumerate(entries):
            fits = size >= sizes[rank] if call == "Scatterv" else size == sizes[rank]
            if not fits or expected not in ([], sizes):
                raise InputError(f"{call}: rank {rank} has {size} bytes, where the counts give it {sizes[rank]}")
        return own[: sizes[self.rank]], parts

    def _gather_each(self, own: np.ndarray, parts: Sequence[np.ndarray], root: int) -> None:
        gather_each(self._calls, self.rank, own, parts, root)

    def _scatter_each(self, own: np.ndarray, parts: Sequence[np.ndarray], root: int) -> None:
        scatter_each(self._calls, self.rank, own, parts, root)

    def _broadcast_each(self, own: np.ndarray, parts: Sequence[np.ndarray]) -> None:
        self._calls.copy(own, parts[self.rank])
        self._calls.broadcast_each(parts)

    def _broadcast_pickle(self, data: np.ndarray | None, root: int) -> Any:
        length = word(0 if data is None else len(data))
        self._calls.Bcast(length, root)
        data = np.empty(length[0], np.uint8) if data is None else data
        self._calls.Bcast(data, root)
        return MPI.pickle.loads(data)

    def _gather_pickles(self, data: np.ndarray, root: int) -> list[np.ndarray]:
        lengths = np.zeros(self.size, word().dtype)
        self._calls.Gather(word(len(data)), lengths, root)
        parts = [np.empty(length, np.uint8) for length in lengths.tolist()] if self.rank == root else []
        self._gather_each(data, parts, root)
        return parts

    def _send_pickle(self, data: np.ndarray, dest: int) -> None:
        self._calls.Send(word(len(data)), dest)
        self._calls.Send(data, dest)

    def _receive_pickle(self, source: int) -> np.ndarray:
        length = word()
        self._calls.Recv(length, source)
        data = np.empty(length[0], np.uint8)
        self._calls.Recv(data, source)
        return data
