"""An independent check of weak components."""

import numpy as np

from mpi_graphs.algorithms.run import Run
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.distributed import Graph


def verify_weak(graph: Graph, run: Run) -> str:
    """Check the components by hooking roots and flattening until nothing moves. Each rank needs a whole vector."""
    roots = np.arange(graph.vertex_count)
    while True:
        hooked = roots.copy()
        for rows, targets, _ in graph.edge_chunks():
            low, high = np.sort([roots[rows + graph.first_id], roots[targets]], axis=0)
            np.minimum.at(hooked, high, low)
        hooked = graph.comm.min(hooked)
        if np.array_equal(hooked, roots):
            break
        while not np.array_equal(roots := hooked[hooked], hooked):
            hooked = roots
    if graph.comm.any((graph.fetch(graph.labels, roots[graph.own_ids()]) != run.columns["component"]).any()):
        raise VerificationError("verification failed: merging along all edges in plain NumPy gives other components")
    return "merging along all edges in plain NumPy gives the same components"
