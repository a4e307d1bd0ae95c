"""Which rank owns which vertices: each owns a run of consecutive ids, and the runs balance the edges."""

import numpy as np

from mpi_graphs.comm.plain import Communicator, Route
from mpi_graphs.graph.edges import index_type


def balanced_bounds(comm: Communicator, degrees: np.ndarray, parts: int | None = None) -> np.ndarray:
    """Return balanced bounds: rank r is to own the ids from `bounds[r]` up to `bounds[r + 1]`. The ranks pass the
    degrees of consecutive runs of ids. A vertex counts as one edge more, so that edgeless ones spread out too."""
    loads = degrees + 1
    starts = comm.starts(int(loads.sum()))
    load_before = starts[comm.rank] + np.cumsum(loads) - loads
    return comm.sum(np.searchsorted(load_before, cut_loads(int(starts[-1]), parts or comm.size)))


def cut_loads(total: int, parts: int) -> np.ndarray:
    return np.array([total * part // parts for part in range(parts + 1)])


def route_by_id(comm: Communicator, bounds: np.ndarray, sorted_ids: np.ndarray) -> Route:
    """The route that takes an item for each id to that id's owner."""
    if sorted_ids.dtype == index_type(int(bounds[-1])):
        bounds = bounds.astype(sorted_ids.dtype)  # or else all the ids would be widened for the search
    return comm.route(np.diff(np.searchsorted(sorted_ids, bounds)))


def route_run(comm: Communicator, bounds: np.ndarray, first: int, length: int) -> Route:
    """Return the route that takes an item for each of `length` consecutive ids to that id's owner."""
    return comm.route(np.diff(np.clip(bounds, first, first + length)))
