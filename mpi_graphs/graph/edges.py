"""Edges as a reader or a generator delivers them: any rank may hold any of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mpi_graphs.kernels import parallel

_INT32 = np.iinfo(np.int32)
#: With more vertices than this, ids have 64 bits.
MOST_NARROW_IDS = _INT32.max
_IN_CACHE = 1 << 16


def index_type(count: int) -> type[np.signedinteger]:
    return np.int32 if count <= MOST_NARROW_IDS else np.int64


def narrowed(values: np.ndarray) -> np.ndarray:
    """Return the values as 32-bit integers if that loses nothing, and else as they are."""
    if values.dtype == np.int32:
        return values
    narrow = np.empty(len(values), np.int32)

    def fits(part: slice) -> bool:
        for start in range(part.start, part.stop, _IN_CACHE):
            piece = slice(start, min(start + _IN_CACHE, part.stop))
            with np.errstate(invalid="ignore"):
                narrow[piece] = values[piece]
            if not np.array_equal(narrow[piece], values[piece]):
                return False
        return True

    return narrow if all(parallel.map(fits, parallel.slices(len(values)))) else values


@dataclass
class EdgeList:
    """This rank's edges. Their ends are integer labels, or else indices into `names`: labels that can be sorted.

    Building a graph overwrites the arrays and then drops them.
    """

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None = None
    names: np.ndarray | None = None
    #: Vertices that exist even if no edge touches them. It is enough that one rank lists each.
    vertices: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))
    undirected: bool = False
    #: Whether the source lists each undirected edge in both directions, by its own rule.
    is_listed_both_ways: bool = False
    #: Why the weights cannot serve as lengths or strengths, with the place. The same on all ranks.
    weight_problem: str | None = None
    #: Guesses that the reader made, and other things that the user should know.
    notes: list[str] = field(default_factory=list)
    #: How the file was read, in words for the user.
    reading: dict[str, str] = field(default_factory=dict)
    #: On the root, a program's labels that are neither all integers nor all strings. The ends are places among them.
    objects: np.ndarray | None = None
    #: The NumPy or Arrow type of the columns that the labels came from, if they are to go back in it.
    label_type: Any = None

    def relabel(self, integers: np.ndarray) -> None:
        """Put an integer in the place of each name."""
        self.sources, self.targets, self.vertices = (
            integers[codes] for codes in (self.sources, self.targets, self.vertices)
        )
        self.names = None

    def keep_each_listing(self) -> None:
        """Put the lesser end first in undirected edges that are listed once, so that `a b` and `b a` stay two edges."""
        is_reversed = self.sources > self.targets
        if self.names is not None:  # ranks number their names differently
            is_reversed = self.names[self.sources] > self.names[self.targets]
        self.sources, self.targets = (
            np.where(is_reversed, self.targets, self.sources),
            np.where(is_reversed, self.sources, self.targets),
        )

    def mirror(self, is_undirected: np.ndarray) -> None:
        """Add the way back for some edges of a directed graph."""
        back = is_undirected & (self.sources != self.targets)
        self.sources, self.targets = (
            np.concatenate([self.sources, self.targets[back]]),
            np.concatenate([self.targets, self.sources[back]]),
        )
        if self.weights is not None:
            self.weights = np.concatenate([self.weights, self.weights[back]])


class Column:
    """A growing array that stays 32-bit until a value needs more."""

    def __init__(self) -> None:
        self._data: np.ndarray = np.empty(0, np.int32)
        self._length = 0

    def reserve(self, length: int) -> None:
        if length > len(self._data):
            self._move(length, self._data.dtype)

    def extend(self, values: np.ndarray) -> None:
        if values.dtype == np.int64 and self._extend_narrowly(values):
            return
        values = narrowed(values)
        stop, kind = self._length + len(values), np.result_type(self._data, values)
        if stop > len(self._data) or kind != self._data.dtype:
            self._move(len(self._data) if stop <= len(self._data) else stop + stop // 2, kind)
        self._data[self._length : stop] = values
        self._length = stop

    def absorb(self, others: Sequence["Column"]) -> None:
        """Append what other columns hold, and empty those."""
        if others:
            self._data = parallel.joined([column.array() for column in (self, *others)])
            self._length = len(self._data)
        for column in others:
            column._data, column._length = np.empty(0, np.int32), 0

    def array(self) -> np.ndarray:
        return self._data[: self._length]

    def take(self) -> np.ndarray:
        """Empty the column, and return all that it held, which stays valid until it is extended again."""
        values, self._length = self.array(), 0
        return values

    def _extend_narrowly(self, values: np.ndarray) -> bool:
        """Append without a copy in between, if there is room and all values fit. Return whether it did."""
        stop = self._length + len(values)
        if stop > len(self._data) or not 0 <= np.bitwise_or.reduce(values) <= _INT32.max:
            return False
        self._data[self._length : stop], self._length = values, stop
        return True

    def _move(self, capacity: int, kind: np.dtype) -> None:
        data = np.empty(capacity, kind)  # pages that are never written cost no memory
        data[: self._length] = self.array()
        self._data = data


def first_bad_weight(weights: np.ndarray) -> int | None:
    """The position of the first weight that is negative, infinite or NaN."""
    if parallel.least(weights, 0) >= 0 and parallel.greatest(weights, 0) < np.inf:
        return None
    return int(np.argmin((weights >= 0) & (weights < np.inf)))


def describe_bad_weight(weight: object) -> str:
    return f"the weight {weight} is not a finite number of zero or more"
