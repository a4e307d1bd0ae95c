"""Strong components by one depth-first search (Tarjan 1972), for which rank 0 needs the whole graph."""

import numpy as np

from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit

_UNSEEN = -1


def run(graph: Graph, platform: Platform) -> Run:
    comm, stopwatch = graph.comm, Stopwatch()
    offsets, targets = graph.offsets, graph.targets
    if comm.size > 1:
        with stopwatch("build"):
            offsets, targets = offsets_for(comm.gatherv(graph.out_degrees())), comm.gatherv(targets)
    with stopwatch("solve"):
        jit.expect(len(targets) + 4 * len(offsets))
        with comm.together():
            roots, _ = search(offsets, targets)
        own = comm.route(np.diff(graph.bounds) if comm.is_root else {}).send(roots)
    return Run({"component": own}, {}, stopwatch, counters={"edges_visited": len(targets)})


@jit.kernel
def search(offsets: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest id in each vertex's component; and those ids in the order in which their components were finished.

    `path` is the search's own stack. `waiting` has the seen vertices that are in no finished component, and `link` the
    earliest place in it that each can reach.
    """
    count = len(offsets) - 1
    roots, link = np.empty(count, targets.dtype), np.full(count, _UNSEEN, targets.dtype)
    path = np.empty_like(roots)
    waiting = np.empty_like(roots)
    next_edge = offsets[:-1].copy()
    finished, finished_count = np.empty_like(roots), 0
    for start in range(count):
        if link[start] != _UNSEEN:
            continue
        path[0], waiting[0], link[start] = start, start, 0
        depth = waiting_count = 1
        while depth:
            vertex = path[depth - 1]
            if next_edge[vertex] == offsets[vertex + 1]:
                depth -= 1
                first = np.int64(link[vertex])
                if waiting[first] == vertex:
                    _finish(waiting[first:waiting_count], roots, link)
                    finished[finished_count] = roots[vertex]
                    waiting_count, finished_count = int(first), finished_count + 1
                continue
            target = targets[next_edge[vertex]]
            if link[target] == _UNSEEN:
                path[depth], waiting[waiting_count], link[target] = target, target, waiting_count
                depth, waiting_count = depth + 1, waiting_count + 1
            else:  # also on the way back from the target
                link[vertex] = min(link[vertex], link[target])
                next_edge[vertex] += 1
    return roots, finished[:finished_count]


@jit.helper
def _finish(members: np.ndarray, roots: np.ndarray, link: np.ndarray) -> None:
    """Give a component's members its lowest id, and links beyond every place, so edges into them change nothing."""
    lowest = members.min()
    for member in members:
        roots[member], link[member] = lowest, len(link)
