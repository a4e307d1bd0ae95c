"""Brandes's algorithm (2001) on one thread: what the shortest paths from each source add to the betweenness.

A search numbers the vertices in the order in which it settles them, and lists the *arcs*: the edges that lie on
shortest paths, as pairs of those numbers. A pass forwards over that list counts the paths to each vertex. A pass
backwards gives each vertex's *dependency*: the share of the paths to an end that pass through it, summed over all ends.
"""

import math
from typing import Any

import numpy as np

from mpi_graphs.algorithms.dijkstra import Heap, empty_heap, settle
from mpi_graphs.errors import InputError
from mpi_graphs.graph.csr import CSR
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import prefetch

_LOOK_AHEAD = 8
#: A count above this moves this power of two into its exponent.
_CARRY = 900
_LARGEST_COUNT = 2.0**_CARRY


class Brandes:
    """One thread's searches, which add to its `sums`.

    Those are the dependencies, by vertex; then, if they are kept, their `squares`; and then the `flows`, by edge.
    """

    def __init__(self, rows: CSR, keeps_squares: bool, keeps_flows: bool, counts_ends: bool) -> None:
        vertices, edges, kind = len(rows.offsets) - 1, len(rows.targets), rows.targets.dtype
        self._rows, self._counts_ends = rows, counts_ends
        self.sums = np.zeros(vertices * (1 + keeps_squares) + edges * keeps_flows)
        self._cuts = [vertices, vertices * (1 + keeps_squares)]
        self._by_vertex, self._squares, self._flows = self.parts_of(self.sums)
        self._order, self._numbers = np.empty(vertices + 1, kind), np.full(vertices, vertices, kind)
        # Only as much of these is touched as a search has arcs.
        self._arcs = np.empty((edges + 1, 2), kind)
        self._arc_edges = np.empty(edges + 1, np.int64) if keeps_flows else None
        self._values = np.empty((vertices, 2))
        if rows.weights is not None:
            self._lengths, self._heap = np.full(vertices, np.inf), empty_heap(vertices, kind)
        #: For counts beyond a float's range, which grids have: each one's power of two. Kept once it was needed.
        self._exponents: np.ndarray | None = None

    @staticmethod
    def most_bytes(rows: CSR, keeps_squares: bool, keeps_flows: bool) -> int:
        index_bytes = rows.targets.itemsize
        vertex_bytes = 28 + 2 * index_bytes + 8 * keeps_squares + (16 + 2 * index_bytes) * (rows.weights is not None)
        return len(rows.offsets) * vertex_bytes + len(rows.targets) * (2 * index_bytes + 16 * keeps_flows)

    def parts_of(self, sums: np.ndarray) -> list[np.ndarray]:
        """Cut such sums into the dependencies, the squares and the flows. Those that are not kept are empty."""
        return np.split(sums, self._cuts)

    def add(self, sources: np.ndarray) -> None:
        for source in sources.tolist():
            reached, arc_count = self._search(source)
            arcs, values = self._arcs[:arc_count], self._values[:reached]
            if not _count_paths(arcs, values, self._exponents):
                self._exponents = np.empty(len(self._values), np.int32)
                _count_paths(arcs, values, self._exponents)
            _find_dependencies(arcs, values, self._exponents, self._arc_edges, self._flows)
            _add_up(self._order, self._numbers, values, self._counts_ends, self._by_vertex, self._squares)

    def _search(self, source: int) -> tuple[int, int]:
        offsets, targets, weights = self._rows
        lists = (self._order, self._numbers, self._arcs, self._arc_edges)
        if weights is None:
            return _search_by_hops(offsets, targets, source, *lists)
        reached, arc_count = _search_by_weights(offsets, targets, weights, source, self._lengths, self._heap, *lists)
        if arc_count < 0:
            raise InputError(
                f"the lightest weight, {weights.min():g}, is too small to make a path longer in 64-bit floats, so it "
                "acts as 0, and shortest paths cannot be counted; raise it"
            )
        return reached, arc_count


