"""Each vertex's neighbours, whichever way the edges go."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.comm.memory import require_memory
from mpi_graphs.graph.build import reversed_graph, simple_graph
from mpi_graphs.graph.csr import CSR, thinned
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import jit

#: The *ways* in which a vertex and a neighbour are joined: by an edge to it, by one from it, or by both.
OUT, IN, BOTH = 1, 2, 3
#: The number of edges that each of those stands for.
EDGES_OF_WAYS = np.array([0, 1, 1, 2])


class Neighbors(NamedTuple):
    #: Undirected, and without loops, repeats and weights. Every vertex is on the rank where it was.
    graph: Graph
    #: For each of its edges; None if all are `BOTH`.
    ways: np.ndarray | None


def neighbors_of(graph: Graph) -> Neighbors:
    """Join each vertex once to every other that it has an edge to or from. Collective."""
    if graph.undirected:
        return Neighbors(simple_graph(graph, None), None)
    room_bytes = (3 * graph.targets.itemsize + 2) * graph.edge_count  # turned round, and joined with their ways
    require_memory(graph.comm, room_bytes, f"joining the edges of {graph.name} both ways", "use more hosts")
    backward = reversed_graph(graph, None)
    offsets = graph.offsets + backward.offsets
    room = CSR(offsets, np.empty(offsets[-1], graph.targets.dtype), np.empty(offsets[-1], np.uint8))
    edges = (graph.first_id, graph.offsets, graph.targets, backward.offsets, backward.targets)
    jit.expect(offsets[-1])
    rows, one_way = thinned(room, lambda start, stop, ends: _join(start, stop, *edges, ends, *room[1:]))
    joined = graph.with_rows(rows._replace(weights=None))
    joined.undirected = True
    return Neighbors(joined, rows.weights if graph.comm.any(one_way) else None)


def edge_counts(neighbors: Neighbors) -> np.ndarray | None:
    """Return the number of edges to each neighbour, as the weights of a vertex program; None if all have as many."""
    return None if neighbors.ways is None else EDGES_OF_WAYS.astype(np.int32)[neighbors.ways]


@jit.lean_kernel
def _join(
    first_row: int,
    stop_row: int,
    first_id: int,
    out_offsets: np.ndarray,
    out_targets: np.ndarray,
    in_offsets: np.ndarray,
    in_targets: np.ndarray,
    ends: np.ndarray,
    targets: np.ndarray,
    ways: Any,
) -> int:
    """Merge each row's sorted out-edges and in-edges. Return the number of neighbours that are joined one way only."""
    out, into = out_offsets[first_row], in_offsets[first_row]
    end, one_way, nothing = out + into, 0, np.iinfo(np.int64).max
    for row in range(first_row, stop_row):
        out_stop, in_stop, previous = out_offsets[row + 1], in_offsets[row + 1], -1
        while out < out_stop or into < in_stop:
            successor = int(out_targets[np.uint64(out)]) if out < out_stop else nothing
            predecessor = int(in_targets[np.uint64(into)]) if into < in_stop else nothing
            neighbor = min(successor, predecessor)
            is_out, is_in = int(successor == neighbor), int(predecessor == neighbor)
            out += is_out
            into += is_in
            if neighbor != previous and neighbor != first_id + row:
                targets[np.uint64(end)], ways[np.uint64(end)] = neighbor, OUT * is_out + IN * is_in
                one_way += is_out ^ is_in
                end += 1
            previous = neighbor
        ends[row] = end
    return one_way
