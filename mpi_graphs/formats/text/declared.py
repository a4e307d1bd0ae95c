"""What the text formats share that declare their size in a header, and number their vertices from 1."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.layout import Layout
from mpi_graphs.formats.text.source import Line, TextSource
from mpi_graphs.formats.text.table import read_table
from mpi_graphs.graph.edges import EdgeList, index_type
from mpi_graphs.graph.footprint import GraphSize, require_graph
from mpi_graphs.messages.message import Message


class Declaration(NamedTuple):
    vertices: int
    rows: int
    #: Where the rows begin, their number of fields, and whether the third is a weight.
    start: int
    fields: int
    weighted: bool
    undirected: bool
    #: The letter that begins each row, if any.
    tag: str = ""


def open_text(comm: Communicator, path: Path, options: ReadOptions) -> TextSource:
    return comm.bcast(lambda: TextSource(path, options.encoding))


def content_lines(source: TextSource, comment: str) -> Iterator[Line]:
    return (line for line in source.lines() if not re.match(rf"[ \t]*(?:{comment}|$)", line.text))


def header_line(source: TextSource, lines: Iterator[Line], pattern: str, expected: str) -> tuple[Line, re.Match[str]]:
    """The next line, which must match. A space in the pattern stands for any blanks, and N for a count."""
    line = next(lines, None)
    if line is None:
        raise InputError(f"{source.path}: the file is empty, or ends before {expected}")
    match = re.fullmatch(pattern.replace(" ", r"[ \t]+").replace("N", "([0-9]{1,30})"), line.text.strip(), re.I)
    if match is None:
        raise source.error(
            line.offset, Message("{} is not {}; for an edge list give {format='edges'}", quoted(line.text), expected)
        )
    return line, match


def check_size(comm: Communicator, source: TextSource, vertices: int, edges: int, weighted: bool) -> None:
    if not source.compression and 2 * edges > source.stored_bytes:
        raise InputError(f"{source.path}: truncated: its {source.stored_bytes:,} bytes cannot hold {edges:,} edges")
    what = f"{source.path}: a graph of {vertices:,} vertices and {edges:,} edges"
    require_graph(comm, GraphSize(vertices, edges, 4 * weighted), what)


def check_count(source: TextSource, what: str, declared: int, found: int) -> None:
    if found != declared:
        cause = "truncated? " if found < declared else ""
        raise InputError(f"{source.path}: {cause}the header declares {declared:,} {what}, and the file has {found:,}")


def numbered_vertices(comm: Communicator, count: int, first: int = 1) -> np.ndarray:
    start, stop = comm.share(count)
    return np.arange(start + first, stop + first, dtype=index_type(count + first))


def read_declared(comm: Communicator, source: TextSource, header: Declaration, options: ReadOptions) -> EdgeList:
    weighted = header.weighted and options.weights
    check_size(comm, source, header.vertices, header.rows, weighted)
    mark = "," if options.decimal == "comma" else "."
    layout = Layout(header.start, " ", header.fields, (0, 1), 2 if weighted else None, mark)
    table = read_table(comm, source, layout._replace(id_range=(1, header.vertices), tag=header.tag))
    check_count(source, "edges", header.rows, comm.sum(len(table.ids[0])))
    edges = table.as_edges()
    edges.vertices, edges.undirected = numbered_vertices(comm, header.vertices), header.undirected
    return edges
