"""Betweenness on the ranks themselves. Each rank holds the whole graph, and its threads share its sources."""

from functools import partial

import numpy as np

from mpi_graphs.algorithms.betweenness.brandes import Brandes
from mpi_graphs.algorithms.betweenness.instance import BetweennessInstance, BetweennessRun
from mpi_graphs.algorithms.checkpoint import CheckpointSource, Saver, describe_job
from mpi_graphs.algorithms.sharing import shared_map, threads_with_room, whole_rows
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.memory import require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.graph.fingerprint import digest
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit

#: Threads meet after each batch of sources, so it has about this many steps; but there are to be enough to share.
_BATCH_STEPS, _FEWEST_BATCHES = 1 << 24, 256


def run(instance: BetweennessInstance, platform: Platform, checkpoint: CheckpointSource = None) -> BetweennessRun:
    graph, comm, stopwatch = instance.graph, instance.graph.comm, Stopwatch()
    with stopwatch("build"):
        rows, kept = whole_rows(graph, graph.weights), (instance.is_sample, instance.with_edges)
        thread_bytes, search_steps = Brandes.most_bytes(rows, *kept), graph.edge_count + graph.vertex_count
        require_memory(comm, thread_bytes * comm.size, "a search on each rank", "use fewer ranks on each host")
        batches = _batches(instance.sources, search_steps)
        jit.expect(steps := 2 * search_steps * len(instance.sources) // comm.size)
        threads = threads_with_room(comm, len(batches), steps, thread_bytes)
        searches = [Brandes(rows, *kept, instance.with_endpoints) for _ in range(threads)]
        saver = None if checkpoint is None else _resumed(instance, checkpoint, len(batches), searches[0].sums)
    with stopwatch("solve"):
        saved = partial(_even_share, comm, searches)
        shared_map(comm, [each.add for each in searches], batches, "searching", saver, saved)
        sums, squares, flows = searches[0].parts_of(_total(comm, searches))
    own = slice(graph.first_id, graph.first_id + graph.own_count)
    own_edges = slice(rows.offsets[own.start], rows.offsets[own.stop])
    counters = {"searches": sum(map(len, batches[comm.rank :: comm.size]))}
    found = BetweennessRun({"betweenness": sums[own]}, {}, stopwatch, squares=squares[own], flows=flows[own_edges])
    found.counters, found.notes = counters, saver.notes if saver else []
    return found


def _batches(sources: np.ndarray, search_steps: int) -> list[np.ndarray]:
    """Deal the sources out in turn, since those with near ids often take alike. The ranks' number has no say in it."""
    count = min(max(len(sources) * search_steps // _BATCH_STEPS, _FEWEST_BATCHES), len(sources))
    return [sources[first::count] for first in range(count)]


def _resumed(instance: BetweennessInstance, checkpoint: CheckpointSource, batches: int, sums: np.ndarray) -> Saver:
    """Open the checkpoint, and put what it holds into the root's `sums`."""
    assert checkpoint is not None
    graph = instance.graph
    options = {"sources": [digest(instance.sources), instance.is_sample], "batches": batches}
    options |= {"edges": instance.with_edges, "endpoints": instance.with_endpoints}
    saver = Saver(checkpoint, graph, describe_job("betweenness", graph, graph.weights, options))
    if saver.state is not None:
        saver.restore(sums if graph.comm.is_root else sums[:0], first_row=0)
    return saver


def _total(comm: Communicator, searches: list[Brandes]) -> np.ndarray:
    total = sum((each.sums for each in searches[1:]), searches[0].sums)
    return total if comm.size == 1 else comm.sum(total)


def _even_share(comm: Communicator, searches: list[Brandes]) -> np.ndarray:
    total = _total(comm, searches)
    return total[slice(*comm.share(len(total)))]
