"""Finding that no core can go on and no message is in flight, by counting on each channel (Mattern 1987).

A rank reports to the root when none of its cores can go on, and again whenever that has changed. Once the latest
reports agree on the number of messages between each two ranks, nothing will happen until the root acts.
"""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mpi_graphs.errors import MpiGraphsError, ProgramError

MOST_WAITS_SHOWN = 4


class Report(NamedTuple):
    """What one rank's cores wait for."""

    #: The two earliest times at which a core has something to decide, each with that core.
    due: Sequence[tuple[float, int]]
    #: The least horizon that is of use to it.
    enough: float
    #: The calls in which the first few wait, and the number that wait.
    waits: Sequence[str]
    waiting: int
    failure: MpiGraphsError | None


class Horizon(NamedTuple):
    """The earliest time at which any core acts, that core, and the earliest time at which another does."""

    earliest: float
    core: int
    next_earliest: float
    #: How many times the job has been quiescent.
    number: int

    def of(self, core: int) -> float:
        """Return the time before which no other core sends anything."""
        return self.next_earliest if core == self.core else self.earliest


class Detector:
    """The root's part."""

    def __init__(self, ranks: int, cores: int) -> None:
        self._ranks, self._cores = ranks, cores
        self._reports: dict[int, Report] = {}
        self._in_flight: Counter[tuple[int, int]] = Counter()
        self._numbers = itertools.count(1)

    def add(self, rank: int, report: Report, balance: Mapping[tuple[int, int], int]) -> None:
        """Take a rank's report, with the messages that it has sent less those it has received, since its last."""
        self._reports[rank] = report
        for channel, count in balance.items():
            self._in_flight[channel] += count
            if not self._in_flight[channel]:
                del self._in_flight[channel]

    @property
    def is_quiescent(self) -> bool:
        return not self._in_flight and len(self._reports) == self._ranks

    def verdict(self) -> tuple[Horizon | MpiGraphsError | None, Sequence[int]]:
        """Return the new horizon, or the error that ends the job, or None if all have ended; and the ranks to tell."""
        ranks = range(self._ranks)
        reports = [self._reports[rank] for rank in ranks]
        if failure := next((each.failure for each in reports if each.failure), None):
            return failure, ranks
        due = heapq.nsmallest(2, (entry for each in reports for entry in each.due))
        if not any(each.waiting for each in reports):
            return None, ranks
        if not due:
            return self._deadlock(reports), ranks
        horizon = Horizon(*due[0], due[1][0] if len(due) > 1 else math.inf, next(self._numbers))
        return horizon, [rank for rank in ranks if reports[rank].enough <= horizon.earliest]

    def _deadlock(self, reports: Sequence[Report]) -> ProgramError:
        waiting = sum(each.waiting for each in reports)
        shown = [wait for each in reports for wait in each.waits][:MOST_WAITS_SHOWN]
        if waiting > len(shown):
            shown.append(f"{waiting - len(shown)} more wait too")
        if waiting < self._cores:
            shown.append("the others have ended")
        return ProgramError(f"deadlock on the board, where a send waits for its receive: {'; '.join(shown)}")
