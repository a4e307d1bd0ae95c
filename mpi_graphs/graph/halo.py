"""Room on each rank for a value of every vertex that its edges reach: its own, and *ghosts* of other ranks'."""

import numpy as np

from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_by_id

#: With no more vertices than this for each of a rank's edges and vertices, it is not worth picking out the ghosts.
DENSE_RATIO = 1.0


class Halo:
    """A rank's vertices and ghosts in *slots*, by id. `targets` are the graph's, as slots; `own` is the rank's run."""

    def __init__(self, graph: Graph) -> None:
        self._graph, first, stop = graph, graph.first_id, graph.first_id + graph.own_count
        #: The id in each slot, or None where each slot is its id.
        self.ids: np.ndarray | None = None
        self.targets, self.bounds = graph.targets, graph.bounds
        if graph.vertex_count > DENSE_RATIO * (graph.edge_count + graph.vertex_count) / graph.comm.size:
            reached = Distinct(graph.targets, np.arange(first, stop, dtype=graph.targets.dtype))
            self.ids, self.bounds = reached.values, np.searchsorted(reached.values, graph.bounds)
            self.targets = reached.translate(np.arange(len(self.ids), dtype=graph.targets.dtype))
        self.own = slice(*self.bounds[graph.comm.rank : graph.comm.rank + 2].tolist())
        self.size = int(self.bounds[-1])

    def ids_of(self, slots: np.ndarray) -> np.ndarray:
        return slots if self.ids is None else self.ids[slots]

    def spread(self, own_values: np.ndarray) -> np.ndarray:
        """A value for every slot, from the values that the owners hold. Collective."""
        graph = self._graph
        if self.ids is None:
            return graph.comm.allgatherv(own_values)
        route = route_by_id(graph.comm, graph.bounds, self.ids)
        return route.reply(own_values[route.send(self.ids) - graph.first_id])

    def to_owners(self, sorted_slots: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
        """Send a value for each of these slots to its owner. Returns the rows that arrive, and their values."""
        route = route_by_id(self._graph.comm, self.bounds, sorted_slots)
        rows = route.send(self.ids_of(sorted_slots).astype(self.targets.dtype, copy=False))
        rows -= self._graph.first_id
        return [rows, *map(route.send, columns)]
