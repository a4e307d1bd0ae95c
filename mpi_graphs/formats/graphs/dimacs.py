"""DIMACS: `p sp VERTICES ARCS`, then `a SOURCE TARGET LENGTH` lines; or `p edge`, then undirected `e` lines."""

from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import DROP_WEIGHTS
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.declared import Declaration, content_lines, header_line, open_text, read_declared
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.formats.text.write import write_edges
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.messages.message import Message


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    source = open_text(comm, path, options)
    return read_declared(comm, source, comm.bcast(lambda: _declaration(source)), options)


def _declaration(source: TextSource) -> Declaration:
    lines = content_lines(source, "[c#%]")
    line, match = header_line(source, lines, "p (sp|edges?|col) N N", "a DIMACS problem line, such as 'p sp 4 7'")
    vertices, rows = int(match[2]), int(match[3])
    if match[1].lower() == "sp":
        return Declaration(vertices, rows, line.end, fields=3, weighted=True, undirected=False, tag="a")
    return Declaration(vertices, rows, line.end, fields=2, weighted=False, undirected=True, tag="e")


def write(graph: Graph, path: Path) -> None:
    weights = np.broadcast_to(np.int32(1), len(graph.targets)) if graph.weights is None else graph.weights
    if graph.comm.any(weights.dtype.kind == "f" and not ((weights % 1 == 0) & (np.abs(weights) < 2**63)).all()):
        raise InputError(Message("{}: DIMACS holds only whole weights; {}, or write .mtx or .h5", path, DROP_WEIGHTS))
    weights = weights.astype(np.int64) if weights.dtype.kind == "f" else weights
    numbers = graph.own_ids() + 1
    write_edges(graph, path, f"p sp {graph.vertex_count} {graph.edge_count}\n", " ", numbers, weights, prefix="a ")
