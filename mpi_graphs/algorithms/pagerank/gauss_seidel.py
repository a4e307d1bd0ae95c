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
from mpi_graphs.algorithms.pagerank.anderson import NO_MEASURES, Anderson, History, Measures, record
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance
from mpi_graphs.algorithms.pagerank.links import GhostSums, Inflow, Links, add_traded
from mpi_graphs.algorithms.pagerank.tiles import Tiles, add_early, add_late, rows_of
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit, parallel


def run(instance: PageRankInstance, platform: Platform, checkpoint: CheckpointSource = None) -> Run:
    return native.solve(instance, "gauss-seidel", _GaussSeidel, checkpoint)


class _GaussSeidel:
    """The Gauss-Seidel solver. The values are not kept to a sum of 1, since all that happens to them is linear."""

    def __init__(self, instance: PageRankInstance, links: Links, stopwatch: Stopwatch) -> None:
        self._instance, self._links, self._stopwatch, graph = instance, links, stopwatch, instance.graph
        self._damping, self._total, self._scratch = float(instance.settings.damping), 1.0, links.scratch()
        self._shares = np.empty(graph.own_count, links.real)
        self._anderson = Anderson(graph.comm, graph.own_count, links.real, self._damping, links.threads, stopwatch)

    def start_from(self, values: np.ndarray) -> None:
        self._values = values
        self._carry(1.0, self._links.share_out(values, self._damping, self._shares))

    def step(self, iteration: Iteration) -> None:
        self._total, dangling_mass = self._anderson.advance(self._sweep_from)
        iteration.record(self._anderson.measure(self._carry(self._total, dangling_mass)) / self._total)

    def values(self) -> np.ndarray:
        values, change = np.empty_like(self._values), self._anderson.change

        def finish(rows: slice) -> None:
            np.add(self._values[rows], change[rows], out=values[rows])
            values[rows] /= self._total

        parallel.map(finish, parallel.slices(len(values), self._links.threads))
        return values

    def _sweep_from(self, carried: np.ndarray) -> np.ndarray:
        links, vectors = self._links, (carried, self._values, self._shares)
        return links.on_each_run(_sweep, self._scratch, links.tiles, self._damping, *vectors)

    def _carry(self, total: float, dangling_mass: float) -> np.ndarray:
        links = self._links
        jumps = native.jumps(self._instance, (1 - self._damping) * total, self._damping * dangling_mass)
        inflow = links.trade(self._shares, self._scratch, self._stopwatch, only_late=True)
        matrix, history = (links.tiles, inflow, links.arrivals), self._anderson.history()
        return links.on_each_run(_carry, self._scratch, *matrix, *jumps, self._shares, history)


@jit.summing_kernel
def _sweep(
    first_block: int,
    stop_block: int,
    sums: np.ndarray,
    tiles: Tiles,
    damping: float,
    all_carried: np.ndarray,
    all_values: np.ndarray,
    all_shares: np.ndarray,
) -> tuple[float, float]:
    """Give these blocks their values and damped shares. Return their total, and the part of it with no way out."""
    total = dangling_mass = np.float64(0)
    for block in range(first_block, stop_block):
        rows = rows_of(tiles, block)
        carried, values, shares = all_carried[rows], all_values[rows], all_shares[rows]
        factors = tiles.share_factors[rows]
        for row in range(len(values)):
            sums[row] = carried[row]
        add_early(tiles, first_block, block, all_shares, damping, sums)
        for row in range(len(values)):
            values[row], shares[row] = sums[row], damping * sums[row] * factors[row]
        for row in range(len(values)):
            total += sums[row]
            dangling_mass += sums[row] * (factors[row] == 0)
    return total, dangling_mass


@jit.summing_kernel
def _carry(
    first_block: int,
    stop_block: int,
    sums: np.ndarray,
    tiles: Tiles,
    inflow: Inflow,
    arrivals: GhostSums,
    equal_jump: float,
    jumps: np.ndarray | None,
    shares: np.ndarray,
    history: History,
) -> Measures:
    """Record what these blocks carry into the next sweep. Return the measures of its change."""
    measures = NO_MEASURES
    for block in range(first_block, stop_block):
        rows = rows_of(tiles, block)
        for row in range(rows.stop - rows.start):
            sums[row] = equal_jump if jumps is None else jumps[rows.start + row]
        if inflow is None:
            add_late(tiles, first_block, block, shares, sums)
        else:
            add_traded(tiles, inflow, arrivals, block, sums)
        measures = record(history, rows, sums, measures)
    return measures
