"""PageRank by power iteration (Page et al. 1999). Its steps do not depend on the number of ranks."""

import numpy as np

from mpi_graphs.algorithms.checkpoint import CheckpointSource
from mpi_graphs.algorithms.pagerank import native
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance
from mpi_graphs.algorithms.pagerank.links import GhostSums, Inflow, Links, add_traded
from mpi_graphs.algorithms.pagerank.tiles import Tiles, add_all, rows_of
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit


def run(instance: PageRankInstance, platform: Platform, checkpoint: CheckpointSource = None) -> Run:
    return native.solve(instance, "power", _Power, checkpoint)


class _Power:
    def __init__(self, instance: PageRankInstance, links: Links, stopwatch: Stopwatch) -> None:
        self._instance, self._links, self._stopwatch, self._scratch = instance, links, stopwatch, links.scratch()
        self._shares, self._next_shares = np.empty((2, instance.graph.own_count), links.real)

    def start_from(self, values: np.ndarray) -> None:
        self._values = values
        self._dangling_mass = self._links.share_out(values, 1.0, self._shares)

    def step(self, iteration: Iteration) -> None:
        links, settings = self._links, self._instance.settings
        damping, spreads = float(settings.damping), settings.is_rescaled or settings.dangling == "spread"
        jumps = native.jumps(self._instance, 1 - damping, damping * self._dangling_mass if spreads else 0)
        inflow = links.trade(self._shares, self._scratch, self._stopwatch, only_late=False)
        vectors = (self._shares, self._values, self._next_shares)
        totals = links.on_each_run(_step, self._scratch, links.tiles, inflow, links.arrivals, damping, *jumps, *vectors)
        self._shares, self._next_shares = self._next_shares, self._shares
        with self._stopwatch("waiting"):
            residual, self._dangling_mass = self._instance.graph.comm.sum(totals).tolist()
        iteration.record(residual)

    def values(self) -> np.ndarray:
        return self._values


@jit.summing_kernel
def _step(
    first_block: int,
    stop_block: int,
    sums: np.ndarray,
    tiles: Tiles,
    inflow: Inflow,
    arrivals: GhostSums,
    damping: float,
    equal_jump: float,
    jumps: np.ndarray | None,
    shares: np.ndarray,
    all_values: np.ndarray,
    all_next_shares: np.ndarray,
) -> tuple[float, float]:
    """Give these blocks their next values and shares. Return the change, and the value with no way out."""
    change = dangling_mass = np.float64(0)
    for block in range(first_block, stop_block):
        sums[:] = 0
        if inflow is None:
            add_all(tiles, block, shares, sums)
        else:
            add_traded(tiles, inflow, arrivals, block, sums)
        rows = rows_of(tiles, block)
        values, next_shares, factors = all_values[rows], all_next_shares[rows], tiles.share_factors[rows]
        for row in range(len(values)):
            before = np.float64(values[row])
            values[row] = damping * sums[row] + (equal_jump if jumps is None else jumps[rows.start + row])
            value = values[row]
            next_shares[row], sums[row] = value * factors[row], value - before
        for row in range(len(values)):
            change += abs(sums[row])
            dangling_mass += np.float64(values[row]) * (factors[row] == 0)
    return change, dangling_mass
