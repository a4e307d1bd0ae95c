"""All-pairs distances on the ranks themselves. Each rank holds the whole graph, and takes its share of the sources."""

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.apsp.instance import ApspInstance
from mpi_graphs.algorithms.apsp.searches import Searches
from mpi_graphs.algorithms.apsp.tally import Tally, merged
from mpi_graphs.algorithms.checkpoint import CheckpointSource, Saver, describe_job
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sharing import shared_map, whole_graph
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.fingerprint import digest
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit

_NONE = np.empty(0, np.int64)


def run(instance: ApspInstance, platform: Platform, checkpoint: CheckpointSource = None) -> Run:
    graph, comm, stopwatch, saver = instance.graph, instance.graph.comm, Stopwatch(), None
    with stopwatch("build"):
        search = Searches(whole_graph(graph, instance.weights), instance.store is not None, instance.arrivals)
        batches = search.batches(instance.sources)
        if checkpoint is not None:
            job = describe_job("apsp", graph, instance.weights, {"sources": [digest(batch) for batch in batches]})
            saver = Saver(checkpoint, graph, job)
        jit.expect(search.steps(len(instance.sources)) // comm.size)
        search(_NONE, _NONE)  # only gets the kernel loaded
        comm.barrier()
    with stopwatch("solve"):
        if instance.store is None:
            tallies = shared_map(comm, lambda batch: search(batch, _NONE)[0], batches, "searching", saver)
        else:
            tallies = _with_matrix(instance, search, batches)
        tally = merged([Tally(*each) for each in tallies])
    method = "bit-parallel BFS" if instance.weights is None else "Dijkstra"
    counters = {"searches": len(batches[comm.rank :: comm.size])}
    return instance.finish(tally, stopwatch, {"mode": method}, counters=counters, notes=saver.notes if saver else [])


def _with_matrix(instance: ApspInstance, search: Searches, batches: list[np.ndarray]) -> list[Tally]:
    """Search the batches and store their rows, in rounds, so that only one block of rows a rank is in memory."""
    comm, tallies = instance.graph.comm, []
    assert instance.store is not None
    with progress.track("searching", len(batches)) as advance:
        for index in range(comm.rank, len(batches) + comm.rank, comm.size):
            with comm.together():
                tally, rows = search(batches[index] if index < len(batches) else _NONE, _NONE)
            instance.store(rows)
            tallies += comm.allgather(tally)
            advance(comm.size)
    return tallies[: len(batches)]
