"""Dijkstra's algorithm on one thread, for the problems that share out sources.

The heap has four children a node, and holds its keys itself, so that sinking reads one cache line a level.
"""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.kernels import jit


class Heap(NamedTuple):
    """A thread's heap, which every search leaves empty: with infinite keys."""

    keys: np.ndarray
    vertices: np.ndarray
    #: Where each vertex stands in the other two, while it does.
    places: np.ndarray


def empty_heap(vertex_count: int, index_type: np.dtype) -> Heap:
    return Heap(np.full(vertex_count + 4, np.inf), *np.empty((2, vertex_count + 4), index_type))


@jit.helper
def settle(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    source: int,
    lengths: np.ndarray,
    order: np.ndarray,
    heap: Heap,
    is_awaited: np.ndarray,
    awaited: int,
) -> int:
    """Lower the `lengths`, which are infinite at first. List the settled vertices in `order`, and return their number.

    If some are `awaited`, it stops once that many of those that `is_awaited` marks are settled.
    """
    keys, vertices, places = heap
    lengths[source], keys[0], vertices[0] = 0, 0, source
    size, settled = 1, 0
    while size:
        nearest, length = np.uint64(vertices[0]), keys[0]
        order[settled] = nearest
        settled += 1
        if awaited and is_awaited[nearest]:
            awaited -= 1
            if not awaited:
                break
        size -= 1
        _sink_last(keys, vertices, places, size)
        for edge in range(np.uint64(offsets[nearest]), np.uint64(offsets[nearest + np.uint64(1)])):
            target, offer = np.uint64(targets[edge]), length + weights[edge]
            if offer < lengths[target]:
                is_new = lengths[target] == np.inf
                lengths[target] = offer
                _lift(keys, vertices, places, size if is_new else np.int64(places[target]), target, offer)
                size += int(is_new)
    for place in range(size):
        keys[place] = np.inf
    return settled


@jit.helper
def _sink_last(keys: np.ndarray, vertices: np.ndarray, places: np.ndarray, size: int) -> None:
    """Move the vertex just beyond the heap's end to the top, and sink it to its place."""
    key, vertex, hole = keys[size], vertices[size], 0
    keys[size] = np.inf
    while 4 * hole + 1 < size:
        first = 4 * hole + 1
        left = first + int(keys[np.uint64(first + 1)] < keys[np.uint64(first)])
        right = first + 2 + int(keys[np.uint64(first + 3)] < keys[np.uint64(first + 2)])
        child = left + (right - left) * int(keys[np.uint64(right)] < keys[np.uint64(left)])  # with no branch
        if keys[np.uint64(child)] >= key:
            break
        _put(keys, vertices, places, hole, vertices[np.uint64(child)], keys[np.uint64(child)])
        hole = child
    if size:
        _put(keys, vertices, places, hole, vertex, key)


@jit.helper
def _lift(keys: np.ndarray, vertices: np.ndarray, places: np.ndarray, hole: Any, vertex: Any, key: float) -> None:
    while hole and keys[np.uint64((hole - 1) >> 2)] > key:
        parent = (hole - 1) >> 2
        _put(keys, vertices, places, hole, vertices[np.uint64(parent)], keys[np.uint64(parent)])
        hole = parent
    _put(keys, vertices, places, hole, vertex, key)


@jit.helper
def _put(keys: np.ndarray, vertices: np.ndarray, places: np.ndarray, place: int, vertex: int, key: float) -> None:
    keys[np.uint64(place)], vertices[np.uint64(place)], places[np.uint64(vertex)] = key, vertex, place
