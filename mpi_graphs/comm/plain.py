"""The plain communicator: the few collectives that the package needs, and errors that reach every rank."""

from __future__ import annotations

import functools
import itertools
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

import numpy as np

from mpi_graphs.comm import start
from mpi_graphs.comm.doorbell import Doorbell
from mpi_graphs.comm.link import Link
from mpi_graphs.comm.objects import packed, unpacked
from mpi_graphs.comm.route import Counts, Route, nonzero_counts
from mpi_graphs.comm.threads import ThreadGuard
from mpi_graphs.comm.transports import ROOT, Alone, Direct, ThroughRoot, Transport
from mpi_graphs.comm.waiting import wait_all
from mpi_graphs.errors import InputError, MpiGraphsError
from mpi_graphs.kernels import cores

if TYPE_CHECKING:
    from mpi4py import MPI

P = ParamSpec("P")
T = TypeVar("T")

#: MPI counts in 32-bit integers, so longer transfers are cut up.
MAX_MESSAGE_BYTES = 1 << 30
#: MPI needs as much again to sum in.
_SUMMED_BYTES = 1 << 20
_SMALL_BYTES = 1 << 12
_FUNNEL_TAG, _ROUTE_TAG = 1, 2
#: Two threads must not duplicate one communicator at once, so each of the caller's has a lock, under its handle.
_duplicating: dict[int, threading.Lock] = {}
#: The world of a process that no launcher has started, once it has been asked for before MPI was started.
_by_itself: dict[str, Communicator] = {}


def as_bytes(array: np.ndarray) -> np.ndarray:
    return array.reshape(-1).view(np.uint8)


