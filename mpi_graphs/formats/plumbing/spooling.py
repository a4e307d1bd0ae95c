"""Edges from a text file or a generator, passed to a temporary file without being held."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.memory import check_fits
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs import adjacency_list, adjacency_matrix, badj, edge_list
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.numberer import Numberer
from mpi_graphs.formats.text.head import read_head
from mpi_graphs.formats.text.header import EDGES
from mpi_graphs.formats.text.layout import Layout
from mpi_graphs.formats.text.part_reader import PartReader
from mpi_graphs.formats.text.parts import text_source
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.formats.text.table import decoded, remark_on, until_read
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.generators import EDGES_PER_BATCH, recipe_of
from mpi_graphs.kernels import jit
from mpi_graphs.messages.message import Message

PAIR_BYTES = 2 * badj.WORD.itemsize
#: A hash table's rows, at its emptiest; and for a name, its Python string too.
_BYTES_PER_INTEGER, _BYTES_PER_NAME = 96, 250


class Spool(NamedTuple):
    """Edges in a `file`, as pairs of 32-bit codes. `ids` gives each code's place among the sorted `labels`."""

    file: IO[bytes]
    edge_count: int
    ids: np.ndarray
    labels: np.ndarray
    undirected: bool
    notes: list[str]


def spool_edges(
    alone: Communicator, source: str, options: ReadOptions, file: IO[bytes], budget: int, parts: Sequence[Path] = ()
) -> Spool:
    if not os.path.exists(source) and not parts:
        return _generated(source, file, budget)
    head = read_head(text_source(Path(source), parts, options.encoding), options, EDGES.ids)
    matrix, notes = adjacency_matrix.find(head, options)
    if matrix or adjacency_list.is_likely(head, options):
        raise InputError(
            Message("{}: --memory-limit is for edge lists, and this looks like none; see {format}", source)
        )
    text, dialect = head.source, edge_list.sniff_edges(head, options)
    jit.expect(2 * text.expected_bytes(alone))
    spooled, layout, changes = until_read(dialect.layout, lambda layout: _spool_text(alone, text, layout, file, budget))
    reader, numberer, both_ways = spooled
    edge_count = file.tell() // PAIR_BYTES
    if 0 < both_ways < edge_count:
        raise InputError(f"{source}: only some of its edges are undirected, which --memory-limit cannot keep apart")
    notes += [*dialect.notes, *changes, *remark_on(alone, text, layout, reader.remarks, dialect.above)]
    notes += reader.late_notes(alone)
    if dialect.header_doubt and layout.text_ids:
        notes.append(dialect.header_doubt)
    if not both_ways and not options.undirected:
        notes += edge_list.direction_notes(head)
    if reader.names is None:
        labels = numberer.values()
    else:
        labels = decoded(text, reader.names)
        named = EdgeList(np.arange(len(labels)), np.arange(0), names=labels, notes=notes)
        edge_list.settle_names(alone, text, named, reader.remarks)
        notes = named.notes
        if named.names is None:  # they were integers after all
            labels = named.sources
    del spooled, reader, numberer
    labels, ids = np.unique(labels, return_inverse=True)
    return Spool(file, edge_count, ids.astype(badj.WORD), labels, both_ways > 0, notes)


def _spool_text(
    alone: Communicator, text: TextSource, layout: Layout, file: IO[bytes], budget: int
) -> tuple[PartReader, Numberer, int]:
    """Write a text's edges to the file as pairs of codes, and count the rows that say that they are undirected."""
    reader = PartReader(text, layout)
    numberer = Numberer()
    count = both_ways = 0
    file.seek(0)
    with progress.track(f"reading {text.path.name}", text.expected_bytes(alone)) as advance:
        for block in reader.blocks(alone):
            reader.read(block)
            columns = [column.take() for column in reader.ids]
            pairs = np.column_stack(columns if layout.text_ids else [numberer.number(each) for each in columns])
            count = max(count, int(pairs.max(initial=0)) + 1)
            needed = count * (_BYTES_PER_NAME if layout.text_ids else _BYTES_PER_INTEGER)
            check_fits(needed, budget, f"{text.path}, with over {count:,} labels,", "raise --memory-limit")
            badj.header(count, 0)  # refuses more vertices than fit its words
            file.write(pairs.astype(badj.WORD).tobytes())
            if (is_undirected := reader.take_both_ways()) is not None:
                both_ways += int(is_undirected.sum())
            advance(len(block.data))
    return reader, numberer, both_ways


def _generated(spec: str, file: IO[bytes], budget: int) -> Spool:
    recipe = recipe_of(spec)[0]
    badj.header(recipe.vertex_count, 0)
    check_fits(recipe.vertex_count * _BYTES_PER_INTEGER, budget, spec, "raise --memory-limit")
    jit.expect(recipe.edge_count * (1 + recipe.steps_per_edge))
    with progress.track("generating edges", recipe.edge_count) as advance:
        for first in range(0, recipe.edge_count, EDGES_PER_BATCH):
            indices = np.arange(first, min(first + EDGES_PER_BATCH, recipe.edge_count))
            file.write(np.column_stack(recipe.ends(indices)).astype(badj.WORD).tobytes())
            advance(len(indices))
    ids = np.arange(recipe.vertex_count, dtype=badj.WORD)
    return Spool(file, recipe.edge_count, ids, ids.astype(np.int64), recipe.undirected, [])
