"""Edge lists: one edge a line, as SNAP, KONECT and spreadsheets write them."""

import itertools
import re
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import plain_suffix
from mpi_graphs.formats.text.dialect import sniff
from mpi_graphs.formats.text.header import EDGES, Meaning
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.formats.text.spelling import settle_spelling
from mpi_graphs.formats.text.table import Table, read_table
from mpi_graphs.formats.text.write import write_edges
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    edges = read_any_table(comm, path, EDGES, options).as_edges()
    if edges.names is not None:
        settle_spelling(comm, str(path), edges)
    declared, rows = comm.from_root(lambda: _snap_edge_count(path, options)), comm.sum(len(edges.sources))
    if declared is not None and rows not in (declared, 2 * declared):  # SNAP counts some undirected edges once
        edges.notes.append(f"{path.name}: its comment declares {declared:,} edges, and it has {rows:,}; truncated?")
    return edges


def _snap_edge_count(path: Path, options: ReadOptions) -> int | None:
    head = itertools.islice(TextSource(path, options.encoding).lines(), 10)
    matches = (re.match(r"# *Nodes: *[0-9]+\s+Edges: *([0-9]{1,30})", line.text) for line in head)
    return next((int(match[1]) for match in matches if match), None)


def read_any_table(comm: Communicator, path: Path, meaning: Meaning, options: ReadOptions) -> Table:
    """A table whose layout the root works out from its head."""
    source = comm.from_root(lambda: TextSource(path, options.encoding))
    dialect = comm.from_root(lambda: sniff(source, meaning, options))
    table = read_table(comm, source, dialect.layout)
    table.notes[:0] = dialect.notes
    table.reading.update(dialect.reading)
    table.value_problem = dialect.value_problem or table.value_problem
    return table


def write(graph: Graph, path: Path) -> None:
    suffix = plain_suffix(path)
    delimiter = "," if suffix == ".csv" else "\t"
    header = delimiter.join(["source", "target", "weight"][: 2 if graph.weights is None else 3])
    if suffix not in (".csv", ".tsv") and graph.labels.dtype != object:
        header = f"# {header}"  # as in SNAP's files, which other tools expect
    write_edges(graph, path, f"{header}\n", delimiter, graph.labels, graph.weights)
