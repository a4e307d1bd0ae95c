"""Two-Step's data: a rank's rows of the matrix, as column blocks in row-major COO, and the lists that they give."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.pagerank.instance import PageRankInstance, weight_fractions
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.kernels import jit


class Lists(NamedTuple):
    """A sparse vector for each block, sorted by row. List k is merged from `cursors[k]` up to `stops[k]`."""

    rows: np.ndarray
    values: np.ndarray
    cursors: np.ndarray
    stops: np.ndarray

    def merge(self, rows: slice) -> tuple[np.ndarray, int]:
        """The dense sums for the next rows, and the number of entries that went into them."""
        sums = np.zeros(rows.stop - rows.start, self.values.dtype)
        return sums, _merge(*self, rows.start, sums)


class ColumnBlocks:
    """A rank's matrix in column blocks: a row is a target, a column a source. It has values only with edge weights."""

    def __init__(
        self, instance: PageRankInstance, width: int, real: type[np.floating], sum_type: type[np.floating]
    ) -> None:
        self._sum_type = sum_type
        graph, weights = instance.graph, instance.weights
        self._graph, self.width, ranks = graph, width, graph.comm.size
        self.segments = range(-(-graph.vertex_count // width))
        self._ids = np.arange(graph.comm.rank, graph.vertex_count, ranks)
        sources, totals = graph.sources(), graph.out_degrees().astype(float)
        if weights is not None:
            weights = weight_fractions(graph, weights)
            totals = np.bincount(sources - graph.first_id, weights, graph.own_count)
        factors = np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 0)
        #: For this rank's rows.
        self.share_factors = graph.fetch(factors, self._ids).astype(real)
        self.teleport = None if instance.teleport is None else graph.fetch(instance.teleport, self._ids)

        lanes = (graph.targets % ranks).astype(np.min_scalar_type(ranks))
        outgoing = np.argsort(lanes, kind="stable")
        route = graph.comm.route(np.bincount(lanes, minlength=ranks))
        rows = route.send(graph.targets[outgoing] // ranks)
        blocks, columns = np.divmod(route.send(sources[outgoing]), min(width, graph.vertex_count))
        self._starts = offsets_for(np.bincount(blocks, minlength=len(self.segments)))
        order = np.concatenate(
            [
                start + np.argsort(part, kind="stable")
                for start, part in zip(self._starts, np.split(rows, self._starts[1:-1]), strict=False)
            ]
        )
        self._rows, self._columns = rows[order], columns[order]
        self._values = None if weights is None else route.send(weights[outgoing].astype(real))[order]

    def rows_in(self, segment: int) -> slice:
        comm, ends = self._graph.comm, (min(k * self.width, self._graph.vertex_count) for k in (segment, segment + 1))
        return slice(*(-((comm.rank - end) // comm.size) for end in ends))

    def gather_segment(self, segment: int, own: np.ndarray, buffer: np.ndarray) -> None:
        """Fill the buffer with every rank's entries of a segment. Collective."""
        comm, start = self._graph.comm, segment * self.width
        stop = min(self.width, self._graph.vertex_count - start)
        lanes = [buffer[(rank - start) % comm.size : stop : comm.size] for rank in range(comm.size)]
        parts = [np.empty_like(lane) for lane in lanes]
        comm.transfer(dict.fromkeys(range(comm.size), own), dict(enumerate(parts)))
        for lane, part in zip(lanes, parts, strict=True):
            lane[:] = part

    def empty_lists(self) -> Lists:
        values = np.empty(len(self._rows), self._sum_type)
        return Lists(np.empty_like(self._rows), values, self._starts[:-1].copy(), self._starts[:-1].copy())

    def multiply(self, segment: int, buffer: np.ndarray, lists: Lists) -> tuple[int, int]:
        """Fill the block's list. Returns the block's number of entries, and the list's."""
        start, stop = self._starts[segment : segment + 2].tolist()
        end = _multiply(self._rows, self._columns, self._values, start, stop, buffer, lists.rows, lists.values)
        lists.cursors[segment], lists.stops[segment] = start, end
        return stop - start, end - start

    def to_owners(self, values: np.ndarray) -> np.ndarray:
        graph, result = self._graph, np.empty(self._graph.own_count, values.dtype)
        route = route_by_id(graph.comm, graph.bounds, self._ids)
        result[route.send(self._ids) - graph.first_id] = route.send(values)
        return result


@jit.lean_kernel
def _multiply(
    rows: np.ndarray,
    columns: np.ndarray,
    values: Any,
    start: int,
    stop: int,
    segment: np.ndarray,
    listed_rows: np.ndarray,
    sums: np.ndarray,
) -> int:
    end, previous = start, -1
    for entry in range(start, stop):
        product = segment[columns[entry]] if values is None else segment[columns[entry]] * values[entry]
        if rows[entry] == previous:
            sums[end - 1] += product
        else:
            listed_rows[end], sums[end] = rows[entry], product
            end, previous = end + 1, int(rows[entry])
    return end


@jit.kernel
def _merge(
    rows: np.ndarray, values: np.ndarray, cursors: np.ndarray, stops: np.ndarray, first_row: int, sums: np.ndarray
) -> int:
    """Merge the lists into `sums` by a tournament tree. A node holds the least key beneath it: a row, then a list."""
    leaves, bits, done, merged = 1, 0, 2**62, 0
    while leaves < len(cursors):
        leaves, bits = 2 * leaves, bits + 1
    tree = np.full(2 * leaves, done)
    for k in range(len(cursors)):
        tree[leaves + k] = np.int64(rows[cursors[k]]) << bits | k if cursors[k] < stops[k] else done
    for node in range(leaves - 1, 0, -1):
        tree[node] = min(tree[2 * node], tree[2 * node + 1])
    while tree[1] < (first_row + len(sums)) << bits:
        k = tree[1] & (leaves - 1)
        sums[(tree[1] >> bits) - first_row] += values[cursors[k]]
        cursors[k] += 1
        node, merged = leaves + k, merged + 1
        tree[node] = np.int64(rows[cursors[k]]) << bits | k if cursors[k] < stops[k] else done
        while node > 1:
            node >>= 1
            tree[node] = min(tree[2 * node], tree[2 * node + 1])
    return merged
