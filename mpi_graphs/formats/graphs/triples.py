"""RDF's N-Triples and N-Quads. Each statement is an edge from its subject to its object, unless that is a literal."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.text.parts import text_source
from mpi_graphs.formats.text.ragged import Cells, ragged_layout, read_lists
from mpi_graphs.formats.text.scan import QUOTE
from mpi_graphs.graph.edges import EdgeList

_TERM_OPENINGS, _POINT = list(b"<_"), ord(".")


def read(comm: Communicator, path: Path, options: ReadOptions, parts: Sequence[Path] = ()) -> EdgeList:
    source = comm.bcast(lambda: text_source(path, parts, options.encoding))
    literals = 0

    def objects(cells: Cells) -> np.ndarray:
        nonlocal literals
        places, first = cells.places(), cells.first_bytes()
        is_literal = (places == 2) & (first == QUOTE)
        is_bad = (places <= 2) & ~np.isin(first, _TERM_OPENINGS) & ~is_literal
        is_bad[cells.starts[:-1][cells.widths() < 3]] = True
        if is_bad.any():
            raise cells.error(int(np.argmax(is_bad)), "at {}, this is not a subject, a predicate and an object")
        literals += int(is_literal.sum())
        is_object = (places == 2) & ~is_literal
        cells.spans[is_object & (cells.last_bytes() == _POINT), 1] -= 1  # the final point needs no blank before it
        return is_object

    edges = read_lists(comm, source, ragged_layout(source.start, " ", quoting=False, comment="#"), objects)
    if total := comm.sum(literals):
        edges.notes.append(f"{path.name}: {total:,} statements have a literal for an object, and give no edge")
    edges.reading["unused"] = "the predicates"
    return edges
