"""Splitting hubs into several devices, joined by zero-weight edges (Rafiev et al. 2022, section 5.1)."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.hashing import mix


class Devices(NamedTuple):
    """The devices and this rank's edges. Device v is vertex v. Hubs' copies follow; `copy_of` gives their vertices."""

    copy_of: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


def devices_of(graph: Graph, weights: np.ndarray | None, most_edges: int | None) -> Devices:
    """Return the devices. A vertex with over `most_edges` edges in or out becomes a ring of them, which share those."""
    lengths = np.ones(len(graph.targets), np.uint16) if weights is None else weights.astype(np.uint16)
    whole = Devices(np.empty(0, np.int64), graph.sources(), graph.targets.astype(np.int32), lengths)
    if most_edges is None:
        return whole
    degrees = np.maximum(graph.out_degrees(), graph.in_degrees())
    copies = graph.comm.allgatherv(np.maximum(degrees - 1, 0) // most_edges)
    if not copies.any():
        return whole
    hubs = _Hubs(graph, copies)
    hubs.share_edges(whole.sources, whole.targets)
    ones, others = hubs.ring_edges()
    return Devices(
        hubs.copy_of,
        np.concatenate([whole.sources, ones, others]),
        np.concatenate([whole.targets, others, ones]),
        np.concatenate([lengths, np.zeros(2 * len(ones), np.uint16)]),
    )


class _Hubs:
    """The split of hubs into parts. `copies` counts each vertex's copies. Part 0 of a hub is the vertex itself."""

    def __init__(self, graph: Graph, copies: np.ndarray) -> None:
        self._graph, self._copies = graph, copies
        self._first_copy = graph.vertex_count + offsets_for(copies)
        self.copy_of = np.repeat(np.arange(graph.vertex_count), copies)

    def share_edges(self, sources: np.ndarray, targets: np.ndarray) -> None:
        """Spread hubs' edges over their parts, in place. An in-edge's source draws its part; out-edges go in turn."""
        graph, copies = self._graph, self._copies
        is_hub = copies > 0
        into = np.flatnonzero(is_hub[targets])
        draws = mix(sources[into].astype(np.uint64)) % (copies[targets[into]] + 1).astype(np.uint64)
        targets[into] = self._device(targets[into], draws.astype(np.int64))

        out_of = np.flatnonzero(is_hub[sources])
        hubs = sources[out_of]
        place_in_row = out_of - graph.offsets[hubs - graph.first_id]
        sources[out_of] = self._device(hubs, place_in_row % (copies[hubs] + 1))

    def ring_edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of this rank's ring edges: every copy joins the part before it, and the hub its last."""
        first, stop = self._graph.first_id, self._graph.first_id + self._graph.own_count
        own_copies = np.arange(self._first_copy[first], self._first_copy[stop])
        hubs = self.copy_of[own_copies - self._graph.vertex_count]
        parts_before = self._device(hubs, own_copies - self._first_copy[hubs])
        closed = first + np.flatnonzero(self._copies[first:stop] > 1)  # two devices are a ring already
        last_parts = self._device(closed, self._copies[closed])
        return np.concatenate([own_copies, closed]).astype(np.int32), np.concatenate([parts_before, last_parts])

    def _device(self, vertices: np.ndarray, parts: np.ndarray) -> np.ndarray:
        return np.where(parts > 0, self._first_copy[vertices] + parts - 1, vertices).astype(np.int32)
