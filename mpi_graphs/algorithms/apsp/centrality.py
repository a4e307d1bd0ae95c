"""Closeness and harmonic centrality, from the paths that lead *to* each vertex, as in NetworkX."""

import numpy as np

from mpi_graphs.kernels import jit

CENTRALITIES = ("closeness", "harmonic")
#: The columns of an array of *arrivals*, which has a row for each vertex. They are sums over the other vertices that
#: reach it: of 1, of the distance, and of its reciprocal.
COUNT, TOTAL, RECIPROCALS = range(3)


def no_arrivals(vertices: int) -> np.ndarray:
    return np.zeros((vertices, 3))


def centrality_of(name: str, arrivals: np.ndarray, possible: np.ndarray) -> np.ndarray:
    """Return each vertex's centrality. `possible` has, for each vertex, the number of sources other than itself.

    Closeness is 1 over the mean distance, times the share of those that do reach it (Wasserman and Faust 1994).
    """
    if name == "harmonic":
        return arrivals[:, RECIPROCALS].copy()
    count, total = arrivals[:, COUNT], arrivals[:, TOTAL]
    nearness = np.divide(count, total, out=np.zeros(len(total)), where=total > 0)
    return nearness * (count / np.maximum(possible, 1))


@jit.lean_kernel
def add_rows(distances: np.ndarray, sources: np.ndarray, arrivals: np.ndarray) -> None:
    """Add a row of distances for each source to `arrivals`. A distance of 0 has no reciprocal."""
    for row in range(len(distances)):
        for vertex in range(len(arrivals)):
            distance = distances[row, vertex]
            if distance < np.inf and vertex != sources[row]:
                arrivals[vertex, COUNT] += 1
                arrivals[vertex, TOTAL] += distance
                arrivals[vertex, RECIPROCALS] += 1 / distance if distance > 0 else 0
