"""A job laid out on the board: each core has a run of vertices, and the runs balance the edges."""

import numpy as np

from mpi_graphs.engines.vertex.program import VertexJob
from mpi_graphs.engines.vertex.spinnaker.prices import Share
from mpi_graphs.graph.csr import CSR, offsets_for
from mpi_graphs.graph.partition import balanced_bounds


class Layout:
    """A job's parts for the cores. Rank r plays those from `players[r]` up to `players[r + 1]`. Collective to make."""

    def __init__(self, job: VertexJob, players: np.ndarray) -> None:
        graph, comm = job.graph, job.graph.comm
        self.bounds = bounds = balanced_bounds(comm, graph.out_degrees(), int(players[-1]))
        cuts = np.clip(bounds[players] - graph.first_id, 0, graph.own_count)
        self._vertex_route = comm.route(np.diff(cuts))
        edge_route = comm.route(np.diff(graph.offsets[cuts]))
        lists, pins = job.edge_lists(), job.program.pins
        list_route = comm.route(np.diff(cuts) * pins)
        #: Those of all the cores that this rank plays, with a row of edges for each pin of each vertex.
        self.vertices = self._vertex_route.send(job.vertices)
        self.edges = CSR(
            offsets_for(list_route.send(np.diff(lists.offsets))),
            edge_route.send(lists.targets),
            None if lists.weights is None else edge_route.send(lists.weights),
        )

        cores = range(*players[comm.rank : comm.rank + 2].tolist())
        #: Where each of those cores' vertices begin among them, and where the last one's end.
        self.rows = bounds[cores.start : cores.stop + 1] - bounds[cores.start]
        targets = np.split(self.edges.targets, self.edges.offsets[self.rows[1:] * pins])[:-1]
        receivers = [_receivers(core, own, bounds) for core, own in zip(cores, targets, strict=True)]
        senders = comm.sum(np.bincount(np.concatenate([np.empty(0, int), *receivers]), minlength=players[-1]))
        self.shares = [
            Share(count, len(own), len(reached), int(senders[core]))
            for core, count, own, reached in zip(cores, np.diff(self.rows).tolist(), targets, receivers, strict=True)
        ]

    def brought_home(self) -> np.ndarray:
        """The vertices' states, on the ranks that own them in the graph. Collective."""
        return self._vertex_route.reply(self.vertices)


def _receivers(core: int, targets: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    owners = np.searchsorted(bounds, targets, side="right") - 1
    edges_to = np.bincount(owners, minlength=core + 1)
    edges_to[core] = 0
    return np.flatnonzero(edges_to)
