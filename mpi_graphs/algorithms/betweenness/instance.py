"""An instance of betweenness as a method receives it, and what that hands back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpi_graphs.algorithms.run import Run
from mpi_graphs.graph.distributed import Graph


class BetweennessInstance(NamedTuple):
    #: Without loops and repeats. Any weights are above 0.
    graph: Graph
    #: Sorted ids, the same on all ranks.
    sources: np.ndarray
    #: Whether they stand for all vertices, so that the sum has an error.
    is_sample: bool
    with_edges: bool
    with_endpoints: bool

    def scale(self, normalized: bool, with_ends: bool) -> float:
        """Return the factor that makes the betweenness out of a sum over the sources and all their ends."""
        count = self.graph.vertex_count
        pairs = count * (count - 1) if with_ends else (count - 1) * (count - 2)
        divisor = max(pairs, 1) if normalized else 1 + self.graph.undirected
        return (count / len(self.sources) if self.is_sample else 1) / divisor


@dataclass(kw_only=True)
class BetweennessRun(Run):
    """A run whose column `betweenness` has the plain sum of the sources' dependencies."""

    #: Of a sample: the sum of their squares, for each own vertex.
    squares: np.ndarray
    #: With edges: the same sum as the column's, for each own edge.
    flows: np.ndarray
