"""From a shallow forest, in which each parent has a lower id than its child, to the components' labels and sizes."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.kernels import jit


class Named(NamedTuple):
    #: Of each own vertex's component.
    labels: np.ndarray
    sizes: np.ndarray
    #: How many of all ranks' components have each size.
    counts: Counter[int]


def roots_of(graph: Graph, parents: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Follow the parents from each of these ids, and return the roots. Collective."""
    while graph.comm.any(((above := graph.fetch(parents, ids)) != ids).any()):
        ids = above
    return ids


def name_components(graph: Graph, parents: np.ndarray) -> Named:
    """Label and size the components, asking once for each *run* of vertices beneath another rank's vertex. Overwrites
    `parents`. Collective."""
    jit.expect(3 * graph.own_count)
    sizes, runs = np.zeros(graph.own_count, np.int64), np.empty((graph.own_count + 1, 2), np.int64)
    runs = runs[1 : _tally(parents, graph.first_id, sizes, runs) + 1]
    asked, places = np.unique(roots_of(graph, parents, runs[:, 0]), return_inverse=True)
    route = route_by_id(graph.comm, graph.bounds, asked)
    rows = route.send(asked) - graph.first_id
    np.add.at(sizes, rows, route.send(np.bincount(places, runs[:, 1], len(asked)).astype(np.int64)))
    run_labels, run_sizes = (route.reply(own[rows])[places] for own in (graph.labels, sizes))
    counts = sum(graph.comm.allgather(_counts_by_size(sizes)), Counter[int]())

    _hand_down(parents, graph.first_id, sizes, run_sizes, sizes)
    return Named(_labels(graph, parents, run_labels), sizes, counts)


def _counts_by_size(sizes: np.ndarray) -> Counter[int]:
    """Count the components of each size. Lone vertices can be half of a graph, so they are counted without sorting."""
    larger, counts = np.unique(sizes[sizes > 1], return_counts=True)
    by_size = dict(zip(larger.tolist(), counts.tolist(), strict=True))
    return Counter({1: int(np.count_nonzero(sizes == 1)), **by_size})


def _labels(graph: Graph, roots: np.ndarray, run_labels: np.ndarray) -> np.ndarray:
    handed = np.empty(graph.own_count, np.int64)
    if graph.labels.dtype == np.int64:
        _hand_down(roots, graph.first_id, graph.labels, run_labels, handed)
        return handed
    places = np.arange(graph.own_count + len(run_labels))
    _hand_down(roots, graph.first_id, places[: graph.own_count], places[graph.own_count :], handed)
    return np.concatenate([graph.labels, run_labels])[handed]


@jit.helper
def _follow(root: Any, first_id: int, run: int, run_root: Any) -> tuple[int, Any]:
    """Return the run, counted from 1, and its root, after this vertex. One whose root is an own vertex ends no run."""
    if (root < first_id) & (root != run_root):
        return run + 1, np.int64(root)
    return run, run_root


@jit.lean_kernel
def _tally(parents: np.ndarray, first_id: int, sizes: np.ndarray, runs: np.ndarray) -> int:
    """Flattens the trees within this rank, and counts the vertices of each own root. Lists each run's root and length
    from row 1 on, and returns the number of runs."""
    run, run_root, length = 0, -1, 0
    for row in range(len(parents)):
        above = np.int64(parents[row]) - first_id
        parents[row] = root = parents[np.uint64(above if above >= 0 else row)]
        before = run
        run, run_root = _follow(root, first_id, run, run_root)
        length = length * int(run == before) + int(root < first_id)
        runs[run, 0], runs[run, 1] = run_root, length
        sizes[np.uint64(root - first_id if root >= first_id else 0)] += int(root >= first_id)
    return run


@jit.lean_kernel
def _hand_down(roots: np.ndarray, first_id: int, own: np.ndarray, of_runs: np.ndarray, handed: np.ndarray) -> None:
    """Gives each vertex its root's value."""
    run, run_root, of_run = 0, -1, 0
    for row in range(len(roots)):
        root, before = roots[row], run
        run, run_root = _follow(root, first_id, run, run_root)
        if run != before:
            of_run = of_runs[before]
        is_own = np.int64(root >= first_id)  # multiplied by, since a branch on it is often mispredicted
        handed[row] = is_own * own[np.uint64(is_own * (root - first_id))] + (1 - is_own) * of_run
