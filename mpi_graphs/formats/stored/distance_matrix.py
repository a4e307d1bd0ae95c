"""The distance matrix file, written a block of rows at a time."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.formats.plumbing.files import check_output, writing
from mpi_graphs.formats.stored.hdf5 import creating, mark, storable, text_type
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 1


def check_matrix_name(path: Path) -> None:
    if path.suffix.lower() not in (".h5", ".hdf5"):
        raise InputError(f"{path}: the matrix file's name must end in .h5")


@contextmanager
def matrix_writer(graph: Graph, path: Path, sources: np.ndarray, kind: type) -> Iterator[Callable[[np.ndarray], None]]:
    """Open the file, and give a collective function that appends every rank's rows, in order of rank."""
    comm = graph.comm
    labels = comm.gatherv(graph.labels)
    file = _MatrixFile(path)
    with file.stack:
        comm.bcast(lambda: file.begin(labels, sources, kind))
        yield lambda rows: comm.funnel([rows] if len(rows) else [], file.append)
        comm.bcast(file.stack.close)


class _MatrixFile:
    """A distance matrix file in the making. Only the root begins it. Closing the `stack` puts it in its place."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows_written = 0
        self.stack = ExitStack()

    def begin(self, labels: np.ndarray, sources: np.ndarray, kind: type) -> None:
        check_matrix_name(self._path)
        check_output(self._path)
        _check_room(self._path, len(sources) * len(labels) * np.dtype(kind).itemsize)
        with writing(self._path):
            file, self._check_written = self.stack.enter_context(creating(self._path))
            mark(file, "distances", FORMAT_VERSION)
            label_type = text_type() if labels.dtype == object else labels.dtype
            for name, each in (("labels", labels), ("sources", labels[sources])):
                file.create_dataset(name, data=storable(each), dtype=label_type)
            self._distances: h5py.Dataset = file.create_dataset("distances", (len(sources), len(labels)), kind)

    def append(self, blocks: Iterator[np.ndarray]) -> None:
        with writing(self._path):
            for block in blocks:
                self._distances[self._rows_written : self._rows_written + len(block)] = block
                self._rows_written += len(block)
                self._check_written()


def _check_room(path: Path, size: int) -> None:
    free = shutil.disk_usage(path.resolve().parent).free
    if size > free:
        problem = f"the matrix takes {size / 1e9:,.3g} GB, and {free / 1e9:,.3g} are free"
        raise CapacityError(Message("{}: {}; see {sources}", path, problem))
