"""What the methods that run on the ranks themselves share: set-up, checkpoints, the loop and its accounts."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from mpi_graphs.algorithms.checkpoint import CheckpointSource
from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance, saver_for
from mpi_graphs.algorithms.pagerank.links import Links, links_of
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.kernels import jit, parallel


class Solver(Protocol):
    def start_from(self, values: np.ndarray) -> None:
        """Take the first values. They sum to 1, and the steps may overwrite them."""

    def step(self, iteration: Iteration) -> None:
        """Make one pass over the edges, and record its residual."""

    def values(self) -> np.ndarray:
        """Return the values after the last step."""


def jumps(instance: PageRankInstance, teleporting: float, dangling_mass: float) -> tuple[float, np.ndarray | None]:
    """Return, for a kernel, what each vertex gets of these amounts: one number for all, or else one for each."""
    found = instance.jumps(teleporting, dangling_mass)
    return (0.0, found) if isinstance(found, np.ndarray) else (float(found), None)


def solve(
    instance: PageRankInstance,
    method: str,
    make: Callable[[PageRankInstance, Links, Stopwatch], Solver],
    checkpoint: CheckpointSource,
) -> Run:
    graph, settings = instance.graph, instance.settings
    real = np.float32 if settings.precision == 32 else np.float64
    stopwatch = Stopwatch()
    iteration = Iteration(settings, rounding.floor(instance, real.__name__))
    jit.expect((len(graph.targets) + 3 * graph.own_count) * settings.most_iterations)

    with stopwatch("build"):
        links = links_of(graph, instance.weights, real)
        with graph.comm.together():
            solver = make(instance, links, stopwatch)
        values = instance.first_values(real)
        if saver := saver_for(instance, checkpoint, method=method):
            iteration.keep_in(saver, solver.values)
            if iteration.count:
                saver.restore(values)
    resumed_after = iteration.count

    with stopwatch("solve"):
        solver.start_from(values)
        for _ in iteration:
            solver.step(iteration)
        if iteration.count > resumed_after:
            values = solver.values()
        if settings.is_rescaled:
            damping, dangling_mass = settings.damping, links.share_out(values, 1.0, np.empty_like(values))
            factor = (1 - damping) / (1 - damping + damping * dangling_mass)
            parallel.map(lambda rows: np.multiply(values[rows], factor, out=values[rows]), parallel.slices(len(values)))

    counters = {
        "edges_visited": len(graph.targets) * iteration.count,
        "max_thread_edges": max(links.thread_edges) * iteration.count,
        "bytes_sent": links.bytes_sent_a_pass * iteration.count,
    }
    return iteration.finish(values, values.dtype.name, stopwatch, counters=counters)
