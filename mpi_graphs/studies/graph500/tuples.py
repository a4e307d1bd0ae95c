"""Graph500's list of edges."""

from typing import NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.graph.footprint import GraphSize, require_graph
from mpi_graphs.graph.generators import EDGES_PER_BATCH
from mpi_graphs.graph.generators.irregular import kronecker
from mpi_graphs.graph.generators.recipe import Stream
from mpi_graphs.kernels import jit, parallel

#: With its own bytes and those for validation, a tuple takes as much memory as this many weighted edges of a graph.
_EDGES_A_TUPLE = 4
_FLOAT32_BITS = 24


class Tuples(NamedTuple):
    """This rank's undirected edges, with loops and repeats."""

    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray


def generate(comm: Communicator, scale: int, edge_factor: int, seed: int) -> Tuples:
    """Draw this rank's share of the tuples. Each is drawn by itself, so their order is random as it is. Collective."""
    stream = Stream(seed)
    recipe = kronecker(stream, scale, edge_factor)
    size = GraphSize(recipe.vertex_count, _EDGES_A_TUPLE * recipe.edge_count, 4)
    require_graph(comm, size, f"scale {scale}", way_out="use more hosts, or a lower scale")
    start, stop = comm.share(recipe.edge_count)
    jit.expect((stop - start) * scale)

    def draw(first: int) -> int:
        indices = np.arange(first, min(first + EDGES_PER_BATCH, stop))
        places = slice(first - start, first - start + len(indices))
        tuples.starts[places], tuples.ends[places] = recipe.ends(indices)
        tuples.weights[places] = stream.branch("weights").below(2**_FLOAT32_BITS, indices) / 2**_FLOAT32_BITS
        return len(indices)

    with comm.together(), progress.track("generating edges", stop - start) as advance:
        tuples = Tuples(*(np.empty(stop - start, kind) for kind in (np.int64, np.int64, np.float32)))
        for count in parallel.stream(draw, range(start, stop, EDGES_PER_BATCH), parallel.threads_for(stop - start)):
            advance(count)
    return tuples
