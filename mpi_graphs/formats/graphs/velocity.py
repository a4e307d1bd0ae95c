"""Velocity models: a 3D array in a `.npy` file, or in an HDF5 file, which may also give its `spacing`."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import reading
from mpi_graphs.formats.stored.hdf5 import open_hdf5
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.generators.velocity import travel_time_grid

if TYPE_CHECKING:
    import h5py

NPY_SIGNATURE = b"\x93NUMPY"


def read(comm: Communicator, path: Path, options: ReadOptions) -> Graph:
    with ExitStack() as stack:
        with comm.together(), reading(path):
            velocities, stored_spacing = _open(path, stack)
        spacing = stored_spacing if options.spacing is None else options.spacing
        return travel_time_grid(comm, str(path), velocities, spacing, options.neighbors or 26)


def is_model(path: Path) -> bool:
    """Tell whether an HDF5 file holds a velocity model."""
    with open_hdf5(path) as file:
        return not str(file.attrs.get("format")).startswith("mpi_graphs") and bool(_volumes(file))


def _open(path: Path, stack: ExitStack) -> tuple[np.ndarray | h5py.Dataset, np.ndarray | None]:
    """The velocities, which stay on disk, and any spacing."""
    with path.open("rb") as file:
        is_npy = file.read(len(NPY_SIGNATURE)) == NPY_SIGNATURE
    if is_npy:
        try:
            return np.load(path, mmap_mode="r"), None
        except Exception as error:  # a damaged header raises all kinds
            raise InputError(f"{path}: truncated, or no array of numbers: {error}") from None
    store = stack.enter_context(open_hdf5(path))
    names = _volumes(store)
    if "velocity" not in names and len(names) != 1:
        raise InputError(f"{path}: name the model's dataset 'velocity'; the 3D ones are {names}")
    dataset = store["velocity" if "velocity" in names else names[0]]
    spacing = dataset.attrs.get("spacing", store.attrs.get("spacing", store.get("spacing")))
    return dataset, np.asarray(spacing) if np.asarray(spacing).dtype.kind in "iuf" else None


def _volumes(file: h5py.File) -> list[str]:
    return [name for name, item in file.items() if getattr(item, "ndim", 0) == 3]
