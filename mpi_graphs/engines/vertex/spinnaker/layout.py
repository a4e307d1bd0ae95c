"""A job laid out on the board: each core has a run of positions, and the runs balance the edges.

A vertex's position is its id or, under METIS, its place in order of core.
"""

import numpy as np

from mpi_graphs.engines.vertex.program import VertexJob
from mpi_graphs.engines.vertex.spinnaker.prices import Share
from mpi_graphs.graph.csr import CSR, offsets_for
from mpi_graphs.graph.partition import balanced_bounds
from mpi_graphs.graph.shuffle import shuffle_to_rows


class Layout:
    """A job's parts for the cores. Rank r plays those from `players[r]` up to `players[r + 1]`. Collective to make."""

    #: Where each core's positions begin.
    bounds: np.ndarray
    #: Those of all the cores that this rank plays, with a row of positions for each pin of each vertex.
    vertices: np.ndarray
    edges: CSR

    def __init__(self, job: VertexJob, players: np.ndarray, mapping: str = "direct") -> None:
        comm, pins = job.graph.comm, job.program.pins
        (self._by_metis if mapping == "metis" else self._in_order_of_id)(job, players)
        bounds, cores = self.bounds, range(*players[comm.rank : comm.rank + 2].tolist())
        #: Where each of those cores' vertices begin among them, and where the last one's end.
        self.rows = bounds[cores.start : cores.stop + 1] - bounds[cores.start]
        targets = np.split(self.edges.targets, self.edges.offsets[self.rows[1:] * pins])[:-1]
        receivers = [_receivers(core, own, bounds) for core, own in zip(cores, targets, strict=True)]
        senders = comm.sum(np.bincount(np.concatenate([np.empty(0, int), *receivers]), minlength=players[-1]))
        self.shares = [
            Share(count, len(own), len(reached), int(senders[core]))
            for core, count, own, reached in zip(cores, np.diff(self.rows).tolist(), targets, receivers, strict=True)
        ]

    def _in_order_of_id(self, job: VertexJob, players: np.ndarray) -> None:
        graph, comm, lists = job.graph, job.graph.comm, job.edge_lists()
        self.bounds = balanced_bounds(comm, graph.out_degrees(), int(players[-1]))
        cuts = np.clip(self.bounds[players] - graph.first_id, 0, graph.own_count)
        edge_route = comm.route(np.diff(graph.offsets[cuts]))
        self.vertices = comm.route(np.diff(cuts)).send(job.vertices)
        self.edges = CSR(
            offsets_for(comm.route(np.diff(cuts) * job.program.pins).send(np.diff(lists.offsets))),
            edge_route.send(lists.targets),
            None if lists.weights is None else edge_route.send(lists.weights),
        )

    def _by_metis(self, job: VertexJob, players: np.ndarray) -> None:
        from mpi_graphs.engines.vertex.metis import cores_by_metis

        graph, comm, pins, cores = job.graph, job.graph.comm, job.program.pins, int(players[-1])
        ends = comm.gatherv(np.column_stack([graph.sources(), graph.targets]))
        core_of = comm.bcast(lambda: cores_by_metis(ends, graph.vertex_count, cores))
        self.bounds = offsets_for(np.bincount(core_of, minlength=cores))
        order = np.argsort(core_of, kind="stable")
        position = np.argsort(order)
        lists = position[graph.sources()] * pins + (0 if job.edge_pins is None else job.edge_pins)
        lengths = comm.sum(np.bincount(lists, minlength=len(order) * pins))
        first, stop = self.bounds[players[comm.rank : comm.rank + 2]]
        targets, own_lengths = position[graph.targets].astype(graph.targets.dtype), lengths[first * pins : stop * pins]
        self.vertices = graph.fetch(job.vertices, order[first:stop])
        self.edges = shuffle_to_rows(comm, self.bounds[players] * pins, own_lengths, lists, targets, job.weights)


def _receivers(core: int, targets: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    owners = np.searchsorted(bounds, targets, side="right") - 1
    edges_to = np.bincount(owners, minlength=core + 1)
    edges_to[core] = 0
    return np.flatnonzero(edges_to)
