"""How far a search got."""

import numpy as np

from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import jit, parallel

#: Distances are summed in this unit where they might overflow. A power of two loses nothing.
_LARGE_UNIT = 2.0**64


def reach(graph: Graph, distances: np.ndarray, sources: int) -> tuple[int, float, float | None]:
    """The number of vertices reached, the longest distance, and the mean one but for the sources'. Collective."""
    jit.expect(len(distances))
    count, longest, total = _on_threads(distances, 1.0)
    count = graph.comm.sum(count)
    longest = graph.comm.max(longest)
    unit = 1.0
    if longest > _LARGE_UNIT:
        unit = _LARGE_UNIT
        total = _on_threads(distances, 1 / unit)[2]
    return count, longest, graph.comm.sum(total) / (count - sources) * unit if count > sources else None


def _on_threads(distances: np.ndarray, scale: float) -> tuple[int, float, float]:
    found = parallel.map(lambda rows: _summarise(distances[rows], scale), parallel.slices(len(distances)))
    counts, longest, totals = zip(*found, strict=True)
    return sum(counts), max(longest), sum(totals)


@jit.summing_kernel
def _summarise(distances: np.ndarray, scale: float) -> tuple[int, float, float]:
    """Return the finite distances' count, maximum and scaled sum. Floats' bits sort alike, and compare as vectors."""
    count, longest, total = 0, np.int64(0), 0.0
    for row in range(len(distances)):
        is_reached = distances[row] < np.inf
        distance = np.float64(distances[row] if is_reached else 0.0)
        count += int(is_reached)
        longest = max(longest, distance.view(np.int64))
        total += distance * scale
    return count, np.int64(longest).view(np.float64), total
