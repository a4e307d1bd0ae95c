"""Weak components by label propagation (Rainey and Gleich 2016, Figure 2), with the edges in memory or on disk.

Each pass gives both ends of every edge the lower of their labels, until a pass changes nothing. Ranks trade labels
between passes, so the number of passes can depend on the number of ranks.
"""

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.streaming_costs import charge, check_vectors
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.memory import require_memory
from mpi_graphs.engines.stream import edge_stream
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit

_LABEL = np.dtype(np.uint32)


def run(graph: Graph, platform: Platform) -> Run:
    stopwatch, iterations, is_changing = Stopwatch(), 0, True
    with stopwatch("build"):
        halo, own = halo_of(graph), graph.own_ids().astype(graph.targets.dtype)
    with stopwatch("solve"), progress.track("propagating") as advance:
        while is_changing:
            jit.expect(len(graph.targets))
            before = halo.spread(own)
            labels = before.copy()
            is_changing = graph.comm.any(_propagate(graph.offsets, halo.targets, halo.own.start, labels))
            lowered = np.flatnonzero(labels != before)
            np.minimum.at(own, *halo.to_owners(lowered, labels[lowered]))
            iterations += 1
            advance(1)
    return Run(
        {"component": own},
        {"iterations": iterations},
        stopwatch,
        counters={"edges_visited": len(graph.targets) * iterations},
    )


def run_streamed(graph: Graph, platform: Platform) -> Run:
    comm, stopwatch, iterations, is_changing = graph.comm, Stopwatch(), 0, True
    check_vectors(graph, platform, _LABEL.itemsize)
    require_memory(comm, graph.vertex_count * _LABEL.itemsize * comm.size, "streaming", "use fewer ranks a host")
    labels = np.arange(graph.vertex_count, dtype=_LABEL)
    with edge_stream(graph) as stream, stopwatch("solve"), progress.track("propagating") as advance:
        while is_changing:
            jit.expect(graph.edge_count // comm.size)
            with comm.together():
                changes = sum(_propagate_block(*block, graph.first_id, labels) for block in stream)
            is_changing = comm.any(changes)
            labels = comm.min(labels)
            iterations += 1
            advance(1)
    own, visited = labels[graph.own_ids()].astype(np.int64), int(graph.out_degrees().sum()) * iterations
    done = Run({"component": own}, {"iterations": iterations}, stopwatch, counters={"edges_visited": visited})
    return charge(done, graph, platform, _LABEL.itemsize, vectors=1)


@jit.helper
def _propagate_row(source: int, targets: np.ndarray, labels: np.ndarray) -> int:
    counter = 0
    for target in targets:
        if labels[source] != labels[target]:
            labels[source] = labels[target] = min(labels[source], labels[target])
            counter += 1
    return counter


@jit.lean_kernel
def _propagate(offsets: np.ndarray, targets: np.ndarray, first: int, labels: np.ndarray) -> int:
    counter = 0
    for row in range(len(offsets) - 1):
        counter += _propagate_row(first + row, targets[offsets[row] : offsets[row + 1]], labels)
    return counter


@jit.lean_kernel
def _propagate_block(words: np.ndarray, row: int, carried: int, first_id: int, labels: np.ndarray) -> int:
    counter = place = 0
    while True:
        stop = min(place + carried, len(words))
        counter += _propagate_row(first_id + row - 1, words[place:stop], labels)
        if stop == len(words):
            return counter
        row += 1
        carried = int(np.int64(words[stop]))
        place = stop + 1
