"""Result files: everything about a run in HDF5, or its values as a table."""

from __future__ import annotations

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import plain_suffix
from mpi_graphs.formats.plumbing.joint_writing import write_jointly
from mpi_graphs.formats.stored.graph_file import FORMAT_VERSION as GRAPH_VERSION
from mpi_graphs.formats.stored.graph_file import graph_arrays
from mpi_graphs.formats.stored.hdf5 import mark, open_stored, read_array, write_stored
from mpi_graphs.formats.stored.lines import lines
from mpi_graphs.formats.stored.tables import DELIMITERS, label_heading, write_table
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.platform import Entry, Platform

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 1
_ROWS_PER_PIECE = 1 << 20


@dataclass
class StoredResult:
    """What a result file holds. When it is being written, `labels` and `columns` are one rank's part."""

    labels: np.ndarray
    #: A value for each vertex under each name. The first is the main one.
    columns: Mapping[str, np.ndarray]
    summary: dict[str, Any]
    ledger: Ledger
    platform: Platform
    command: str
    #: A value for each iteration or step under each name.
    history: Mapping[str, np.ndarray]
    #: What a table gets of a run that has no values; by default its ledger.
    table: Sequence[Mapping[str, Any]] = ()
    #: Written into an `.h5` file, which then opens as that graph too.
    subgraph: Graph | None = None
    #: The graph's `label_type`, under the name of each column that holds labels.
    label_types: Mapping[str, Any] = field(default_factory=dict)
    #: What `rerun` needs, as JSON. Files from before version 0.3.0 have none.
    job: Mapping[str, Any] | None = None

    @property
    def values(self) -> np.ndarray:
        return next(iter(self.columns.values()), np.empty(0))


def is_hdf5_name(path: Path) -> bool:
    return path.suffix.lower() in (".h5", ".hdf5")


def is_result_name(path: Path) -> bool:
    return is_hdf5_name(path) or path.suffix.lower() in (".npy", ".parquet") or plain_suffix(path) in DELIMITERS


def check_result_name(path: Path) -> None:
    if not is_result_name(path):
        raise InputError(f"{path}: a result file's name must end in .h5, .csv, .tsv, .parquet or .npy")


def write_result(comm: Communicator, path: Path, result: StoredResult) -> None:
    check_result_name(path)
    if path.suffix.lower() == ".npy":
        return _write_array(comm, path, result)
    if path.suffix.lower() == ".parquet":
        return _write_parquet(comm, path, result)
    if plain_suffix(path) in DELIMITERS and not result.columns:
        return comm.bcast(lambda: write_table(path, result.table or result.ledger.flat_rows()))
    if delimiter := DELIMITERS.get(plain_suffix(path)):
        header = (delimiter.join([label_heading(result.columns), *result.columns]) + "\n").encode()
        return write_jointly(comm, path, header, lines([result.labels, *result.columns.values()], delimiter))
    _write_hdf5(comm, path, result)


def _write_hdf5(comm: Communicator, path: Path, result: StoredResult) -> None:
    further = list(result.columns)[1:]
    arrays = {"labels": result.labels, "values": result.values, **{f"columns/{n}": result.columns[n] for n in further}}
    for name, column in result.columns.items():
        if hasattr(column, "mask"):
            arrays[f"unreported/{name}"] = np.ma.getmaskarray(column)
    if result.subgraph:
        arrays |= {f"graph/{name}": array for name, array in graph_arrays(result.subgraph).items()}
    write_stored(comm, path, "result", FORMAT_VERSION, arrays, lambda file: _store_run(file, result))


def read_result(path: str | PathLike[str], values: bool = True) -> StoredResult:
    """Read an `.h5` result file into this process: all of it, or all but the labels and `values`. Needs no MPI."""
    rows = slice(None if values else 0)
    with open_stored(Path(path), "result", FORMAT_VERSION) as file:
        names = list(file.attrs["columns"])
        columns = {name: read_array(file["values" if name == names[0] else f"columns/{name}"], rows) for name in names}
        for name, mask in file.get("unreported", {}).items():
            columns[name] = np.ma.array(columns[name], mask=mask[rows])
        return StoredResult(
            labels=read_array(file["labels"], rows),
            columns=columns,
            summary=json.loads(file["summary"][()]),
            ledger=_read_ledger(file["ledger"]),
            platform=_read_platform(file["platform"]),
            command=file.attrs["command"],
            history=_read_columns(file["history"]),
            job=json.loads(file["job"][()]) if "job" in file else None,
        )


