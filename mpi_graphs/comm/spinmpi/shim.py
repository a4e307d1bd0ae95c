"""The communicator that a program on the emulated board sees."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from mpi_graphs.comm.plain import Communicator, communicator
from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.comm.spinmpi.wire import Buffer, BufferSpec, Wire
from mpi_graphs.errors import CapacityError, InputError, MpiGraphsError
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Platform, load_platform
from mpi_graphs.hardware.spinnaker.costs import PS_PER_S, Work
from mpi_graphs.hardware.spinnaker.memory import SDRAM, check_sdram

if TYPE_CHECKING:
    from mpi4py import MPI

    from mpi_graphs.comm.spinmpi.posts.mailbox import Mailbox

Call = TypeVar("Call", bound=Callable[..., None])


def _traced(call: Call) -> Call:
    """Put a call on the timeline, if one is being recorded."""

    @functools.wraps(call)
    def traced(comm: SpinComm, *arguments: Any, **named: Any) -> None:
        start = comm.core.clock
        call(comm, *arguments, **named)
        comm.core.trace(call.__name__, start)
        comm._after_call()

    return cast(Call, traced)


class SpinComm:
    """SpinMPI's own calls, spelled as mpi4py spells them, with a virtual clock behind them. Each rank is one core.

    `expected_bytes`, the bytes that the job will send in all, lets `wire="auto"` judge its size; without it `auto`
    is `bulk`. A context of one rank never communicates, and pays nothing for these calls.
    """

    def __init__(
        self,
        platform: str | PathLike[str] | Platform = "spin5",
        comm: MPI.Intracomm | Communicator | None = None,
        *,
        rings: int | None = None,
        cores: int | None = None,
        wire: str = "auto",
        expected_bytes: int | None = None,
    ) -> None:
        host = communicator(comm)
        machine = host.bcast(lambda: load_platform(platform))
        self._play(Emulation(machine, host, None, rings, cores, wire, expected_bytes), host.rank)
        # Nothing ends the caller's job, so each call must leave nothing for MPI to finish.
        self._after_call: Callable[[], None] = self.scheduler.complete_sends

    @classmethod
    def of_core(cls, emulation: Emulation, rank: int) -> SpinComm:
        """Return the communicator of one of the cores that this rank plays, for a program under the scheduler."""
        comm = cls.__new__(cls)
        comm._play(emulation, rank)
        return comm

    def _play(self, emulation: Emulation, rank: int) -> None:
        self.emulation, self.scheduler, self.core = emulation, emulation.scheduler, emulation.cores[rank]
        self.platform, self.context, self.wire = emulation.platform, emulation.context, emulation.wire
        self.rank, self.size = rank, emulation.context.size
        #: It is shown each buffer that has not been placed.
        self.on_unplaced: Callable[[np.ndarray], None] = functools.partial(check_buffer, self.platform)
        self._after_call = lambda: None
        self._memory = self.core.memory
        self._arrays: dict[str, np.ndarray] = {}
        self._is_in_barrier = False
        self._blocking_wire = _make_wire(emulation, rank)

    @functools.cached_property
    def _mailbox(self) -> Mailbox:
        from mpi_graphs.comm.spinmpi.posts.mailbox import Mailbox

        return Mailbox(self.emulation, self.core)

    @property
    def _wire(self) -> Wire:
        if self._is_in_barrier:
            raise InputError("after idle has returned 0, no blocking call may come until it has released the cores")
        return self._blocking_wire

    def Get_rank(self) -> int:
        return self.rank

    def Get_size(self) -> int:
        return self.size

    def Wtime(self) -> float:
        """This core's modelled seconds."""
        return self.core.clock / PS_PER_S

    @_traced
    def Barrier(self) -> None:
        if self.size > 1:
            self._wire.barrier()

    @_traced
    def Bcast(self, buf: BufferSpec, root: int = 0) -> None:
        self._check_rank(root)
        if self.size > 1:
            self._wire.broadcast(self._buffer(buf), root)

    @_traced
    def Send(self, buf: BufferSpec, dest: int, tag: int = 0) -> None:
        """Synchronous: it returns only once `dest` has called `Recv`."""
        self._check_peer(dest, tag)
        self._wire.send(self._buffer(buf), dest)

    @_traced
    def Recv(self, buf: BufferSpec, source: int, tag: int = 0) -> None:
        self._check_peer(source, tag)
        self._wire.receive(self._buffer(buf), source)

    @_traced
    def Scatter(self, sendbuf: BufferSpec, recvbuf: BufferSpec, root: int = 0) -> None:
        self._check_rank(root)
        buffer = own = self._buffer(recvbuf)
        if self.rank == root:
            buffer = self._buffer(sendbuf)
            self._copy(self._own_part(buffer, [len(own.data)] * self.size), own)
        self._wire.scatter(buffer, len(own.data), root)

    @_traced
    def Gather(self, sendbuf: BufferSpec, recvbuf: BufferSpec, root: int = 0) -> None:
        self._check_rank(root)
        buffer = own = self._buffer(sendbuf)
        if self.rank == root:
            buffer = self._buffer(recvbuf)
            self._copy(own, self._own_part(buffer, [len(own.data)] * self.size))
        self._wire.gather(buffer, len(own.data), root)

    @_traced
    def Allgather(self, sendbuf: BufferSpec, recvbuf: BufferSpec) -> None:
        whole = self._buffer(recvbuf)
        self._allgather(sendbuf, whole, [len(whole.data) // self.size] * self.size)

    @_traced
    def Allgatherv(self, sendbuf: BufferSpec, recvbuf: BufferSpec) -> None:
        """One `Bcast` by each rank in turn, of slices that may differ in length: `recvbuf` is [array, counts]."""
        array, counts = recvbuf
        self._allgather(sendbuf, self._buffer(array), (np.asarray(counts, np.int64) * array.itemsize).tolist())

    @_traced
    def broadcast_each(self, parts: Sequence[np.ndarray]) -> None:
        """One `Bcast` by each rank in turn, of its own one of these arrays of bytes."""
        if self.size > 1:
            self._wire.broadcast_each([Buffer(part, self.tier_of(part)) for part in parts])

    def post(self, buf: BufferSpec, dest: int) -> None:
        """Queue a copy of a message for `dest`, who need not expect it. It leaves during `idle`."""
        self._check_rank(dest)
        buffer = self._buffer(buf)
        self._mailbox.post(buffer.data.tobytes(), dest, buffer.tier)

    def take(self, dtype: np.typing.DTypeLike = np.uint8) -> tuple[int, np.ndarray] | None:
        """The sender and the content of a posted message that has arrived, if there is one."""
        arrived = self._mailbox.take()
        if arrived is None:
            return None
        sender, content = arrived
        return sender, np.frombuffer(content, dtype)

    def idle(self, vote: bool = False) -> int:
        """The refutable barrier. It sends what is queued, and returns 0 once a message has arrived. When every core is
        in this call and nothing is in flight, it returns 2 if all voted true, and else 1."""
        outcome = self._mailbox.idle(bool(vote))
        self._is_in_barrier = outcome == 0
        return outcome

    def drive(self, programs: Sequence[Iterable[object]]) -> None:
        """Run this core's one program, a generator, to its end."""
        (program,) = programs
        for _ in program:
            pass

    def place_each(self, sizes_by_seat: Sequence[Mapping[str, int]], pins: Mapping[str, str]) -> None:
        """Place this core's arrays, from a list that has their sizes alone."""
        (sizes,) = sizes_by_seat
        self.place(sizes, pins)

    def place(self, arrays: Mapping[str, np.ndarray | int], pins: Mapping[str, str] | None = None) -> None:
        """Give named arrays their place in memory, in order. One that is never sent may be given as its size in
        bytes. Collective, because a chip's cores share its SDRAM."""
        sizes = {name: each.nbytes if isinstance(each, np.ndarray) else each for name, each in arrays.items()}
        used: int | MpiGraphsError
        try:
            self._memory.place(sizes, pins or {})
            used = self._memory.used[SDRAM]
        except MpiGraphsError as error:
            used = error
        self._agreed(used, functools.partial(check_sdram, self.platform, self.context))
        self._arrays.update({name: each for name, each in arrays.items() if isinstance(each, np.ndarray)})

    @_traced
    def compute(self, work: Work) -> None:
        """Charge this core for counted work on placed arrays."""
        if unknown := set(work.accesses) - set(self._memory.tier):
            raise InputError(f"no array named {unknown.pop()!r} has been placed")
        instructions = [count for name, count in vars(work).items() if name != "accesses"]
        if min(*instructions, *work.accesses.values()) < 0:
            raise InputError("counts of work cannot be negative")
        self.core.compute(work)

    @_traced
    def copy(self, source: BufferSpec, destination: BufferSpec) -> None:
        """Copy between two of this core's buffers, and charge it."""
        self._copy(self._buffer(source), self._buffer(destination))

    def poll(self) -> None:
        self.core.tally.clock += self.core.costs.timing.poll

    @_traced
    def load_from_host(self, size: int) -> None:
        """Charge this core for waiting while the host writes `size` bytes into its memory."""
        self.core.load_from_host(size)

    def stage(self, name: str) -> AbstractContextManager[None]:
        """Book all that happens within to the phase `load` or `setup`."""
        return self.core.stage(name)

    def tier_of(self, data: np.ndarray) -> str:
        """Where these bytes lie. Those of no placed array are taken to lie in DTCM if they would fit there."""
        for name, placed in self._arrays.items():
            if np.may_share_memory(data, placed):
                return self._memory.tier[name]
        self.on_unplaced(data)
        return self._memory.tier_for(len(data))

    def describe(self) -> dict[str, Any]:
        return self.emulation.describe()

    def ledger(self) -> Ledger:
        """Every rank's costs so far. Collective, and free."""
        return self._agreed(self.core.account(), self.emulation.ledger_of)

    def _agreed(self, item: Any, combine: Callable[[list[Any]], Any]) -> Any:
        """Return what core 0 makes of all cores' items, free of charge. An error among them is raised on all."""

        def answer(items: list[Any]) -> list[Any]:
            try:
                return [next((each for each in items if isinstance(each, MpiGraphsError)), None) or combine(items)]
            except MpiGraphsError as error:
                return [error]

        outcome = self.scheduler.gather(item, lambda items: answer(items) * self.size)
        self._after_call()
        if isinstance(outcome, MpiGraphsError):
            raise outcome
        return outcome

    def _allgather(self, sendbuf: BufferSpec, whole: Buffer, sizes: Sequence[int]) -> None:
        from mpi_graphs.comm.mpi import MPI

        own = self._own_part(whole, sizes)
        if sendbuf is not MPI.IN_PLACE:
            self._copy(self._buffer(sendbuf), own)
        if self.size > 1:
            self._wire.allgather(whole, sizes)

    def _own_part(self, whole: Buffer, sizes: Sequence[int]) -> Buffer:
        if sum(sizes) != len(whole.data):
            raise InputError(f"the parts of {self.size} ranks take {sum(sizes)} bytes, not {len(whole.data)}")
        start = sum(sizes[: self.rank])
        return Buffer(whole.data[start : start + sizes[self.rank]], whole.tier)

    def _copy(self, source: Buffer, destination: Buffer) -> None:
        if len(source.data) != len(destination.data):
            raise InputError(f"a part of {len(source.data)} bytes does not match one of {len(destination.data)}")
        if not np.shares_memory(source.data, destination.data):
            destination.data[:] = source.data
            slower = SDRAM if SDRAM in (source.tier, destination.tier) else source.tier
            self.core.copy(len(source.data), slower)

    def _buffer(self, spec: BufferSpec) -> Buffer:
        """Takes `array`, `[array, datatype]` and `[array, count, datatype]`, as mpi4py does."""
        if isinstance(spec, Buffer):
            return spec
        from mpi_graphs.comm.mpi import MPI

        array, *details = spec if isinstance(spec, list | tuple) else [spec]
        data = np.asarray(MPI.buffer(array))
        if details and not isinstance(details[0], MPI.Datatype | str):
            count, *datatype = details
            item_bytes = datatype[0].size if datatype else memoryview(array).itemsize
            data = data[: count * item_bytes]
        return Buffer(data, self.tier_of(data))

    def _check_rank(self, rank: int) -> None:
        if not 0 <= rank < self.size:
            raise InputError(f"there is no rank {rank} among {self.size}, and SpinMPI has no wildcards")

    def _check_peer(self, rank: int, tag: int) -> None:
        self._check_rank(rank)
        if rank == self.rank:
            raise InputError(f"rank {rank} would wait for itself for ever: SpinMPI's sends are synchronous")
        if tag != 0:
            raise InputError("SpinMPI has no tags")


def check_buffer(platform: Platform, data: np.ndarray) -> None:
    if len(data) > platform["sdram_bytes"]:
        raise CapacityError(f"a buffer of {len(data):,} bytes does not fit a chip's {platform['sdram_bytes']:,}")


def _make_wire(emulation: Emulation, rank: int) -> Wire:
    if emulation.wire == "packets":
        from mpi_graphs.comm.spinmpi.packets import PacketWire

        return PacketWire(emulation.scheduler, emulation.cores[rank])
    from mpi_graphs.comm.spinmpi.bulk import BulkWire

    return BulkWire(emulation, emulation.cores[rank])
