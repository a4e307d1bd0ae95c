"""Cytoscape's SIF: a vertex, a relation, and one or more targets; or a vertex alone. Tabs, if any, separate them."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.options import DELIMITERS, ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import SAMPLE_ROWS, is_integer, is_numeric
from mpi_graphs.formats.text.parts import skip_headers, text_source
from mpi_graphs.formats.text.ragged import LONG_LINE_BYTES, Cells, ragged_layout, read_lists
from mpi_graphs.formats.text.source import Line
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.messages.message import Message


def read(comm: Communicator, path: Path, options: ReadOptions, parts: Sequence[Path] = ()) -> EdgeList:
    source = comm.bcast(lambda: text_source(path, parts, options.encoding, LONG_LINE_BYTES))
    lines = comm.bcast(lambda: list(itertools.islice(source.lines(), SAMPLE_ROWS)))
    has_tabs = comm.bcast(lambda: any(b"\t" in block.data for block in source.all_blocks(source.start)))
    first, rows = next(iter(lines), None), [line.text for line in lines if line.text.strip()]
    has_commas = bool(rows) and all(row.count(",") >= 2 and len(row.split()) < 3 for row in rows)
    without_tabs = "comma" if has_commas else "space"
    delimiter = DELIMITERS[options.delimiter or ("tab" if has_tabs else without_tabs)]
    header = first if first and _is_header(first, delimiter, options) else None
    if header:
        with comm.together():
            skip_headers(source, header)
    layout = ragged_layout(header.end if header else source.start, delimiter, bool(options.quoting), options.comment)
    edges = read_lists(comm, source, layout._replace(marks_may_be_labels=True), _targets)
    if header and options.header is None:
        edges.notes.append(
            Message("{}: {} was taken as a header; if it is data, give {header=False}", path.name, quoted(header.text))
        )
    if _has_more_columns([row.split(None if delimiter == " " else delimiter) for row in rows]):
        doubt = "all fields after a relation were taken as targets, but they look like columns"
        edges.notes.append(Message("{}: {}; {format='edges'} reads it as a table", path.name, doubt))
    edges.reading["unused"] = "the relations"
    return edges


def _is_header(line: Line, delimiter: str, options: ReadOptions) -> bool:
    """Tell whether the line is a header. The format has none, but some databases write one."""
    cells = line.text.split(None if delimiter == " " else delimiter)
    if options.header is not None:
        return options.header
    return vocabulary.named_ends(cells) == (0, 2) and vocabulary.has_word(cells[1], vocabulary.NEVER_AN_END)


def _has_more_columns(rows: Sequence[list[str]]) -> bool:
    """Tell whether the rows have columns other than targets, which vary in number or recur, and are no fractions."""
    has_fractions = any(is_numeric(cell) and not is_integer(cell) for row in rows for cell in row[3:])
    widths = set(map(len, rows))
    are_vertices = {cell for row in rows for cell in row[3:]} & {cell for row in rows for cell in row[:3:2]}
    are_names = not all(map(is_integer, are_vertices))  # small numbers meet by chance
    return has_fractions or (len(rows) > 1 and len(widths) == 1 and max(widths) > 3 and not are_names)


def _targets(cells: Cells) -> np.ndarray:
    is_filled, places = cells.spans[:, 1] > cells.spans[:, 0], cells.places()
    has_target = np.append(is_filled[1:] & (places[1:] == 2), False)
    if len(bare := np.flatnonzero(is_filled & (places == 1) & ~has_target)):
        raise cells.error(bare[0], Message("the relation {{}} has no target; for an edge list give {format='edges'}"))
    return places >= 2
