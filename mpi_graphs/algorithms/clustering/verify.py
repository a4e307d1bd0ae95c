"""An independent check of clustering, by SciPy's products of sparse matrices, which order no vertices.

That costs each vertex the sum of its neighbours' degrees. So of a large graph it takes a random sample.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mpi_graphs.algorithms.run import Run
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.build import reversed_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.generators.recipe import Stream
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.graph.rows import fetch_rows

#: Of each rank's products.
MOST_STEPS = 1 << 25


def verify(graph: Graph, definition: str, run: Run) -> str:
    backward = graph if graph.undirected else reversed_graph(graph, None)
    rows = _sample(graph, backward)
    ids = rows + graph.first_id
    successors, predecessors = _adjacency(graph, ids), _adjacency(backward, ids)
    neighbors = (successors + predecessors).sign()
    weighted = {"graphalytics": neighbors, "fagiolo": successors + predecessors, "out-neighbors": successors}[
        definition
    ]

    around = np.unique(neighbors.indices)
    onward = _adjacency(graph, around)[:, around]
    neighbors, weighted = neighbors[:, around], weighted[:, around]
    triangles = ((neighbors @ (onward + onward.T).sign()) * neighbors).sum(axis=1) // 2
    pairs = weighted.sum(axis=1) ** 2 - (weighted * weighted).sum(axis=1)
    coefficients = ((weighted @ onward) * weighted).sum(axis=1) / np.maximum(pairs, 1)

    is_wrong = (triangles != run.columns["triangles"][rows]) | (coefficients != run.columns["clustering"][rows])
    wrong, checked = graph.comm.sum([np.count_nonzero(is_wrong), len(rows)]).tolist()
    which = "all vertices" if checked == graph.vertex_count else f"a random {checked:,} of the vertices"
    if wrong:
        raise VerificationError(f"verification failed: products of matrices give other values for {wrong:,} of {which}")
    return f"products of sparse matrices give the same triangles and coefficients for {which}"


def _sample(graph: Graph, backward: Graph) -> np.ndarray:
    """Return random own rows, sorted: as many as the steps allow, and at least one."""
    degrees, steps = graph.out_degrees() + backward.out_degrees(), np.zeros(graph.own_count)
    for each in (graph, backward):
        halo = halo_of(each)
        reached = halo.spread(degrees)
        for rows, edges in each.edge_pieces():
            np.add.at(steps, rows, reached[halo.targets[edges]] / (4 if graph.undirected else 1))
    order = np.argsort(Stream(0).words(graph.own_ids()))
    return np.sort(order[: np.searchsorted(np.cumsum(steps[order]), MOST_STEPS) + 1])


def _adjacency(graph: Graph, ids: np.ndarray) -> Any:
    """Return these vertices' rows of the adjacency matrix, without loops and repeats. Collective."""
    offsets, targets = fetch_rows(graph, graph.targets, ids)
    is_no_loop = targets != np.repeat(ids, np.diff(offsets))
    matrix = csr_array((is_no_loop.astype(np.int64), targets, offsets), shape=(len(ids), graph.vertex_count))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix.sign()
