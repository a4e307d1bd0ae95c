"""Fetching the out-edges of vertices that other ranks own."""

import numpy as np

from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_by_id


def fetch_rows(graph: Graph, own_values: np.ndarray, sorted_ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return offsets, and the values that their owners hold for the out-edges of these vertices. Collective."""
    route = route_by_id(graph.comm, graph.bounds, sorted_ids)
    rows = route.send(sorted_ids) - graph.first_id
    degrees = graph.out_degrees()[rows]
    offsets, starts = offsets_for(route.reply(degrees)), offsets_for(degrees)
    asked = np.repeat(graph.offsets[rows] - starts[:-1], degrees) + np.arange(starts[-1])
    edge_route = graph.comm.route(np.diff(offsets[np.searchsorted(sorted_ids, graph.bounds)]))
    return offsets, edge_route.reply(own_values[asked])
