"""Splitting hubs into several devices, joined by zero-weight edges (Rafiev et al. 2022, section 5.1)."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.hashing import mix
from mpi_graphs.graph.rows import offsets_for


class Devices(NamedTuple):
    """Device v is vertex v. The copies of hubs follow; `copy_of` gives their vertices. The edges are this rank's."""

    copy_of: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


def devices_of(graph: Graph, weights: np.ndarray | None, most_edges: int | None) -> Devices:
    """A vertex with more than `most_edges` edges in or out becomes a ring of devices, which share those edges."""
    first, degrees = graph.first_id, graph.out_degrees()
    sources = graph.sources()
    lengths = np.ones(len(sources), np.uint16) if weights is None else weights.astype(np.uint16)
    whole = Devices(np.empty(0, np.int64), sources, graph.targets.astype(np.int32), lengths)
    if most_edges is None:
        return whole
    copies = graph.comm.joined(np.maximum(np.maximum(degrees, graph.in_degrees()) - 1, 0) // most_edges)
    if not copies.any():
        return whole
    first_copy = graph.vertex_count + offsets_for(copies)

    def device(vertices: np.ndarray, parts: np.ndarray) -> np.ndarray:
        return np.where(parts > 0, first_copy[vertices] + parts - 1, vertices).astype(np.int32)

    targets, is_hub = whole.targets, copies > 0
    into = np.flatnonzero(is_hub[targets])
    draws = mix(sources[into].astype(np.uint64)) % (copies[targets[into]] + 1).astype(np.uint64)
    targets[into] = device(targets[into], draws.astype(np.int64))
    out_of = np.flatnonzero(is_hub[sources])
    hubs = sources[out_of]
    sources[out_of] = device(hubs, (out_of - graph.offsets[hubs - first]) % (copies[hubs] + 1))

    copy_of = np.repeat(np.arange(graph.vertex_count), copies)
    own_hubs = first + np.flatnonzero(is_hub[first : first + graph.own_count])
    own_copies = np.arange(first_copy[first], first_copy[first + graph.own_count])
    hubs = copy_of[own_copies - graph.vertex_count]
    closed = own_hubs[copies[own_hubs] > 1]  # two devices are a ring already
    ones = np.concatenate([own_copies, closed]).astype(np.int32)
    others = np.concatenate([device(hubs, own_copies - first_copy[hubs]), device(closed, copies[closed])])
    return Devices(
        copy_of,
        np.concatenate([sources, ones, others]),
        np.concatenate([targets, others, ones]),
        np.concatenate([lengths, np.zeros(2 * len(ones), np.uint16)]),
    )
