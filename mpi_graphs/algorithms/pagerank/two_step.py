"""PageRank by Two-Step SpMV (Sadi et al. 2018, sections II and III).

Step 1 multiplies each column block of the matrix by one segment of the vector, into a sorted sparse list. Step 2 merges
all the lists into the next vector. With overlap, each segment that step 2 finishes goes straight to step 1 of the next
iteration, while step 2 fills the other of two buffers; so the vector never goes to memory.

The ranks are the accelerator's lanes: rank r has the rows r, r + ranks, r + 2 ranks...
"""

from collections import Counter

import numpy as np

from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.column_blocks import ColumnBlocks, Lists
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.errors import InputError
from mpi_graphs.hardware import two_step as accelerator
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit
from mpi_graphs.messages.message import Message

#: On native a segment fits a core's cache.
NATIVE_SEGMENT = 1 << 17


def run(instance: PageRankInstance, platform: Platform, overlaps: bool = False) -> Run:
    graph, settings, comm = instance.graph, instance.settings, instance.graph.comm
    is_native = platform.kind == "native"
    stopwatch = Stopwatch()
    if not is_native:
        accelerator.fast_memory(platform, graph.vertex_count, overlaps)
    real = np.float64 if (settings.precision or (64 if is_native else 32)) == 64 else np.float32
    if not is_native and np.dtype(real).itemsize > platform["value_bytes"]:
        raise InputError(Message("{} has no {precision=64}", platform.name))
    arithmetic = np.dtype(real).name if is_native or real is np.float64 else rounding.NARROW_SUMS
    iteration = Iteration(settings, rounding.floor(instance, arithmetic))
    jit.expect(4 * (graph.edge_count + graph.vertex_count) // comm.size * settings.most_iterations)
    with stopwatch("build"):
        width = NATIVE_SEGMENT if is_native else accelerator.segment_width(platform, overlaps)
        matrix = ColumnBlocks(instance, width, real, sum_type=np.float64 if is_native else real)
    with stopwatch("solve"):
        solver = _Solver(instance, matrix, iteration)
        (solver.overlapped if overlaps else solver.in_turn)()

    counts = accelerator.Counts(*comm.sum([solver.moved[name] for name in accelerator.Counts._fields]).tolist())
    done = iteration.finish(matrix.to_owners(solver.values), arithmetic, stopwatch, counters=dict(solver.moved))
    if not is_native:
        job = accelerator.SpmvJob(
            graph.vertex_count, graph.edge_count, iteration.count, overlaps, counts, instance.weights is not None
        )
        done.ledger, done.context = accelerator.build_ledger(platform, job, comm.size)
    return done


def run_overlapped(instance: PageRankInstance, platform: Platform) -> Run:
    return run(instance, platform, overlaps=True)


class _Solver:
    def __init__(self, instance: PageRankInstance, matrix: ColumnBlocks, iteration: Iteration) -> None:
        self._instance, self._matrix, self._iteration = instance, matrix, iteration
        self.values = np.full(len(matrix.share_factors), 1 / instance.graph.vertex_count, matrix.share_factors.dtype)
        #: The entries that this rank has moved to and from memory.
        self.moved = Counter(dict.fromkeys(accelerator.Counts._fields, 0))
        self._buffers = np.empty((2, min(matrix.width, instance.graph.vertex_count)), self.values.dtype)
        self._change = 0.0

    def in_turn(self) -> None:
        lists = self._matrix.empty_lists()
        for _ in self._iteration:
            self._step_1_from_memory(lists)
            jumping = self._jumping()
            for segment in self._matrix.segments:
                self._step_2(segment, lists, jumping)
            self.moved["vector_written"] += len(self.values)
            self._end_iteration()

    def overlapped(self) -> None:
        """Overlap the iterations (Pseudocode 1). The vector goes to memory only at the end, or to test convergence."""
        lists, next_lists = self._matrix.empty_lists(), self._matrix.empty_lists()
        self._step_1_from_memory(lists)
        for count in self._iteration:
            jumping, is_last = self._jumping(), count == self._instance.settings.iterations
            for segment in self._matrix.segments:
                self._step_2(segment, lists, jumping)
                if not is_last:
                    self._step_1(segment, next_lists)
            self.moved["vector_written"] += len(self.values) * (is_last or self._iteration.needs_residuals)
            lists, next_lists = next_lists, lists
            self._end_iteration()

    def _step_1_from_memory(self, lists: Lists) -> None:
        self.moved["vector_read"] += len(self.values)
        for segment in self._matrix.segments:
            self._step_1(segment, lists)

    def _step_1(self, segment: int, lists: Lists) -> None:
        rows, buffer = self._matrix.rows_in(segment), self._buffers[segment % 2]
        self._matrix.gather_segment(segment, self.values[rows] * self._matrix.share_factors[rows], buffer)
        entries, listed = self._matrix.multiply(segment, buffer, lists)
        self.moved.update(matrix=entries, intermediate_written=listed)

    def _step_2(self, segment: int, lists: Lists, jumping: float) -> None:
        rows, teleport = self._matrix.rows_in(segment), self._matrix.teleport
        sums, listed = lists.merge(rows)
        landing = 1 / self._instance.graph.vertex_count if teleport is None else teleport[rows]
        fresh = (self._instance.settings.damping * sums + jumping * landing).astype(self.values.dtype)
        self._change += float(np.abs(fresh - self.values[rows]).sum(dtype=float))
        self.values[rows] = fresh
        self.moved.update(
            intermediate_read=listed,
            vector_read=len(fresh) * (self._iteration.needs_residuals + (teleport is not None)),
        )

    def _jumping(self) -> float:
        settings, dead_ends = self._instance.settings, self._matrix.share_factors == 0
        dangling_mass = self._instance.graph.comm.sum(self.values[dead_ends].sum(dtype=float)) * (
            settings.dangling == "spread"
        )
        return 1 - settings.damping + settings.damping * dangling_mass

    def _end_iteration(self) -> None:
        self._iteration.record(self._instance.graph.comm.sum(self._change))
        self._change = 0.0
