"""All-pairs distances on the ranks themselves. Each rank holds the whole graph, and its threads share its sources."""

from functools import partial

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.apsp.instance import ApspInstance
from mpi_graphs.algorithms.apsp.searches import Searches
from mpi_graphs.algorithms.apsp.tally import Tally, merged
from mpi_graphs.algorithms.checkpoint import CheckpointSource, Saver, describe_job
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sharing import shared_map, whole_rows
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.fingerprint import digest
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit, parallel

_NONE = np.empty(0, np.int64)


def run(instance: ApspInstance, platform: Platform, checkpoint: CheckpointSource = None) -> Run:
    graph, comm, stopwatch, saver = instance.graph, instance.graph.comm, Stopwatch(), None
    with stopwatch("build"):
        rows = whole_rows(graph, instance.weights)
        search = Searches(rows, instance.store is not None, instance.arrivals, instance.targets)
        batches = search.batches(instance.sources)
        if checkpoint is not None:
            options: dict[str, object] = {"sources": [digest(batch) for batch in batches]}
            options |= {"targets": None if instance.targets is None else [digest(instance.targets)]}
            saver = Saver(checkpoint, graph, describe_job("apsp", graph, instance.weights, options))
        jit.expect(steps := search.steps(len(instance.sources)) // comm.size)
        searches = search.for_threads(comm, len(batches), steps)
        search(_NONE, _NONE)  # only gets the kernel loaded
        comm.barrier()
    with stopwatch("solve"):
        if instance.store is None:
            tallies = shared_map(comm, [partial(_tally, each) for each in searches], batches, "searching", saver)
        else:
            tallies = _with_matrix(instance, searches, batches)
        for other in searches[1:]:
            search.arrivals += other.arrivals
        tally = merged([Tally(*each) for each in tallies])
    method = "bit-parallel BFS" if instance.weights is None else "Dijkstra"
    counters = {"searches": len(batches[comm.rank :: comm.size])}
    return instance.finish(tally, stopwatch, {"mode": method}, counters=counters, notes=saver.notes if saver else [])


def _tally(search: Searches, batch: np.ndarray) -> Tally:
    return search(batch, _NONE)[0]


def _with_matrix(instance: ApspInstance, searches: list[Searches], batches: list[np.ndarray]) -> list[Tally]:
    """Search the batches and store their rows, in rounds, so that only one block of rows a thread is in memory."""
    comm, tallies = instance.graph.comm, []
    assert instance.store is not None
    own = [*batches, *[_NONE] * (-len(batches) % comm.size)][comm.rank :: comm.size]
    with progress.track("searching", len(batches)) as advance:
        for first in range(0, len(own), len(searches)):
            with comm.together():
                found = parallel.map(lambda turn: turn[0](turn[1], _NONE), zip(searches, own[first:], strict=False))
            for tally, rows in found:
                instance.store(rows)
                tallies += comm.allgather(tally)
                advance(comm.size)
    return tallies[: len(batches)]
