"""The part of a graph that some of its vertices and edges make up."""

from typing import Any

import numpy as np

from mpi_graphs.graph.build import common_weights
from mpi_graphs.graph.csr import CSR, offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.kernels import jit, parallel


def edges_among(graph: Graph, rows: np.ndarray) -> np.ndarray:
    """Mark the own edges whose ends are both among the ranks' `rows`. Collective."""
    halo, is_member = halo_of(graph), np.zeros(graph.own_count, np.bool_)
    is_member[rows] = True
    is_member, is_kept = halo.spread(is_member), np.zeros(len(graph.targets), np.bool_)
    parallel.map(lambda part: _mark(rows[part], graph.offsets, halo.targets, is_member, is_kept), _parts(graph, rows))
    return is_kept


def subgraph(graph: Graph, rows: np.ndarray, is_kept: np.ndarray) -> Graph:
    """Return the subgraph of these sorted rows, and of the marked edges, which lie among them. Collective.

    Every vertex stays on its rank.
    """
    halo, bounds, parts = halo_of(graph), graph.comm.starts(len(rows)), _parts(graph, rows)
    new_ids, degrees = np.empty(graph.own_count, graph.targets.dtype), np.empty(len(rows), np.int64)
    new_ids[rows] = np.arange(*bounds[graph.comm.rank :][:2], dtype=new_ids.dtype)
    new_ids = new_ids if graph.comm.size == 1 else halo.spread(new_ids)
    parallel.map(lambda part: _count(rows[part], graph.offsets, is_kept, degrees[part]), parts)

    offsets = offsets_for(degrees)
    weights = None if graph.weights is None else np.empty(offsets[-1], graph.weights.dtype)
    kept = CSR(offsets, np.empty(offsets[-1], new_ids.dtype), weights)
    edges = (graph.offsets, halo.targets, graph.weights, is_kept, new_ids)
    parallel.map(lambda part: _copy(rows[part], *edges, offsets[part.start], *kept[1:]), parts)
    part = Graph(graph.comm, bounds, graph.labels[rows], kept._replace(weights=common_weights(graph.comm, weights)))
    part.name, part.weight_problem, part.label_type = f"a part of {graph.name}", graph.weight_problem, graph.label_type
    return part


def _parts(graph: Graph, rows: np.ndarray) -> list[slice]:
    """Cut the list of rows where all rows would be cut."""
    jit.expect(len(graph.targets) * len(rows) // max(graph.own_count, 1))
    threads = graph.threads() if len(rows) > parallel.LEAST_STEPS // 64 else 1
    firsts = np.searchsorted(rows, [part.start for part in parallel.row_slices(graph.offsets, threads)]).tolist()
    return [slice(*ends) for ends in zip(firsts, [*firsts[1:], len(rows)], strict=True)]


@jit.lean_kernel
def _mark(
    rows: np.ndarray, offsets: np.ndarray, targets: np.ndarray, is_member: np.ndarray, is_kept: np.ndarray
) -> None:
    for row in rows:
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            is_kept[edge] = is_member[np.uint64(targets[edge])]


@jit.lean_kernel
def _count(rows: np.ndarray, offsets: np.ndarray, is_kept: np.ndarray, degrees: np.ndarray) -> None:
    for i in range(len(rows)):
        degree = 0
        for edge in range(np.uint64(offsets[rows[i]]), np.uint64(offsets[rows[i] + 1])):
            degree += int(is_kept[edge])
        degrees[i] = degree


@jit.lean_kernel
def _copy(
    rows: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    is_kept: np.ndarray,
    new_ids: np.ndarray,
    place: int,
    kept_targets: np.ndarray,
    kept_weights: Any,
) -> None:
    for row in rows:
        for edge in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            if is_kept[edge]:
                kept_targets[np.uint64(place)] = new_ids[np.uint64(targets[edge])]
                if weights is not None:
                    kept_weights[np.uint64(place)] = weights[edge]
                place += 1
