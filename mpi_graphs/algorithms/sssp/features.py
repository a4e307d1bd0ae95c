"""The properties of a graph that decide between sync and async (Rafiev et al. 2022, Table 3)."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.algorithms.sssp import bfs, delta_stepping
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.algorithms.sssp.tree import NO_VERTEX, predecessor_ids
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.hashing import GOLDEN, mix


class Features(NamedTuple):
    vertices: int
    fanout: float
    #: D: the most edges on a shortest path from the source, without weights.
    diameter: float
    #: Dw / D, where Dw is the same with weights.
    reconvergence: float
    weighted: bool
    largest_fanout: int


def measure(graph: Graph, weights: np.ndarray | None, source: int | np.ndarray) -> Features:
    """Measure the features by two native searches. Missing weights are drawn from 10 to 1,000, as in Table 1."""
    sources = np.atleast_1d(source)
    hops = bfs.run(SsspInstance(graph, None, sources)).columns["distance"]
    diameter = max(graph.comm.max(hops[np.isfinite(hops)].max(initial=0)), 1)
    instance = SsspInstance(graph, _random_weights(graph) if weights is None else weights, sources)
    parents = predecessor_ids(instance, delta_stepping.run(instance).columns["distance"])
    largest = graph.comm.max(int(graph.out_degrees().max(initial=0)))
    size = (graph.vertex_count, graph.edge_count / graph.vertex_count)
    return Features(*size, diameter, max(_depth(graph, parents) / diameter, 1), weights is not None, largest)


def _random_weights(graph: Graph) -> np.ndarray:
    weights = np.empty(len(graph.targets), np.int32)
    for rows, edges in graph.edge_pieces():
        low, high = np.sort([rows + graph.first_id, graph.targets[edges]], axis=0).astype(np.uint64)
        weights[edges] = 10 + mix(low * GOLDEN + high) % np.uint64(991)
    return weights


def _depth(graph: Graph, parents: np.ndarray) -> int:
    """Return the depth of the tree of shortest paths, by pointer doubling."""
    ancestors = np.where(parents == NO_VERTEX, graph.own_ids(), parents)
    depths = (ancestors != graph.own_ids()).astype(np.int64)
    while True:
        further = graph.fetch(np.column_stack([ancestors, depths]), ancestors)
        if not graph.comm.any(further[:, 1].any()):
            return graph.comm.max(int(depths.max(initial=0)))
        ancestors, depths = further[:, 0], depths + further[:, 1]
