"""The memory that a rank takes to load a graph and to solve a problem on it, above its interpreter.

The constants are fitted to the peaks of uniform, Kronecker and road graphs on 1, 4 and 16 ranks.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from mpi_graphs.comm import memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import CapacityError
from mpi_graphs.graph.distributed import EDGES_PER_PIECE, Graph
from mpi_graphs.graph.edges import index_type
from mpi_graphs.graph.halo import is_dense

#: While loading: for each edge of a batch that is on its way to its owner, and for each vertex that a rank has met.
_TRAVELLING_BYTES, _MET_BYTES = 24, 7
#: In PageRank, which takes most: for each edge beside the graph's own, each vertex, and each ghost.
_LAYOUT_BYTES, _VERTEX_BYTES, _DENSE_GHOST_BYTES, _SPARSE_GHOST_BYTES = 5, 56, 22, 52
#: For each edge of a piece that is worked on at once.
_BUFFER_BYTES = 8
#: Shortest paths and components take about this share of that. A job is refused only if it cannot have as much.
_LEAST_SHARE = 0.8
_SAMPLED_EDGES = 2000


class GraphSize(NamedTuple):
    vertices: float
    edges: float
    #: Of a weight; 0 if there are none.
    weight_bytes: int
    #: Whether the rows are ready-made, as in our own file, and need not be built.
    is_built: bool = False
    #: For a sample of the edges, how far apart their ends' ids are. Without it nothing is known of the ghosts.
    spans: np.ndarray | None = None
    #: Whether the `edges` are known to count both ways already.
    undirected: bool = False

    def rank_bytes(self, ranks: int) -> int:
        """Return what a rank should be given. Unless the spans are known, the edges are taken to lead anywhere."""
        return int(max(self._loading(ranks), self._solving(ranks, self._crossing(ranks, 1))))

    def least_rank_bytes(self, ranks: int) -> int:
        """Return what a rank cannot do without."""
        return int(max(self._loading(ranks), _LEAST_SHARE * self._solving(ranks, self._crossing(ranks, 0))))

    def _loading(self, ranks: int) -> float:
        if self.is_built:
            return 0
        edges = self.edges / ranks
        wider = edges * (3 * (self._id_bytes - 4) + 2 * self.weight_bytes)
        own = memory.graph_bytes(self.vertices / ranks, edges, weighted=False) + wider
        shared = _TRAVELLING_BYTES * min(edges, EDGES_PER_PIECE) + _MET_BYTES * _distinct(edges, self.vertices)
        return own + shared * (ranks > 1)

    def _solving(self, ranks: int, crossing: float) -> float:
        vertices, edges = self.vertices / ranks, self.edges / ranks
        own = vertices * _VERTEX_BYTES + edges * (self._id_bytes + self.weight_bytes + _LAYOUT_BYTES)
        own += _BUFFER_BYTES * min(edges, EDGES_PER_PIECE)
        ghosts = _distinct(edges * crossing, self.vertices - vertices)
        if is_dense(self.vertices, self.edges, ranks):
            return own + ghosts * _DENSE_GHOST_BYTES
        return own + edges * self._id_bytes + ghosts * _SPARSE_GHOST_BYTES

    def _crossing(self, ranks: int, if_unknown: float) -> float:
        """Return the share of the edges that lead to another rank."""
        if self.spans is None or not len(self.spans):
            return if_unknown
        return float(np.minimum(self.spans * (ranks / self.vertices), 1).mean())

    @property
    def _id_bytes(self) -> int:
        return np.dtype(index_type(int(self.vertices))).itemsize


class GraphTooLarge(CapacityError):
    """A `CapacityError` that has the graph's `size`."""

    size: GraphSize


def require_graph(
    comm: Communicator, size: GraphSize, what: str, held: int = 0, way_out: str = memory.MORE_HOSTS
) -> None:
    """Refuse a graph on which no problem could be solved in the ranks' memory. Collective."""
    with refusing(size):
        memory.require_memory(comm, size.least_rank_bytes(comm.size) * comm.size, what, way_out, held)


@contextmanager
def refusing(size: GraphSize) -> Iterator[None]:
    """Let a refusal for lack of memory tell the graph's size."""
    try:
        yield
    except CapacityError as error:
        refusal = GraphTooLarge(error.message)
        refusal.size = size
        raise refusal from None


def require_room_to_solve(graph: Graph) -> None:
    """Refuse a job that will not fit, now that the vertices and where edges lead are known. Collective."""
    ranks, size = graph.comm.size, _counts_of(graph, is_built=True)
    if memory.is_worth_checking(size.rank_bytes(ranks) * ranks):
        held = graph.edge_count * (graph.targets.itemsize + size.weight_bytes) + 16 * graph.vertex_count
        require_graph(graph.comm, size_of(graph, is_built=True), graph.name, held // ranks)


def size_of(graph: Graph, is_built: bool) -> GraphSize:
    """Return a loaded graph's size, with its spans. Collective."""
    edges = np.arange(0, len(graph.targets), graph.edge_count // _SAMPLED_EDGES + 1)
    sources = graph.first_id + np.searchsorted(graph.offsets, edges, "right") - 1
    spans = np.concatenate(graph.comm.allgather(np.abs(graph.targets[edges] - sources)))
    return _counts_of(graph, is_built)._replace(spans=spans)


def _counts_of(graph: Graph, is_built: bool) -> GraphSize:
    weight_bytes = 0 if graph.weights is None else graph.weights.itemsize
    return GraphSize(graph.vertex_count, graph.edge_count, weight_bytes, is_built)


def _distinct(draws: float, choices: float) -> float:
    """Return how many different ones of these choices so many uniform draws meet."""
    return -choices * math.expm1(-draws / choices) if choices > 0 else 0
