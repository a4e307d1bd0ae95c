"""A job laid out on the board: each core has a run of vertices, and the runs balance the edges."""

import itertools

import numpy as np

from mpi_graphs.engines.vertex.program import VertexJob
from mpi_graphs.engines.vertex.spinnaker.prices import Share
from mpi_graphs.engines.vertex.worklist import Part
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.partition import balanced_bounds


class Layout:
    """A job's parts for the cores. Rank r plays those from `players[r]` up to `players[r + 1]`. Collective to make."""

    def __init__(self, job: VertexJob, players: np.ndarray) -> None:
        graph, comm = job.graph, job.graph.comm
        self.bounds = bounds = balanced_bounds(comm, graph.out_degrees(), int(players[-1]))
        cuts = np.clip(bounds[players] - graph.first_id, 0, graph.own_count)
        self._vertex_route = comm.route(np.diff(cuts))
        edge_route = comm.route(np.diff(graph.offsets[cuts]))
        self._vertices = self._vertex_route.send(job.vertices)
        lists, pins = job.edge_lists(), job.program.pins
        list_route = comm.route(np.diff(cuts) * pins)
        offsets = offsets_for(list_route.send(np.diff(lists.offsets)))
        targets = edge_route.send(lists.targets)
        weights = None if lists.weights is None else edge_route.send(lists.weights)

        cores = range(*players[comm.rank : comm.rank + 2].tolist())
        rows = (bounds[cores.start : cores.stop + 1] - bounds[cores.start]).tolist()
        #: Of the cores that this rank plays.
        self.parts = []
        for core, (first, stop) in zip(cores, itertools.pairwise(rows), strict=True):
            edges = slice(offsets[first * pins], offsets[stop * pins])
            own_offsets = offsets[first * pins : stop * pins + 1] - edges.start
            own_weights = None if weights is None else weights[edges]
            vertices = self._vertices[first:stop]
            self.parts.append(Part(bounds, int(bounds[core]), vertices, own_offsets, targets[edges], own_weights))

        receivers = [_receivers(core, part) for core, part in zip(cores, self.parts, strict=True)]
        all_receivers = np.concatenate([np.empty(0, int), *receivers])
        senders = comm.sum(np.bincount(all_receivers, minlength=players[-1]))
        self.shares = [
            Share(len(part.vertices), len(part.targets), len(reached), int(senders[core]))
            for core, part, reached in zip(cores, self.parts, receivers, strict=True)
        ]

    def brought_home(self) -> np.ndarray:
        """The vertices' states, on the ranks that own them in the graph. Collective."""
        return self._vertex_route.reply(self._vertices)


def _receivers(core: int, part: Part) -> np.ndarray:
    owners = np.searchsorted(part.bounds, part.targets, side="right") - 1
    edges_to = np.bincount(owners, minlength=core + 1)
    edges_to[core] = 0
    return np.flatnonzero(edges_to)
