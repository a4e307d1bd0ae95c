"""Finding a label as a user gives it: typed as text, as a point of a grid, or misspelt."""

import re
from functools import cached_property
from typing import Any

import numpy as np

from mpi_graphs.comm.objects import are_strings
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.messages.suggestions import closest, did_you_mean

#: Comparing spellings is slow, so of more labels than this only the nearest in order are compared.
_MOST_COMPARED = 20_000


class LabelIndex:
    """An index for single lookups among one rank's labels, which are sorted."""

    def __init__(self, labels: np.ndarray, shape: tuple[int, ...] | None) -> None:
        self._labels, self._shape = labels, shape

    def row_of(self, label: Any) -> int | None:
        if self._labels.dtype == object:
            row = self._rows.get(label, self._rows.get(str(label)))
            return self._rows.get(label.encode(errors="replace")) if row is None and isinstance(label, str) else row
        number = flat_index(label, self._shape) if self._shape else as_integer(label)
        row = len(self._labels) if number is None else int(self._labels.searchsorted(number))
        return row if row < len(self._labels) and self._labels[row] == number else None

    @cached_property
    def _rows(self) -> dict[Any, int]:
        return dict(zip(self._labels.tolist(), range(len(self._labels)), strict=True))


def suggestion(comm: Communicator, labels: np.ndarray, typed: str) -> str:
    """A question to end a message with, if any rank has a name that is spelt nearly so. Collective."""
    names = labels.tolist() if labels.dtype == object else []
    if not are_strings(names):
        names = [label for label in names if isinstance(label, str)][:_MOST_COMPARED]
    elif len(names) > _MOST_COMPARED:
        start = max(int(labels.searchsorted(typed)) - _MOST_COMPARED // 2, 0)
        names = names[start : start + _MOST_COMPARED]
    return did_you_mean(typed, filter(None, comm.allgather(closest(typed, names))))


def flat_index(label: Any, shape: tuple[int, ...]) -> Any:
    parts = label.strip("() ").split(",") if isinstance(label, str) else np.atleast_1d(label).tolist()
    point = [as_integer(part.strip() if isinstance(part, str) else part) for part in parts]
    if len(point) == len(shape) and all(i is not None and 0 <= i < size for i, size in zip(point, shape, strict=True)):
        return int(np.ravel_multi_index(np.array(point), shape))
    return point[0] if len(point) == 1 else None


def as_integer(label: Any) -> int | None:
    label = re.sub(r"\.0{1,2}$", "", label) if isinstance(label, str) else label
    try:
        number = int(label)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if (number == label or str(number) == label) and -(2**63) <= number < 2**63 else None
