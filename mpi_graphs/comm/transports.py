"""The ways in which small collectives travel. A communicator chooses one when it is made."""

from __future__ import annotations

import functools
import itertools
import pickle
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from mpi_graphs.comm.link import Link
from mpi_graphs.comm.waiting import polls, wait

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")

ROOT = 0
_TAG = 3
#: Taken in turn, since a rank may begin an exchange while another is still ending the one before.
_COUNT_TAGS = (14, 15)
_OPERATIONS = {"SUM": np.add, "MAX": np.maximum, "MIN": np.minimum}


class Transport(Protocol):
    """MPI's collectives of these names."""

    def allgather(self, item: T) -> list[T]: ...

    def bcast(self, item: T) -> T: ...

    def allreduce(self, array: np.ndarray, operation: str) -> None:
        """Reduce in place, by "SUM", "MAX" or "MIN"."""

    def any(self, condition: bool) -> bool: ...

    def exchange_counts(self, counts: Mapping[int, int], figures: np.ndarray) -> dict[int, int]:
        """Tell each of these other ranks its count, and return those that others have told, by rank.

        Each of the `figures` becomes the greatest that any rank has.
        """


class Alone:
    """The transport for one rank. It makes no call to MPI, so it is quick, and any number of threads may share it."""

    def allgather(self, item: T) -> list[T]:
        return [self.bcast(item)]

    def bcast(self, item: T) -> T:
        """Return a copy, as MPI would."""
        return pickle.loads(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))

    def allreduce(self, array: np.ndarray, operation: str) -> None:
        pass

    def any(self, condition: bool) -> bool:
        return condition

    def exchange_counts(self, counts: Mapping[int, int], figures: np.ndarray) -> dict[int, int]:
        return {}


class Direct:
    """MPI's own collectives."""

    def __init__(self, mpi: MPI.Intracomm) -> None:
        self._mpi, self._count_tags = mpi, itertools.cycle(_COUNT_TAGS)

    def allgather(self, item: T) -> list[T]:
        return self._mpi.allgather(item)

    def bcast(self, item: T) -> T:
        return self._mpi.bcast(item, ROOT)

    def allreduce(self, array: np.ndarray, operation: str) -> None:
        from mpi_graphs.comm.mpi import MPI

        self._mpi.Allreduce(MPI.IN_PLACE, array, getattr(MPI, operation))

    def any(self, condition: bool) -> bool:
        from mpi_graphs.comm.mpi import MPI

        flag = np.array(int(condition))
        wait(self._mpi.Iallreduce(MPI.IN_PLACE, flag, MPI.MAX))
        return bool(flag)

    def exchange_counts(self, counts: Mapping[int, int], figures: np.ndarray) -> dict[int, int]:
        """Exchange by NBX (Hoefler et al. 2010), whose cost follows the number of counts, and not of ranks.

        A rank joins the reduction once its own counts have been received. So when that ends, all have been.
        """
        from mpi_graphs.comm.mpi import MPI

        mpi, tag, status = self._mpi, next(self._count_tags), MPI.Status()
        told, room = np.array(list(counts.values()), np.int64).reshape(-1, 1), np.empty(1, np.int64)
        sends = [mpi.Issend(count, rank, tag) for rank, count in zip(counts, told, strict=True)]
        heard, reduction = {}, None
        for _ in polls():
            while mpi.Iprobe(MPI.ANY_SOURCE, tag, status):
                mpi.Recv(room, status.source, tag)
                heard[status.source] = room.item()
            if reduction is None and MPI.Request.Testall(sends):
                reduction = mpi.Iallreduce(MPI.IN_PLACE, figures, MPI.MAX)
            if reduction is not None and reduction.Test():
                break
        return heard


class ThroughRoot:
    """The transport for more ranks than cores: each sends its item to the root, and sleeps until the answer comes.

    MPI's own collectives take several rounds there, and each round waits for the host's scheduler.
    """

    def __init__(self, link: Link, rank: int, size: int) -> None:
        self._link, self._rank, self._size = link, rank, size

    def gather_scatter(self, item: Any, answer: Callable[[list[Any]], Sequence[T]]) -> T:
        """Give the root every rank's item, and each rank its own one of the root's answers."""
        return self._round_trip(item, lambda items: [pickle.dumps(each) for each in answer(items)])

    def gather_bcast(self, item: Any, combine: Callable[[list[Any]], T]) -> T:
        """Give all ranks what the root makes of every rank's item."""
        return self._round_trip(item, lambda items: [pickle.dumps(combine(items))] * self._size)

    def allgather(self, item: T) -> list[T]:
        return self.gather_bcast(item, list)

    def bcast(self, item: T) -> T:
        return self.gather_bcast(item, lambda items: items[ROOT])

    def allreduce(self, array: np.ndarray, operation: str) -> None:
        array[...] = self.gather_bcast(array, lambda arrays: functools.reduce(_OPERATIONS[operation], arrays))

    def any(self, condition: bool) -> bool:
        return self.gather_bcast(condition, any)

    def exchange_counts(self, counts: Mapping[int, int], figures: np.ndarray) -> dict[int, int]:
        def answer(items: list[tuple[Mapping[int, int], list[float]]]) -> list[tuple[dict[int, int], list[float]]]:
            heard: list[dict[int, int]] = [{} for _ in items]
            for sender, (told, _) in enumerate(items):
                for receiver, count in told.items():
                    heard[receiver][sender] = count
            greatest = np.max([each for _, each in items], axis=0).tolist()
            return [(each, greatest) for each in heard]

        own, figures[:] = self.gather_scatter((counts, figures.tolist()), answer)
        return own

    def _round_trip(self, item: Any, pickled_answers: Callable[[list[Any]], list[bytes]]) -> Any:
        link, others = self._link, range(1, self._size)
        if self._rank != ROOT:
            link.send(item, ROOT, _TAG)
            return link.receive(ROOT, _TAG)
        answers = pickled_answers([item, *(link.receive(rank, _TAG) for rank in others)])
        for rank in others:
            link.post(answers[rank], rank, _TAG)
        link.flush()
        return pickle.loads(answers[ROOT])
