"""The graph formats, and how a file's is told. A new format is one module and one line here."""

import importlib
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.formats.files import open_input, plain_suffix
from mpi_graphs.formats.hdf5 import SIGNATURE


class Format(NamedTuple):
    #: The module in this package that has `read` and, if the format is writable, `write`.
    module: str
    suffixes: tuple[str, ...]
    writable: bool = True
    keeps_weights: bool = True
    keeps_isolated: bool = False
    arguments: tuple[tuple[str, Any], ...] = ()

    def function(self, name: str) -> Callable[..., Any]:
        return partial(
            getattr(importlib.import_module(f"mpi_graphs.formats.{self.module}"), name), **dict(self.arguments)
        )


FORMATS = {
    "edges": Format("edge_list", (".txt", ".csv", ".tsv", ".el", ".wel", ".edges", ".edgelist")),
    "graphalytics": Format("graphalytics", (".e", ".v"), writable=False),
    "pairs16": Format("pairs", (".bin", ".pairs16"), keeps_weights=False),
    "hdf5": Format("graph_file", (".h5", ".hdf5"), keeps_isolated=True),
}
#: These would pass for edge lists and be misread.
_UNSUPPORTED = {".mtx": "Matrix Market", ".gr": "DIMACS", ".graph": "METIS", ".metis": "METIS"}


def format_to_read(path: Path, name: str | None) -> str:
    with open_input(path) as file:
        head = file.read(4096)
    if name:
        return _known(name)
    if head.startswith(SIGNATURE):
        return "hdf5"
    foreign = "Matrix Market" if re.match(rb"%+MatrixMarket", head) else _UNSUPPORTED.get(plain_suffix(path))
    if foreign:
        raise InputError(f"{path}: {foreign} files cannot be read; give --format edges if it is an edge list")
    return _by_suffix(path) or "edges"


def format_to_write(path: Path, name: str | None) -> str:
    name = _known(name) if name else _by_suffix(path)
    if name is None or not FORMATS[name].writable:
        suffixes = [suffix for each in FORMATS.values() if each.writable for suffix in each.suffixes]
        raise InputError(f"{path}: cannot write this kind of graph file; end its name in one of {' '.join(suffixes)}")
    if name == "hdf5" and plain_suffix(path) != path.suffix.lower():
        raise InputError(f"{path}: an HDF5 graph file cannot be compressed, because ranks read slices of it")
    return name


def _by_suffix(path: Path) -> str | None:
    return next((name for name, each in FORMATS.items() if plain_suffix(path) in each.suffixes), None)


def _known(name: str) -> str:
    if name not in FORMATS:
        raise InputError(f"unknown format {name!r}; the formats are {', '.join(FORMATS)}")
    return name
