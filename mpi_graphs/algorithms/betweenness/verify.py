"""An independent check of betweenness, which needs no dependencies and no pass backwards.

Give each vertex a random toll. The sum of each toll times that vertex's betweenness must equal the mean toll of a
shortest path, summed over all pairs. A search finds those means on its way out. Edges are checked in the same way.
"""

import heapq
import math

import numpy as np

from mpi_graphs.algorithms.betweenness.instance import BetweennessInstance
from mpi_graphs.algorithms.sharing import shared_map, whole_rows
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.generators.recipe import Stream
from mpi_graphs.kernels import jit, parallel

_TOLERANCE = 1e-10


def verify(instance: BetweennessInstance, normalized: bool, values: np.ndarray, edge_values: np.ndarray | None) -> str:
    graph, comm = instance.graph, instance.graph.comm
    offsets, targets, weights = whole_rows(graph, graph.weights)
    lengths = np.ones(len(targets)) if weights is None else weights.astype(np.float64)
    tolls = Stream(1).fractions(np.arange(graph.vertex_count))
    # An edge's toll is a product of its ends'. In a directed graph its two ways must differ.
    head_tolls = tolls if graph.undirected else 1 - tolls

    def mean_tolls(source: int) -> tuple[float, float]:
        return _mean_tolls(offsets, targets, lengths, source, tolls, head_tolls, instance.with_endpoints)

    jit.expect(steps := 4 * len(instance.sources) * (len(targets) + len(tolls)) // comm.size)
    works = [mean_tolls] * parallel.threads_for(steps)
    of_vertices, of_edges = zip(*shared_map(comm, works, instance.sources.tolist(), "verifying"), strict=True)

    expected = math.fsum(of_vertices) * instance.scale(normalized, instance.with_endpoints)
    _require_close("vertices", comm.sum(np.sum(values * tolls[graph.own_ids()])), expected)
    if edge_values is not None:
        reported = comm.sum(np.sum(edge_values * tolls[graph.sources()] * head_tolls[graph.targets]))
        expected = math.fsum(of_edges) * instance.scale(normalized, with_ends=True)
        _require_close("edges", reported / (1 + graph.undirected), expected)
    what = "vertices" if edge_values is None else "vertices and edges"
    return f"a random weighted sum of all {what} equals that which searches find along the paths themselves"


def _require_close(what: str, reported: float, expected: float) -> None:
    if not math.isclose(reported, expected, rel_tol=_TOLERANCE):
        raise VerificationError(
            f"verification failed: a weighted sum of the {what}' betweenness is {reported}, and should be {expected}"
        )


@jit.kernel
def _mean_tolls(
    offsets: np.ndarray,
    targets: np.ndarray,
    lengths: np.ndarray,
    source: int,
    tolls: np.ndarray,
    head_tolls: np.ndarray,
    with_ends: bool,
) -> tuple[float, float]:
    """Return the mean toll of the shortest paths to a vertex, summed over all: that of vertices, and that of edges."""
    distances, log_counts, means = np.full(len(tolls), np.inf), np.zeros(len(tolls)), np.zeros((len(tolls), 2))
    distances[source], heap = 0, [(0.0, np.int64(source))]
    of_vertices = of_edges = 0.0
    while heap:
        distance, vertex = heapq.heappop(heap)
        if distance > distances[vertex]:
            continue
        toll = tolls[vertex] if vertex != source or with_ends else 0.0
        if vertex != source:
            of_vertices += means[vertex, 0] + toll * with_ends
            of_edges += means[vertex, 1]
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            target, offer = np.int64(targets[edge]), distance + lengths[edge]
            if offer < distances[target]:
                distances[target], log_counts[target] = offer, -np.inf
                heapq.heappush(heap, (offer, target))
            if offer == distances[target]:
                log_counts[target] = np.logaddexp(log_counts[target], log_counts[vertex])
                share = math.exp(log_counts[vertex] - log_counts[target])
                means[target, 0] += share * (means[vertex, 0] + toll - means[target, 0])
                means[target, 1] += share * (means[vertex, 1] + tolls[vertex] * head_tolls[target] - means[target, 1])
    return of_vertices, of_edges
