"""The labels of a graph whose format only numbers its vertices. They lie beside it, in `NAME.labels.h5`."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError, MpiGraphsError
from mpi_graphs.formats.plumbing.files import reading, writing
from mpi_graphs.formats.stored.hdf5 import open_stored, read_array, write_stored
from mpi_graphs.messages.message import replaced

FORMAT_VERSION = 1
_SAMPLE_BYTES = 1 << 20


def beside(path: Path) -> Path:
    return path.with_name(path.name + ".labels.h5")


def write_with_labels(comm: Communicator, path: Path, write: Callable[[Path], None], labels: np.ndarray | None) -> None:
    """Write a graph and its labels, replacing neither file until both are whole. Without `labels`, remove old ones."""
    destination = path.resolve()
    staged = comm.bcast(lambda: destination.with_name(f".{os.urandom(4).hex()}.{path.name[-100:]}"))

    def finish() -> None:
        with writing(path):
            staged.replace(destination)
            if labels is None:
                beside(path).unlink(missing_ok=True)

    try:
        write(staged)
        if labels is not None:
            mark = comm.bcast(lambda: _fingerprint(staged))
            arrays = {"labels": labels}
            write_stored(comm, beside(path), "labels", FORMAT_VERSION, arrays, lambda file: file.attrs.update(of=mark))
        comm.bcast(finish)
    except MpiGraphsError as error:
        error.args = (replaced(error.message, str(staged), str(path)),)
        raise
    finally:
        if comm.is_root:
            staged.unlink(missing_ok=True)


def read_labels(comm: Communicator, path: Path, vertex_count: int, own: slice) -> np.ndarray | None:
    """This rank's part of the labels of the graph in `path`, if it has a label file."""
    mark = comm.bcast(lambda: _fingerprint(path) if beside(path).exists() else None)
    if mark is None:
        return None
    with comm.together(), open_stored(beside(path), "labels", FORMAT_VERSION) as file:
        if file.attrs["of"] != mark or len(file["labels"]) != vertex_count:
            raise InputError(f"{beside(path)} was written for another {path.name}; remove it to use the plain numbers")
        return read_array(file["labels"], own)


def _fingerprint(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        head, size = file.read(_SAMPLE_BYTES), file.seek(0, os.SEEK_END)
        file.seek(max(size - _SAMPLE_BYTES, 0))
        return f"{size} {zlib.crc32(head + file.read()):08x}"