@jit.lean_kernel
def _search_by_hops(
    offsets: np.ndarray,
    targets: np.ndarray,
    source: int,
    order: np.ndarray,
    numbers: np.ndarray,
    arcs: np.ndarray,
    arc_edges: Any,
) -> tuple[int, int]:
    """Search breadth first. Return the counts of vertices and of arcs. No branch depends on an edge's target."""
    unreached = len(numbers)
    order[0], numbers[source] = source, 0
    level_start, reached, arc_count = 0, 1, np.uint64(0)
    while level_start < reached:
        level_stop, first_arc = reached, arc_count
        for tail in range(level_start, level_stop):
            prefetch(offsets, order[np.uint64(min(tail + 2 * _LOOK_AHEAD, level_stop - 1))])
            prefetch(targets, offsets[np.uint64(order[np.uint64(min(tail + _LOOK_AHEAD, level_stop - 1))])])
            vertex = np.uint64(order[np.uint64(tail)])
            for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + np.uint64(1)])):
                target = targets[edge]
                arcs[arc_count, 0], arcs[arc_count, 1] = tail, target
                if arc_edges is not None:
                    arc_edges[arc_count] = edge
                arc_count += np.uint64(numbers[np.uint64(target)] == unreached)
        for arc in range(first_arc, arc_count):
            target = np.uint64(arcs[arc, 1])
            head = min(np.int64(numbers[target]), reached)
            order[np.uint64(reached)], numbers[target], arcs[arc, 1] = target, head, head
            reached += int(head == reached)
        level_start = level_stop
    return reached, np.int64(arc_count)  # type: ignore[return-value]


@jit.lean_kernel
def _search_by_weights(
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    source: int,
    lengths: np.ndarray,
    heap: Heap,
    order: np.ndarray,
    numbers: np.ndarray,
    arcs: np.ndarray,
    arc_edges: Any,
) -> tuple[int, int]:
    """Do the same by Dijkstra's algorithm. The count of arcs is -1 if one of them adds nothing to a path's length."""
    reached = settle(offsets, targets, weights, source, lengths, order, heap, numbers, 0)
    for number in range(reached):
        numbers[np.uint64(order[number])] = number
    arc_count, is_level = 0, False
    for tail in range(reached):
        vertex = np.uint64(order[tail])
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + np.uint64(1)])):
            target, offer = np.uint64(targets[edge]), lengths[vertex] + weights[edge]
            arcs[np.uint64(arc_count), 0], arcs[np.uint64(arc_count), 1] = tail, numbers[target]
            if arc_edges is not None:
                arc_edges[np.uint64(arc_count)] = edge
            arc_count += int(offer == lengths[target])
            is_level |= (offer == lengths[target]) & (offer == lengths[vertex])
    for number in range(reached):
        lengths[np.uint64(order[number])] = np.inf
    return reached, -1 if is_level else arc_count


@jit.lean_kernel
def _count_paths(arcs: np.ndarray, values: np.ndarray, exponents: Any) -> bool:
    """Put the counts of paths into the first column of `values`, and clear the second. Tell whether all fit."""
    for number in range(len(values)):
        values[number, 0], values[number, 1] = number == 0, 0
        if exponents is not None:
            exponents[number] = 0
    fits = True
    for arc in range(len(arcs)):
        tail, head = np.uint64(arcs[arc, 0]), np.uint64(arcs[arc, 1])
        if exponents is None:
            values[head, 0] += values[tail, 0]
            fits &= values[head, 0] < _LARGEST_COUNT
        else:
            common = max(exponents[tail], exponents[head])
            count = _scaled(values[tail, 0], exponents[tail] - common) + _scaled(
                values[head, 0], exponents[head] - common
            )
            carry = _CARRY * int(count > _LARGEST_COUNT)
            values[head, 0], exponents[head] = _scaled(count, -carry), common + carry
    return fits


@jit.lean_kernel
def _find_dependencies(arcs: np.ndarray, values: np.ndarray, exponents: Any, arc_edges: Any, flows: np.ndarray) -> None:
    """Put the dependencies into the second column of `values`, and add to the flow of each arc's edge."""
    for arc in range(len(arcs) - 1, -1, -1):
        tail, head = np.uint64(arcs[np.uint64(arc), 0]), np.uint64(arcs[np.uint64(arc), 1])
        share = values[tail, 0] / values[head, 0]
        if exponents is not None:
            share = _scaled(share, exponents[tail] - exponents[head])
        flow = share * (1 + values[head, 1])
        values[tail, 1] += flow
        if arc_edges is not None:
            flows[np.uint64(arc_edges[np.uint64(arc)])] += flow


@jit.helper
def _scaled(value: float, exponent: int) -> float:
    return math.ldexp(value, int(exponent)) if exponent else value


@jit.lean_kernel
def _add_up(
    order: np.ndarray, numbers: np.ndarray, values: np.ndarray, counts_ends: bool, sums: np.ndarray, squares: np.ndarray
) -> None:
    """Add the dependencies to the sums, and mark the vertices as unreached again."""
    for number in range(len(values)):
        vertex = np.uint64(order[number])
        added = values[number, 1] + counts_ends if number else (len(values) - 1.0) * counts_ends
        sums[vertex] += added
        numbers[vertex] = len(numbers)
        if len(squares):
            squares[vertex] += added * added
