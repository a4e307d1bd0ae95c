"""Anderson acceleration of a linear map whose steps shrink in L1 norm.

The next point mixes the last few images, with the weights that make the same mix of their changes least. Since the map
is linear, that mixed change bounds the next one before any edge is touched. A mix is taken only if its bound is no
worse than that of a plain step, so acceleration never weakens the rate that the map guarantees.
"""

import numpy as np

from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.kernels import jit

#: The newest step, and a depth of three.
_KEPT = 4
#: Keeps the weights finite where changes are nearly parallel.
_RIDGE = 1e-10
#: While each step shrinks the change to this part or less, mixing would cost more than it gains.
_FAST_RATE = 0.25
_ROWS_IN_CACHE = 2048


class Anderson:
    """An accelerated iteration. Each step: `advance` moves `point`; `record` its image, part by part; `measure`."""

    def __init__(self, comm: Communicator, point: np.ndarray, rate: float, stopwatch: Stopwatch) -> None:
        self._comm, self._point, self._rate, self._stopwatch = comm, point, rate, stopwatch
        self._images, self._changes = np.zeros((2, _KEPT, len(point)), point.dtype)
        #: Of each two changes.
        self._products = np.zeros((_KEPT, _KEPT))
        #: This rank's part of the newest change's products, and then of its L1 norm.
        self._own_sums = np.zeros(_KEPT + 1)
        self._kept_steps = self._newest = 0
        self._norm = np.inf

    @property
    def change(self) -> np.ndarray:
        return self._changes[self._newest]

    def record(self, rows: slice, image: np.ndarray) -> None:
        filled = self._changes[: self._kept_steps + 1]
        _record(image, rows.start, self._point, self._images[self._newest], self.change, filled, self._own_sums)

    def measure(self) -> float:
        """The L1 norm of the change from the point to its image. Collective."""
        with self._stopwatch("waiting"):
            *products, norm = self._comm.sum(self._own_sums).tolist()
        self._products[self._newest], self._products[:, self._newest] = products, products
        self._own_sums[:] = 0
        if self._kept_steps or norm > _FAST_RATE * self._norm:
            self._kept_steps += 1
        self._norm = norm
        return norm

    def advance(self) -> None:
        """Move the point to the mix of the kept images if that pays, and else to the newest image. Collective."""
        if self._norm < np.inf and not (self._kept_steps > 1 and self._try_mixing()):
            self._point[:] = self._images[self._newest]
        self._newest = self._kept_steps % _KEPT

    def _try_mixing(self) -> bool:
        """Moves the point to the mix, but not below 0, and says whether that pays. What is cut off can add twice
        itself to the next change."""
        own = _mix(self._weights(), self._images, self._changes, self._point)
        with self._stopwatch("waiting"):
            mixed_norm, cut_off = self._comm.sum(own).tolist()
        return self._rate * mixed_norm + 2 * cut_off <= self._rate * self._norm

    def _weights(self) -> tuple[np.floating, ...]:
        """Find the weights, of sum 1, whose mixed change has the least Euclidean norm. Ranks must agree to the bit."""
        weights, lengths = np.zeros(_KEPT), np.sqrt(self._products.diagonal())
        if self._comm.is_root and len(used := np.flatnonzero(lengths)):
            lengths = lengths[used]
            cosines = self._products[np.ix_(used, used)] / lengths / lengths[:, None]
            solution = np.linalg.solve(cosines + _RIDGE * np.eye(len(used)), lengths.min() / lengths) / lengths
            weights[used] = solution / solution.sum()
        elif self._comm.is_root:
            weights[self._newest] = 1
        return tuple(self._comm.sum(weights))


@jit.summing_kernel
def _record(
    part: np.ndarray,
    first: int,
    point: np.ndarray,
    image: np.ndarray,
    change: np.ndarray,
    changes: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Sets `image` and `change` from row `first` on. Adds the change's products with `changes`, and its norm."""
    for start in range(0, len(part), _ROWS_IN_CACHE):
        given = part[start : start + _ROWS_IN_CACHE]
        rows = slice(first + start, first + start + len(given))
        before, after, newest, norm = point[rows], image[rows], change[rows], np.float64(0)
        for i in range(len(given)):
            after[i] = given[i]
            newest[i] = after[i] - before[i]
            norm += abs(np.float64(newest[i]))
        sums[_KEPT] += norm
        for step in range(len(changes)):
            other, product = changes[step][rows], np.float64(0)
            for i in range(len(given)):
                product += np.float64(newest[i]) * np.float64(other[i])
            sums[step] += product


@jit.summing_kernel
def _mix(
    weights: tuple[np.floating, ...], images: np.ndarray, changes: np.ndarray, point: np.ndarray
) -> tuple[float, float]:
    """Set `point` to the images' mix. Return the L1 norms of the mixed change, and of what was cut off below 0."""
    mixed_norm = cut_off = np.float64(0)
    for i in range(len(point)):
        image = change = np.float64(0)
        for step in range(_KEPT):
            image += weights[step] * images[step, i]
            change += weights[step] * changes[step, i]
        kept = image if image > 0 else 0.0
        point[i] = kept
        mixed_norm += abs(change)
        cut_off += kept - image
    return mixed_norm, cut_off
