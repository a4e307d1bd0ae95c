"""How far two machines' answers to one problem differ, and may differ."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.result import Result
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.distributed import Graph

#: How far floats may differ, as a share, where they were added in another order.
_ROUNDING = 1e-5


def unequal_vertices(ours: Result, theirs: Result) -> float:
    """Count the vertices whose values differ, or that only one result has. Collective."""
    if np.array_equal(ours.labels, theirs.labels):
        count = len(_unequal_values(ours, theirs)[0])
    else:
        count = len(set(ours.labels.tolist()) ^ set(theirs.labels.tolist()))
    return float(ours.comm.sum(count))


def unequal_outputs(ours: Result, theirs: Result) -> float:
    """Count the vertices that differ in any column but the last, which has the engine's visits. Collective."""
    differs = np.zeros(len(ours.labels), np.bool_)
    for name in list(ours.columns)[:-1]:
        one, other = ours.columns[name], theirs.columns[name]
        is_same = np.isclose(one, other, _ROUNDING, 0, equal_nan=True) if one.dtype.kind == "f" else one == other
        is_same = np.ma.filled(is_same, True) & (np.ma.getmaskarray(one) == np.ma.getmaskarray(other))
        differs |= ~is_same.all(axis=tuple(range(1, one.ndim)))
    return float(ours.comm.sum(np.count_nonzero(differs)))


def are_alike(one: Any, other: Any, tolerance: float = _ROUNDING) -> bool:
    """Tell whether two values, or nests of them, are equal but for the rounding of floats."""
    one, other = (each.tolist() if isinstance(each, np.ndarray | np.generic) else each for each in (one, other))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(are_alike(one[key], other[key], tolerance) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(are_alike(*pair, tolerance) for pair in zip(one, other, strict=True))
    if isinstance(one, float | int) and isinstance(other, float | int) and float in (type(one), type(other)):
        return math.isclose(one, other, rel_tol=tolerance) or (math.isnan(one) and math.isnan(other))
    try:
        return bool(np.all(one == other))
    except ValueError:  # arrays of some library, with unequal shapes
        return False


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
    """Give every machine the same options. `method` is native's, and `run` takes any options, and a machine."""
    return EqualWork(options, [{**options, "method": method} if method else options])


class Agreement(NamedTuple):
    """How `compare` judges a machine's answer against native's."""

    difference: Callable[[Result, Result], float] = unequal_vertices
    allowed: float = 0
    equal_work: Callable[[Graph, dict[str, Any], str | None, Callable[..., Result]], EqualWork] = as_asked
    #: Gives the notes that a machine's row needs, beside those of its run.
    remarks: Callable[[Result], list[str]] = lambda result: []
    #: For a problem whose answer may rightly differ between machines: why. Any difference is then only marked.
    excuse: str = ""

    def checked_difference(self, reference: Result, other: Result, slack: float = 0) -> float:
        """Return the difference. Raises `VerificationError` if the machine's rounding does not explain it."""
        difference = self.difference(reference, other)
        if not self.excuse and not difference <= self.allowed + other.facts.get("rounding_bound", 0) + slack:
            raise VerificationError(f"the answer on {other.platform.name} differs from native's by {difference:.3g}")
        return difference
