"""Strong components in three steps, of which threads share the first two (after Slota et al. 2014).

1. Most graphs have one giant component. It is what a busy vertex reaches, and what reaches that vertex.
2. A vertex whose edges all lead into components that are known is one by itself, and is *trimmed*.
3. What is left goes to Tarjan's search on one rank, once the forward-backward method has made it small enough.

What reaches the vertex is found by sweeps over the out-edges, since turning them round would cost more than all else.
Only a deep graph, on which the sweeps gain little, is turned round.
"""

from collections.abc import Callable

import numpy as np

from mpi_graphs.algorithms.components import forward_backward, tarjan, union_find
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sssp import bfs
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.build import reversed_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.graph.marks import as_marks, is_marked, mark
from mpi_graphs.graph.subgraph import edges_among, subgraph
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import prefetch

_SAMPLES, _TRIMS = 2000, 3
#: Turning the graph round takes about as long as this many sweeps over all of it.
MOST_SWEEPS = 12
#: One rank takes a graph of this many edges and vertices, or of as many as it holds anyway. Every step along a path
#: that crosses between ranks would cost a round.
SMALL_GRAPH = 1 << 21


def run(graph: Graph, platform: Platform) -> Run:
    if graph.undirected:
        return union_find.run(graph, platform)
    stopwatch, size = Stopwatch(), graph.edge_count + graph.vertex_count
    if graph.comm.size > 1 and size <= SMALL_GRAPH:
        return tarjan.run(graph, platform)
    jit.expect(2 * len(graph.targets) + 4 * graph.own_count)
    with stopwatch("solve"):
        sweeps, roots = _Sweeps(graph), np.empty(graph.own_count, graph.targets.dtype)
        is_known = _component_of(graph, _busy_vertex(graph), sweeps)
        lowest = graph.comm.min(graph.first_id + is_known.argmax() if is_known.any() else graph.vertex_count)

        def give_roots(rows: slice) -> None:
            roots[rows] = np.arange(graph.first_id + rows.start, graph.first_id + rows.stop, dtype=roots.dtype)
            roots[rows] += is_known[rows] * (roots.dtype.type(lowest) - roots[rows])

        parallel.map(give_roots, sweeps.parts)
        unknown = sweeps.rows_where(~is_known)
        for _ in range(_TRIMS):
            unknown = sweeps.sweep(unknown, is_known, needs_all=True)
        small = max(SMALL_GRAPH, size // graph.comm.size)
        _solve_among(graph, parallel.joined(unknown), roots, lambda rest: _remainder(rest, platform, small))
    return Run({"component": roots}, {}, stopwatch, counters={"steps": sweeps.count})


def _remainder(graph: Graph, platform: Platform, small: int) -> np.ndarray:
    """Return the lowest id in each own vertex's component. Collective."""

    def on_one_rank(rest: Graph) -> np.ndarray:
        return tarjan.run(rest, platform).columns["component"]

    if graph.edge_count + graph.vertex_count <= small:
        return on_one_rank(graph)
    found, open_rows = forward_backward.decompose(graph, small)
    roots = found.columns["component"]
    _solve_among(graph, np.sort(open_rows), roots, on_one_rank)
    return roots


def _solve_among(graph: Graph, rows: np.ndarray, roots: np.ndarray, solve: Callable[[Graph], np.ndarray]) -> None:
    """Give these rows, which make up whole components, the `roots` that solving their subgraph finds. Collective."""
    if graph.comm.any(len(rows)):
        bare = graph if graph.weights is None else graph.with_rows(graph.rows._replace(weights=None))
        rest = subgraph(bare, rows, edges_among(graph, rows))
        roots[rows] = rest.fetch(graph.first_id + rows, solve(rest))


def _busy_vertex(graph: Graph) -> int:
    """Return the vertex with the greatest product of out-edges and of in-edges in a sample. Collective."""
    ids, counts = np.unique(graph.targets[:: len(graph.targets) // _SAMPLES + 1], return_counts=True)
    scores = counts * (graph.fetch(graph.offsets[1:], ids) - graph.fetch(graph.offsets[:-1], ids))
    own = (int(scores.max()), int(ids[scores.argmax()])) if len(ids) else (0, 0)
    return max(graph.comm.allgather(own))[1]


def _component_of(graph: Graph, vertex: int, sweeps: "_Sweeps") -> np.ndarray:
    """Tell of each own vertex whether it is in this one's component. Collective."""
    comm, start = graph.comm, SsspInstance(graph, None, np.array([vertex]))
    is_reached, is_member = _reached(start), np.zeros(graph.own_count, np.bool_)
    is_member[start.source_rows()] = True
    left, work = sweeps.rows_where(is_reached & ~is_member), 0
    count = comm.sum(sum(map(len, left)))
    while work < MOST_SWEEPS * graph.vertex_count:
        left, before = sweeps.sweep(left, is_member, needs_all=False), count
        if (count := comm.sum(sum(map(len, left)))) == before:
            return is_member
        work += before + graph.vertex_count // 16
    return is_reached & _reached(start._replace(graph=reversed_graph(graph, None)))


def _reached(start: SsspInstance) -> np.ndarray:
    distances, is_reached = bfs.run(start).columns["distance"], np.empty(start.graph.own_count, np.bool_)
    parallel.map(lambda rows: np.isfinite(distances[rows], out=is_reached[rows]), parallel.slices(len(distances)))
    return is_reached


class _Sweeps:
    """Passes over lists of rows, one for each thread, forwards and backwards in turn."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._halo, self.count = graph, halo_of(graph), 0
        self.parts = parallel.row_slices(graph.offsets, graph.threads())

    def rows_where(self, condition: np.ndarray) -> list[np.ndarray]:
        return parallel.map(lambda rows: np.flatnonzero(condition[rows]) + rows.start, self.parts)

    def sweep(self, lists: list[np.ndarray], is_member: np.ndarray, needs_all: bool) -> list[np.ndarray]:
        """Make members of the rows of which any target is one, or all. Return the others, in order. Collective."""
        graph, halo, is_backwards = self._graph, self._halo, self.count % 2 == 1
        members = as_marks(is_member if graph.comm.size == 1 else halo.spread(is_member))
        edges, self.count = (graph.offsets, halo.targets, int(halo.own.start)), self.count + 1

        def on_thread(rows: np.ndarray) -> np.ndarray:
            count = _sweep(rows, is_backwards, *edges, needs_all, members.copy(), is_member)
            return rows[len(rows) - count :] if is_backwards else rows[:count]

        return parallel.map(on_thread, lists)


@jit.lean_kernel
def _sweep(
    rows: np.ndarray,
    is_backwards: bool,
    offsets: np.ndarray,
    targets: np.ndarray,
    own_start: int,
    needs_all: bool,
    members: np.ndarray,
    is_member: np.ndarray,
) -> int:
    """Sweep the rows, and move those that do not become members to where the sweep began. Return their number."""
    count, last = 0, len(rows) - 1
    first, step = (last, -1) if is_backwards else (0, 1)
    for i in range(len(rows)):
        prefetch(targets, offsets[rows[first + step * min(i + 12, last)]])
        row, joins = rows[first + step * i], needs_all
        for target in targets[offsets[row] : offsets[row + 1]]:
            if is_marked(members, target) != needs_all:
                joins = not needs_all
                break
        if joins:
            mark(members, own_start + row)
            is_member[row] = True
        else:
            rows[first + step * count] = row
            count += 1
    return count
