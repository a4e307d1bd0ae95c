"""NumPy's `.npy` files: rows of edges, or an adjacency matrix, which rank 0 reads; or a velocity model."""

import sys
from pathlib import Path

import numpy as np

from mpi_graphs.comm.memory import require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError, ignoring_warnings
from mpi_graphs.formats import in_memory
from mpi_graphs.formats.columns.deal import ONE_RANK, read_on_root
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import open_input, plain_size
from mpi_graphs.graph.edges import EdgeList


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    require_memory(comm, 2 * comm.bcast(lambda: plain_size(path)) * comm.size, f"{path}", ONE_RANK)
    return read_on_root(comm, lambda: in_memory.read_array(_load(path), str(path), options, is_from_a_file=True))


def header_of(path: Path) -> tuple[tuple[int, ...], np.dtype]:
    with open_input(path) as file, ignoring_warnings():
        try:
            if np.lib.format.read_magic(file) == (1, 0):
                shape, _, kind = np.lib.format.read_array_header_1_0(file)
            else:
                shape, _, kind = np.lib.format.read_array_header_2_0(file)
        except Exception as error:  # a damaged header raises all kinds
            raise InputError(f"{path}: truncated, or no array: {' '.join(str(error).split())[:200]}") from None
    return shape, kind


def _load(path: Path) -> np.ndarray:
    shape, kind = header_of(path)
    if kind.hasobject:
        raise InputError(f"{path}: it holds pickled objects, which are never run; save an array of numbers or strings")
    if np.prod(shape, dtype=object) * max(kind.itemsize, 1) > plain_size(path):
        raise InputError(f"{path}: truncated: it cannot hold an array of the shape {shape}")
    with open_input(path) as file, ignoring_warnings():
        try:
            array = np.lib.format.read_array(file)
            array = array.astype(str) if kind.kind == "S" else array.astype(kind.newbyteorder("="), copy=False)
            _check_characters(array)
            return array
        except (ValueError, TypeError) as error:
            raise InputError(f"{path}: truncated, or no array: {' '.join(str(error).split())[:200]}") from None


def _check_characters(array: np.ndarray) -> None:
    """Refuse numbers that are no characters, on which NumPy would crash."""
    for name in array.dtype.names or ():
        _check_characters(array[name])
    if array.dtype.kind == "U" and np.frombuffer(array.tobytes(), np.uint32).max(initial=0) > sys.maxunicode:
        raise ValueError("its text is not Unicode")
