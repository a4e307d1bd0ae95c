"""Taking a SciPy matrix whose rows are in our layout already."""

from typing import Any

import numpy as np

from mpi_graphs.comm.plain import Communicator, alone
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.graph.build import spread_from_root
from mpi_graphs.graph.csr import CSR
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import first_bad_weight, index_type, narrowed
from mpi_graphs.kernels import jit, parallel


def graph_of_rows(comm: Communicator, source: Any, options: ReadOptions) -> Graph | None:
    """Copy the root's square CSR matrix, if its rows are sorted, and its entries sound weights. Collective.

    Return None for any other source, which then takes the way of all edges, with its checks and its errors.
    """
    with comm.together():
        whole = _whole_graph(source, options, comm if comm.size == 1 else alone()) if comm.is_root else None
    if not comm.any(whole is not None):
        return None
    return whole if comm.size == 1 else spread_from_root(comm, whole)


def _whole_graph(matrix: Any, options: ReadOptions, comm: Communicator) -> Graph | None:
    is_csr = type(matrix).__module__.startswith("scipy.sparse") and getattr(matrix, "format", None) == "csr"
    if not is_csr or options.beyond(()) or matrix.dtype.kind not in "biuf":
        return None
    count, size = matrix.shape[0], matrix.indptr[-1]
    if matrix.shape != (count, count) or not count or not matrix.indptr[0] == 0 <= size <= len(matrix.indices):
        return None
    jit.expect(2 * size)
    offsets, targets = parallel.full(count + 1, matrix.indptr, np.int64), np.empty(size, index_type(count))

    def copy(rows: slice) -> bool:
        return _copy_sorted_rows(offsets[rows.start : rows.stop + 1], matrix.indices, count, targets)

    if not all(parallel.map(copy, parallel.row_slices(offsets))):
        return None
    weights = None
    if options.weights:
        entries = matrix.data[:size]
        weights = narrowed(entries)
        if weights is entries:
            weights = parallel.full(size, entries, np.int32 if entries.dtype == np.int32 else np.float64)
        if first_bad_weight(weights) is not None:
            return None
    return Graph(comm, np.array([0, count]), np.arange(count), CSR(offsets, targets, weights))


@jit.lean_kernel
def _copy_sorted_rows(offsets: np.ndarray, indices: np.ndarray, count: int, targets: np.ndarray) -> bool:
    """Copy these rows' indices. Tell whether all are below `count`, and rise within each row."""
    start, stop = offsets[0], offsets[-1]
    if not 0 <= start <= stop <= len(targets):
        return False
    falls = faults = 0
    for edge in range(np.uint64(start), np.uint64(stop)):
        targets[edge] = indices[edge]
        faults += int((indices[edge] < 0) | (indices[edge] >= count))
    for edge in range(np.uint64(start + 1), np.uint64(stop)):
        falls += int(targets[edge] <= targets[edge - np.uint64(1)])
    for row in range(1, len(offsets)):  # a fall is in order where a row begins
        first = offsets[row]
        faults += int(first < offsets[row - 1])
        if start < first < stop and first > offsets[row - 1]:
            falls -= int(targets[np.uint64(first)] <= targets[np.uint64(first - 1)])
    return falls == 0 and faults == 0
