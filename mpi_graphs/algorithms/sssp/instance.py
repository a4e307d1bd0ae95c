"""An instance of shortest paths as every method receives it."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.options import COUNT_HOPS
from mpi_graphs.algorithms.sources import listed_ids
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import parallel


class SsspInstance(NamedTuple):
    graph: Graph
    #: None where every edge has length 1.
    weights: np.ndarray | None
    #: Sorted ids, the same on all ranks. A distance is from the nearest of them.
    sources: np.ndarray
    mode: str = "auto"
    #: A vertex that is farther than this counts as unreached.
    cutoff: float = np.inf

    def source_rows(self) -> np.ndarray:
        """The rows of the sources that this rank owns."""
        rows = self.sources - self.graph.first_id
        return rows[(rows >= 0) & (rows < self.graph.own_count)]


def path_weights(graph: Graph, unweighted: bool) -> np.ndarray | None:
    """Return the lengths of the edges, or None where they count as 1. Refuses weights that cannot serve."""
    return checked_lengths(graph, None if unweighted else graph.usable_weights(COUNT_HOPS))


def checked_lengths(graph: Graph, weights: np.ndarray | None) -> np.ndarray | None:
    """Return the weights, unless a path's length could overflow."""
    if weights is None or weights.dtype == np.int32:
        return weights
    if graph.comm.max(float(parallel.greatest(weights, 0))) > np.finfo(float).max / graph.vertex_count:
        raise InputError("the weights are so large that a path's length could overflow; scale them down")
    return weights


def source_id(graph: Graph, label: Any) -> int:
    """Return the source's id: by default that of the vertex with the highest out-degree, and of several the first."""
    if label is not None:
        return int(graph.require([label], "the source")[0])

    def best_of(rows: slice) -> tuple[int, int]:
        degrees = np.diff(graph.offsets[rows.start : rows.stop + 1])
        return (-int(degrees.max()), graph.first_id + rows.start + int(degrees.argmax())) if len(degrees) else (1, 0)

    return min(graph.comm.allgather(min(parallel.map(best_of, parallel.slices(graph.own_count)))))[1]


def source_ids(graph: Graph, source: Any, sources: Any) -> tuple[np.ndarray, list[str]]:
    """Return the id of one label, or else those of several, which a file may list; and the reader's notes."""
    if sources is None:
        return np.array([source_id(graph, source)]), []
    ids, notes = listed_ids(graph, sources, "source")
    return np.unique(ids), notes
