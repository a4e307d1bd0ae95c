"""Sums over the members of communities, and their modularity (Newman and Girvan 2004; Leicht and Newman 2008)."""

import math
from typing import Any

import numpy as np

from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.kernels import jit, parallel


class Membership:
    """Each own vertex's community, which has the id of some vertex, and belongs to its owner. All is collective."""

    def __init__(self, graph: Graph, ids: np.ndarray) -> None:
        self._graph, self._ids, named = graph, ids, Distinct(ids)
        self._route, self._places = route_by_id(graph.comm, graph.bounds, named.values), named.places()
        self._rows = self._route.send(named.values) - graph.first_id

    def sums(self, values: np.ndarray | None = None) -> np.ndarray:
        """Return, for each own community, the sum of its members' values, or else their number."""
        arrived = self._route.send(np.bincount(self._places, values).astype(float, copy=False))
        return np.bincount(self._rows, arrived, self._graph.own_count)

    def for_members(self, values: np.ndarray) -> np.ndarray:
        """Return, for each own vertex, the value that its community's owner has."""
        return self._route.reply(values[self._rows])[self._places]

    def modularity(self, weights: np.ndarray | None = None, resolution: float = 1) -> float | None:
        """Return the share of the edges within communities, less what chance would give; None without edges.

        An undirected edge counts at both its ends. A directed graph with weights must lie on one rank.
        """
        graph = self._graph
        inside, out_sums = self._weighed(weights)
        in_sums = out_sums
        if not graph.undirected:
            in_degrees = graph.in_degrees() if weights is None else np.bincount(graph.targets, weights, graph.own_count)
            in_sums = self.sums(in_degrees)
        own = (inside, out_sums.sum(), np.sum(out_sums * in_sums))
        inside, total, expected = map(math.fsum, zip(*graph.comm.allgather(own), strict=True))
        return inside / total - resolution * expected / total**2 if total else None

    def _weighed(self, weights: np.ndarray | None) -> tuple[float, np.ndarray]:
        """Return the weight of the own edges that stay within a community, and each own community's out-degree."""
        graph, halo, degrees = self._graph, halo_of(self._graph), np.empty(self._graph.own_count)
        edges = (graph.offsets, halo.targets, weights, int(halo.own.start), halo.spread(self._ids), graph.undirected)
        jit.expect(len(graph.targets))
        parts = parallel.row_slices(graph.offsets)
        return sum(parallel.map(lambda rows: _weigh(rows.start, rows.stop, *edges, degrees), parts)), self.sums(degrees)


@jit.lean_kernel
def _weigh(
    start: int,
    stop: int,
    offsets: np.ndarray,
    slots: np.ndarray,
    weights: Any,
    own_start: int,
    communities: np.ndarray,
    undirected: bool,
    degrees: np.ndarray,
) -> float:
    """Fill these rows' degrees, and return the weight of their edges that stay within a community."""
    inside = 0.0
    for row in range(start, stop):
        degree, own = 0.0, communities[np.uint64(own_start + row)]
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            ends = 1.0 + (undirected & (slots[edge] == own_start + row))  # a loop is stored once
            weight = ends if weights is None else ends * weights[edge]
            degree += weight
            inside += weight * (communities[np.uint64(slots[edge])] == own)
        degrees[row] = degree
    return inside
