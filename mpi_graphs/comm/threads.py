"""Refusing calls that several threads make at once on several ranks.

Threads arrive in a different order on each rank, so one rank's call could meet another call on the next, and hang or
give a wrong answer. So calls take turns, and the ranks agree to run each one, or refuse it together.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi_graphs.errors import InputError


class ThreadGuard:
    """Guards one communicator of several ranks. A call that the main thread makes on every rank is never in doubt."""

    def __init__(self, allgather: Callable[[Any], list[Any]]) -> None:
        self._allgather = allgather
        self._turn, self._bookkeeping = threading.Lock(), threading.Lock()
        #: For each thread that is in a call, or waits for its turn: whether another's call has overlapped it.
        self._overlaps: dict[int, bool] = {}

    @contextmanager
    def call(self, name: str) -> Iterator[None]:
        thread = threading.get_ident()
        if thread in self._overlaps:  # a call within a call
            yield
            return
        with self._bookkeeping:
            self._overlaps = dict.fromkeys([*self._overlaps, thread], bool(self._overlaps))
        try:
            with self._turn:
                is_in_doubt = self._agree(name, thread)
                yield
                if is_in_doubt:  # the other call may have come only since
                    self._agree(name, thread)
        finally:
            with self._bookkeeping:
                del self._overlaps[thread]

    def _agree(self, name: str, thread: int) -> bool:
        """Raise on all ranks if their calls may not be the same one. Return whether any is not the main thread's."""
        is_main = thread == threading.main_thread().ident
        are_main, names, overlaps = zip(*self._allgather((is_main, name, self._overlaps[thread])), strict=True)
        if all(are_main):
            return False
        if any(overlaps) or len(set(names)) > 1:
            raise InputError(
                f"{names[0]} was called while another thread made a call on the same {len(names)} ranks; "
                "on several ranks, make one call at a time, or give each thread a communicator of its own"
            )
        return True
