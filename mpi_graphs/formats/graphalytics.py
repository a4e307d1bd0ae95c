"""LDBC Graphalytics: `NAME.v` lists the vertices and `NAME.e` the edges. Either name stands for both."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats import edge_list
from mpi_graphs.formats.files import COMPRESSORS
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.header import VERTEX_VALUES
from mpi_graphs.graph.edges import EdgeList


def companion(path: Path, suffix: str) -> Path:
    if path.suffix.lower() in COMPRESSORS:
        return companion(path.with_suffix(""), suffix + path.suffix)
    return path.with_name(path.stem + suffix)


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    vertex_path = companion(path, ".v")
    edges = edge_list.read(comm, companion(path, ".e"), options)
    if not comm.from_root(vertex_path.exists):
        edges.notes.append(f"there is no {vertex_path.name}, so vertices without edges are unknown")
        return edges
    vertices = edge_list.read_any_table(comm, vertex_path, VERTEX_VALUES, replace(options, weights=False, columns=None))
    if edges.names is not None or vertices.names is not None:
        raise InputError("; ".join([f"{path}: Graphalytics ids must be integers", *edges.notes, *vertices.notes]))
    edges.vertices = np.asarray(vertices.ids[0])
    edges.notes += vertices.notes
    return edges
