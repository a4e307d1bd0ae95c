"""Edge lists: one edge a line, as SNAP, KONECT and spreadsheets write them."""

import itertools
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.files import plain_suffix, write_bytes
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.dialect import sniff
from mpi_graphs.formats.text.header import EDGES, Meaning
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.formats.text.table import Table, read_table
from mpi_graphs.formats.text.write import edge_lines
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    table = read_any_table(comm, path, EDGES, options)
    sources, targets = table.ids
    return EdgeList(sources, targets, table.values, table.names, weight_problem=table.value_problem, notes=table.notes)


def read_any_table(comm: Communicator, path: Path, meaning: Meaning, options: ReadOptions) -> Table:
    """A table whose layout the root works out from its head."""
    source = comm.from_root(lambda: TextSource(path, options.encoding))
    dialect = comm.from_root(lambda: sniff(source, meaning, options))
    table = read_table(comm, source, dialect.layout)
    table.notes[:0] = dialect.notes
    table.value_problem = dialect.value_problem or table.value_problem
    return table


def write(graph: Graph, path: Path) -> None:
    suffix = plain_suffix(path)
    delimiter = "," if suffix == ".csv" else "\t"
    header = delimiter.join(["source", "target", "weight"][: 2 if graph.weights is None else 3])
    if suffix not in (".csv", ".tsv") and graph.labels.dtype != object:
        header = f"# {header}"  # as in SNAP's files, which other tools expect
    lines = edge_lines(graph, delimiter, graph.labels)
    graph.comm.funnel(lines, lambda pieces: write_bytes(path, itertools.chain([f"{header}\n".encode()], pieces)))
