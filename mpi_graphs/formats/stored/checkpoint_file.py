"""The checkpoint file: which job it belongs to, how far that got, and any values by vertex."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored.hdf5 import open_stored, write_stored

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 1


def write_checkpoint(comm: Communicator, path: Path, job: Mapping[str, Any], state: object, values: np.ndarray) -> None:
    """Write a checkpoint. `job` and `state` are JSON, alike on all ranks; the ranks' `values` go end to end."""

    def add_rest(file: h5py.Group) -> None:
        file["job"], file["state"] = _as_json(job), _as_json(state)

    write_stored(comm, path, "checkpoint", FORMAT_VERSION, {"values": values.reshape(-1)}, add_rest)


def read_job_and_state(path: Path) -> tuple[dict[str, Any], Any]:
    with open_stored(path, "checkpoint", FORMAT_VERSION) as file:
        try:
            return dict(json.loads(file["job"][()])), json.loads(file["state"][()])
        except (TypeError, ValueError) as error:
            raise InputError(f"{path}: the checkpoint file is damaged: {error}") from None


def read_state(path: Path, job: Mapping[str, Any]) -> Any:
    """Return the checkpoint's state. Refuse the checkpoint of another job."""
    stored, state = read_job_and_state(path)
    for name, value in json.loads(_as_json(job)).items():
        if name == "platform" and isinstance(value, dict) and isinstance(stored.get(name), dict):
            value = {key: value.get(key) for key in stored[name]}  # a later release has more keys
        if stored.get(name) != value:
            change = "" if isinstance(value, dict | list) else f" (it has {stored.get(name)}, and this run {value})"
            raise InputError(f"{path}: the checkpoint differs in its {name}{change}; delete it, or name another")
    return state


def read_values(path: Path, first_row: int, values: np.ndarray) -> None:
    """Fill `values` from that row on."""
    start = first_row * int(np.prod(values.shape[1:]))
    with open_stored(path, "checkpoint", FORMAT_VERSION) as file:
        found = file["values"][start : start + values.size]
    if found.size != values.size or not np.isfinite(found).all():
        raise InputError(f"{path}: the checkpoint file is damaged: values are missing")
    values[...] = found.reshape(values.shape)


def _as_json(item: object) -> str:
    return json.dumps(item, default=lambda number: number.tolist())
