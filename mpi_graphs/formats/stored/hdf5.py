"""What our HDF5 files share: a format name and version, and arrays of which each rank writes its part.

Pip's h5py is serial. So the root lays the file out, and the ranks then write their numbers in place, without HDF5.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpi_graphs.comm.plain import Communicator, as_bytes
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.plumbing.files import reading, replacing, writing
from mpi_graphs.formats.plumbing.joint_writing import Placed, joint_file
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
    with replacing(path) as temporary, _open_to_write(temporary, "w") as opened:
        yield opened


@contextmanager
def _open_to_write(path: Path, mode: str) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    import h5py

    with UnfailingFile(path) as raw:
        with h5py.File(raw, mode) as file:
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
    lengths = np.array(comm.allgather([len(array) for array in arrays.values()]))
    firsts, totals = (dict(zip(arrays, rows.sum(0).tolist(), strict=True)) for rows in (lengths[: comm.rank], lengths))
    pieces = [
        (name, firsts[name] + start, array[start : start + _ITEMS_PER_PIECE])
        for name, array in arrays.items()
        for start in range(0, len(array), _ITEMS_PER_PIECE)
    ]

    def lay_out() -> dict[str, tuple[int, np.dtype]]:
        """Return the place and the type of each array of numbers."""
        with writing(path), _open_to_write(joint.temporary, "w") as (file, _):
            mark(file, kind, version)
            made = {name: _allocate(file, name, totals[name], array) for name, array in arrays.items()}
            add_rest(file)
            return {name: (each.id.get_offset(), each.dtype) for name, each in made.items() if each.dtype != object}

    def placed(name: str, first: int, rows: np.ndarray) -> Placed:
        offset, item_type = places[name]
        data = as_bytes(np.ascontiguousarray(rows, item_type))
        return offset + first * (len(data) // len(rows)), data

    def write_texts(given: Iterator[tuple[str, int, np.ndarray]]) -> None:
        with _open_to_write(joint.temporary, "r+") as (file, check_written):
            for name, first, rows in given:
                file[name][first : first + len(rows)] = rows
                check_written()

    with joint_file(comm, path) as joint:
        places = comm.bcast(lay_out)
        joint.write([placed(*piece) for piece in pieces if piece[0] in places and piece[2].size])
        # Only HDF5 can place text, so the ranks take turns with it.
        texts = [piece for piece in pieces if piece[0] not in places]
        joint.in_turns(write_texts, ((name, first, storable(rows)) for name, first, rows in texts), bool(texts))


def _allocate(file: h5py.File, name: str, length: int, like: np.ndarray) -> h5py.Dataset:
    """Make a dataset of this many rows. One of numbers has its place in the file at once."""
    import h5py

    shape = (length, *like.shape[1:])
    if like.dtype == object:
        return file.create_dataset(name, shape, text_type())
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return file.create_dataset(name, shape, like.dtype, dcpl=properties)


def storable(array: np.ndarray) -> np.ndarray:
    array = np.asarray(array)  # without any mask
    if array.dtype != object:
        return array
    texts = ["" if item is None else as_text(item) for item in array]
    if unfit := next(filter(_UNSTORABLE.search, texts), None):
        raise InputError(f"HDF5 cannot store the label {quoted(unfit)}, which has a NUL, or is not Unicode text")
    return np.array(texts, object)
