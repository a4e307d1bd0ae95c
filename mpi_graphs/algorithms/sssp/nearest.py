"""Which source is nearest, worked out from the distances, so that it is the same whichever method found them."""

from typing import Any

import numpy as np

from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.algorithms.sssp.tree import NO_VERTEX, tight_edges
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.kernels import jit

_MOST_LISTED = 20


def nearest_ids(instance: SsspInstance, distances: np.ndarray) -> np.ndarray:
    """Return, for each own vertex, the lowest source from which a shortest path leads to it. Collective.

    The sources flood the edges of shortest paths in turn. What reaches another rank goes on there in the next round.
    """
    graph, halo = instance.graph, halo_of(instance.graph)
    jit.expect(len(graph.targets))
    nearest, lengths, rows = np.full(halo.size, NO_VERTEX), halo.spread(distances), instance.source_rows()
    own, stack, ghosts = nearest[halo.own], np.empty(graph.own_count, np.int64), np.empty(halo.size, np.int64)
    own[rows] = graph.first_id + rows
    edges = (graph.offsets, halo.targets, instance.weights, int(halo.own.start), lengths)
    while graph.comm.any(len(rows)):
        rows = rows[np.argsort(own[rows], kind="stable")]
        slots = np.sort(ghosts[: _flood(*edges, rows, own[rows], nearest, stack, ghosts)])
        offered, offers = halo.to_owners(slots, nearest[slots])
        rows = np.unique(offered[offers < own[offered]]).astype(np.int64)
        np.minimum.at(own, offered, offers)
    return own


def nearest_labels(graph: Graph, ids: np.ndarray) -> np.ndarray:
    """Return the sources' labels. The unreached are masked, with their own labels beneath the mask. Collective."""
    is_unreached = ids == NO_VERTEX
    return np.ma.array(graph.fetch(graph.labels, np.where(is_unreached, graph.own_ids(), ids)), mask=is_unreached)


def largest_cells(instance: SsspInstance, ids: np.ndarray) -> list[dict[str, Any]]:
    """List the sources that are nearest to the most vertices, with their counts. Collective."""
    graph, sources = instance.graph, instance.sources
    counts = graph.comm.sum(np.bincount(np.searchsorted(sources, ids), minlength=len(sources) + 1))[:-1]
    first = np.argsort(-counts, kind="stable")[:_MOST_LISTED]
    labels = graph.fetch(graph.labels, sources[first]).tolist()
    return [{"source": label, "vertices": count} for label, count in zip(labels, counts[first].tolist(), strict=True)]


def verify_nearest(instance: SsspInstance, distances: np.ndarray, ids: np.ndarray) -> str:
    """Check that each vertex has the lowest of its predecessors' sources, and of itself if it is one. Collective."""
    graph, halo, is_tight = instance.graph, halo_of(instance.graph), tight_edges(instance, distances)
    offers, expected = np.full(halo.size, NO_VERTEX), np.full(graph.own_count, NO_VERTEX)
    np.minimum.at(offers, halo.targets[is_tight], np.repeat(ids, graph.out_degrees())[is_tight])
    expected[instance.source_rows()] = graph.first_id + instance.source_rows()
    np.minimum.at(expected, *halo.to_owners(np.flatnonzero(offers != NO_VERTEX), offers[offers != NO_VERTEX]))
    if wrong := graph.comm.sum(np.count_nonzero(ids != expected)):
        raise VerificationError(f"verification failed: {wrong:,} vertices have the wrong nearest source")
    return "each nearest source is the lowest that such a path comes from"


@jit.lean_kernel
def _flood(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: Any,
    own_start: int,
    lengths: np.ndarray,
    rows: np.ndarray,
    sources: np.ndarray,
    nearest: np.ndarray,
    stack: np.ndarray,
    ghosts: np.ndarray,
) -> int:
    """Pass on each row's source, the lowest first. List the `ghosts` that get a lower one, and return their number."""
    ghost_count = 0
    for i in range(len(rows)):
        source, stack[0] = sources[i], rows[i]
        size = int(nearest[own_start + rows[i]] == source)  # or else a lower one has passed through
        while size:
            size -= 1
            row = stack[size]
            for edge in range(offsets[row], offsets[row + 1]):
                slot = np.int64(targets[edge])
                length = lengths[own_start + row] + (1 if weights is None else weights[edge])
                if length != lengths[slot] or nearest[slot] <= source:
                    continue
                nearest[slot] = source
                if 0 <= slot - own_start < len(stack):
                    stack[size] = slot - own_start
                    size += 1
                else:
                    ghosts[ghost_count] = slot
                    ghost_count += 1
    return ghost_count
