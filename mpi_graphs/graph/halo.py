"""Room on each rank for a value of every vertex that its edges reach: its own, and *ghosts* of other ranks'."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mpi_graphs.comm.route import Route, parts_of
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_by_id, rows_at_owners

#: With no more vertices than this for each of a rank's edges and vertices, it is not worth picking out the ghosts.
DENSE_RATIO = 1.0


def halo_of(graph: Graph) -> "Halo":
    """Return the graph's halo, which it keeps from the first call on."""
    graph.halo = halo = graph.halo or Halo(graph)
    return halo


def is_dense(vertices: float, edges: float, ranks: int) -> bool:
    """Tell whether the halo of such a graph has a slot for every vertex."""
    return vertices <= DENSE_RATIO * (edges + vertices) / ranks


class Halo:
    """A rank's vertices and ghosts in *slots*, by id. `targets` are the graph's, as slots; `own` is the rank's run."""

    def __init__(self, graph: Graph) -> None:
        self._comm, self._id_bounds, kind = graph.comm, graph.bounds, graph.targets.dtype
        #: The id in each slot, or None where each slot is its id.
        self.ids: np.ndarray | None = None
        self.targets, self.bounds = graph.targets, graph.bounds
        if not is_dense(graph.vertex_count, graph.edge_count, graph.comm.size):
            reached = Distinct(graph.targets, np.arange(graph.first_id, graph.first_id + graph.own_count, dtype=kind))
            self.ids, self.targets = reached.values, reached.places()
            self.bounds = np.searchsorted(self.ids, graph.bounds.astype(kind))
        self.own = slice(*self.bounds[graph.comm.rank : graph.comm.rank + 2].tolist())
        self.size = int(self.bounds[-1])

    def ids_of(self, slots: np.ndarray) -> np.ndarray:
        return slots if self.ids is None else self.ids[slots]

    def spread(self, own_values: np.ndarray) -> np.ndarray:
        """Return a value for every slot, from the values that the owners hold. A truth travels as a bit. Collective."""
        values = np.empty((self.size, *own_values.shape[1:]), own_values.dtype)
        values[self.own] = own_values
        outgoing = {rank: own_values if rows is None else own_values.take(rows, 0) for rank, rows in self._lent.items()}
        incoming = {rank: values[self.bounds[rank] : self.bounds[rank + 1]] for rank in self._owners}
        if values.dtype != np.bool_:
            self._comm.transfer(outgoing, incoming)
            return values
        bits = {rank: np.empty(-(-len(part) // 8), np.uint8) for rank, part in incoming.items()}
        self._comm.transfer({rank: np.packbits(part) for rank, part in outgoing.items()}, bits)
        for rank, part in incoming.items():
            part[:] = np.unpackbits(bits[rank], count=len(part)).view(np.bool_)
        return values

    def route_of(self, sorted_slots: np.ndarray, figures: Sequence[float] = ()) -> tuple[Route, np.ndarray]:
        """Return the route to these slots' owners, and their rows there. Collective."""
        route = route_by_id(self._comm, self.bounds, sorted_slots, figures)
        ids = self.ids_of(sorted_slots).astype(self.targets.dtype, copy=False)
        return route, rows_at_owners(self._id_bounds, ids, route)

    def to_owners(self, sorted_slots: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
        """Send a value for each of these slots to its owner. Returns the rows that arrive, and their values."""
        route, rows = self.route_of(sorted_slots)
        return [route.send(column) for column in (rows, *columns)]

    @cached_property
    def _owners(self) -> list[int]:
        """The other ranks of which this one has ghosts."""
        return [rank for rank in np.flatnonzero(np.diff(self.bounds)).tolist() if rank != self._comm.rank]

    @cached_property
    def _lent(self) -> dict[int, np.ndarray | None]:
        """The own rows that each other rank has as ghosts; None for all. Collective the first time."""
        comm = self._comm
        if self.ids is None:
            return dict.fromkeys(rank for rank in range(comm.size) if rank != comm.rank)
        ghosts = np.delete(self.ids, self.own)
        route = route_by_id(comm, self._id_bounds, ghosts)
        return dict(parts_of(route.send(rows_at_owners(self._id_bounds, ghosts, route)), route.received))
