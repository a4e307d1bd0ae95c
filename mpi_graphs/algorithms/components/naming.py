"""From a forest, in which each parent has a lower id than its child, to the components' labels and sizes."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import fetch_add

_SAMPLES, _SAMPLED_DEPTH = 200, 24


class Named(NamedTuple):
    #: Of each own vertex's component.
    labels: np.ndarray
    sizes: np.ndarray
    #: How many of all ranks' components have each size.
    counts: Counter[int]


def _roots_of(graph: Graph, parents: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Follow the parents from each of these ids, and return the roots. Collective."""
    while graph.comm.any(((above := graph.fetch(parents, ids)) != ids).any()):
        ids = above
    return ids


def name_components(graph: Graph, parents: np.ndarray) -> Named:
    """Label and size the components. Overwrites `parents`. Collective.

    A vertex's *top* is its root or else, on the way there, the first vertex of another rank. Most vertices have one
    common top, which is counted and asked for once.
    """
    jit.expect(3 * graph.own_count)
    first_id, parts = graph.first_id, parallel.slices(graph.own_count)
    common, sizes = _common_top(parents, first_id), parallel.full(graph.own_count, 1, np.int64)
    listed = np.empty(graph.own_count, parents.dtype)

    def tally(rows: slice) -> tuple[int, np.ndarray]:
        beneath_common, count = _tally(rows.start, rows.stop, parents, first_id, common, sizes, listed[rows])
        return beneath_common, listed[rows][:count]

    counts, lists = zip(*parallel.map(tally, parts), strict=True)
    abroad = np.concatenate(lists)
    tops = np.append(parents[abroad], common)[: len(abroad) + bool(graph.own_count)]
    top_labels, top_sizes = _ask_roots(graph, parents, tops, sum(counts), sizes)

    is_numbered = graph.labels.dtype == np.int64
    own_labels = graph.labels if is_numbered else np.arange(graph.own_count)
    labels = np.empty(graph.own_count, np.int64)
    of_common = (int(top_labels[-1]) if is_numbered else graph.own_count, int(top_sizes[-1])) if len(tops) else (0, 0)

    def hand_down(rows: slice) -> Counter[int]:
        tops = (parents, first_id, common, *of_common)
        lone, count = _hand_down(rows.start, rows.stop, *tops, own_labels, labels, sizes, listed[rows])
        larger, counts = np.unique(sizes[listed[rows][:count]], return_counts=True)
        return Counter({1: lone, **dict(zip(larger.tolist(), counts.tolist(), strict=True))})

    size_counts = sum(graph.comm.allgather(sum(parallel.map(hand_down, parts), Counter[int]())), Counter[int]())
    if not is_numbered:
        labels = np.concatenate([graph.labels, top_labels[-1:]])[labels]
    labels[abroad], sizes[abroad] = top_labels[: len(abroad)], top_sizes[: len(abroad)]
    return Named(labels, sizes, size_counts)


def rows_of_largest(graph: Graph, parents: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the own rows of the largest component; of several, that with the lowest root. Collective."""
    rows = np.flatnonzero(sizes == graph.comm.max(sizes.max(initial=0)))
    roots = _roots_of(graph, parents, parents[rows].astype(np.int64))
    return rows[roots == graph.comm.min(roots.min(initial=graph.vertex_count))]


def _common_top(parents: np.ndarray, first_id: int) -> int:
    """Return the top that most of a sample of vertices have."""
    tops = parents[:: len(parents) // _SAMPLES + 1]
    for _ in range(_SAMPLED_DEPTH):  # one that is no top yet is merely not common
        tops = np.where(tops < first_id, tops, parents[np.maximum(tops - first_id, 0)])
    return Counter(tops.tolist()).most_common(1)[0][0] if len(tops) else 0


def _ask_roots(
    graph: Graph, parents: np.ndarray, tops: np.ndarray, beneath_last: int, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add a vertex to the size of each top's root, but that many for the last. Return those roots' labels and sizes."""
    distinct, top_places = np.unique(tops, return_inverse=True)
    asked, root_places = np.unique(_roots_of(graph, parents, distinct), return_inverse=True)
    places, route = root_places[top_places], route_by_id(graph.comm, graph.bounds, asked)
    added = np.bincount(places, minlength=len(asked))
    added[places[-1:]] += beneath_last - 1
    rows = route.send(asked) - graph.first_id
    np.add.at(sizes, rows, route.send(added))
    return route.reply(graph.labels[rows])[places], route.reply(sizes[rows])[places]


@jit.lean_kernel
def _tally(
    start: int, stop: int, parents: np.ndarray, first_id: int, common: int, sizes: np.ndarray, abroad: np.ndarray
) -> tuple[int, int]:
    """Hang these rows beneath their tops, and add them to the sizes of own roots. Return the number beneath the common
    top; and that beneath other tops of other ranks, whose rows are listed in `abroad`."""
    beneath_common = count = waiting = 0
    last_root = np.int64(first_id)
    for row in range(start, stop):
        top = np.int64(parents[row])
        top = np.int64(parents[np.uint64(top - first_id if top >= first_id else row)])
        while top >= first_id and parents[np.uint64(top - first_id)] != top:
            top = np.int64(parents[np.uint64(top - first_id)])
        parents[row] = top
        is_beneath = top != first_id + row
        beneath_common += int(is_beneath & (top == common))
        if not (is_beneath & (top != common)):
            continue
        if top < first_id:
            abroad[count] = row
            count += 1
            continue
        if top != last_root:  # so that threads seldom meet at a large component's size
            fetch_add(sizes, last_root - first_id, waiting)
            last_root, waiting = top, 0
        waiting += 1
    if waiting:
        fetch_add(sizes, last_root - first_id, waiting)
    return beneath_common, count


@jit.lean_kernel
def _hand_down(
    start: int,
    stop: int,
    tops: np.ndarray,
    first_id: int,
    common: int,
    common_label: int,
    common_size: int,
    own_labels: np.ndarray,
    labels: np.ndarray,
    sizes: np.ndarray,
    larger: np.ndarray,
) -> tuple[int, int]:
    """Give these rows the label and the size of their tops, if those are own or the common one. Return the number of
    lone vertices; and that of the roots of `larger` components, whose rows are listed."""
    lone = count = 0
    for row in range(start, stop):
        top = np.int64(tops[row])
        root = np.uint64(top - first_id if top >= first_id else row)
        label, size = own_labels[root], sizes[root]
        is_abroad = (top == common) & (top < first_id)
        labels[row], sizes[row] = common_label if is_abroad else label, common_size if is_abroad else size
        is_root, larger[count] = top == first_id + row, row
        lone += int(is_root & (size == 1))
        count += int(is_root & (size > 1))
    return lone, count
