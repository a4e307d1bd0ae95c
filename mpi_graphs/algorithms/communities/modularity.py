"""The sizes of communities, and their modularity (Newman and Girvan 2004; Leicht and Newman 2008, if directed)."""

import math
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.kernels import jit, parallel


class Tally(NamedTuple):
    """Sums over the members of each community whose id this rank owns. An undirected edge counts at both its ends."""

    sizes: np.ndarray
    out_degrees: np.ndarray
    in_degrees: np.ndarray
    #: The weight of this rank's edges that stay within a community.
    inside: float


def tally_communities(graph: Graph, ids: np.ndarray, weights: np.ndarray | None = None) -> Tally:
    """Tally the communities, which an id for each own vertex names. Weights need a lone rank. Collective."""
    halo, out_degrees = halo_of(graph), np.empty(graph.own_count)
    edges = (graph.offsets, halo.targets, weights, int(halo.own.start), halo.spread(ids), graph.undirected, out_degrees)
    jit.expect(len(graph.targets))
    inside = sum(parallel.map(lambda rows: _weigh(rows.start, rows.stop, *edges), parallel.row_slices(graph.offsets)))

    named = Distinct(ids)
    route, places = route_by_id(graph.comm, graph.bounds, named.values), named.places()
    rows = route.send(named.values) - graph.first_id

    def by_community(values: np.ndarray | None) -> np.ndarray:
        return np.bincount(rows, route.send(np.bincount(places, values, len(named.values)).astype(float)), len(ids))

    sizes, out_sums = by_community(None), by_community(out_degrees)
    if graph.undirected:
        return Tally(sizes, out_sums, out_sums, inside)
    in_degrees = graph.in_degrees() if weights is None else np.bincount(graph.targets, weights, graph.own_count)
    return Tally(sizes, out_sums, by_community(in_degrees), inside)


def modularity_of(graph: Graph, tally: Tally, resolution: float = 1) -> float | None:
    """Return the share of the edges within communities, less what chance would give; None without edges. Collective."""
    own = (tally.inside, tally.out_degrees.sum(), np.sum(tally.out_degrees * tally.in_degrees))
    inside, total, expected = map(math.fsum, zip(*graph.comm.allgather(own), strict=True))
    return inside / total - resolution * expected / total**2 if total else None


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
