"""Matrix Market's coordinate format. The entry in row i and column j is an edge from i to j."""

from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.declared import Declaration, content_lines, header_line, open_text, read_declared
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.formats.text.write import write_edges
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList

#: Network Repository's files have one percent sign.
_BANNER = r"%+[\t\x20]?MatrixMarket matrix (\w+) (\w+) (general|symmetric|skew-symmetric|hermitian)(?: .*)?"
_FIELDS = {"pattern": 2, "integer": 3, "real": 3, "double": 3, "complex": 4}


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    source = open_text(comm, path, options)
    header, oddity = comm.from_root(lambda: _declaration(source))
    edges = read_declared(comm, source, header, options)
    if oddity and options.weights:
        edges.weights, edges.weight_problem = None, f"{path}: the values of a {oddity} matrix cannot serve as weights"
    return edges


def _declaration(source: TextSource) -> tuple[Declaration, str | None]:
    line, banner = header_line(source, content_lines(source, "$"), _BANNER, "a Matrix Market banner")
    storage, kind, symmetry = (word.lower() for word in banner.groups())
    if storage != "coordinate" or kind not in _FIELDS:
        raise source.error(line.offset, f"only coordinate matrices can be read, of {', '.join(_FIELDS)} entries")
    lines = content_lines(source, "%")
    line, sizes = header_line(source, lines, "N N N", "the numbers of rows, columns and entries")
    rows, columns, entries = map(int, sizes.groups())
    if rows != columns:
        raise source.error(line.offset, f"a graph's matrix is square, and this is {rows} by {columns}")
    oddity = kind if kind == "complex" else symmetry if symmetry == "skew-symmetric" else None
    return Declaration(rows, entries, line.end, _FIELDS[kind], kind != "pattern", symmetry != "general"), oddity


def write(graph: Graph, path: Path) -> None:
    kind = "pattern" if graph.weights is None else "integer" if graph.weights.dtype.kind == "i" else "real"
    count = graph.vertex_count
    header = f"%%MatrixMarket matrix coordinate {kind} general\n{count} {count} {graph.edge_count}\n"
    write_edges(graph, path, header, " ", graph.own_ids() + 1, graph.weights)
