"""A neighbourhood by a shortest-paths search that stops at its rim."""

import numpy as np

from mpi_graphs.algorithms.run import EdgeRun
from mpi_graphs.algorithms.sssp import native
from mpi_graphs.algorithms.sssp.instance import SsspInstance, path_weights
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import Platform


def run(graph: Graph, platform: Platform, centre: int, radius: int, distance: float | None = None) -> EdgeRun:
    """Find the neighbourhood's vertices and edges. The column is -1 outside it."""
    weights, cutoff = (None, radius) if distance is None else (path_weights(graph, unweighted=False), distance)
    search = native.run(SsspInstance(graph, weights, np.array([centre]), cutoff=cutoff), platform)
    with search.stopwatch("solve"):
        is_member = np.isfinite(search.columns["distance"])
        within = np.repeat(is_member, graph.out_degrees())
        within[within] = graph.fetch(is_member, graph.targets[within])
    lengths = np.where(is_member, search.columns["distance"], -1)
    column = {"hops": lengths.astype(np.int64)} if distance is None else {"distance": lengths}
    return EdgeRun(column, {}, search.stopwatch, counters=search.counters, chosen_edges=within)
