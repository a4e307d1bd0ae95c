"""The stand-in for `MPI.Request`: the waits and the tests."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn, TypeAlias

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.world.exchange import Exchange, Passage
from mpi_graphs.comm.spinmpi.world.meetings import Halt
from mpi_graphs.errors import InputError

Statuses = list[MPI.Status] | None
#: Ours, and perhaps mpi4py's null request.
Requests: TypeAlias = Sequence[Any]
#: The places of the requests that were completed, and what they received; both None if none was active.
Some = tuple[list[int] | None, list[Any] | None]


class Operation(NamedTuple):
    exchange: Exchange
    #: None for a partner that is `PROC_NULL`.
    passage: Passage | None
    doing: str
    #: Completes it, fills in a status, and returns the object that it received, if any.
    conclude: Callable[[MPI.Status | None], Any]


class Request:
    def __init__(self, operation: Operation | None = None) -> None:
        self._operation, self._is_cancelled = operation, False

    def __bool__(self) -> bool:
        return self._operation is not None

    def __eq__(self, other: object) -> bool:
        other_is_null = other is MPI.REQUEST_NULL or (isinstance(other, Request) and not other)
        return self is other or (not self and other_is_null)

    __hash__ = object.__hash__

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(type(MPI.REQUEST_NULL), name):
            raise AttributeError(f"a request has no attribute {name!r}")
        raise Halt(InputError(f"SpinMPI has no Request.{name}, so its cost cannot be modelled"))

    def wait(self, status: MPI.Status | None = None) -> Any:
        operation, self._operation = self._operation, None
        if status is not None:
            status.source, status.tag = MPI.ANY_SOURCE, MPI.ANY_TAG
            status.Set_elements(MPI.BYTE, 0)
            status.Set_cancelled(self._is_cancelled)
        return None if operation is None or self._is_cancelled else operation.conclude(status)

    def Wait(self, status: MPI.Status | None = None) -> bool:
        self.wait(status)
        return True

    def test(self, status: MPI.Status | None = None) -> tuple[bool, Any]:
        if self and not _complete_now([self]):
            return False, None
        return True, self.wait(status)

    def Test(self, status: MPI.Status | None = None) -> bool:
        return self.test(status)[0]

    def Cancel(self) -> None:
        """Only a receive can be withdrawn."""
        operation = self._operation
        if operation and operation.passage and operation.passage.pattern and not self._is_cancelled:
            self._is_cancelled = operation.exchange.cancel(operation.passage)

    def Free(self) -> None:
        self._operation = None

    cancel, free = Cancel, Free

    @classmethod
    def waitall(cls, requests: Requests, statuses: Statuses = None) -> list[Any]:
        """They are paid for in the order in which they end, whatever their order in the list."""
        passages, results = _under_way(requests), [None] * len(requests)
        for place, passage in passages.items():
            operation = requests[place]._operation
            operation.exchange.await_partner(passage, operation.doing)
        for place in _places_of(list(passages.values()), _active(requests), passages):
            results[place] = requests[place].wait(_status(statuses, place))
        return results

    @classmethod
    def testall(cls, requests: Requests, statuses: Statuses = None) -> tuple[bool, list[Any] | None]:
        if len(_complete_now(requests)) < len(_active(requests)):
            return False, None
        return True, cls.waitall(requests, statuses)

    @classmethod
    def waitany(cls, requests: Requests, status: MPI.Status | None = None) -> tuple[int, Any]:
        places = _complete_first(requests)
        return (places[0], requests[places[0]].wait(status)) if places else (MPI.UNDEFINED, None)

    @classmethod
    def testany(cls, requests: Requests, status: MPI.Status | None = None) -> tuple[int, bool, Any]:
        if places := _complete_now(requests):
            return places[0], True, requests[places[0]].wait(status)
        return MPI.UNDEFINED, not _active(requests), None

    @classmethod
    def waitsome(cls, requests: Requests, statuses: Statuses = None) -> Some:
        return _some(requests, _complete_first(requests), statuses)

    @classmethod
    def testsome(cls, requests: Requests, statuses: Statuses = None) -> Some:
        return _some(requests, _complete_now(requests), statuses)

    @classmethod
    def Waitall(cls, requests: Requests, statuses: Statuses = None) -> bool:
        cls.waitall(requests, statuses)
        return True

    @classmethod
    def Testall(cls, requests: Requests, statuses: Statuses = None) -> bool:
        return cls.testall(requests, statuses)[0]

    @classmethod
    def Waitany(cls, requests: Requests, status: MPI.Status | None = None) -> int:
        return cls.waitany(requests, status)[0]

    @classmethod
    def Testany(cls, requests: Requests, status: MPI.Status | None = None) -> tuple[int, bool]:
        return cls.testany(requests, status)[:2]

    @classmethod
    def Waitsome(cls, requests: Requests, statuses: Statuses = None) -> list[int] | None:
        return cls.waitsome(requests, statuses)[0]

    @classmethod
    def Testsome(cls, requests: Requests, statuses: Statuses = None) -> list[int] | None:
        return cls.testsome(requests, statuses)[0]


def _active(requests: Requests) -> list[int]:
    if any(each and not isinstance(each, Request) for each in requests):
        raise Halt(InputError("a request that no communicator of the board has made cannot be modelled"))
    return [place for place, each in enumerate(requests) if each]


def _under_way(requests: Requests) -> dict[int, Passage]:
    """By their places. The other active ones are complete from the start."""
    active = {place: requests[place] for place in _active(requests) if not requests[place]._is_cancelled}
    return {place: each._operation.passage for place, each in active.items() if each._operation.passage}


def _complete_now(requests: Requests) -> list[int]:
    """The places of those that a test finds complete, the earliest first."""
    if not (places := _active(requests)):
        return []
    passages, operation = _under_way(requests), requests[places[0]]._operation
    return _places_of(operation.exchange.done(list(passages.values()), operation.doing), places, passages)


def _complete_first(requests: Requests) -> list[int]:
    places, passages = _active(requests), _under_way(requests)
    if len(passages) < len(places) or not places:
        return _places_of([], places, passages)
    operation = requests[places[0]]._operation
    return _places_of(operation.exchange.first_done(list(passages.values()), operation.doing), places, passages)


def _places_of(done: list[Passage], places: list[int], passages: dict[int, Passage]) -> list[int]:
    complete = [place for place in places if place not in passages or passages[place] in done]
    return sorted(complete, key=lambda place: passages[place].ready if place in passages else 0)


def _some(requests: Requests, places: list[int], statuses: Statuses) -> Some:
    if not _active(requests):
        return None, None
    return places, [requests[place].wait(_status(statuses, count)) for count, place in enumerate(places)]


def _status(statuses: Statuses, place: int) -> MPI.Status | None:
    """As mpi4py does, it lengthens the list."""
    if statuses is None:
        return None
    while len(statuses) <= place:
        statuses.append(MPI.Status())
    return statuses[place]
