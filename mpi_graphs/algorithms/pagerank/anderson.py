"""Anderson acceleration of a linear map whose steps shrink in L1 norm.

The next point mixes the last few images, with the weights that make the same mix of their changes least. Since the map
is linear, that mixed change bounds the next one before any edge is touched. A mix is taken only if its bound is no
worse than that of a plain step, so acceleration never weakens the rate that the map guarantees.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.kernels import jit, parallel

#: The newest step, and a depth of three.
_KEPT = 4
#: Keeps the weights finite where changes are nearly parallel.
_RIDGE = 1e-10
#: While each step shrinks the change to this part or less, mixing would cost more than it gains.
_FAST_RATE = 0.25
_ROWS_IN_CACHE = 2048
#: Of the newest change: its products with each of the kept ones, and its L1 norm.
Measures = tuple[float, float, float, float, float]
NO_MEASURES = (0.0, 0.0, 0.0, 0.0, 0.0)


class History(NamedTuple):
    """Where a step's image and its change go. `point` may be `image` itself."""

    point: np.ndarray
    image: np.ndarray
    change: np.ndarray
    #: Those that have been filled, with this one.
    changes: np.ndarray


class Anderson:
    """An accelerated iteration. `record` the first point; then in each step `advance`, `record` and `measure`."""

    def __init__(
        self, comm: Communicator, length: int, real: type[np.floating], rate: float, threads: int, stopwatch: Stopwatch
    ) -> None:
        self._comm, self._rate, self._stopwatch = comm, rate, stopwatch
        self._parts = parallel.slices(length, threads)
        self._images, self._changes = np.zeros((2, _KEPT, length), real)
        self._mixed, self._point = np.empty(length, real), self._images[0]
        #: Of each two changes.
        self._products = np.zeros((_KEPT, _KEPT))
        self._kept_steps = self._newest = 0
        self._norm = np.inf

    @property
    def change(self) -> np.ndarray:
        return self._changes[self._newest]

    def history(self) -> History:
        return History(self._point, self._images[self._newest], self.change, self._changes[: self._kept_steps + 1])

    def measure(self, own_measures: np.ndarray) -> float:
        """Return the L1 norm of the change from the point to its image. Collective."""
        *products, norm = self._sum(own_measures)
        self._products[self._newest], self._products[:, self._newest] = products, products
        if self._kept_steps or norm > _FAST_RATE * self._norm:
            self._kept_steps += 1
        self._norm = norm
        return norm

    def advance(self, begin_step: Callable[[np.ndarray], np.ndarray]) -> list[float]:
        """Begin a step from the mix of the kept images if that pays, and else from the newest. Collective.

        Return the sum of what `begin_step` returns on all ranks. That same reduction tells whether the mix pays, so
        a step may be begun twice.
        """
        self._point, totals = self._images[self._newest], None
        if self._kept_steps > 1:
            vectors = (self._weights(), self._images, self._changes, self._mixed)
            own = np.sum(parallel.map(lambda rows: _mix(rows.start, rows.stop, *vectors), self._parts), axis=0)
            if self._comm.size > 1 or self._pays(*own):
                *sums, mixed_norm, cut_off = self._sum(np.concatenate([begin_step(self._mixed), own]))
                if self._pays(mixed_norm, cut_off):
                    self._point, totals = self._mixed, sums
        self._newest = self._kept_steps % _KEPT
        return totals or self._sum(begin_step(self._point))

    def _pays(self, mixed_norm: float, cut_off: float) -> bool:
        """Compare the bounds on the next change. What the mix has lost below 0 can add twice itself to that."""
        return self._rate * mixed_norm + 2 * cut_off <= self._rate * self._norm

    def _sum(self, own: np.ndarray) -> list[float]:
        with self._stopwatch("waiting"):
            return self._comm.sum(own).tolist()

    def _weights(self) -> tuple[np.floating, ...]:
        """Find the weights, of sum 1, whose mixed change has the least Euclidean norm."""
        weights, lengths = np.zeros(_KEPT), np.sqrt(self._products.diagonal())
        if len(used := np.flatnonzero(lengths)):
            lengths = lengths[used]
            cosines = self._products[np.ix_(used, used)] / lengths / lengths[:, None]
            solution = _solve(cosines + _RIDGE * np.eye(len(used)), lengths.min() / lengths) / lengths
            weights[used] = solution / math.fsum(solution)
        else:
            weights[self._newest] = 1
        return tuple(weights)


def _solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a positive definite system by elimination. Unlike LAPACK, that gives all ranks the same bits."""
    rows = np.column_stack([matrix, right])
    for step in range(len(rows)):
        pivot_row = rows[step] / rows[step, step]
        rows -= rows[:, [step]] * pivot_row
        rows[step] = pivot_row
    return rows[:, -1]


@jit.helper
def record(history: History, block: slice, image: np.ndarray, measures: Measures) -> Measures:
    """Keep a block's image and its change. Return the `measures` with that change's added."""
    first, second, third, fourth, norm = measures
    for start in range(block.start, block.stop, _ROWS_IN_CACHE):
        rows, given = slice(start, min(start + _ROWS_IN_CACHE, block.stop)), image[start - block.start :]
        before, after, newest = history.point[rows], history.image[rows], history.change[rows]
        # Apart, since `before` may be `after`, which would keep a joint loop from being vectorised.
        for i in range(len(newest)):
            newest[i] = before[i]
        for i in range(len(newest)):
            after[i] = given[i]
            newest[i] = after[i] - newest[i]
        for i in range(len(newest)):
            norm += abs(np.float64(newest[i]))
        first += _product(newest, history.changes, 0, rows)
        second += _product(newest, history.changes, 1, rows)
        third += _product(newest, history.changes, 2, rows)
        fourth += _product(newest, history.changes, 3, rows)
    return first, second, third, fourth, norm


@jit.helper
def _product(newest: np.ndarray, changes: np.ndarray, step: int, rows: slice) -> float:
    product = np.float64(0)
    if step < len(changes):
        other = changes[step][rows]
        for i in range(len(newest)):
            product += np.float64(newest[i]) * np.float64(other[i])
    return product


@jit.summing_kernel
def _mix(
    start: int, stop: int, weights: tuple[np.floating, ...], images: np.ndarray, changes: np.ndarray, point: np.ndarray
) -> tuple[float, float]:
    """Set `point` to the images' mix. Return the L1 norms of the mixed change, and of what was cut off below 0."""
    mixed_norm = cut_off = np.float64(0)
    for i in range(np.uint64(start), np.uint64(stop)):
        image = change = np.float64(0)
        for step in range(_KEPT):
            image += weights[step] * images[step, i]
            change += weights[step] * changes[step, i]
        kept = image if image > 0 else 0.0
        point[i] = kept
        mixed_norm += abs(change)
        cut_off += kept - image
    return mixed_norm, cut_off
