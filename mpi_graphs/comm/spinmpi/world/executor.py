"""`mpi4py.futures.MPICommExecutor` on the board, composed of sends and receives.

The root has no thread of its own for this. It hands a task out as soon as it knows of an idle worker, and takes results
in whenever the program asks for one.
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from mpi_graphs.comm.mpi import MPI

Task = tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]


class CommExecutor:
    """Its `with` gives the root an executor. The other ranks serve it, and then get None."""

    def __init__(self, comm: Any, root: int, **options: Any) -> None:
        self._comm, self._root, self._options = comm, root, options
        self._pool: _Pool | None = None

    def __enter__(self) -> _Pool | None:
        comm, options = self._comm.Dup(), self._options
        if options.get("initializer") and (comm.rank != self._root or comm.size == 1):
            options["initializer"](*options.get("initargs", ()), **options.get("initkwargs", {}))
        if comm.rank == self._root:
            self._pool = _Pool(comm)
            return self._pool
        while (task := comm.recv(source=self._root)) is not None:
            comm.send(_outcome_of(task), self._root)
        return None

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> bool:
        pool, self._pool = self._pool, None
        if kind and not issubclass(kind, Exception):
            return False
        if pool:
            pool.shutdown()
        return pool is None  # as in mpi4py, a worker's use of None is no error


class _Pool(Executor):
    def __init__(self, comm: Any) -> None:
        self._comm, self._is_shut_down = comm, False
        self._workers = [rank for rank in range(comm.size) if rank != comm.rank]
        self.num_workers = max(len(self._workers), 1)
        self._idle = deque(self._workers)
        self._queued: deque[tuple[_Future, Task]] = deque()
        self._running: dict[int, _Future] = {}
        self._serials = itertools.count()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> _Future:
        if self._is_shut_down:
            raise RuntimeError("cannot submit after shutdown")
        future = _Future(self, next(self._serials))
        if self._workers:
            self._queued.append((future, (fn, args, kwargs)))
            self._hand_out()
        else:
            future.end(*_outcome_of((fn, args, kwargs)))
        return future

    def map(self, fn: Callable[..., Any], *iterables: Iterable[Any], **options: Any) -> Iterator[Any]:
        return self.starmap(fn, zip(*iterables, strict=False), **options)

    def starmap(
        self,
        fn: Callable[..., Any],
        iterable: Iterable[Iterable[Any]],
        timeout: float | None = None,
        chunksize: int = 1,
        unordered: bool = False,
    ) -> Iterator[Any]:
        """Submit all calls, and yield their results in order, which `unordered` allows too."""
        if chunksize < 1:
            raise ValueError("chunksize must be at least 1")
        calls = iter(iterable)
        chunks = iter(lambda: list(itertools.islice(calls, chunksize)), [])
        if chunksize == 1:
            return map(_Future.result, [self.submit(fn, *arguments) for (arguments,) in chunks])
        futures = [self.submit(_call_for_each, fn, chunk) for chunk in chunks]
        return itertools.chain.from_iterable(map(_Future.result, futures))

    def bootup(self, wait: bool = True) -> _Pool:
        return self

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for future, _ in self._queued if cancel_futures else ():
            future.cancel()
        while self._running:
            self.take_result()
        for worker in () if self._is_shut_down else self._workers:
            self._comm.send(None, worker)
        self._is_shut_down = True

    def take_result(self) -> None:
        """Wait for the next result, and give its worker another task."""
        status = MPI.Status()
        outcome = self._comm.recv(status=status)
        future = self._running.pop(status.source)
        self._idle.append(status.source)
        self._hand_out()
        future.end(*outcome)

    def _hand_out(self) -> None:
        while self._idle and self._queued:
            future, task = self._queued.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    self._comm.send(task, self._idle[0])
                except Exception as error:  # it cannot be pickled
                    future.end(None, error)
                else:
                    self._running[self._idle.popleft()] = future


class _Future(Future[Any]):
    """Asking for its outcome makes the pool take results in, until it has one."""

    def __init__(self, pool: _Pool, serial: int) -> None:
        super().__init__()
        self._pool, self._serial = pool, serial
        # `wait` and `as_completed` take this lock first, and would then wait for a thread that is not there.
        acquire = self._condition.acquire
        self._condition.acquire = lambda: self.done() and acquire()  # type: ignore[assignment,method-assign,misc]

    def __hash__(self) -> int:
        return self._serial  # so that a set of them has the same order in every run

    def done(self) -> bool:
        while not super().done():
            self._pool.take_result()
        return True

    def result(self, timeout: float | None = None) -> Any:
        self.done()
        return super().result()

    def exception(self, timeout: float | None = None) -> BaseException | None:
        self.done()
        return super().exception()

    def end(self, result: Any, error: Exception | None) -> None:
        if error is None:
            self.set_result(result)
        else:
            self.set_exception(error)


def _outcome_of(task: Task) -> tuple[Any, Exception | None]:
    function, arguments, options = task
    try:
        return function(*arguments, **options), None
    except Exception as error:
        return None, error


def _call_for_each(function: Callable[..., Any], chunk: list[Iterable[Any]]) -> list[Any]:
    return list(itertools.starmap(function, chunk))
