"""KONECT's edge lists: `% sym|asym|bip KIND`, perhaps `% EDGES LEFT RIGHT`, then source, target, weight and time."""

import re
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs import edge_list
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.declared import check_count, check_size, content_lines, header_line, numbered_vertices
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.labels import object_array


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    source = comm.from_root(lambda: TextSource(path, options.encoding))
    structure, kind, sizes = comm.from_root(lambda: _declaration(source))
    rows, left, right = sizes or (0, 0, 0)
    if structure != "bip":
        left = right = max(left, right)
    check_size(comm, source, max(left, right), rows, weighted=False)
    edges = edge_list.read(comm, path, options)
    edges.undirected = structure != "asym"
    if edges.names is not None:
        raise InputError("; ".join([f"{path}: KONECT's ids are integers", *edges.notes, "see --format edges"]))
    if sizes:
        check_count(source, "edges", rows, comm.sum(len(edges.sources)))
        with comm.together():
            for ids, count in ((edges.sources, left), (edges.targets, right)):
                if len(bad := ids[(ids < 1) | (ids > count)]):
                    raise source.error_at_word(str(bad[0]), f"the id {bad[0]} is not from 1 to the header's {count}")
    edges.vertices = numbered_vertices(comm, left)
    if structure == "bip":
        _name_the_sides(edges, numbered_vertices(comm, right))
        edges.notes.append(f"{path.name} is bipartite: its left ids are labelled L1, L2..., and its right R1, R2...")
    if kind == "dynamic":
        edges.notes.append(f"{path.name} lists edges as they come and go; each line was taken as an edge")
    return edges


def _declaration(source: TextSource) -> tuple[str, str, tuple[int, ...]]:
    lines = content_lines(source, "$")
    _, first = header_line(source, lines, r"%\s?(sym|asym|bip)\b\s*(\w*).*", "KONECT's first line")
    second = next(lines, None)
    sizes = second and re.fullmatch(r"\s*%\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})\s*", second.text)
    return first[1].lower(), first[2].lower(), tuple(map(int, sizes.groups())) if sizes else ()


def _name_the_sides(edges: EdgeList, right_vertices: np.ndarray) -> None:
    """Each side counts from 1, so the same number is two vertices."""
    left, right = Distinct(edges.sources, edges.vertices), Distinct(edges.targets, right_vertices)
    edges.names = object_array([f"{side}{n}" for side, ids in (("L", left), ("R", right)) for n in ids.values.tolist()])
    edges.vertices = np.arange(len(edges.names))
    edges.sources = left.translate(edges.vertices[: len(left.values)])
    edges.targets = right.translate(edges.vertices[len(left.values) :])
