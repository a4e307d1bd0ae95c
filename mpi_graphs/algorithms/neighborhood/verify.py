"""Independent checks of a neighbourhood."""

import numpy as np

from mpi_graphs.algorithms.run import EdgeRun, Run
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.algorithms.sssp.verify import verify
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.distributed import Graph


def verify_distances(search: SsspInstance, run: Run, members: np.ndarray) -> str:
    distances = np.full(search.graph.own_count, np.inf)
    distances[members] = run.columns["distance"]
    return verify(search, distances)


def verify_hops(graph: Graph, centre: int, radius: int, run: EdgeRun, members: np.ndarray) -> str:
    """Check a neighbourhood by scanning all edges in plain NumPy, a hop at a time."""
    sources, hops = graph.sources() - graph.first_id, np.where(graph.own_ids() == centre, 0, -1)
    for hop in range(1, radius + 1):
        ends = graph.targets[hops[sources] == hop - 1]
        if not graph.comm.any(len(ends)):
            break
        hops[(graph.sum_at_owners(ends, np.ones(len(ends))) > 0) & (hops < 0)] = hop
    within = (hops[sources] >= 0) & (graph.fetch(hops, graph.targets) >= 0)
    same_vertices = np.array_equal(np.flatnonzero(hops >= 0), members) and (hops[members] == run.columns["hops"]).all()
    if graph.comm.any(not same_vertices or (within != run.chosen_edges).any()):
        raise VerificationError("verification failed: a scan of all edges gives another neighbourhood")
    return "a scan of all edges gives the same vertices and edges"
