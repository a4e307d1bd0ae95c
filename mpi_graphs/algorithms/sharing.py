"""Sharing independent runs among the ranks."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.memory import require_memory
from mpi_graphs.comm.plain import Communicator, communicator
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.rows import Rows, offsets_for

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def alone() -> Communicator:
    from mpi4py import MPI

    return communicator(MPI.COMM_SELF)


def shared_map(comm: Communicator, work: Callable[[Item], Answer], items: Sequence[Item], what: str) -> list[Answer]:
    """Each rank does every n-th item on its own. All ranks get all answers, in order."""
    own, answers = items[comm.rank :: comm.size], []
    with comm.together(), progress.track(what, len(own)) as advance:
        for item in own:
            with progress.hidden():
                answers.append(work(item))
            advance(1)
    parts = comm.allgather(answers)
    return [parts[index % comm.size][index // comm.size] for index in range(len(items))]


def whole_graph(graph: Graph, weights: np.ndarray | None) -> Graph:
    """A copy on each rank, for work that is shared by item and not by vertex. Its labels are the ids. Collective."""
    comm, size = graph.comm, 8 * graph.vertex_count + graph.edge_count * (4 if weights is None else 12)
    require_memory(comm, size * comm.size, "a copy of the graph on each rank", "use fewer ranks on each host")
    degrees, targets = comm.joined(graph.out_degrees()), comm.joined(graph.targets)
    rows = Rows(offsets_for(degrees), targets, None if weights is None else comm.joined(weights))
    return Graph(alone(), np.array([0, graph.vertex_count]), np.arange(graph.vertex_count), rows)
