"""Parallel loops: cut the work into a part for each thread, and `map` a function over the parts.

Kernels and NumPy release the GIL, so the parts run side by side on the standard library's pool. No part waits for
another, and the caller runs any that the pool has not begun. So any number of callers may share the pool.
"""

import bisect
import contextvars
import functools
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.kernels import cores, jit
from mpi_graphs.messages.message import option

P = ParamSpec("P")
Part = TypeVar("Part")
Answer = TypeVar("Answer")

VARIABLE = "MPI_GRAPHS_THREADS"
MOST_THREADS = 1024
#: Waking a thread takes some 70 us. So a loop of fewer steps stays on one, and each thread gets an eighth as many.
LEAST_STEPS = 1 << 17


@dataclass
class Team:
    """The threads of one call."""

    #: How many it may use; None for the default.
    count: int | None
    #: How many it has used at once.
    most_used: int = 1


_team = contextvars.ContextVar[Team | None]("team", default=None)
#: A pool of one thread for each part but the caller's. So a part stays on its thread, where its data is in the cache.
_pools: dict[int, Any] = {}
os.register_at_fork(after_in_child=_pools.clear)


def checked_count(count: object) -> int | None:
    """Return the caller's count of threads, if any. Refuses a bad one, and else a bad one in the environment."""
    if count is None:
        _from_environment()
        return None
    if not isinstance(count, Integral) or isinstance(count, bool) or not 1 <= int(count) <= MOST_THREADS:
        raise InputError(option("threads") + f" must be a whole number from 1 to {MOST_THREADS}, not {count!r}")
    return int(count)


@contextmanager
def using(count: int | None) -> Iterator[Team]:
    """Let the loops within use this many threads. With None they may use as many as those around them."""
    outer = _team.get()
    before = _team.set(team := Team(count or (outer.count if outer else None)))
    try:
        yield team
    finally:
        _team.reset(before)
        if outer:
            outer.most_used = max(outer.most_used, team.most_used)


def heeds_threads(function: Callable[P, Answer]) -> Callable[P, Answer]:
    """Take `threads` from among a function's further keywords, and let it hold for all that the call does."""

    @functools.wraps(function)
    def limited(*args: P.args, **kwargs: P.kwargs) -> Answer:
        with using(checked_count(kwargs.pop("threads", None))):
            return function(*args, **kwargs)

    return limited


def threads_for(steps: int) -> int:
    """Return the number of threads for a loop of about this many steps."""
    if steps < LEAST_STEPS:
        return 1
    team = _team.get() or Team(None)
    team.count = team.count or _from_environment() or cores.own_share()
    return max(min(team.count, 8 * int(steps) // LEAST_STEPS), 1)


def map(function: Callable[[Part], Answer], parts: Iterable[Part]) -> list[Answer]:
    """Call the function on each part, each on a thread, and return the answers in order.

    If several fail, the first one's exception is raised. No part is still running then.
    """
    parts = list(parts)
    if len(parts) < 2 or not jit.is_compiling():  # interpreted kernels hold the GIL, and their atomics are not atomic
        return [function(part) for part in parts]
    if team := _team.get():
        team.most_used = max(team.most_used, len(parts))
    futures = [_submitted(thread, function, part) for thread, part in enumerate(parts[1:])]
    try:
        answers = [_alone(function, parts[0])]
        for future, part in zip(futures, parts[1:], strict=True):
            answers.append(future.result() if future and not future.cancel() else _alone(function, part))
        return answers
    except BaseException:
        for future in [each for each in futures if each and not each.cancel()]:
            future.exception()
        raise


def stream(function: Callable[[Part], Answer], parts: Iterable[Part], threads: int) -> Iterator[Answer]:
    """Yield the answers for any number of parts, in order. Only this many are worked out at once."""
    parts = iter(parts)
    while batch := list(itertools.islice(parts, threads)):
        yield from map(function, batch)


def slices(length: int, threads: int | None = None) -> list[slice]:
    """Cut a range into equal slices, by default as many as its length is worth."""
    threads = threads or threads_for(length)
    return [slice(length * part // threads, length * (part + 1) // threads) for part in range(threads)]


def row_slices(offsets: np.ndarray, threads: int | None = None, row_cost: int = 1) -> list[slice]:
    """Cut rows into slices of equal work. A row costs its entries, which begin at its offset, and `row_cost` more."""
    rows = len(offsets) - 1
    total = int(offsets[-1]) + row_cost * rows
    threads = threads or threads_for(total)

    def middle_of(row: int) -> float:
        return (offsets.item(row) + offsets.item(row + 1)) / 2 + row_cost * (row + 0.5)

    cuts = [bisect.bisect_left(range(rows), total * part / threads, key=middle_of) for part in range(1, threads)]
    return [slice(start, stop) for start, stop in itertools.pairwise([0, *cuts, rows])]


def full(length: int, value: Any, kind: np.typing.DTypeLike) -> np.ndarray:
    """Return a new array of a value, or of a copy of an array. Threads share the cost of its fresh pages."""
    array, values = np.empty(length, kind), np.broadcast_to(value, length)
    map(lambda part: np.copyto(array[part], values[part], "unsafe"), slices(length))
    return array


def joined(pieces: Sequence[np.ndarray]) -> np.ndarray:
    """Return the threads' arrays end to end. A lone one is not copied."""
    if len(pieces) == 1:
        return pieces[0]
    whole = np.empty(sum(len(piece) for piece in pieces), np.result_type(*pieces))
    if len(whole) < LEAST_STEPS:
        return np.concatenate(pieces, out=whole)
    places = np.split(whole, np.cumsum([len(piece) for piece in pieces[:-1]]))
    map(lambda pair: np.copyto(*pair), zip(places, pieces, strict=True))
    return whole


def rows_where(condition: Callable[[slice], np.ndarray], length: int) -> np.ndarray:
    """Return the indices at which a condition holds. It is asked for one slice at a time."""
    return joined(map(lambda part: np.flatnonzero(condition(part)) + part.start, slices(length)))


def greatest(values: np.ndarray, initial: Any) -> Any:
    return np.max(map(lambda part: values[part].max(initial=initial), slices(len(values))))


def least(values: np.ndarray, initial: Any) -> Any:
    return np.min(map(lambda part: values[part].min(initial=initial), slices(len(values))))


def _submitted(thread: int, function: Callable[[Part], Answer], part: Part) -> Any:
    """Hand a part to a thread. Return its future, or None if no thread can be started, as while Python exits."""
    with suppress(RuntimeError):
        if thread not in _pools:
            from concurrent.futures import ThreadPoolExecutor

            _pools.setdefault(thread, ThreadPoolExecutor(1, "mpi_graphs"))
        return _pools[thread].submit(contextvars.copy_context().run, _alone, function, part)
    return None


def _alone(function: Callable[[Part], Answer], part: Part) -> Answer:
    """Call the function, and keep any loop within it on this thread."""
    before = _team.set(Team(1))
    try:
        return function(part)
    finally:
        _team.reset(before)


def _from_environment() -> int | None:
    text = os.environ.get(VARIABLE, "").strip()
    if text and not (text.isdecimal() and len(text) < 9 and 1 <= int(text) <= MOST_THREADS):
        raise InputError(f"{VARIABLE} must be a whole number from 1 to {MOST_THREADS}, not {text!r}")
    return int(text) if text else None
