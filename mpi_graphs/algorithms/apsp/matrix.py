"""Where the distances themselves go: into an HDF5 file a block at a time, or into a table in the order asked."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mpi_graphs.algorithms.apsp.searches import hop_type
from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.run import Matrix
from mpi_graphs.comm.memory import require_memory
from mpi_graphs.formats.stored.distance_matrix import check_headings, matrix_writer, write_matrix
from mpi_graphs.formats.stored.results import is_hdf5_name
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message

Store = Callable[[np.ndarray], None]


@contextmanager
def opened_matrix(
    graph: Graph, plan: Plan, origins: np.ndarray, destinations: np.ndarray | None, is_weighted: bool
) -> Iterator[tuple[Store, Matrix | None]]:
    """Give an instance's `store`, and the table that it fills, if any. The ids are as they were listed. Collective."""
    comm = graph.comm
    path = comm.bcast(lambda: None if plan["matrix"] is True else Path(plan["matrix"]))
    if path and is_hdf5_name(path) and destinations is None:
        sources, kind = np.unique(origins), np.float64 if is_weighted else hop_type(graph.vertex_count)
        _announce(plan, len(sources), graph.vertex_count, kind)
        labels = comm.gatherv(graph.labels)
        with matrix_writer(comm, path, labels[sources] if comm.is_root else labels, labels, kind) as store:
            yield store, None
        return

    destinations = np.arange(graph.vertex_count) if destinations is None else destinations
    way_out = Message("give fewer {sources}; or an .h5 file for {matrix}, without {targets}")
    require_memory(comm, 8 * len(origins) * len(destinations) * comm.size, "the matrix on each rank", way_out)
    _announce(plan, len(origins), len(destinations), np.float64)
    row_labels, column_labels = (graph.fetch(graph.labels, ids) for ids in (origins, destinations))
    if path:
        check_headings(path, column_labels)
    table = Matrix(np.empty((len(origins), len(destinations))), row_labels, column_labels, origins, destinations)
    yield _filling(graph, table), table
    if path:
        write_matrix(comm, path, table.values, table.sources, table.targets, graph.label_type)


def _announce(plan: Plan, rows: int, columns: int, kind: type) -> None:
    if plan["announce"]:
        size = rows * columns * np.dtype(kind).itemsize
        plan["announce"](f"the matrix of {rows:,} by {columns:,} distances will take {size:,} bytes")


def _filling(graph: Graph, table: Matrix) -> Store:
    """Return a `store` that puts each row and column wherever its vertex was listed."""
    searched_rows = np.unique(table.source_ids, return_inverse=True)[1]
    searched_columns = np.unique(table.target_ids, return_inverse=True)[1]
    by_search = np.argsort(searched_rows, kind="stable")
    sorted_rows, done = searched_rows[by_search], 0

    def store(own_rows: np.ndarray) -> None:
        nonlocal done
        block = graph.comm.allgatherv(own_rows)
        rows = by_search[slice(*np.searchsorted(sorted_rows, [done, done + len(block)]))]
        table.values[rows] = block.take(searched_rows[rows] - done, 0).take(searched_columns, 1)
        done += len(block)

    return store
