"""The graph formats. A new one is a module, a line here and, if its content gives it away, a rule in `detect`."""

import importlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import plain_suffix


class Format(NamedTuple):
    #: The module in this package that has `read` and, if the format is writable, `write`.
    module: str
    suffixes: tuple[str, ...]
    writable: bool = True
    keeps_weights: bool = True
    keeps_isolated: bool = True
    #: Where the format numbers its vertices: the first number. Other labels are then kept in a file beside it.
    first_number: int | None = None
    arguments: tuple[tuple[str, Any], ...] = ()

    def function(self, name: str) -> Callable[..., Any]:
        module = importlib.import_module(f"mpi_graphs.formats.{self.module}")
        return partial(getattr(module, name), **dict(self.arguments))


_PAIRS: Any = {"keeps_weights": False, "keeps_isolated": False}
FORMATS = {
    "edges": Format(
        "graphs.edge_list", (".txt", ".csv", ".tsv", ".el", ".wel", ".edges", ".edgelist"), keeps_isolated=False
    ),
    "konect": Format("graphs.konect", (), writable=False),
    "mtx": Format("graphs.matrix_market", (".mtx", ".mm"), first_number=1),
    "dimacs": Format("graphs.dimacs", (".gr", ".dimacs"), first_number=1),
    "metis": Format("graphs.metis", (".graph", ".metis"), first_number=1),
    "graphalytics": Format("graphs.graphalytics", (".e", ".v"), writable=False),
    "badj": Format("graphs.badj", (".badj",), keeps_weights=False, first_number=0),
    "pairs16": Format("graphs.pairs", (".bin", ".pairs16"), **_PAIRS),
    "pairs32": Format("graphs.pairs", (".pairs32",), **_PAIRS, arguments=(("bits", 32),)),
    "graphml": Format("graphs.markup", (".graphml",), arguments=(("language", "GraphML"),)),
    "gml": Format("graphs.markup", (".gml",), arguments=(("language", "GML"),)),
    "npz": Format("graphs.npz", (".npz",), first_number=0),
    "velocity": Format("graphs.velocity", (".npy",), writable=False),
    "hdf5": Format("stored.graph_file", (".h5", ".hdf5")),
}
_ALIASES = {"edgelist": "edges", "snap": "edges", "matrix-market": "mtx", "bin16": "pairs16", "bin32": "pairs32"}


def format_to_write(path: Path, name: str | None) -> str:
    name = known(name) if name else by_suffix(path)
    if name is None or not FORMATS[name].writable:
        suffixes = [suffix for each in FORMATS.values() if each.writable for suffix in each.suffixes]
        raise InputError(f"{path}: cannot write this kind of graph file; end its name in one of {' '.join(suffixes)}")
    if name == "hdf5" and plain_suffix(path) != path.suffix.lower():
        raise InputError(f"{path}: an HDF5 graph file cannot be compressed, because ranks read slices of it")
    return name


def files_of(graph: str) -> list[Path]:
    """Every file that reading this graph may use, so that none is overwritten."""
    from mpi_graphs.formats.graphs.graphalytics import companion
    from mpi_graphs.formats.stored.label_file import beside

    path = Path(graph)
    if not path.is_file():
        return []
    return [
        path,
        beside(path),
        *(companion(path, suffix) for suffix in (".v", ".e") if by_suffix(path) == "graphalytics"),
    ]


def by_suffix(path: Path) -> str | None:
    return _with_suffix(plain_suffix(path))


def known(name: str) -> str:
    """A format's name, from that or from one of its suffixes."""
    found = name if name in FORMATS else _ALIASES.get(name) or _with_suffix(f".{name}")
    if found is None:
        raise InputError(f"unknown format {name!r}; the formats are {', '.join(FORMATS)}")
    return found


def _with_suffix(suffix: str) -> str | None:
    return next((name for name, each in FORMATS.items() if suffix in each.suffixes), None)
