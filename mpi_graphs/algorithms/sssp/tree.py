"""The tree of shortest paths, worked out from the distances, so that it is the same whichever method found them."""

from typing import Any

import numpy as np

from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.kernels import jit

NO_VERTEX = np.iinfo(np.int64).max


def predecessor_ids(instance: SsspInstance, distances: np.ndarray) -> np.ndarray:
    """Return, for each own vertex, the lowest nearer id that lies on a shortest path to it. A source has itself.

    A vertex that has none was reached by edges that add nothing. Those are followed outwards, a step a round, from the
    vertices that have a predecessor, so that they close no cycle.
    """
    graph, halo = instance.graph, Halo(instance.graph)
    jit.expect(len(graph.targets))
    chosen, sources = np.full(graph.own_count, NO_VERTEX), instance.source_rows()
    chosen[sources] = graph.first_id + sources
    lengths, offers = halo.spread(distances), np.full(halo.size, NO_VERTEX)
    rows, is_level = np.flatnonzero(np.isfinite(distances)), False
    first_offers, unplaced = np.empty(halo.size, np.int64), 0
    while True:
        edges = (graph.offsets, halo.targets, instance.weights, graph.first_id)
        slots = np.sort(first_offers[: _offer(*edges, rows, distances, lengths, is_level, offers, first_offers)])
        offered, parents = halo.to_owners(slots, offers[slots])
        is_new = chosen[offered] == NO_VERTEX
        np.minimum.at(chosen, offered[is_new], parents[is_new])
        if is_level:
            rows = np.unique(offered[is_new])
            unplaced -= len(rows)
        else:
            rows = np.flatnonzero(chosen != NO_VERTEX)
            unplaced = int(np.isfinite(distances).sum()) - len(rows)
        if not graph.comm.sum([len(rows), unplaced]).all():
            return chosen
        is_level = True


def tight_edges(instance: SsspInstance, distances: np.ndarray) -> np.ndarray:
    """Marks the own edges that lie on a shortest path."""
    graph, halo = instance.graph, Halo(instance.graph)
    offers = np.repeat(distances, graph.out_degrees()) + (1 if instance.weights is None else instance.weights)
    return np.isfinite(offers) & (offers == halo.spread(distances)[halo.targets])


def predecessor_labels(graph: Graph, predecessors: np.ndarray) -> np.ndarray:
    """Return the predecessors' labels. Sources and the unreached are masked, with their own labels beneath the mask."""
    ids = graph.own_ids()
    predecessors = np.where(predecessors == NO_VERTEX, ids, predecessors)
    return np.ma.array(graph.fetch(graph.labels, predecessors), mask=predecessors == ids)


def trace_paths(graph: Graph, predecessors: np.ndarray, ends: np.ndarray) -> list[list[Any]]:
    """The labels from a source to each of these ids, on all ranks. An unreached one has an empty path."""
    paths: list[list[Any]] = [[] for _ in ends]
    walkers = dict(enumerate(ends.tolist()))
    while walkers:
        stretches = []
        for number, vertex in walkers.items():
            if 0 <= vertex - graph.first_id < graph.own_count:
                rows, following = _walk(predecessors, graph.first_id, vertex)
                stretches.append((number, graph.labels[rows].tolist(), following))
        walkers = {}
        for number, labels, following in (each for part in graph.comm.allgather(stretches) for each in part):
            paths[number] += labels
            if following is not None:
                walkers[number] = following
    return [path[::-1] for path in paths]


def _walk(predecessors: np.ndarray, first_id: int, vertex: int) -> tuple[list[int], int | None]:
    """The rows back from a vertex, and the id at which the path leaves this rank, if it does."""
    rows: list[int] = []
    while 0 <= vertex - first_id < len(predecessors):
        previous = int(predecessors[vertex - first_id])
        if previous == NO_VERTEX:
            return rows, None
        rows.append(vertex - first_id)
        if previous == vertex:
            return rows, None
        vertex = previous
    return rows, vertex


@jit.lean_kernel
def _offer(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    first_id: int,
    rows: np.ndarray,
    distances: np.ndarray,
    lengths: np.ndarray,
    is_level: bool,
    offers: np.ndarray,
    slots: np.ndarray,
) -> int:
    """Offer each of the sorted rows along its tight edges: those that add nothing, or else those that add something.
    Lists the `slots` that got their first offer, and returns their number."""
    count = 0
    for row in rows:
        for edge in range(offsets[row], offsets[row + 1]):
            target = targets[edge]
            length = distances[row] + (1 if weights is None else weights[edge])
            if length == lengths[target] and (length == distances[row]) == is_level and offers[target] == NO_VERTEX:
                offers[target], slots[count] = first_id + row, target
                count += 1
    return count
