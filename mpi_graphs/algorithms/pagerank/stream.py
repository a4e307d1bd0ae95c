"""PageRank with the edges on disk (Rainey and Gleich 2016, Figure 1). Several rankings can share each pass.

Each rank pushes its own vertices' shares into a whole vector of sums. Exact updates give each rank such a vector, and
add them up. Racy ones let all ranks write to one, in shared memory and without locks, so that some are lost.
"""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.checkpoint import CheckpointSource
from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance, Variant, saver_for
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.streaming_costs import charge, check_vectors
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.memory import require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.engines.stream import EdgeStream, edge_stream
from mpi_graphs.errors import InputError, MpiGraphsError
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import prefetch
from mpi_graphs.messages.message import Message


def run(
    instance: PageRankInstance,
    platform: Platform,
    updates: str = "exact",
    batch: Sequence[Variant] = (),
    checkpoint: CheckpointSource = None,
) -> Run:
    graph, settings = instance.graph, instance.settings
    batch = batch or [Variant("pagerank", settings.damping, instance.teleport)]
    is_native = platform.kind == "native"
    real = np.dtype(f"float{settings.precision or (64 if is_native else 32)}")
    sum_type = np.dtype(np.float64) if is_native else real  # a hub adds up millions of small terms
    entry_bytes = real.itemsize * len(batch)
    stopwatch = Stopwatch()
    arithmetic = real.name if sum_type == np.float64 else rounding.NARROW_SUMS
    iteration = Iteration(settings, rounding.floor(instance, arithmetic))
    check_vectors(graph, platform, 2 * entry_bytes)
    vector_bytes = graph.vertex_count * (entry_bytes + sum_type.itemsize * len(batch) * graph.comm.size)
    require_memory(graph.comm, vector_bytes, "streaming", "use fewer ranks a host")
    jit.expect(graph.edge_count // graph.comm.size * settings.most_iterations)

    with edge_stream(graph) as stream:
        values = np.full((graph.own_count, len(batch)), 1 / graph.vertex_count, real)
        if saver := saver_for(instance, checkpoint, batch, method="stream", updates=updates, arithmetic=real.name):
            iteration.keep_in(saver, lambda: values)
            if iteration.count:
                saver.restore(values)
        solver = _Solver(instance, stream, batch, sum_type)
        with stopwatch("solve"):
            solver.iterate(values, iteration, is_racy=updates == "racy")
        errors = solver.errors(values, iteration.count) if updates == "racy" else {}
    counters = {"edges_visited": int(graph.out_degrees().sum()) * iteration.count}
    done = iteration.finish(values[:, 0], arithmetic, stopwatch, counters=counters)
    done.columns = {variant.name: np.ascontiguousarray(values[:, index]) for index, variant in enumerate(batch)}
    done.facts.update(updates=updates, **errors)
    return charge(done, graph, platform, entry_bytes, vectors=2)


class _Solver(NamedTuple):
    instance: PageRankInstance
    stream: EdgeStream
    batch: Sequence[Variant]
    sum_type: np.dtype

    def iterate(self, values: np.ndarray, iteration: Iteration, is_racy: bool = False) -> None:
        graph = self.instance.graph
        shape = (graph.vertex_count, len(self.batch))
        steps = partial(self._steps, values, iteration, is_racy)
        if is_racy:
            _with_shared_array(graph.comm, shape, self.sum_type, steps)
        else:
            steps(np.empty(shape, self.sum_type))

    def errors(self, racy: np.ndarray, count: int) -> dict[str, float]:
        """Return the L1 errors against an exact run of twice the iterations, as in the paper's Figure 5."""
        graph = self.instance.graph
        settings = replace(self.instance.settings, iterations=count, tolerance=None, max_iterations=None)
        values = np.full_like(racy, 1 / graph.vertex_count)
        self.iterate(values, Iteration(settings))
        exact = values.copy()
        self.iterate(values, Iteration(settings))
        pairs = {"racy_error": (racy, values), "exact_error": (exact, values), "racy_difference": (racy, exact)}
        return {
            name: float(graph.comm.sum(np.abs(a - b).sum(axis=0, dtype=float)).max()) for name, (a, b) in pairs.items()
        }

    def _steps(self, values: np.ndarray, iteration: Iteration, is_racy: bool, sums: np.ndarray) -> None:
        graph, comm, spreads = (
            self.instance.graph,
            self.instance.graph.comm,
            self.instance.settings.dangling == "spread",
        )
        degrees, own = graph.out_degrees(), slice(graph.first_id, graph.first_id + graph.own_count)
        for _ in iteration:
            sums[own if is_racy else slice(None)] = 0
            comm.barrier()
            with comm.together():
                for block in self.stream:
                    _push(*block, values, degrees, sums)
            if not is_racy:
                comm.sum_in_parts(sums, graph.bounds)
            changes = []
            for index, (_, damping, teleport) in enumerate(self.batch):
                inflow = sums[own, index]
                inflow *= damping
                # What did not arrive teleports: the share 1 - d, what dead ends held, and any lost updates.
                missing = 1 - (comm.sum(inflow.sum(dtype=float)) if spreads else damping)
                inflow += missing / graph.vertex_count if teleport is None else missing * teleport
                changes.append(_replace(values[:, index], inflow))
            iteration.record(comm.sum(changes).max())


def _with_shared_array(
    comm: Communicator, shape: tuple[int, int], kind: np.dtype, use: Callable[[np.ndarray], None]
) -> None:
    """Call `use` on an array that the ranks share. Freeing it is collective, so that is done only if all ranks return,
    or all raise one of our errors."""
    from mpi_graphs.comm.mpi import MPI

    if comm.size == 1:
        return use(np.zeros(shape, kind))
    host: Any = comm.mpi.Split_type(MPI.COMM_TYPE_SHARED)
    if comm.any(host.size != comm.size):
        host.Free()
        raise InputError(Message("{updates='racy'} needs all ranks on one host"))
    size = shape[0] * shape[1] * kind.itemsize * comm.is_root
    window: Any = MPI.Win.Allocate_shared(size, kind.itemsize, comm=host)
    failure = None
    try:
        use(np.ndarray(shape, kind, window.Shared_query(0)[0]))
    except MpiGraphsError as error:
        traceback.clear_frames(error.__traceback__)  # or a debugger could look at the freed memory
        failure = error
    window.Free()
    host.Free()
    if failure:
        raise failure


@jit.lean_kernel
def _push(words: np.ndarray, row: int, carried: int, values: np.ndarray, degrees: np.ndarray, sums: np.ndarray) -> None:
    place, width, flat = 0, values.shape[1], sums.reshape(-1)
    while True:
        stop = min(place + carried, len(words))
        for column in range(width if carried else 0):
            share = values[row - 1, column] / degrees[row - 1]
            for i in range(place, stop):
                prefetch(flat, np.int64(words[np.uint64(min(i + 32, len(words) - 1))]) * width)
                flat[np.uint64(np.int64(words[np.uint64(i)]) * width + column)] += share
        if stop == len(words):
            return
        row += 1
        carried = int(np.int64(words[stop]))
        place = stop + 1


@jit.lean_kernel
def _replace(values: np.ndarray, fresh: np.ndarray) -> float:
    change = 0.0
    for row in range(len(values)):
        before = np.float64(values[row])
        values[row] = fresh[row]
        change += abs(values[row] - before)
    return change