def _pieces(array: np.ndarray, size: int | None = None) -> Iterator[np.ndarray]:
    flat, step = array.reshape(-1), max((size or MAX_MESSAGE_BYTES) // array.itemsize, 1)
    return (flat[first : first + step] for first in range(0, len(flat), step))


class Communicator:
    """Wraps a private duplicate of an mpi4py communicator, so our messages never meet the caller's.

    Without one it stands for a process by itself, and starts MPI only if something asks for that.
    """

    def __init__(self, mpi: MPI.Intracomm | None = None) -> None:
        self._mpi: MPI.Intracomm | None = None
        self.rank, self.size = (0, 1) if mpi is None else (mpi.Get_rank(), mpi.Get_size())
        self.is_root = self.rank == ROOT
        #: For large arrays, and for all else.
        self._large: Transport = Alone() if mpi is None or self.size == 1 else Direct(mpi)
        self._small: Transport = self._large
        self.thread_guard = ThreadGuard(self.allgather)
        if mpi is not None:
            self._connect(mpi)

    def _connect(self, mpi: MPI.Intracomm) -> None:
        cores.learn_of(mpi.allgather(cores.own_place()))
        self._link = Link(mpi, Doorbell(mpi.allgather))
        self._through_root = ThroughRoot(self._link, self.rank, self.size)
        if self.size > 1 and self._link.doorbell.is_needed:
            self._small = self._through_root
        self._mpi = mpi

    @property
    def mpi(self) -> MPI.Intracomm:
        if self._mpi is None:
            from mpi_graphs.comm.mpi import MPI

            with _lock_of(MPI.COMM_SELF):
                if self._mpi is None:
                    self._connect(MPI.COMM_SELF.Dup())
        self._check_alive()
        return cast("MPI.Intracomm", self._mpi)

    @property
    def link(self) -> Link:
        _ = self.mpi  # which makes the link, or fails
        return self._link

    @property
    def doorbell(self) -> Doorbell:
        return self.link.doorbell

    @property
    def _transport(self) -> Transport:
        self._check_alive()
        return self._small

    def _check_alive(self) -> None:
        if self._mpi is not None and not self._mpi:
            raise InputError("the communicator that this graph was loaded on has been freed; load it on another")

    def duplicate(self) -> MPI.Intracomm:
        """Return a new MPI communicator of the same ranks, for the caller to free."""
        with _lock_of(self.mpi):
            return self.mpi.Dup()

    def barrier(self) -> None:
        self.any(False)

    def combined(self, item: Any, combine: Callable[[list[Any]], T]) -> T:
        """Return, on every rank, what the root makes of all ranks' items."""
        if self.size == 1:
            return self._transport.bcast(combine([item]))
        self._check_alive()
        return self._through_root.gather_bcast(item, combine)

    def allgather(self, item: T) -> list[T]:
        return self._transport.allgather(item)

    def sum(self, value: Any) -> Any:
        """Sum a number over all ranks, or an array element by element."""
        return self._reduce(value, "SUM")

    def max(self, value: Any) -> Any:
        return self._reduce(value, "MAX")

    def min(self, value: Any) -> Any:
        return self._reduce(value, "MIN")

    def any(self, condition: object) -> bool:
        return self._transport.any(bool(condition))

    def _reduce(self, value: Any, operation: str) -> Any:
        result = np.array(value, order="C")
        if result.nbytes <= _SMALL_BYTES:
            self._transport.allreduce(result, operation)
        else:
            self._check_alive()
            for piece in _pieces(result):
                self._large.allreduce(piece, operation)
        return result if result.ndim else result.item()

    def sum_in_parts(self, array: np.ndarray, bounds: np.ndarray) -> None:
        """Sum the ranks' arrays in place, but give each rank only its rows of the sum."""
        if self.size == 1:
            return
        from mpi_graphs.comm.mpi import MPI

        for owner in range(self.size):
            rows = array[bounds[owner] : bounds[owner + 1]]
            for piece in _pieces(rows, _SUMMED_BYTES):
                if owner == self.rank:
                    self.mpi.Reduce(MPI.IN_PLACE, piece, MPI.SUM, owner)
                else:
                    self.mpi.Reduce(piece, None, MPI.SUM, owner)

    def starts(self, count: int) -> np.ndarray:
        """Where each rank's `count` items begin when all are laid end to end, and then where they end."""
        return np.cumsum([0, *self.allgather(int(count))])

    def share(self, total: int) -> tuple[int, int]:
        """The start and stop of this rank's even part of `total` items."""
        return total * self.rank // self.size, total * (self.rank + 1) // self.size

    def allgatherv(self, own: np.ndarray) -> np.ndarray:
        """Return all ranks' arrays end to end, on every rank."""
        if self.size == 1:
            return np.array(own)  # so that labels stay the objects that they are
        ranks = range(self.size)
        if own.dtype == object:
            return np.concatenate([unpacked(part) for part in self.swap(dict.fromkeys(ranks, packed(own))).values()])
        starts = self.starts(len(own))
        whole = np.empty((starts[-1], *own.shape[1:]), own.dtype)
        self.transfer(dict.fromkeys(ranks, own), dict(enumerate(np.split(whole, starts[1:-1]))))
        return whole

    def gatherv(self, own: np.ndarray) -> np.ndarray:
        """Return all ranks' arrays end to end on the root, and an empty one elsewhere."""
        return self.route({ROOT: len(own)}).send(own)

    def swap(self, outgoing: Mapping[int, bytes]) -> dict[int, np.ndarray]:
        """Send bytes to some ranks, and return those that arrive, in order of the senders' ranks."""
        route = self.route({rank: len(part) for rank, part in outgoing.items()})
        incoming = {rank: np.empty(size, np.uint8) for rank, size in route.received.items()}
        self.transfer({rank: np.frombuffer(part, np.uint8) for rank, part in outgoing.items()}, incoming)
        return incoming

    def transfer(self, outgoing: Mapping[int, np.ndarray], incoming: Mapping[int, np.ndarray]) -> None:
        """Send `outgoing[r]` to each rank r, and fill `incoming[r]` from it. Only those ranks take part."""
        requests = self.start_receiving(incoming) + self.start_sending(outgoing)
        if self.rank in incoming:
            incoming[self.rank][:] = outgoing[self.rank]
        wait_all(requests)

    def start_receiving(self, incoming: Mapping[int, np.ndarray]) -> list[MPI.Request]:
        """Begin to fill each array from the other rank under which it stands."""
        parts = ((rank, as_bytes(array)) for rank, array in incoming.items() if rank != self.rank)
        return [self.mpi.Irecv(piece, rank, _ROUTE_TAG) for rank, part in parts for piece in _pieces(part)]

    def start_sending(self, outgoing: Mapping[int, np.ndarray]) -> list[MPI.Request]:
        """Begin to send each array to its rank. Each rank begins with the one after it, so that not all choose one."""
        ranks = sorted(outgoing.keys() - {self.rank}, key=lambda rank: (rank - self.rank) % self.size)
        parts = ((rank, as_bytes(np.ascontiguousarray(outgoing[rank]))) for rank in ranks)
        return [self.mpi.Isend(piece, rank, _ROUTE_TAG) for rank, part in parts for piece in _pieces(part)]

    def route(self, send_counts: Counts, figures: Sequence[float] = ()) -> Route:
        """Plan to send the items of an array, in order, to the ranks that have counts. It takes one collective.

        That also finds the `greatest` of each of the `figures`, over all ranks.
        """
        sent = nonzero_counts(send_counts)
        greatest = np.array([bool(sent), *figures], float)
        received = self._transport.exchange_counts({r: n for r, n in sent.items() if r != self.rank}, greatest)
        route = Route(self, sent, received | {self.rank: sent.get(self.rank, 0)})
        route.is_used, route.greatest = bool(greatest[0]), greatest[1:].tolist()
        return route

    @contextmanager
    def together(self) -> Iterator[None]:
        """Run a block that holds no collective call. If it fails on any rank, all raise the same error.

        An exception that is none of ours is raised where it arose, and the other ranks raise an error that names it.
        """
        failure = unexpected = None
        try:
            yield
        except MpiGraphsError as error:
            failure = error
        except MemoryError:
            failure = MpiGraphsError(f"rank {self.rank} ran out of memory; spread the job over more hosts")
        except Exception as error:
            failure, unexpected = MpiGraphsError(f"rank {self.rank} failed: {type(error).__name__}: {error}"), error
        if self.any(failure is not None):
            failures = [error for error in self.allgather(failure) if error is not None]
            raise unexpected or min(failures, key=lambda error: error.position)

    def bcast(self, compute: Callable[[], T]) -> T:
        """Call `compute` on the root, and return its value, or raise its error, on every rank."""
        with self.together():
            value = compute() if self.is_root else None
        return self._transport.bcast(value)  # type: ignore[return-value]

    def funnel(self, pieces: Iterable[T], consume: Callable[[Iterator[T]], None]) -> None:
        """Stream every rank's pieces, in rank order, to `consume` on the root, which holds one at a time."""

        def sent_by_others() -> Iterator[Any]:
            """Yield the other ranks' pieces in rank order. Each rank ends with whether it sent all that it had."""
            for rank in range(1, self.size):
                piece = None
                while not isinstance(piece, bool):
                    piece = self.mpi.recv(source=rank, tag=_FUNNEL_TAG)
                    yield piece

        def checked(arriving: Iterator[Any]) -> Iterator[T]:
            for piece in arriving:
                if piece is False:
                    error = MpiGraphsError("another rank failed while it handed over its part")
                    error.position = sys.maxsize  # that rank's own error says more
                    raise error
                if piece is not True:
                    yield piece

        with self.together():
            if self.is_root:
                from_others = sent_by_others()
                try:
                    consume(itertools.chain(pieces, checked(from_others)))
                finally:
                    for _ in from_others:  # the senders must not hang when the consumer fails
                        pass
            else:
                is_whole = False
                try:
                    for piece in pieces:
                        self.mpi.ssend(piece, ROOT, _FUNNEL_TAG)
                    is_whole = True
                finally:
                    self.mpi.send(is_whole, ROOT, _FUNNEL_TAG)


class Distributed:
    """The base of what is spread over the ranks of a communicator."""

    comm: Communicator


def communicator(comm: MPI.Intracomm | Communicator | None = None) -> Communicator:
    """Our communicator for an mpi4py one, by default `COMM_WORLD`. Collective the first time."""
    if isinstance(comm, Communicator):
        return comm
    if comm is None and (_by_itself or start.can_wait()):
        return _by_itself.get("world") or _by_itself.setdefault("world", Communicator())
    from mpi_graphs.comm.mpi import MPI

    mpi = MPI.COMM_WORLD if comm is None else comm
    if not mpi:
        raise InputError("this communicator is COMM_NULL, or has been freed")
    if _by_itself and mpi == MPI.COMM_WORLD and mpi.size == 1:
        return communicator()
    with _lock_of(MPI.COMM_NULL):
        key = _attribute_key()
    if mpi.Get_attr(key) is None:
        with _lock_of(mpi):
            if mpi.Get_attr(key) is None:
                mpi.Set_attr(key, Communicator(mpi.Dup()))
    return cast(Communicator, mpi.Get_attr(key))


def collective(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a public function that all ranks call together, so that on several ranks two threads cannot at once.

    Its ranks are those of a communicator among its arguments, else of a graph or a result, else the world's.
    """

    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        comm = _communicator_among([*args, *(kwargs.get(name) for name in ("comm", "graph", "source"))])
        if comm.size == 1:
            return function(*args, **kwargs)
        _check_thread_level(comm)
        with comm.thread_guard.call(function.__name__):
            return function(*args, **kwargs)

    return guarded


def _check_thread_level(comm: Communicator) -> None:
    """Refuse a thread with a communicator of its own, unless MPI lets threads call it at once."""
    from mpi_graphs.comm.mpi import MPI

    if threading.current_thread() is threading.main_thread() or MPI.Query_thread() == MPI.THREAD_MULTIPLE:
        return
    if comm is not MPI.COMM_WORLD.Get_attr(_attribute_key()):
        raise InputError("MPI was started for one thread; for several, import mpi4py.MPI before the first call of ours")


def _communicator_among(arguments: Sequence[Any]) -> Communicator:
    kinds = (Communicator, getattr(sys.modules.get("mpi4py.MPI"), "Intracomm", Communicator))
    arguments = [each.get("comm") if type(each) is dict else each for each in arguments]
    given = (each for each in arguments if isinstance(each, kinds))
    held = (each.comm for each in arguments if isinstance(each, Distributed))
    return communicator(next(itertools.chain(given, held), None))


def alone() -> Communicator:
    """Return the communicator of this rank by itself."""
    if _by_itself or start.can_wait():
        return communicator()
    from mpi_graphs.comm.mpi import MPI

    return communicator(MPI.COMM_SELF)


@functools.cache
def _attribute_key() -> int:
    """Return the key under which a caller's communicator keeps one duplicate, freed with it: MPI has few to give."""
    from mpi_graphs.comm.mpi import MPI

    return MPI.Comm.Create_keyval(delete_fn=lambda mpi, key, ours: ours.mpi.Free())


def _lock_of(mpi: MPI.Comm) -> threading.Lock:
    return _duplicating.setdefault(mpi.handle, threading.Lock())
