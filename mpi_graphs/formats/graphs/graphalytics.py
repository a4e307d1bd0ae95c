"""LDBC Graphalytics: `NAME.v` lists the vertices and `NAME.e` the edges. Either name stands for both."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs import edge_list
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import COMPRESSORS, plain_suffix, reading
from mpi_graphs.formats.text.header import VERTEX_VALUES
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.labels import number_labels


def companion(path: Path, suffix: str) -> Path:
    if path.suffix.lower() in COMPRESSORS:
        return companion(path.with_suffix(""), suffix + path.suffix)
    return path.with_name(path.stem + suffix)


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    vertex_path, edge_path = companion(path, ".v"), companion(path, ".e") if plain_suffix(path) == ".v" else path
    edges = edge_list.read(comm, edge_path, options)
    edges.undirected = comm.from_root(lambda: _is_undirected(path))
    if not comm.from_root(vertex_path.exists):
        edges.notes.append(f"there is no {vertex_path.name}, so vertices without edges are unknown")
        return edges
    vertices = edge_list.read_any_table(comm, vertex_path, VERTEX_VALUES, replace(options, weights=False, columns=None))
    if edges.names is not None or vertices.names is not None:
        raise InputError("; ".join([f"{path}: Graphalytics ids must be integers", *edges.notes, *vertices.notes]))
    edges.vertices = np.asarray(vertices.ids[0])
    edges.notes += vertices.notes
    listed = Distinct(edges.vertices).values
    ends = Distinct(edges.sources, edges.targets).values
    both = np.union1d(listed, ends)
    numbering = number_labels(comm, both, [np.isin(both, listed).astype(np.int64)])
    with comm.together():
        if len(unlisted := numbering.labels[numbering.counts[0] == 0]):
            problem = f"the id {unlisted[0]} is not in {vertex_path.name}"
            raise TextSource(edge_path, options.encoding).error_at_word(str(unlisted[0]), problem)
    return edges


def _is_undirected(path: Path) -> bool:
    """The benchmark's own graphs say so in `NAME.properties`."""
    properties = companion(path.with_suffix("") if path.suffix.lower() in COMPRESSORS else path, ".properties")
    with reading(properties):
        return properties.is_file() and bool(re.search(rb"(?m)^graph\..*\.directed *= *false", properties.read_bytes()))
