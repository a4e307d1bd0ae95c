"""Files of distances between pairs: HDF5, which is written a block of rows at a time, and tables."""

from __future__ import annotations

import io
import itertools
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.formats.plumbing.files import check_output, plain_suffix, write_bytes, writing
from mpi_graphs.formats.stored.hdf5 import creating, mark, storable, text_type
from mpi_graphs.formats.stored.lines import matrix_lines
from mpi_graphs.formats.stored.results import is_hdf5_name, is_result_name
from mpi_graphs.formats.stored.tables import DELIMITERS, as_csv, inert, label_heading
from mpi_graphs.graph.labels import as_text
from mpi_graphs.messages.message import Message

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 1


def check_matrix_name(path: Path) -> None:
    if not is_result_name(path):
        raise InputError(f"{path}: the matrix file's name must end in .h5, .csv, .tsv, .parquet or .npy")
    check_output(path)


def check_headings(path: Path, targets: np.ndarray) -> None:
    if path.suffix.lower() == ".parquet" and len(set(map(as_text, targets.tolist()))) < len(targets):
        raise InputError(f"{path}: two targets have the same name, and Parquet's columns cannot; write .csv")


def write_matrix(
    comm: Communicator, path: Path, distances: np.ndarray, sources: np.ndarray, targets: np.ndarray, label_type: Any
) -> None:
    """Write distances that every rank has. A table has a row for each source, under the targets' labels. Collective."""
    own = slice(None if comm.is_root else 0)
    if is_hdf5_name(path):
        with matrix_writer(comm, path, sources, targets, np.float64) as append:
            append(distances[own])
    elif path.suffix.lower() == ".npy":
        header = io.BytesIO()
        np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(distances))
        comm.bcast(lambda: write_bytes(path, itertools.chain([header.getvalue()], map(np.ndarray.tobytes, distances))))
    elif path.suffix.lower() == ".parquet":
        from mpi_graphs.formats.columns import arrow

        columns = {as_text(label): column for label, column in zip(targets.tolist(), distances.T, strict=True)}
        heading = label_heading(columns)
        columns = {heading: sources, **columns}
        no_rows = {name: column[:0] for name, column in columns.items()}
        arrow.write_parquet(comm, path, no_rows, [columns][own], {heading: label_type})
    else:
        comm.bcast(lambda: write_bytes(path, _as_lines(distances, sources, targets, DELIMITERS[plain_suffix(path)])))


def _as_lines(distances: np.ndarray, sources: np.ndarray, targets: np.ndarray, delimiter: str) -> Iterator[bytes]:
    names = [inert(label) for label in targets.tolist()]
    yield as_csv([[label_heading(names), *names]], delimiter)
    yield from matrix_lines(sources, distances, delimiter)


@contextmanager
def matrix_writer(
    comm: Communicator, path: Path, sources: np.ndarray, targets: np.ndarray, kind: type
) -> Iterator[Callable[[np.ndarray], None]]:
    """Open an HDF5 file for the root's labels. Give a collective function that appends every rank's rows, in order."""
    file = _MatrixFile(path)
    with file.stack:
        comm.bcast(lambda: file.begin(targets, sources, kind))
        yield lambda rows: comm.funnel([rows] if len(rows) else [], file.append)
        comm.bcast(file.stack.close)


class _MatrixFile:
    """A distance matrix file in the making. Only the root begins it. Closing the `stack` puts it in its place."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows_written = 0
        self.stack = ExitStack()

    def begin(self, labels: np.ndarray, sources: np.ndarray, kind: type) -> None:
        _check_room(self._path, len(sources) * len(labels) * np.dtype(kind).itemsize)
        with writing(self._path):
            file, self._check_written = self.stack.enter_context(creating(self._path))
            mark(file, "distances", FORMAT_VERSION)
            label_type = text_type() if labels.dtype == object else labels.dtype
            for name, each in (("labels", labels), ("sources", sources)):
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
