"""An independent check of distances: no edge offers a shorter path, and a path of each length exists."""

import numpy as np

from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.algorithms.sssp.tree import NO_VERTEX, predecessor_ids
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.halo import halo_of


def verify(instance: SsspInstance, distances: np.ndarray) -> str:
    graph, weights, sources = instance.graph, instance.weights, instance.source_rows()
    halo = halo_of(graph)
    lengths, shorter = halo.spread(distances), 0
    for rows, edges in graph.edge_pieces():
        offers = distances[rows] + (1 if weights is None else weights[edges])
        is_shorter = ~(lengths[halo.targets[edges]] <= offers) & ~(offers > instance.cutoff)
        shorter += int(np.count_nonzero(is_shorter))
    unfounded = (predecessor_ids(instance, distances) == NO_VERTEX) & (distances != np.inf)
    unfounded[sources] |= distances[sources] != 0
    shorter, pathless = graph.comm.sum([shorter, np.count_nonzero(unfounded)]).tolist()
    if shorter or pathless:
        raise VerificationError(
            f"verification failed: {shorter:,} edges offer a shorter path, and {pathless:,} distances have no path"
        )
    return "no edge offers a shorter path, and every distance has a path from the source"
