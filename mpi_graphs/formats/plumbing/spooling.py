"""Edges from a text file or a generator, passed to a temporary file without being held."""

import os
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from mpi_graphs import jit, progress
from mpi_graphs.comm.memory import check_fits
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.graphs import badj
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.dialect import sniff
from mpi_graphs.formats.text.header import EDGES
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.formats.text.spelling import settle_spelling
from mpi_graphs.formats.text.table import Layout, PartReader
from mpi_graphs.graph.distinct import Numberer
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.generators import EDGES_PER_BATCH, recipe_of

PAIR_BYTES = 2 * badj.WORD.itemsize
#: A hash table's rows, at its emptiest; and for a name, its Python string too.
_BYTES_PER_INTEGER, _BYTES_PER_NAME = 96, 250


class Spool(NamedTuple):
    """`file` has pairs of 32-bit codes. `ids` gives each code's place among the sorted `labels`."""

    file: IO[bytes]
    edge_count: int
    ids: np.ndarray
    labels: np.ndarray
    undirected: bool
    notes: list[str]


def spool_edges(alone: Communicator, source: str, options: ReadOptions, file: IO[bytes], budget: int) -> Spool:
    if not os.path.exists(source):
        return _generated(source, file, budget)
    text = TextSource(Path(source), options.encoding)
    dialect = sniff(text, EDGES, options)
    jit.expect(2 * text.expected_bytes(alone))
    reader, numberer, notes = *_spool_text(alone, text, dialect.layout, file, budget), dialect.notes
    if reader.text_id:
        notes.append(f"{text.error(*reader.text_id)}, so all ids are read as text")
        reader, numberer = _spool_text(alone, text, dialect.layout._replace(text_ids=True), file, budget)
    labels = reader.decoded_names()
    if labels is None:
        labels = numberer.values()
    else:
        named = EdgeList(np.arange(len(labels)), np.arange(0), names=labels, notes=notes)
        settle_spelling(alone, source, named)
        labels, notes = named.sources if named.names is None else labels, named.notes
    del reader, numberer
    labels, ids = np.unique(labels, return_inverse=True)
    return Spool(file, file.tell() // PAIR_BYTES, ids.astype(badj.WORD), labels, False, notes)


def _spool_text(
    alone: Communicator, text: TextSource, layout: Layout, file: IO[bytes], budget: int
) -> tuple[PartReader, Numberer]:
    reader, numberer, count = PartReader(text, layout), Numberer(), 0
    file.seek(0)
    with progress.track(f"reading {text.path.name}", text.expected_bytes(alone)) as advance:
        for block in text.blocks(alone, layout.start):
            reader.read(block)
            if reader.text_id:
                break
            columns = [column.take() for column in reader.ids]
            pairs = np.column_stack(columns if layout.text_ids else [numberer.number(each) for each in columns])
            count = max(count, int(pairs.max(initial=0)) + 1)
            needed = count * (_BYTES_PER_NAME if layout.text_ids else _BYTES_PER_INTEGER)
            check_fits(needed, budget, f"{text.path}, with over {count:,} labels,", "raise --memory-limit")
            badj.header(count, 0)  # refuses more vertices than fit its words
            file.write(pairs.astype(badj.WORD).tobytes())
            advance(len(block.data))
    return reader, numberer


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
