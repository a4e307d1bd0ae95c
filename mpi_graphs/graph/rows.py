"""Fetching the out-edges of vertices that other ranks own."""

import numpy as np

from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.kernels import jit


def fetch_rows(
    graph: Graph, own_values: np.ndarray, sorted_ids: np.ndarray, own_offsets: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return offsets, and the values that their owners hold for the out-edges of these vertices. Collective.

    With `own_offsets`, the values are in those rows instead.
    """
    own_offsets = graph.offsets if own_offsets is None else own_offsets
    route = route_by_id(graph.comm, graph.bounds, sorted_ids)
    rows = route.send(sorted_ids).astype(np.int64) - graph.first_id
    degrees = own_offsets[rows + 1] - own_offsets[rows]
    offsets, asked = offsets_for(route.reply(degrees)), np.empty(degrees.sum(), own_values.dtype)
    jit.expect(len(asked))
    _copy_rows(own_offsets, own_values, rows, asked)
    edge_route = graph.comm.route(np.diff(offsets[np.searchsorted(sorted_ids, graph.bounds)]))
    return offsets, edge_route.reply(asked)


@jit.lean_kernel
def _copy_rows(offsets: np.ndarray, values: np.ndarray, rows: np.ndarray, copies: np.ndarray) -> None:
    end = np.uint64(0)
    for row in rows:
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            copies[end] = values[edge]
            end += np.uint64(1)
