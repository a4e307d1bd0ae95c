"""Adjacency lists: each line has a vertex, and then those that it links to."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.options import FOR_SIDE_FILES, ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import is_integer, is_numeric
from mpi_graphs.formats.text.head import Head, read_head
from mpi_graphs.formats.text.parts import text_source
from mpi_graphs.formats.text.ragged import LONG_LINE_BYTES, ragged_layout, read_lists
from mpi_graphs.graph.edges import EdgeList

#: NetworkX begins with three comments, of which the second is the time.
_NETWORKX_OPENING = r"#[^\n]*\n# GMT [^\n]*\n#"


def read(comm: Communicator, path: Path, options: ReadOptions, parts: Sequence[Path] = ()) -> EdgeList:
    options.refuse_beyond({"delimiter", "quoting", "comment"}, path, "an adjacency list")
    head, options = comm.from_root(lambda: _head(path, parts, options))
    is_punctuated = _is_punctuated(head) and not options.delimiter
    delimiter = " " if is_punctuated else head.delimiter
    layout = ragged_layout(head.lines[0].offset, delimiter, options.quoting, options.comment)
    layout = layout._replace(marks_may_be_labels=head.marks_may_be_labels)
    edges = read_lists(comm, head.source, layout, lambda cells: cells.places() > 0, b":,[]" * is_punctuated)
    edges.reading["format"] = "adjlist"
    return edges


def is_likely(head: Head, options: ReadOptions) -> bool:
    """Of a text that claims no format: each vertex has one line, and the lines differ too much for damaged edges."""
    if options.shape or options.beyond({"delimiter", "quoting", "comment", *FOR_SIDE_FILES}):
        return False
    if _is_punctuated(head) and not options.delimiter:
        return True
    rows = [[cell for cell in row if cell] for row in head.rows]
    widths, firsts = Counter(map(len, rows)), {row[0] for row in head.rows}
    if len(widths) < 2 or max(widths) < 3 or len(firsts) < len(rows) or any(map(vocabulary.named_ends, rows[:3])):
        return False
    cells = [cell for row in rows for cell in row]
    are_integers = all(map(is_integer, cells))
    if head.is_whole and firsts == set(cells):
        return are_integers or not any(map(is_numeric, cells))
    return are_integers and len(widths) >= 3 and max(widths.values()) <= 0.8 * len(rows)


def _head(path: Path, parts: Sequence[Path], options: ReadOptions) -> tuple[Head, ReadOptions]:
    source = text_source(path, parts, options.encoding, LONG_LINE_BYTES)
    opening = "\n".join(line.text for line in itertools.islice(source.lines(), 3))
    if options.comment is None and re.match(_NETWORKX_OPENING, opening):
        options = replace(options, comment="#")
    head = read_head(source, options, ids=2)
    if any(re.search(r"[ \t,;]\{(?:\}|['\"].*\})\s*$", line.text) for line in head.lines):
        raise InputError(
            f"{path}: this is NetworkX's multiline adjacency list, which cannot be read; write an edge list"
        )
    return head, options


def _is_punctuated(head: Head) -> bool:
    """As `a: b, c`, or as a number, a tab, and numbers between commas."""
    texts = [line.text for line in head.lines]
    if all(re.fullmatch(r"\s*[^\s:,]+ ?:(?:\s[^:]*|[0-9,\[\] ]*)", text) for text in texts):
        return any(re.search(r":(?:\s|$|.*,)", text) for text in texts)
    has_lists = any(re.search(r"\[|,.*,", text) for text in texts)
    return has_lists and all(re.fullmatch(r"[0-9]+(?:\t[0-9,\[\] ]*| \[[0-9, ]*\])?", text) for text in texts)
