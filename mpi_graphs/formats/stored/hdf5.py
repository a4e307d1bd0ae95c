"""What our HDF5 files share: a format name and version, and arrays that ranks hand to one writer.

One writer and no locks is what works with pip's serial h5py, on any file system.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.plumbing.files import reading, replacing
from mpi_graphs.formats.plumbing.unfailing import UnfailingFile
from mpi_graphs.graph.labels import as_text

if TYPE_CHECKING:
    import h5py

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_ITEMS_PER_PIECE = 1 << 21
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    import h5py

    with reading(path):
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError as error:
            if "locking" not in str(error):
                raise
            file = h5py.File(path, "r")  # the caller has it open with locks, and HDF5 wants all to agree
        with file:
            yield file


@contextmanager
def creating(path: Path) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """A new file that takes the place of `path` once it is whole, and a function that raises if a write has failed."""
    import h5py

    with replacing(path) as temporary, UnfailingFile(temporary) as raw:
        with h5py.File(raw, "w") as file:
            yield file, raw.check
        raw.check()


def text_type() -> np.dtype:
    import h5py

    return h5py.string_dtype()


@contextmanager
def open_stored(path: Path, kind: str, newest_version: int) -> Iterator[h5py.Group]:
    import h5py

    with open_hdf5(path) as whole:
        file = whole.get(kind) if isinstance(whole.get(kind), h5py.Group) else whole  # a result may hold a graph
        found, version = file.attrs.get("format"), file.attrs.get("format_version")
        if not isinstance(found, str) or found != f"mpi_graphs.{kind}":
            raise InputError(f"{path}: this HDF5 file is not an mpi_graphs {kind} file")
        if not isinstance(version, np.integer) or not 1 <= version <= newest_version:
            raise InputError(f"{path}: format version {version} is unknown to this release; upgrade mpi_graphs")
        try:
            yield file
        except (KeyError, UnicodeError, RuntimeError) as error:
            raise InputError(f"{path}: the {kind} file is damaged: {error}") from None


def mark(file: h5py.Group, kind: str, version: int) -> None:
    file.attrs.update(format=f"mpi_graphs.{kind}", format_version=version)


def read_array(dataset: h5py.Dataset, part: slice = slice(None)) -> np.ndarray:
    return dataset.asstr()[part] if dataset.dtype.kind in "OS" else dataset[part]


def write_stored(
    comm: Communicator,
    path: Path,
    kind: str,
    version: int,
    arrays: Mapping[str, np.ndarray],
    add_rest: Callable[[h5py.File], None],
) -> None:
    """Write an HDF5 file with the ranks' arrays of each name end to end. `add_rest` gets the open file, on the root."""
    starts = {name: comm.starts(len(array)) for name, array in arrays.items()}
    pieces = (
        (name, starts[name][comm.rank] + start, storable(array[start : start + _ITEMS_PER_PIECE]))
        for name, array in arrays.items()
        for start in range(0, len(array), _ITEMS_PER_PIECE)
    )

    def store(arriving: Iterator[tuple[str, int, np.ndarray]]) -> None:
        with creating(path) as (file, check_written):
            mark(file, kind, version)
            for name, array in arrays.items():
                item_type = text_type() if array.dtype == object else array.dtype
                file.create_dataset(name, (starts[name][-1], *array.shape[1:]), item_type)
            for name, start, piece in arriving:
                file[name][start : start + len(piece)] = piece
                check_written()
            add_rest(file)

    comm.funnel(pieces, store)


def storable(array: np.ndarray) -> np.ndarray:
    array = np.asarray(array)  # without any mask
    if array.dtype != object:
        return array
    texts = ["" if item is None else as_text(item) for item in array]
    if unfit := next(filter(_UNSTORABLE.search, texts), None):
        raise InputError(f"HDF5 cannot store the label {quoted(unfit)}, which has a NUL, or is not Unicode text")
    return np.array(texts, object)