def _write_parquet(comm: Communicator, path: Path, result: StoredResult) -> None:
    """The same table as a CSV file gets."""
    from mpi_graphs.formats.columns import arrow

    if not result.columns:
        return comm.bcast(lambda: arrow.write_rows(path, result.table or result.ledger.flat_rows()))
    columns = {label_heading(result.columns): result.labels, **result.columns}

    def piece(rows: slice) -> dict[str, np.ndarray]:
        return {name: column[rows] for name, column in columns.items()}

    pieces = map(piece, _slices(len(result.labels)))
    arrow.write_parquet(comm, path, piece(slice(0)), pieces, result.label_types)


def _write_array(comm: Communicator, path: Path, result: StoredResult) -> None:
    """The main values in order of label, and for a grid in its shape."""
    values, header = np.asarray(result.values), io.BytesIO()
    if values.dtype == object or not result.columns:
        raise InputError(f"{path}: this result is no array of numbers; write .h5 or .csv")
    shape = tuple(result.summary.get("shape") or [comm.sum(len(values))]) + values.shape[1:]
    np.lib.format.write_array_header_1_0(header, {"descr": values.dtype.str, "fortran_order": False, "shape": shape})
    parts = (values[rows].tobytes() for rows in _slices(len(values)))
    write_jointly(comm, path, header.getvalue(), parts)


def _slices(rows: int) -> Iterator[slice]:
    return (slice(start, start + _ROWS_PER_PIECE) for start in range(0, rows, _ROWS_PER_PIECE))


def _store_run(file: h5py.Group, result: StoredResult) -> None:
    file.attrs.update(command=result.command.encode(errors="replace").decode(), columns=list(result.columns))
    file["summary"] = json.dumps(result.summary, default=str)
    if result.job:
        file["job"] = json.dumps(result.job)
    if result.columns and (shape := result.summary.get("shape")):
        import h5py

        volume = h5py.VirtualLayout(tuple(shape), result.values.dtype)  # a view of `values`, which takes no room
        volume[...] = h5py.VirtualSource(".", "values", file["values"].shape)
        file.create_virtual_dataset("volume", volume)
    if result.subgraph:
        file["graph"].attrs.update(undirected=result.subgraph.undirected)
        mark(file["graph"], "graph", GRAPH_VERSION)
    _write_columns(file, "history", result.history)
    _write_ledger(file.create_group("ledger"), result.ledger)
    _write_platform(file.create_group("platform", track_order=True), result.platform)


def _write_platform(group: h5py.Group, platform: Platform) -> None:
    group.attrs.update(name=platform.name, kind=platform.kind, description=platform.description)
    for key, entry in platform.entries.items():
        group[key] = entry.value
        group[key].attrs.update(status=entry.status, source=entry.source)


def _read_platform(group: h5py.Group) -> Platform:
    entries = {key: Entry(item[()].item(), item.attrs["status"], item.attrs["source"]) for key, item in group.items()}
    return Platform(group.attrs["name"], group.attrs["kind"], group.attrs["description"], entries)


def _write_ledger(group: h5py.Group, ledger: Ledger) -> None:
    group.attrs.update(modelled=ledger.modelled, totals=json.dumps(ledger.totals))
    group["clock_seconds"] = ledger.clock_seconds
    for table in Ledger.TABLES:
        _write_columns(group, table, getattr(ledger, table))
    for name, columns in ledger.activity.items():
        _write_columns(group, f"activity/{name}", columns)
    if ledger.parts:
        _write_ledger(group.create_group("parts"), ledger.parts)


def _read_ledger(group: h5py.Group) -> Ledger:
    return Ledger(
        modelled=bool(group.attrs["modelled"]),
        clock_seconds=group["clock_seconds"][:],
        totals=json.loads(group.attrs["totals"]),
        parts=_read_ledger(group["parts"]) if "parts" in group else None,
        activity={name: _read_columns(table) for name, table in group.get("activity", {}).items()},
        **{table: _read_columns(group[table]) for table in Ledger.TABLES if table in group},
    )


def _write_columns(parent: h5py.Group, name: str, columns: Mapping[str, np.ndarray]) -> None:
    group = parent.create_group(name, track_order=True)
    for key, column in columns.items():
        group[key] = np.char.encode(column) if column.dtype.kind == "U" else column


def _read_columns(group: h5py.Group) -> dict[str, np.ndarray]:
    return {key: np.char.decode(item[:]) if item.dtype.kind == "S" else item[:] for key, item in group.items()}
