"""Which rank owns which vertices: each owns a run of consecutive ids, and the runs balance the edges."""

from collections.abc import Sequence

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.route import Route


def balanced_bounds(comm: Communicator, degrees: np.ndarray, parts: int | None = None) -> np.ndarray:
    """Return balanced bounds: rank r is to own the ids from `bounds[r]` up to `bounds[r + 1]`. The ranks pass the
    degrees of consecutive runs of ids. A vertex counts as one edge more, so that edgeless ones spread out too."""
    loads = degrees + 1
    starts = comm.starts(int(loads.sum()))
    load_before = starts[comm.rank] + np.cumsum(loads) - loads
    return comm.sum(np.searchsorted(load_before, cut_loads(int(starts[-1]), parts or comm.size)))


def cut_loads(total: int, parts: int) -> np.ndarray:
    return np.array([total * part // parts for part in range(parts + 1)])


def route_by_id(comm: Communicator, bounds: np.ndarray, sorted_ids: np.ndarray, figures: Sequence[float] = ()) -> Route:
    """Return the route that takes an item for each id to that id's owner. `figures` are `Communicator.route`'s."""
    if not len(sorted_ids):
        return comm.route({}, figures)
    first, last = (bounds.searchsorted(sorted_ids[[0, -1]], "right") - 1).tolist()
    between = bounds[first + 1 : last + 1].astype(sorted_ids.dtype)  # or else all the ids would be widened
    cuts = np.concatenate([[0], sorted_ids.searchsorted(between), [len(sorted_ids)]])
    counts = cuts[1:] - cuts[:-1]
    (owners,) = counts.nonzero()
    return comm.route(dict(zip((first + owners).tolist(), counts[owners].tolist(), strict=True)), figures)


def rows_at_owners(bounds: np.ndarray, sorted_ids: np.ndarray, route: Route) -> np.ndarray:
    """Return each id's row on the rank to which this route takes it."""
    rows = np.repeat(bounds[list(route.sent)].astype(sorted_ids.dtype), list(route.sent.values()))
    return np.subtract(sorted_ids, rows, out=rows)


def route_run(comm: Communicator, bounds: np.ndarray, first: int, length: int) -> Route:
    """Return the route that takes an item for each of `length` consecutive ids to that id's owner."""
    return comm.route(np.diff(np.clip(bounds, first, first + length)))
