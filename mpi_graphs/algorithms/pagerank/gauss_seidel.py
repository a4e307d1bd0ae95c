"""PageRank by Gauss-Seidel sweeps on out-edges alone, with Anderson acceleration.

In a sweep, a vertex's value is what it *carried* over from the last sweep, plus what early edges bring it from vertices
that have just had their turn. What the late edges and the teleport bring is carried into the next sweep.

The change in what is carried is exactly the change that a power step would make to the values. So the residual means
what it does for power iteration, and the answer includes that step. Each sweep shrinks the change by the damping factor
at least, as a power step does, and so the same number of passes is always enough.
"""

import numpy as np

from mpi_graphs.algorithms.checkpoint import CheckpointSource
from mpi_graphs.algorithms.pagerank import native
from mpi_graphs.algorithms.pagerank.anderson import Anderson
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance
from mpi_graphs.algorithms.pagerank.links import BlockSums, Links
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit


def run(instance: PageRankInstance, platform: Platform, checkpoint: CheckpointSource = None) -> Run:
    return native.solve(instance, "gauss-seidel", _GaussSeidel, checkpoint)


class _GaussSeidel:
    """The Gauss-Seidel solver. The values are not kept to a sum of 1, since all that happens to them is linear."""

    def __init__(self, instance: PageRankInstance, links: Links, stopwatch: Stopwatch) -> None:
        self._instance, self._links, self._stopwatch, graph = instance, links, stopwatch, instance.graph
        self._damping, self._total = float(instance.settings.damping), 1.0
        self._carried, self._shares = np.empty((2, graph.own_count), links.real)
        self._anderson = Anderson(graph.comm, self._carried, self._damping, stopwatch)

    def start_from(self, values: np.ndarray) -> None:
        self._values = values
        np.multiply(values, self._links.share_factors, out=self._shares)
        self._shares *= self._damping
        for rows, sums in self._carry(1.0, self._links.dangling_mass(values)):
            self._carried[rows] = sums

    def step(self, iteration: Iteration) -> None:
        self._anderson.advance()
        totals, factors = np.zeros(2), self._links.share_factors
        for rows, sums in self._links.sweep(self._carried, self._shares, self._damping):
            totals += _settle(sums, factors[rows], self._damping, self._values[rows], self._shares[rows])
        with self._stopwatch("waiting"):
            self._total, dangling_mass = self._instance.graph.comm.sum(totals).tolist()
        for rows, sums in self._carry(self._total, dangling_mass):
            self._anderson.record(rows, sums)
        iteration.record(self._anderson.measure() / self._total)

    def values(self) -> np.ndarray:
        values = self._values + self._anderson.change
        values /= self._total
        return values

    def _carry(self, total: float, dangling_mass: float) -> BlockSums:
        base = self._instance.jumps((1 - self._damping) * total, self._damping * dangling_mass)
        return self._links.inflows(self._shares, self._stopwatch, base, only_late=True)


@jit.summing_kernel
def _settle(
    sums: np.ndarray, share_factors: np.ndarray, damping: float, values: np.ndarray, shares: np.ndarray
) -> tuple[float, float]:
    """Turns the sums into values and damped shares. Returns their total, and the part of it with no way out."""
    total = dangling_mass = np.float64(0)
    for row in range(len(sums)):
        value = sums[row]
        values[row], shares[row] = value, damping * value * share_factors[row]
        total += value
        dangling_mass += value * (share_factors[row] == 0)
    return total, dangling_mass
