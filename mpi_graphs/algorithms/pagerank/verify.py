"""An independent check of a PageRank: plain NumPy in float64, straight from the graph's rows.

It shares nothing with the solvers, and pays for that with a few vectors of the whole graph on each rank.
"""

import math

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.instance import PageRankInstance
from mpi_graphs.algorithms.run import Run
from mpi_graphs.errors import VerificationError


def verify(instance: PageRankInstance, run: Run, column: str) -> str:
    """Check a run in float64, by further steps from its scores or, for a fixed number of steps, by doing them again."""
    graph, settings, damping = instance.graph, instance.settings, instance.settings.damping
    values = run.columns[column].astype(np.float64)
    per_step = rounding.usual_per_step(instance, run.facts["arithmetic"])
    if settings.iterations is not None:
        expected, steps, what = instance.first_values(np.float64), settings.iterations, "a float64 rerun"
        allowed = per_step * sum(damping**age for age in range(steps + 1))
    elif rounding.has_stalled(instance, run):
        # With a damping near 1, one step hardly moves scores that are far off. These go most of the way.
        expected, steps = values, math.ceil(math.log(0.25) / math.log(max(damping, 0.25)))
        what = f"the float64 result of {steps:,} more steps"
        allowed = per_step * (rounding.FLOOR_ROOM + 2 / (1 - damping))
    else:
        expected, steps, what = values, 1, "one more float64 step"
        allowed = per_step + damping * min(run.facts["residual"], settings.target)
    step = _Step(instance)
    with progress.track("verifying", steps) as advance:
        for _ in range(steps):
            expected = step(expected)
            advance(1)
    difference = graph.comm.sum(np.abs(expected - values).sum())
    finding = f"{what} differs by {difference:.2g} in L1 norm, where {allowed:.2g} is allowed"
    if not difference <= allowed:
        raise VerificationError(f"verification failed: {finding}")
    return finding


class _Step:
    def __init__(self, instance: PageRankInstance) -> None:
        self._instance, graph = instance, instance.graph
        self._largest = np.full(graph.own_count, np.finfo(float).tiny)
        self._totals = np.zeros(graph.own_count)
        for rows, edges in graph.edge_pieces() if instance.weights is not None else ():
            np.maximum.at(self._largest, rows, instance.weights[edges].astype(np.float64))  # type: ignore[index]
        for rows, _, edges in graph.edge_chunks():
            np.add.at(self._totals, rows, self._weights(rows, edges))

    def _weights(self, rows: np.ndarray, edges: slice) -> np.ndarray:
        weights = self._instance.weights
        return np.ones(len(rows)) if weights is None else weights[edges] / self._largest[rows]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        graph, settings, teleport = self._instance.graph, self._instance.settings, self._instance.teleport
        inflow = np.zeros(graph.vertex_count)
        shares = np.divide(values, self._totals, out=np.zeros_like(values), where=self._totals > 0)
        for rows, targets, edges in graph.edge_chunks():
            np.add.at(inflow, targets, shares[rows] * self._weights(rows, edges))
        own_inflow = graph.comm.sum(inflow)[graph.first_id : graph.first_id + graph.own_count]
        dangling_mass = graph.comm.sum(values[self._totals == 0].sum()) if settings.dangling == "spread" else 0
        landing = 1 / graph.vertex_count if teleport is None else teleport
        dangling_landing = landing if self._instance.dangling_to is None else self._instance.dangling_to
        return settings.damping * (own_inflow + dangling_mass * dangling_landing) + (1 - settings.damping) * landing
