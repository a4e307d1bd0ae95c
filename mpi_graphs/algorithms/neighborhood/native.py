"""A neighbourhood by a shortest-paths search that stops at its rim."""

import numpy as np

from mpi_graphs.algorithms.run import EdgeRun
from mpi_graphs.algorithms.sssp import native
from mpi_graphs.algorithms.sssp.instance import SsspInstance, path_weights
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.subgraph import edges_among
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import parallel


def run(graph: Graph, platform: Platform, centre: int, radius: int, distance: float | None = None) -> EdgeRun:
    """Find the neighbourhood's vertices and edges. The column is -1 outside it."""
    weights, cutoff = (None, radius) if distance is None else (path_weights(graph, unweighted=False), distance)
    search = native.run(SsspInstance(graph, weights, np.array([centre]), cutoff=cutoff), platform)
    distances = search.columns["distance"]
    with search.stopwatch("solve"):
        members = parallel.rows_where(lambda rows: distances[rows] < np.inf, len(distances))
        within = edges_among(graph, members)
    lengths = parallel.full(len(distances), -1, np.int64 if distance is None else float)
    lengths[members] = distances[members]
    column = {"hops" if distance is None else "distance": lengths}
    return EdgeRun(column, {}, search.stopwatch, counters=search.counters, chosen_edges=within)
