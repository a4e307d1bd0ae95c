"""PageRank by power iteration (Page et al. 1999). Its steps do not depend on the number of ranks."""

import numpy as np

from mpi_graphs.algorithms.checkpoint import CheckpointSource
from mpi_graphs.algorithms.pagerank import native
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance
from mpi_graphs.algorithms.pagerank.links import Links
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit


def run(instance: PageRankInstance, platform: Platform, checkpoint: CheckpointSource = None) -> Run:
    return native.solve(instance, "power", _Power, checkpoint)


class _Power:
    def __init__(self, instance: PageRankInstance, links: Links, stopwatch: Stopwatch) -> None:
        self._instance, self._links, self._stopwatch = instance, links, stopwatch
        self._shares, self._next_shares = np.empty((2, instance.graph.own_count), links.real)

    def start_from(self, values: np.ndarray) -> None:
        self._values = values
        np.multiply(values, self._links.share_factors, out=self._shares)
        self._dangling_mass = self._links.dangling_mass(values)

    def step(self, iteration: Iteration) -> None:
        graph, settings, factors = self._instance.graph, self._instance.settings, self._links.share_factors
        damping, spreads = float(settings.damping), settings.is_rescaled or settings.dangling == "spread"
        jumps = self._instance.jumps(1 - damping, damping * self._dangling_mass if spreads else 0)
        totals = np.zeros(2)
        for rows, sums in self._links.inflows(self._shares, self._stopwatch):
            each, own = (0.0, jumps[rows]) if isinstance(jumps, np.ndarray) else (jumps, None)
            totals += _update(self._values[rows], sums, damping, each, own, factors[rows], self._next_shares[rows])
        self._shares, self._next_shares = self._next_shares, self._shares
        with self._stopwatch("waiting"):
            residual, self._dangling_mass = graph.comm.sum(totals).tolist()
        iteration.record(residual)

    def values(self) -> np.ndarray:
        return self._values


@jit.summing_kernel
def _update(
    values: np.ndarray,
    sums: np.ndarray,
    damping: float,
    equal_jump: float,
    jumps: np.ndarray | None,
    share_factors: np.ndarray,
    shares: np.ndarray,
) -> tuple[float, float]:
    """Turns the sums into new values and shares. Returns the change, and the value with no way out."""
    change = dangling_mass = np.float64(0)
    for row in range(len(values)):
        before = np.float64(values[row])
        values[row] = damping * sums[row] + (equal_jump if jumps is None else jumps[row])
        value = values[row]
        shares[row] = value * share_factors[row]
        change += abs(value - before)
        dangling_mass += np.float64(value) * (share_factors[row] == 0)
    return change, dangling_mass
