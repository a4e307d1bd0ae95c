"""Ranks meet before each call, free of charge, so that a program that would hang on the board is reported instead.

Every wait is a wait at a refutable barrier. If that ever releases, all ranks are waiting or done and no word is on its
way, so nothing more can happen.
"""

import pickle
from collections import defaultdict, deque
from typing import Any

import numpy as np

from mpi_graphs.comm.plain import ROOT, Communicator
from mpi_graphs.comm.refutable import REFUTED, UNANIMOUS, RefutableBarrier
from mpi_graphs.errors import MpiGraphsError, ProgramError

#: How long a rank that has failed waits for the others to stop too, before it ends the job alone.
_PATIENCE_SECONDS = 3.0
_MOST_RANKS_SHOWN = 4


class Halt(BaseException):
    """Unwinds the program, which must not catch it. With `is_shared`, all ranks have the same error already."""

    def __init__(self, error: MpiGraphsError, is_shared: bool = False) -> None:
        self.error, self.is_shared = error, is_shared


class Meetings:
    def __init__(self, host: Communicator) -> None:
        self._host, self._barrier = host, RefutableBarrier(host)
        self._heard: defaultdict[tuple[int, str], deque[Any]] = defaultdict(deque)

    def tell(self, rank: int, topic: str, word: Any = None) -> None:
        self._barrier.send(np.frombuffer(pickle.dumps((topic, word)), np.uint8), rank)

    def hear(self, rank: int, topic: str, doing: str) -> Any:
        """Wait for a word from a rank. `doing` is for the report, should it never come."""
        while not self._heard[rank, topic]:
            if self._wait(vote=False) != REFUTED:
                raise Halt(self._verdict(doing), is_shared=True)
        return self._heard[rank, topic].popleft()

    def wait_in_vain(self, doing: str) -> None:
        self.hear(ROOT, "nothing", doing)

    def all_enter(self, call: str, word: Any = None) -> list[Any]:
        """Every rank must come with the same `call`. Returns the word that each brought."""
        self.tell(ROOT, "enter", (call, word))
        if self._host.is_root:
            calls, words = zip(*(self.hear(rank, "enter", call) for rank in range(self._host.size)), strict=True)
            if other := next((rank for rank, each in enumerate(calls) if each != call), None):
                raise Halt(ProgramError(f"rank 0 calls {call}, while rank {other} calls {calls[other]}"))
            for rank in range(self._host.size):
                self.tell(rank, "proceed", words)
        return list(self.hear(ROOT, "proceed", call))

    def finish(self, failure: MpiGraphsError | None = None) -> None:
        """The program has ended on this rank. Raises the same error on all ranks if it failed or hangs on any."""
        try:
            while (outcome := self._wait(failure is None, _PATIENCE_SECONDS if failure else None)) == REFUTED:
                pass
        except TimeoutError:
            raise failure or ProgramError() from None
        if outcome != UNANIMOUS:
            raise self._verdict(failure)
        self._barrier.close()

    def _wait(self, vote: bool, patience: float | None = None) -> int:
        outcome = self._barrier.idle(vote, patience)
        if outcome == REFUTED and (arrived := self._barrier.receive()):
            topic, word = pickle.loads(arrived[1].data)
            self._heard[arrived[0], topic].append(word)
        return outcome

    def _verdict(self, own: MpiGraphsError | str | None) -> MpiGraphsError:
        self._barrier.close()
        states = self._host.allgather(own)
        if failure := next((state for state in states if isinstance(state, MpiGraphsError)), None):
            return failure
        waits = [f"rank {rank} waits in {state}" for rank, state in enumerate(states) if state]
        shown = waits[:_MOST_RANKS_SHOWN] + (
            [f"{len(waits) - _MOST_RANKS_SHOWN} more wait too"] * (len(waits) > _MOST_RANKS_SHOWN)
        )
        ended = ["the others have ended"] * (None in states)
        return ProgramError(f"deadlock on the board, where a send waits for its receive: {'; '.join(shown + ended)}")
