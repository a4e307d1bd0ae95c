"""How far two machines' answers to one problem differ, and may differ."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.result import Result
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.distributed import Graph


def unequal_vertices(ours: Result, theirs: Result) -> float:
    """Count the vertices whose values differ, or that only one result has. Collective."""
    if np.array_equal(ours.labels, theirs.labels):
        count = len(_unequal_values(ours, theirs)[0])
    else:
        count = len(set(ours.labels.tolist()) ^ set(theirs.labels.tolist()))
    return float(ours.comm.sum(count))


def l1_distance(ours: Result, theirs: Result) -> float:
    """Return the sum of all differences. Collective."""
    one, other = _unequal_values(ours, theirs)
    return float(ours.comm.sum(np.abs(one - other).sum(dtype=float)))


def largest_relative_difference(ours: Result, theirs: Result) -> float:
    """Return the largest difference, as a share of the lesser value. Collective."""
    one, other = _unequal_values(ours, theirs)
    with np.errstate(divide="ignore"):
        return float(ours.comm.max((np.abs(one - other) / np.minimum(one, other)).max(initial=0.0)))


def _unequal_values(ours: Result, theirs: Result) -> tuple[np.ndarray, np.ndarray]:
    differs = np.ma.filled(ours.values != theirs.values, False)  # a masked vertex has no value
    return np.asarray(ours.values)[differs], np.asarray(theirs.values)[differs]


class EqualWork(NamedTuple):
    """What `compare` asks of the machines, so that their costs are those of the same work."""

    #: The options of every modelled machine.
    options: dict[str, Any]
    #: The options of each way in which native is timed. The fastest counts.
    on_native: Sequence[dict[str, Any]]
    #: How far those may end from the answer to `options`; None if they give that answer.
    slack: float | None = None
    #: The first run that was needed to find all this, which has laid the graph out.
    first: Result | None = None


def as_asked(graph: Graph, options: dict[str, Any], method: str | None, run: Callable[..., Result]) -> EqualWork:
    """Give every machine the same options. `method` is native's, and `run` runs it there with any options."""
    return EqualWork(options, [{**options, "method": method} if method else options])


class Agreement(NamedTuple):
    """How `compare` judges a machine's answer against native's."""

    difference: Callable[[Result, Result], float] = unequal_vertices
    allowed: float = 0
    equal_work: Callable[[Graph, dict[str, Any], str | None, Callable[..., Result]], EqualWork] = as_asked
    #: Gives the notes that a machine's row needs, beside those of its run.
    remarks: Callable[[Result], list[str]] = lambda result: []

    def checked_difference(self, reference: Result, other: Result, slack: float = 0) -> float:
        """Return the difference. Raises `VerificationError` if the machine's rounding does not explain it."""
        difference = self.difference(reference, other)
        if not difference <= self.allowed + other.facts.get("rounding_bound", 0) + slack:
            raise VerificationError(f"the answer on {other.platform.name} differs from native's by {difference:.3g}")
        return difference
