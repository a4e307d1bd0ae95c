"""LDBC Graphalytics: `NAME.v` lists the vertices and `NAME.e` the edges. Either name stands for both.

`NAME.properties`, if it is there, gives the direction, the counts, and the names of the columns after the ends.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs import edge_list
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import COMPRESSORS, plain_suffix, reading
from mpi_graphs.formats.side.vertex_table import read_vertex_table
from mpi_graphs.formats.text.dialect import Dialect, sniff
from mpi_graphs.formats.text.head import Head, read_head
from mpi_graphs.formats.text.header import EDGES
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.labels import number_labels
from mpi_graphs.messages.message import join


def companion(path: Path, suffix: str) -> Path:
    if path.suffix.lower() in COMPRESSORS:
        return companion(path.with_suffix(""), suffix + path.suffix)
    return path.with_name(path.stem + suffix)


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    vertex_path = companion(path, ".v")
    edge_path = companion(path, ".e") if plain_suffix(path) == ".v" else path
    properties = comm.bcast(lambda: _properties(edge_path))
    head, dialect = comm.bcast(lambda: _sniff(edge_path, properties, options))
    edges = edge_list.read_rows(comm, head, dialect, options)
    edges.undirected = properties.get("directed", "true").lower() == "false"
    _compare_count(edges, edge_path, properties, "edges", comm.sum(len(edges.sources)))
    if not comm.bcast(vertex_path.exists):
        edges.notes.append(f"there is no {vertex_path.name}, so vertices without edges are unknown")
        return edges
    for_vertices = replace(options, weights=False, columns=None, weight=None)
    vertices = read_vertex_table(comm, vertex_path, for_vertices)
    if edges.names is not None or vertices.names is not None:
        raise InputError(join("; ", [f"{path}: Graphalytics ids must be integers", *edges.notes, *vertices.notes]))
    edges.vertices = np.asarray(vertices.ids[0])
    edges.notes += vertices.notes
    _compare_count(edges, vertex_path, properties, "vertices", comm.sum(len(edges.vertices)))
    _check_ends_are_listed(comm, edges, head.source, vertex_path)
    return edges


def _check_ends_are_listed(comm: Communicator, edges: EdgeList, source: TextSource, vertex_path: Path) -> None:
    listed = Distinct(edges.vertices).values
    ends = Distinct(edges.sources, edges.targets).values
    both = np.union1d(listed, ends)
    numbering = number_labels(comm, both, [np.isin(both, listed).astype(np.int64)])
    with comm.together():
        if len(unlisted := numbering.labels[numbering.counts[0] == 0]):
            problem = f"the id {unlisted[0]} is not in {vertex_path.name}"
            raise source.error_at_word(str(unlisted[0]), problem)


def _sniff(path: Path, properties: dict[str, str], options: ReadOptions) -> tuple[Head, Dialect]:
    head = read_head(TextSource(path, options.encoding), options, EDGES.ids)
    if "edge-properties.names" not in properties or options.header:
        return head, sniff(head, EDGES, options)
    names = ["source", "target", *re.findall(r"[^\s,]+", properties["edge-properties.names"])]
    if options.weights and not options.columns and options.weight is None:
        options = replace(options, weight=properties.get("sssp.weight-property"))
    return head, sniff(head, EDGES, options, names)


def _compare_count(edges: EdgeList, path: Path, properties: dict[str, str], what: str, found: int) -> None:
    declared = properties.get(f"meta.{what}", str(found))
    if declared != str(found):
        edges.notes.append(f"{path.name} has {found:,} {what}, and its properties declare {declared}; truncated?")


def _properties(edge_path: Path) -> dict[str, str]:
    """Read this graph's properties, without their prefix `graph.NAME.`. One file may describe several graphs."""
    plain = edge_path.with_suffix("") if edge_path.suffix.lower() in COMPRESSORS else edge_path
    path = companion(plain, ".properties")
    with reading(path):
        every = _java_properties(path.read_bytes().decode("latin-1")) if path.is_file() else {}
    graphs = [match[1] for key in every if (match := re.fullmatch(r"graph\.(.+)\.directed", key))]
    own = [name for name in graphs if name == plain.stem or every.get(f"graph.{name}.edge-file") == plain.name]
    if len(graphs) > 1 and not own:
        raise InputError(f"{path}: it describes several graphs, and none is {plain.stem}")
    prefix = f"graph.{next(iter(own + graphs), plain.stem)}."
    found = {key.removeprefix(prefix): value for key, value in every.items() if key.startswith(prefix)}
    if found.get("directed", "true").lower() not in ("true", "false"):
        raise InputError(f"{path}: directed is {found['directed']!r}, and not true or false")
    return found


def _java_properties(text: str) -> dict[str, str]:
    """Parse Java properties: # or ! begins a comment, a backslash continues a line, and =, : or a blank ends a key."""
    text = re.sub(r"\r\n?", "\n", text.removeprefix("\xef\xbb\xbf"))
    text = re.sub(r"\\\n[ \t]*", "", re.sub(r"(?m)^[ \t]*[#!].*", "", text))
    return {key: value.strip() for key, value in re.findall(r"(?m)^[ \t]*([^\s=:]+)[ \t]*[=:]?(.*)", text)}
