"""The graph formats. A new one is a module, a line here and, if its content gives it away, a rule in `detect`."""

import importlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import plain_suffix
from mpi_graphs.messages.suggestions import did_you_mean


class Format(NamedTuple):
    #: The module in this package that has `read` and, if the format is writable, `write`.
    module: str
    suffixes: tuple[str, ...]
    #: The reading options that it takes. Any other is refused.
    options: frozenset[str] = frozenset()
    writable: bool = True
    #: Whether `read` also takes `parts`: the files of a table that is cut into several.
    has_parts: bool = False
    keeps_weights: bool = True
    keeps_isolated: bool = True
    #: Where the format numbers its vertices: the first number. Other labels are then kept in a file beside it.
    first_number: int | None = None
    arguments: tuple[tuple[str, int], ...] = ()

    def function(self, name: str) -> Callable[..., Any]:
        module = importlib.import_module(f"mpi_graphs.formats.{self.module}")
        return partial(getattr(module, name), **dict(self.arguments))


_TEXT = frozenset({"encoding"})
_NUMBERS = _TEXT | {"decimal"}
_FIELDS = _TEXT | {"delimiter", "quoting", "comment"}
_COLUMNS = frozenset({"columns", "weight", "missing_ids"})
_TABLE = _NUMBERS | _FIELDS | _COLUMNS | {"header"}
_ATTRIBUTES = _TEXT | {"weight", "label"}
_EDGE_LISTS = (".txt", ".csv", ".tsv", ".el", ".wel", ".edges", ".edgelist")
_PAIRS = Format("graphs.pairs", (".bin", ".pairs16"), keeps_weights=False, keeps_isolated=False)
FORMATS = {
    "edges": Format("graphs.edge_list", _EDGE_LISTS, _TABLE, has_parts=True, keeps_isolated=False),
    "parquet": Format("graphs.parquet", (".parquet", ".pq"), _COLUMNS, has_parts=True, keeps_isolated=False),
    "xlsx": Format("graphs.workbook", (".xlsx",), _COLUMNS | {"sheet", "header", "comment", "decimal"}, writable=False),
    "matrix": Format("graphs.adjacency_matrix", (), _NUMBERS | _FIELDS | {"header"}, writable=False, has_parts=True),
    "adjlist": Format("graphs.adjacency_list", (".adjlist",), _FIELDS | {"header"}, writable=False, has_parts=True),
    "sif": Format("graphs.sif", (".sif",), _FIELDS | {"header"}, writable=False, has_parts=True),
    "triples": Format("graphs.triples", (".nt", ".nq"), _TEXT, writable=False, has_parts=True),
    "konect": Format("graphs.konect", (), _TABLE, writable=False),
    "mtx": Format("graphs.matrix_market", (".mtx", ".mm"), _NUMBERS, first_number=1),
    "dimacs": Format("graphs.dimacs", (".gr", ".dimacs"), _NUMBERS, first_number=1),
    "metis": Format("graphs.metis", (".graph", ".metis"), _NUMBERS, first_number=1),
    "graphalytics": Format("graphs.graphalytics", (".e", ".v"), _TABLE, writable=False),
    "pajek": Format("graphs.pajek", (".net", ".paj", ".pajek"), _ATTRIBUTES | _NUMBERS, writable=False),
    "badj": Format("graphs.badj", (".badj",), keeps_weights=False, first_number=0),
    "pairs16": _PAIRS,
    "pairs32": _PAIRS._replace(suffixes=(".pairs32",), arguments=(("bits", 32),)),
    "graphml": Format("graphs.graphml", (".graphml",), _ATTRIBUTES),
    "gml": Format("graphs.gml", (".gml",), _ATTRIBUTES),
    "gexf": Format("graphs.gexf", (".gexf",), _ATTRIBUTES, writable=False),
    "json": Format("graphs.node_link", (".json",), _ATTRIBUTES, writable=False),
    "npz": Format("graphs.npz", (".npz",), first_number=0),
    "npy": Format("graphs.npy", (), _COLUMNS, writable=False),
    "velocity": Format("graphs.velocity", (".npy",), frozenset({"spacing", "neighbors"}), writable=False),
    "hdf5": Format("stored.graph_file", (".h5", ".hdf5")),
}
#: As a format, each of these also says what shape a table has, whichever of the `TABLE_HOLDERS` it lies in.
SHAPES, TABLE_HOLDERS = ("edges", "matrix"), ("parquet", "xlsx", "npy")
_ALIASES = {
    "edgelist": "edges",
    "snap": "edges",
    "matrix-market": "mtx",
    "bin16": "pairs16",
    "bin32": "pairs32",
    "node-link": "json",
}


def format_to_write(path: Path, name: str | None) -> str:
    name = known(name) if name else by_suffix(path)
    if name is None or not FORMATS[name].writable:
        suffixes = [suffix for each in FORMATS.values() if each.writable for suffix in each.suffixes]
        raise InputError(f"{path}: cannot write this kind of graph file; end its name in one of {' '.join(suffixes)}")
    if name in ("hdf5", "parquet") and plain_suffix(path) != path.suffix.lower():
        raise InputError(f"{path}: an HDF5 or Parquet file cannot be compressed, because ranks read slices of it")
    return name


def by_suffix(path: Path) -> str | None:
    return _with_suffix(plain_suffix(path))


def known(name: str) -> str:
    """A format's name, from that or from one of its suffixes."""
    found = name if name in FORMATS else _ALIASES.get(name) or _with_suffix(f".{name}")
    if found is None:
        raise InputError(f"unknown format {name!r}; the formats are {', '.join(FORMATS)}{did_you_mean(name, FORMATS)}")
    return found


def _with_suffix(suffix: str) -> str | None:
    return next((name for name, each in FORMATS.items() if suffix in each.suffixes), None)
