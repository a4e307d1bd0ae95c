"""Graph500's five rules for a search's tree. They are checked against the tuples, and never against the graph."""

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.partition import route_by_id, rows_at_owners
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import prefetch
from mpi_graphs.studies.graph500.tuples import Tuples

#: What a tuple needs to know of each end, together, so that it costs one cache miss.
_END = np.dtype([("distance", np.float64), ("parent", np.int64), ("vertex", np.int64), ("has_edge", np.int64)])


class Validator:
    """Checks searches whose results lie on the ranks in runs of vertices, from each of the `bounds` to the next."""

    def __init__(self, comm: Communicator, tuples: Tuples, bounds: np.ndarray) -> None:
        self._comm, self._bounds, self._weights = comm, bounds, tuples.weights
        vertices = Distinct(tuples.starts, tuples.ends)
        self._places = (vertices.places(0), vertices.places(1))
        self._ends = np.empty(len(vertices.values), _END)
        self._ends["vertex"] = vertices.values
        self._route = route_by_id(comm, bounds, vertices.values)
        self._asked_rows = self._route.send(rows_at_owners(bounds, vertices.values, self._route))

    def check(self, root: int, distances: np.ndarray, parents: np.ndarray, is_weighted: bool) -> int:
        """Return the number of tuples in the root's component, or raise `VerificationError`. Collective."""
        ends, route, is_root = self._ends, self._route, self._own_vertices() == root
        ends["distance"], ends["parent"] = (route.reply(each[self._asked_rows]) for each in (distances, parents))
        ends["has_edge"] = 0

        def check_part(part: slice) -> tuple[int, int, int]:
            weights = self._weights[part] if is_weighted else None
            return _check_tuples(self._places[0][part], self._places[1][part], weights, ends)

        reached, too_short, leaving = np.sum(parallel.map(check_part, parallel.slices(len(self._weights))), axis=0)
        has_edge, is_in_tree = is_root.copy(), parents != -1
        has_edge[self._asked_rows[route.send(ends["has_edge"] != 0)]] = True
        faults = {
            "the root is not its own parent at distance 0": (is_root & ((parents != root) | (distances != 0))).sum(),
            "vertices have a parent and no distance, or the reverse": (is_in_tree != (distances < np.inf)).sum(),
            "vertices have no edge to their parent that makes up their distance": (is_in_tree & ~has_edge).sum(),
            "edges are shorter than their ends' distances differ": too_short,
            "edges leave the tree's component": leaving,
        }
        reached, *counts = self._comm.sum([reached, *faults.values()]).tolist()
        found = [f"{fault} ({count:,})" for fault, count in zip(faults, counts, strict=True) if count]
        if found or self._has_cycle(distances, parents, is_in_tree & ~is_root):
            problems = "; ".join(found) or "the parents form a cycle"
            raise VerificationError(f"the search from {root} is not valid, so there is no report: {problems}")
        return int(reached)

    def _has_cycle(self, distances: np.ndarray, parents: np.ndarray, has_parent: np.ndarray) -> bool:
        """Follow the parents while they are no nearer: only edges that weigh nothing can close a cycle."""
        is_level = has_parent.copy()
        is_level[has_parent] = self._fetch(distances, parents[has_parent]) == distances[has_parent]
        walkers = parents[is_level]
        for _ in range(self._comm.sum(len(walkers))):
            walkers = self._fetch(parents, walkers[self._fetch(is_level, walkers)])
            if not self._comm.any(len(walkers)):
                break
        return self._comm.any(len(walkers))

    def _fetch(self, own_values: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        wanted = Distinct(vertices)
        route = route_by_id(self._comm, self._bounds, wanted.values)
        return route.reply(own_values[route.send(rows_at_owners(self._bounds, wanted.values, route))])[wanted.places()]

    def _own_vertices(self) -> np.ndarray:
        return np.arange(*self._bounds[self._comm.rank : self._comm.rank + 2])


@jit.lean_kernel
def _check_tuples(
    starts: np.ndarray, stops: np.ndarray, weights: np.ndarray | None, ends: np.ndarray
) -> tuple[int, int, int]:
    """Mark each end that a tuple joins to its parent. Count the tuples in the tree's component, those that are too
    short for their ends' distances, and those with one end outside."""
    reached = too_short = leaving = 0
    for i in range(len(starts)):
        soon = min(i + 16, len(starts) - 1)
        prefetch(ends, starts[soon])
        prefetch(ends, stops[soon])
        one, other = ends[starts[i]], ends[stops[i]]
        weight = 1.0 if weights is None else np.float64(weights[i])
        near, far = min(one["distance"], other["distance"]), max(one["distance"], other["distance"])
        reached += int(far < np.inf)
        leaving += int(near < far and far == np.inf)
        too_short += int(near + weight < far and far < np.inf)
        if one["parent"] == other["vertex"] and one["distance"] == other["distance"] + weight:
            one["has_edge"] = 1
        if other["parent"] == one["vertex"] and other["distance"] == one["distance"] + weight:
            other["has_edge"] = 1
    return reached, too_short, leaving
