"""The stand-in for `MPI.Request`: the waits and the tests."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn, TypeAlias, TypeVar

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.world.endpoint import Endpoint, Operation
from mpi_graphs.comm.spinmpi.world.process import refusal
from mpi_graphs.comm.spinmpi.world.stand_in_type import StandInType

T = TypeVar("T")
Statuses = list[MPI.Status] | None
#: Ours, and perhaps mpi4py's null request.
Requests: TypeAlias = Sequence[Any]
#: The places of the requests that were completed, and what they received; both None if none was active.
Some = tuple[list[int] | None, list[Any] | None]


class Pending(NamedTuple):
    endpoint: Endpoint
    #: None for a partner that is `PROC_NULL`.
    operation: Operation | None
    doing: str
    #: Completes it, fills in a status, and returns the object that it received, if any.
    conclude: Callable[[MPI.Status | None], Any]


def _or_real(call: Callable[..., T]) -> Callable[..., T]:
    """Leave a list with real requests, such as those of `COMM_SELF`, and none of the board's, to mpi4py."""

    @functools.wraps(call)
    def chosen(cls: type[Request], requests: Requests, *arguments: Any, **options: Any) -> T:
        if {type(each) is Request for each in requests if each} == {False}:
            real = [each or MPI.REQUEST_NULL for each in requests]
            return getattr(cls.real, call.__name__)(real, *arguments, **options)
        return call(cls, requests, *arguments, **options)

    return chosen


class Request(metaclass=StandInType):
    real = MPI.Request
    _pending: Pending | None
    _is_cancelled: bool

    def __new__(cls, pending: Any = None) -> Any:
        """As in mpi4py, one that is made from another is the same request."""
        if isinstance(pending, Request):
            return pending
        request = super().__new__(cls)
        request._pending, request._is_cancelled = pending, False
        return request

    def __bool__(self) -> bool:
        return self._pending is not None

    def __eq__(self, other: object) -> bool:
        other_is_null = other is MPI.REQUEST_NULL or (type(other) is Request and not other)
        return self is other or (not self and other_is_null)

    __hash__ = object.__hash__

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(type(MPI.REQUEST_NULL), name):
            raise AttributeError(f"a request has no attribute {name!r}")
        raise refusal(f"Request.{name}")

    def wait(self, status: MPI.Status | None = None) -> Any:
        pending, self._pending = self._pending, None
        if status is not None:
            status.source, status.tag = MPI.ANY_SOURCE, MPI.ANY_TAG
            status.Set_elements(MPI.BYTE, 0)
            status.Set_cancelled(self._is_cancelled)
        return None if pending is None or self._is_cancelled else pending.conclude(status)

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
        pending = self._pending
        if pending and pending.operation and pending.operation.pattern and not self._is_cancelled:
            self._is_cancelled = pending.endpoint.cancel(pending.operation)

    def Free(self) -> None:
        self._pending = None

    cancel, free = Cancel, Free

    @classmethod
    @_or_real
    def waitall(cls, requests: Requests, statuses: Statuses = None) -> list[Any]:
        """They are paid for in the order in which they end, whatever their order in the list."""
        operations, results = _under_way(requests), [None] * len(requests)
        for place, operation in operations.items():
            pending = requests[place]._pending
            pending.endpoint.await_partner(operation, pending.doing)
        for place in _places_of(list(operations.values()), _active(requests), operations):
            results[place] = requests[place].wait(_status(statuses, place))
        return results

    @classmethod
    @_or_real
    def testall(cls, requests: Requests, statuses: Statuses = None) -> tuple[bool, list[Any] | None]:
        if len(_complete_now(requests)) < len(_active(requests)):
            return False, None
        return True, cls.waitall(requests, statuses)

    @classmethod
    @_or_real
    def waitany(cls, requests: Requests, status: MPI.Status | None = None) -> tuple[int, Any]:
        places = _complete_first(requests)
        return (places[0], requests[places[0]].wait(status)) if places else (MPI.UNDEFINED, None)

    @classmethod
    @_or_real
    def testany(cls, requests: Requests, status: MPI.Status | None = None) -> tuple[int, bool, Any]:
        if places := _complete_now(requests):
            return places[0], True, requests[places[0]].wait(status)
        return MPI.UNDEFINED, not _active(requests), None

    @classmethod
    @_or_real
    def waitsome(cls, requests: Requests, statuses: Statuses = None) -> Some:
        return _some(requests, _complete_first(requests), statuses)

    @classmethod
    @_or_real
    def testsome(cls, requests: Requests, statuses: Statuses = None) -> Some:
        return _some(requests, _complete_now(requests), statuses)

    @classmethod
    @_or_real
    def Waitall(cls, requests: Requests, statuses: Statuses = None) -> bool:
        cls.waitall(requests, statuses)
        return True

    @classmethod
    @_or_real
    def Testall(cls, requests: Requests, statuses: Statuses = None) -> bool:
        return cls.testall(requests, statuses)[0]

    @classmethod
    @_or_real
    def Waitany(cls, requests: Requests, status: MPI.Status | None = None) -> int:
        return cls.waitany(requests, status)[0]

    @classmethod
    @_or_real
    def Testany(cls, requests: Requests, status: MPI.Status | None = None) -> tuple[int, bool]:
        return cls.testany(requests, status)[:2]

    @classmethod
    @_or_real
    def Waitsome(cls, requests: Requests, statuses: Statuses = None) -> list[int] | None:
        return cls.waitsome(requests, statuses)[0]

    @classmethod
    @_or_real
    def Testsome(cls, requests: Requests, statuses: Statuses = None) -> list[int] | None:
        return cls.testsome(requests, statuses)[0]


def _active(requests: Requests) -> list[int]:
    if any(each and type(each) is not Request for each in requests):
        raise refusal("request that none of the board's communicators has made")
    return [place for place, each in enumerate(requests) if each]


def _under_way(requests: Requests) -> dict[int, Operation]:
    """By their places. The other active ones are complete from the start."""
    active = {place: requests[place] for place in _active(requests) if not requests[place]._is_cancelled}
    return {place: each._pending.operation for place, each in active.items() if each._pending.operation}


def _complete_now(requests: Requests) -> list[int]:
    """The places of those that a test finds complete, the earliest first."""
    if not (places := _active(requests)):
        return []
    operations, pending = _under_way(requests), requests[places[0]]._pending
    return _places_of(pending.endpoint.done(list(operations.values()), pending.doing), places, operations)


def _complete_first(requests: Requests) -> list[int]:
    places, operations = _active(requests), _under_way(requests)
    if len(operations) < len(places) or not places:
        return _places_of([], places, operations)
    pending = requests[places[0]]._pending
    return _places_of(pending.endpoint.first_done(list(operations.values()), pending.doing), places, operations)


def _places_of(done: list[Operation], places: list[int], operations: dict[int, Operation]) -> list[int]:
    complete = [place for place in places if place not in operations or operations[place] in done]
    return sorted(complete, key=lambda place: operations[place].ready if place in operations else 0)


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
