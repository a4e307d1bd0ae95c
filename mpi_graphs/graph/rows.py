"""Fetching the out-edges of vertices that other ranks own."""

import numpy as np

from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_by_id


def fetch_rows(
    graph: Graph, own_values: np.ndarray, sorted_ids: np.ndarray, own_offsets: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return offsets, and the values that their owners hold for the out-edges of these vertices. Collective.

    With `own_offsets`, the values are in those rows instead.
    """
    own_offsets = graph.offsets if own_offsets is None else own_offsets
    route = route_by_id(graph.comm, graph.bounds, sorted_ids)
    rows = route.send(sorted_ids) - graph.first_id
    degrees = own_offsets[rows + 1] - own_offsets[rows]
    offsets, starts = offsets_for(route.reply(degrees)), offsets_for(degrees)
    asked = np.repeat(own_offsets[rows] - starts[:-1], degrees)
    asked += np.arange(starts[-1])
    edge_route = graph.comm.route(np.diff(offsets[np.searchsorted(sorted_ids, graph.bounds)]))
    return offsets, edge_route.reply(own_values[asked])
