"""A neighbourhood by breadth-first search."""

import numpy as np

from mpi_graphs.algorithms.result import Run
from mpi_graphs.algorithms.sssp import bfs
from mpi_graphs.algorithms.sssp.problem import Problem
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import Platform


def run(graph: Graph, platform: Platform, centre: int, radius: int) -> Run:
    search = bfs.run(Problem(graph, None, centre, "auto"), radius)
    with search.stopwatch("solve"):
        is_member = np.isfinite(search.columns["distance"])
        within = np.repeat(is_member, graph.out_degrees())
        within[within] = graph.fetch(is_member, graph.targets[within])
    hops = np.where(is_member, search.columns["distance"], -1).astype(np.int64)
    return Run({"hops": hops}, {}, search.stopwatch, counters=search.counters, chosen_edges=within)
