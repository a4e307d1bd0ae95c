"""Sharing independent runs among the ranks."""

import copy
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.checkpoint import Saver
from mpi_graphs.comm.memory import rank_budget, require_memory
from mpi_graphs.comm.plain import Communicator, alone
from mpi_graphs.graph.csr import CSR, offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import parallel

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_ROUND_SECONDS = 5.0


def shared_map(
    comm: Communicator,
    work: Callable[[Item], Answer] | Sequence[Callable[[Item], Answer]],
    items: Sequence[Item],
    what: str,
    saver: Saver | None = None,
    values: Callable[[], np.ndarray] = lambda: np.empty(0),
) -> list[Answer]:
    """Do `work` on each item, each rank taking every n-th on its own. All ranks get all answers, in order.

    Given a list, a rank works on an item with each of its functions at once, on threads.
    With a `saver` the answers must be JSON, and the ranks meet every few seconds to see whether to save. They
    then save this rank's `values` too, which may be collective.
    """
    works = work if isinstance(work, Sequence) else [work]
    answers: dict[int, Answer] = dict(saver.state or ()) if saver else {}
    if saver and answers:
        saver.notes.append(f"resumed from {saver.path}, with {len(answers):,} of {len(items):,} parts done")
    own = deque([index for index in range(len(items)) if index not in answers][comm.rank :: comm.size])
    with progress.track(what, len(own)) as advance, progress.hidden():
        while len(answers) < len(items):
            fresh: dict[int, Answer] = {}
            round_ends = time.monotonic() + _ROUND_SECONDS
            with comm.together():
                while own and not (saver and fresh and (saver.wants_to_save() or time.monotonic() > round_ends)):
                    turns = [(each, own.popleft()) for each in works[: len(own)]]
                    fresh.update(parallel.map(lambda turn: (turn[1], turn[0](items[turn[1]])), turns))
                    advance(len(turns))
            for part in comm.allgather(fresh):
                answers.update(part)
            if saver and ((is_last := len(answers) == len(items)) or saver.is_due()):
                saver.save(list(answers.items()), values(), is_last)
    return [answers[index] for index in range(len(items))]


def threads_with_room(comm: Communicator, tasks: int, steps: int, thread_bytes: int) -> int:
    """Return how many threads a rank's share of this work is worth, and has memory for. Collective."""
    own_tasks = max(-(-tasks // comm.size), 1)
    return comm.min(min(parallel.threads_for(steps), own_tasks, rank_budget(comm) // 2 // thread_bytes + 1))


def whole_rows(graph: Graph, weights: np.ndarray | None) -> CSR:
    """Return all edges on each rank, for work that is shared by item and not by vertex. Only read them. Collective."""
    comm, size = graph.comm, 8 * graph.vertex_count + graph.edge_count * (4 if weights is None else 12)
    if comm.size == 1:
        return CSR(graph.offsets, graph.targets, weights)
    require_memory(comm, size * comm.size, "a copy of the graph on each rank", "use fewer ranks on each host")
    degrees, targets = comm.allgatherv(graph.out_degrees()), comm.allgatherv(graph.targets)
    return CSR(offsets_for(degrees), targets, None if weights is None else comm.allgatherv(weights))


def whole_graph(graph: Graph, weights: np.ndarray | None) -> Graph:
    """Copy the graph to each rank. Its labels are the ids. Collective."""
    rows = whole_rows(graph, weights)
    if graph.comm.size == 1:
        rows = copy.deepcopy(rows)
    return Graph(alone(), np.array([0, graph.vertex_count]), np.arange(graph.vertex_count), rows)
