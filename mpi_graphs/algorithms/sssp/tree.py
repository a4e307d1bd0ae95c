"""The tree of shortest paths, worked out from the distances, so that it is the same whichever method found them."""

from typing import Any

import numpy as np

from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.algorithms.sssp.levels import offer_by_level
from mpi_graphs.algorithms.sssp.pulling import first_nearer_neighbours
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo, halo_of
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import prefetch, write_min

NO_VERTEX = np.iinfo(np.int64).max


def predecessor_ids(instance: SsspInstance, distances: np.ndarray) -> np.ndarray:
    """Return, for each own vertex, the lowest nearer id that lies on a shortest path to it. A source has itself.

    A vertex that has none was reached by edges that add nothing. Those are followed outwards, a step a round, from the
    vertices that have a predecessor, so that they close no cycle.
    """
    graph, halo = instance.graph, halo_of(instance.graph)
    jit.expect(len(graph.targets))
    chosen = _nearer_predecessors(instance, halo, distances)
    sources = instance.source_rows()
    chosen[sources] = graph.first_id + sources
    if instance.weights is not None:
        _follow_level_edges(instance, halo, distances, chosen)
    return chosen


def _nearer_predecessors(instance: SsspInstance, halo: Halo, distances: np.ndarray) -> np.ndarray:
    graph = instance.graph
    if graph.undirected and (instance.weights is None or instance.weights is graph.weights):
        return first_nearer_neighbours(graph, halo, instance.weights, distances, NO_VERTEX)
    offers = parallel.full(halo.size, NO_VERTEX, np.int64)
    lengths = distances if graph.comm.size == 1 else halo.spread(distances)
    if instance.weights is not None or not offer_by_level(graph, halo, lengths, offers):
        edges = (graph.offsets, halo.targets, instance.weights, int(halo.own.start), graph.first_id)
        parts = parallel.row_slices(graph.offsets, graph.threads())
        parallel.map(lambda rows: _offer_nearer(rows.start, rows.stop, *edges, lengths, offers), parts)
    if graph.comm.size == 1:
        return offers
    chosen, is_offered = offers[halo.own].copy(), offers != NO_VERTEX
    is_offered[halo.own] = False
    np.minimum.at(chosen, *halo.to_owners(np.flatnonzero(is_offered), offers[is_offered]))
    return chosen


def _follow_level_edges(instance: SsspInstance, halo: Halo, distances: np.ndarray, chosen: np.ndarray) -> None:
    graph = instance.graph

    def unplaced_in(rows: slice) -> int:
        return int(np.count_nonzero((chosen[rows] == NO_VERTEX) & np.isfinite(distances[rows])))

    if not graph.comm.any(unplaced := sum(parallel.map(unplaced_in, parallel.slices(len(chosen))))):
        return
    lengths, offers = halo.spread(distances), np.full(halo.size, NO_VERTEX)
    rows, first_offers = np.flatnonzero(chosen != NO_VERTEX), np.empty(halo.size, np.int64)
    edges = (graph.offsets, halo.targets, instance.weights, graph.first_id)
    while graph.comm.sum([len(rows), unplaced]).all():
        slots = np.sort(first_offers[: _offer_level(*edges, rows, distances, lengths, offers, first_offers)])
        offered, parents = halo.to_owners(slots, offers[slots])
        is_new = chosen[offered] == NO_VERTEX
        np.minimum.at(chosen, offered[is_new], parents[is_new])
        rows = np.unique(offered[is_new])
        unplaced -= len(rows)


def tight_edges(instance: SsspInstance, distances: np.ndarray) -> np.ndarray:
    """Marks the own edges that lie on a shortest path."""
    graph, halo = instance.graph, halo_of(instance.graph)
    offers = np.repeat(distances, graph.out_degrees()) + (1 if instance.weights is None else instance.weights)
    return np.isfinite(offers) & (offers == halo.spread(distances)[halo.targets])


def predecessor_labels(graph: Graph, predecessors: np.ndarray) -> np.ndarray:
    """Return the predecessors' labels. Sources and the unreached are masked, with their own labels beneath the mask."""
    if graph.comm.size > 1 or graph.labels.dtype != np.int64:
        ids = graph.own_ids()
        predecessors = np.where(predecessors == NO_VERTEX, ids, predecessors)
        return np.ma.array(graph.fetch(graph.labels, predecessors), mask=predecessors == ids)
    labels, mask = np.empty_like(graph.labels), np.empty(graph.own_count, np.bool_)
    parts = parallel.slices(len(labels))
    parallel.map(lambda rows: _label(rows.start, rows.stop, predecessors, graph.labels, labels, mask), parts)
    return np.ma.array(labels, mask=mask)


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
def _offer_nearer(
    start: int,
    stop: int,
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    own_start: int,
    first_id: int,
    lengths: np.ndarray,
    offers: np.ndarray,
) -> None:
    """Offer these rows along their tight edges that add something."""
    for row in range(start, stop):
        length = lengths[own_start + row]
        for edge in range(offsets[row], offsets[row + 1] if length < np.inf else 0):
            prefetch(lengths, targets[np.uint64(min(edge + 48, len(targets) - 1))])
            target = np.uint64(targets[np.uint64(edge)])
            farther = length + (1 if weights is None else weights[np.uint64(edge)])
            if farther == lengths[target] and length < farther and first_id + row < offers[target]:
                write_min(offers, target, first_id + row)


@jit.lean_kernel
def _label(
    start: int, stop: int, predecessors: np.ndarray, labels: np.ndarray, found: np.ndarray, mask: np.ndarray
) -> None:
    for row in range(start, stop):
        before = np.int64(predecessors[np.uint64(row)])
        before += (row - before) * int(before == NO_VERTEX)  # a branch would often be mispredicted
        found[np.uint64(row)], mask[np.uint64(row)] = before, before == row
    for row in range(start, stop):
        prefetch(labels, found[np.uint64(min(row + 32, stop - 1))])
        found[np.uint64(row)] = labels[np.uint64(found[np.uint64(row)])]


@jit.lean_kernel
def _offer_level(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: Any,
    first_id: int,
    rows: np.ndarray,
    distances: np.ndarray,
    lengths: np.ndarray,
    offers: np.ndarray,
    slots: np.ndarray,
) -> int:
    """Offer each of the sorted rows along its tight edges that add nothing. List the `slots` that got their first
    offer, and return their number."""
    count = 0
    for row in rows:
        for edge in range(offsets[row], offsets[row + 1]):
            target, length = targets[edge], distances[row] + weights[edge]
            if length == lengths[target] and length == distances[row] and offers[target] == NO_VERTEX:
                offers[target], slots[count] = first_id + row, target
                count += 1
    return count
