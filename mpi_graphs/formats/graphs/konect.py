"""KONECT's edge lists: `% sym|asym|bip KIND`, perhaps `% EDGES LEFT RIGHT`, then source and target. A weight or
multiplicity may follow on any line, and is else 1; a time may follow that."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs import edge_list
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.declared import check_count, check_size, content_lines, header_line, numbered_vertices
from mpi_graphs.formats.text.dialect import Dialect, sniff
from mpi_graphs.formats.text.head import Head, read_head
from mpi_graphs.formats.text.header import EDGES
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.labels import object_array
from mpi_graphs.messages.message import Message, join

_COLUMNS = ["source", "target", "weight", "timestamp"]
#: The kinds of network in which two vertices may be joined more than once.
_WITH_REPEATS = "positive|multi.*|dynamic"


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    source = comm.bcast(lambda: TextSource(path, options.encoding))
    structure, kind, sizes = comm.bcast(lambda: _declaration(source))
    rows, left, right = sizes or (0, 0, 0)
    if structure != "bip":
        left = right = max(left, right)
    check_size(comm, source, max(left, right), rows, weighted=False)
    head, dialect = comm.bcast(lambda: _sniff(source, options))
    edges = edge_list.read_rows(comm, head, dialect, replace(options, header=False))
    edges.undirected = structure != "asym"
    if edges.names is not None:
        raise InputError(
            join("; ", [f"{path}: KONECT's ids are integers", *edges.notes, Message("see {format='edges'}")])
        )
    if sizes:
        if options.missing_ids != "skip":
            check_count(source, "edges", rows, comm.sum(len(edges.sources)))
        with comm.together():
            for ids, count in ((edges.sources, left), (edges.targets, right)):
                if len(bad := ids[(ids < 1) | (ids > count)]):
                    raise source.error_at_word(str(bad[0]), f"the id {bad[0]} is not from 1 to the header's {count}")
    edges.vertices = numbered_vertices(comm, left)
    if structure == "sym" and re.fullmatch(_WITH_REPEATS, kind):
        edges.keep_each_listing()
    if structure == "bip":
        _name_the_sides(edges, numbered_vertices(comm, right))
        edges.notes.append(f"{path.name} is bipartite: its left ids are labelled L1, L2..., and its right R1, R2...")
    if kind == "dynamic":
        edges.notes.append(f"{path.name} lists edges as they come and go; each line was taken as an edge")
    return edges


def _declaration(source: TextSource) -> tuple[str, str, tuple[int, ...]]:
    """The structure, the kind of weights, and any sizes: the edges, and the vertices of each side."""
    lines = content_lines(source, "$")
    _, first = header_line(source, lines, r"%\s?(sym|asym|bip)\b\s*(\w*).*", "KONECT's first line")
    second = next(lines, None)
    sizes = second and re.fullmatch(r"\s*%\s*([0-9]{1,30})\s+([0-9]{1,30})(?:\s+([0-9]{1,30}))?\s*", second.text)
    counts = sizes.groups(default=sizes[2]) if sizes else ()
    return first[1].lower(), first[2].lower(), tuple(map(int, counts))


def _sniff(source: TextSource, options: ReadOptions) -> tuple[Head, Dialect]:
    """Return the head and the dialect. The format says what each column is, and that a line may end after two."""
    head = read_head(source, replace(options, comment=options.comment or "%"), EDGES.ids)
    if options.header:
        return head, sniff(head, EDGES, options)
    names = _COLUMNS[: max(2, *map(len, head.rows))]
    has_own_choice = options.columns or options.weight
    columns = options.columns if has_own_choice else names[: 3 if options.weights else 2]
    dialect = sniff(head, EDGES, replace(options, columns=columns), names)
    most_fields = max(dialect.layout.fields, len(_COLUMNS))
    layout = dialect.layout._replace(fields=most_fields, least_fields=2, filled_fields=None)
    if len(names) == 2 and options.weights and not has_own_choice:
        layout = layout._replace(value_column=2)
    dialect.layout = layout
    return head, dialect


def _name_the_sides(edges: EdgeList, right_vertices: np.ndarray) -> None:
    """Name the vertices L1, R1 and so on. Each side counts from 1, so the same number is two vertices."""
    left, right = Distinct(edges.sources, edges.vertices), Distinct(edges.targets, right_vertices)
    edges.names = object_array([f"{side}{n}" for side, ids in (("L", left), ("R", right)) for n in ids.values.tolist()])
    edges.vertices = np.arange(len(edges.names))
    edges.sources = left.translate(edges.vertices[: len(left.values)])
    edges.targets = right.translate(edges.vertices[len(left.values) :])
