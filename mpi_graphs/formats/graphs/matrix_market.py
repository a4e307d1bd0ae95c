"""Matrix Market, coordinate or dense. The entry in row i and column j is an edge from i to j."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.columns.deal import read_on_root
from mpi_graphs.formats.columns.matrix import Entries, matrix_edges
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.options import DECIMALS, ReadOptions
from mpi_graphs.formats.text import declared
from mpi_graphs.formats.text.declared import Declaration, content_lines, header_line
from mpi_graphs.formats.text.ragged import ragged_layout, read_on_one_rank
from mpi_graphs.formats.text.source import Line, TextSource
from mpi_graphs.formats.text.write import write_edges
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.messages.message import Message

#: Network Repository's files have one percent sign.
_BANNER = r"%+[\t\x20]?MatrixMarket matrix (\w+) ([\w-]+) (general|symmetric|skew-symmetric|hermitian)(?: .*)?"
_FIELDS = {"pattern": 2, "integer": 3, "unsigned-integer": 3, "real": 3, "double": 3, "complex": 4}
_SIZES = re.compile(r"\s*%*\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})\s*")


class _Header(NamedTuple):
    declaration: Declaration
    is_dense: bool
    symmetry: str
    #: The kind of matrix, if its values cannot be weights.
    oddity: str | None
    notes: list[str]


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    source = declared.open_text(comm, path, options)
    header = comm.bcast(lambda: _header(source))
    if header.is_dense:
        declared.check_size(comm, source, header.declaration.vertices, header.declaration.rows, weighted=False)
        edges = read_on_root(comm, lambda: _read_dense(source, header, options))
    else:
        edges = declared.read_declared(comm, source, header.declaration, options)
    edges.notes += header.notes
    if header.oddity and options.weights:
        edges.weights = None
        edges.weight_problem = f"{path}: the values of a {header.oddity} matrix cannot serve as weights"
    return edges


def _header(source: TextSource) -> _Header:
    first = next(content_lines(source, "$"), None)
    if first and "matrixmarket" not in first.text.lower() and (header := _without_banner(source)):
        return header
    line, banner = header_line(source, content_lines(source, "$"), _BANNER, "a Matrix Market banner")
    storage, kind, symmetry = (word.lower() for word in banner.groups())
    if storage not in ("coordinate", "array") or kind not in _FIELDS or (storage, kind) == ("array", "pattern"):
        raise source.error(line.offset, f"only coordinate and array matrices can be read, of {', '.join(_FIELDS)}")
    notes = []
    if storage == "array":
        line, sizes = header_line(source, content_lines(source, "%"), "N N", "the numbers of rows and columns")
        rows, columns = map(int, sizes.groups())
        entries = _dense_entries(rows, symmetry)
    elif commented := _commented_sizes(source, _FIELDS[kind]):
        line, (rows, columns, entries) = commented
        notes.append(f"{source.path.name}: its sizes were taken from the comment {quoted(line.text)}")
    else:
        expected = "the numbers of rows, columns and entries"
        line, sizes = header_line(source, content_lines(source, "%"), "N N N", expected)
        rows, columns, entries = map(int, sizes.groups())
    if rows != columns:
        raise source.error(line.offset, f"a graph's matrix is square, and this is {rows} by {columns}")
    oddity = next((word for word in (kind, symmetry) if word in ("complex", "skew-symmetric")), None)
    declaration = Declaration(rows, entries, line.end, _FIELDS[kind], kind != "pattern", symmetry != "general")
    return _Header(declaration, storage == "array", symmetry, oddity, notes)


def _dense_entries(size: int, symmetry: str) -> int:
    if symmetry == "general":
        return size * size
    below_the_diagonal = size * (size - 1) // 2
    return below_the_diagonal if symmetry == "skew-symmetric" else below_the_diagonal + size


def _square_sizes(line: Line) -> tuple[int, int, int] | None:
    match = _SIZES.fullmatch(line.text)
    return (int(match[1]), int(match[2]), int(match[3])) if match and match[1] == match[2] else None


def _commented_sizes(source: TextSource, fields: int) -> tuple[Line, tuple[int, int, int]] | None:
    """Find any line of sizes that is commented out, which is how Network Repository makes an edge list of a matrix."""
    found = None
    for line in content_lines(source, "$"):
        if not line.text.lstrip().startswith("%"):
            sizes = _square_sizes(line)
            is_a_loop = found and sizes and fields == 3 and sizes[0] < found[1][0]
            return found if sizes is None or is_a_loop else None
        if sizes := _square_sizes(line):
            found = line, sizes
    return found


def _without_banner(source: TextSource) -> _Header | None:
    lines = content_lines(source, "%")
    line, entry = next(lines, None), next(lines, None)
    if not line or not (sizes := _square_sizes(line)):
        return None
    fields = 3 if entry and len(entry.text.split()) > 2 else 2
    note = Message(
        "{} has no banner, and was taken as directed; if it is symmetric, give {undirected=True}", source.path.name
    )
    vertices, _, entries = sizes
    declaration = Declaration(vertices, entries, line.end, fields, weighted=fields == 3, undirected=False)
    return _Header(declaration, is_dense=False, symmetry="general", oddity=None, notes=[note])


def _read_dense(source: TextSource, header: _Header, options: ReadOptions) -> EdgeList:
    """Read a dense matrix. The entries go down the columns; where it has a symmetry, only from the diagonal on."""
    size, numbers_per_entry = header.declaration.vertices, header.declaration.fields - 2
    places = [np.empty(0, np.int64)]
    values = [np.empty(0)]
    count = 0
    for cells in read_on_one_rank(source, ragged_layout(header.declaration.start, " ", quoting=False, comment="%")):
        numbers = cells.numbers(np.arange(len(cells.spans)), DECIMALS[options.decimal or "point"])
        places.append((count + np.flatnonzero(numbers)) // numbers_per_entry)
        values.append(numbers[numbers != 0])
        count += len(numbers)
    declared.check_count(source, "numbers", header.declaration.rows * numbers_per_entry, count)
    entries, firsts = np.unique(np.concatenate(places), return_index=True)
    rows, columns = _rows_and_columns(entries, size, header.symmetry)
    found = Entries(rows, columns, np.concatenate(values)[firsts], (size, size))
    edges = matrix_edges(str(source.path), found, range(1, size + 1), None, options)
    edges.undirected = header.declaration.undirected
    return edges


def _rows_and_columns(entries: np.ndarray, size: int, symmetry: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and the columns of the entries at these places in a dense matrix's list."""
    first_rows = np.zeros(size, np.int64) if symmetry == "general" else np.arange(size)
    if symmetry == "skew-symmetric":
        first_rows += 1
    heights = size - first_rows
    starts = np.cumsum(heights) - heights
    columns = np.searchsorted(starts, entries, "right") - 1
    return entries - starts[columns] + first_rows[columns], columns


def write(graph: Graph, path: Path) -> None:
    kind = "pattern"
    if graph.weights is not None:
        kind = "integer" if graph.weights.dtype.kind == "i" else "real"
    count = graph.vertex_count
    header = f"%%MatrixMarket matrix coordinate {kind} general\n{count} {count} {graph.edge_count}\n"
    write_edges(graph, path, header, " ", graph.own_ids() + 1, graph.weights)
