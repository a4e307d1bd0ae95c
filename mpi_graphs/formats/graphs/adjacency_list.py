"""Adjacency lists: each line has a vertex, and then those that it links to."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.options import DELIMITERS, FOR_SIDE_FILES, ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import SAMPLE_ROWS, is_integer, is_numeric
from mpi_graphs.formats.reading.vocabulary import NETWORKX_OPENING
from mpi_graphs.formats.text.head import Head, read_head, split
from mpi_graphs.formats.text.layout import Layout
from mpi_graphs.formats.text.parts import skip_headers, text_source
from mpi_graphs.formats.text.ragged import LONG_LINE_BYTES, ragged_layout, read_lists
from mpi_graphs.formats.text.source import Line, TextSource
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.messages.message import Message

_LIST_NAMES = "(?:out)?(?:neighbou?rs|adjacent|targets)(?:nodes|vertices|list|ids)?"


def read(comm: Communicator, path: Path, options: ReadOptions, parts: Sequence[Path] = ()) -> EdgeList:
    options.refuse_beyond({"delimiter", "quoting", "comment", "header"}, path, "an adjacency list")
    source, layout, is_punctuated, notes = comm.bcast(lambda: _survey(path, parts, options))
    punctuation = b":,[]" if is_punctuated else b""
    edges = read_lists(comm, source, layout, lambda cells: cells.places() > 0, punctuation)
    edges.notes[:0] = notes
    edges.reading["format"] = "adjlist"
    return edges


def is_likely(head: Head, options: ReadOptions) -> bool:
    """Tell whether a text that claims no format is an adjacency list: a line a vertex, too uneven for damaged edges."""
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


def _survey(path: Path, parts: Sequence[Path], options: ReadOptions) -> tuple[TextSource, Layout, bool, list[str]]:
    """Return the text, its layout, whether the lists are punctuated, and any notes."""
    source = text_source(path, parts, options.encoding, LONG_LINE_BYTES)
    opening = list(itertools.islice(source.lines(), 4))
    is_networkx = options.comment is None and re.match(NETWORKX_OPENING, "\n".join(line.text for line in opening))
    if is_networkx and len(opening) == 4 and not options.header:
        _refuse_multiline(path, itertools.islice(source.lines(), SAMPLE_ROWS))
        layout, notes = _as_networkx_writes(source, opening[3].offset, options)
        return source, layout, False, notes
    head = read_head(source, options, ids=2)
    _refuse_multiline(path, head.lines)
    is_punctuated = _is_punctuated(head) and not options.delimiter
    delimiter = " " if is_punctuated or (_has_points(head) and not options.delimiter) else head.delimiter
    is_named = any(vocabulary.is_named(cell, _LIST_NAMES) for cell in head.rows[0][1:2])
    has_header = is_named if options.header is None else options.header
    start = head.lines[0].end if has_header else head.lines[0].offset
    if has_header:
        skip_headers(source, head.lines[0])
    layout = ragged_layout(start, delimiter, options.quoting, options.comment)
    notes = [*head.notes]
    if has_header and not options.header:
        notes.append(Message("{} was taken as a header; if it is data, give {header=False}", head.describe(0)))
    if _has_weights(head.lines[1:] if has_header else head.lines):
        notes.append("its neighbours seem to have weights, which an adjacency list cannot hold; write an edge list")
    layout = layout._replace(marks_may_be_labels=head.marks_may_be_labels)
    return source, layout, is_punctuated, [Message("{}: {}", path.name, note) for note in notes]


def _has_points(head: Head) -> bool:
    """Tell whether the labels are points, as in `0,0 0,1 1,0`, so that the commas belong to them."""
    rows = [line.text.split() for line in head.lines]
    are_points = all(re.fullmatch(r"[-0-9.]+(?:,[-0-9.]+)+", word) for row in rows for word in row)
    return are_points and any(len(row) > 1 for row in rows)


def _has_weights(lines: Sequence[Line]) -> bool:
    """Tell whether the neighbours have weights, as in `1 2,7 3,9` or `1 2:0.5 3:0.2`."""
    is_pair = re.compile(r"[^,:]+[,:][0-9.eE+-]+").fullmatch
    rows = [line.text.split() for line in lines]
    are_pairs = all(bool(is_pair(word)) == (place > 0) for row in rows for place, word in enumerate(row))
    return are_pairs and any(len(row) > 2 for row in rows)


def _as_networkx_writes(source: TextSource, start: int, options: ReadOptions) -> tuple[Layout, list[str]]:
    """Return the layout of NetworkX's lists, and notes. The delimiter is the first that best gives a line a vertex."""
    texts = [line.text for line in itertools.islice(source.lines(), 3, 3 + SAMPLE_ROWS)]
    lines = [text for text in texts if text.strip() and not text.startswith("# ")]

    def faults(delimiter: str) -> int:
        rows = [split(line, delimiter, options) for line in lines]
        firsts = {row[0] for row in rows}
        strangers = {cell for row in rows for cell in row} - firsts if len(texts) < SAMPLE_ROWS else set()
        return len(rows) - len(firsts) + len(strangers)

    delimiter = DELIMITERS.get(options.delimiter or "")
    present = [each for each in " \t,;|" if any(len(split(line, each, options)) > 1 for line in lines)]
    chosen = delimiter or min(present, key=faults, default=" ")
    layout = ragged_layout(start, chosen, options.quoting, None)._replace(marks_may_be_labels=True)
    doubt = "its vertices do not each begin one line, as NetworkX writes them. If labels hold the delimiter, write "
    advice = Message("the file with another; else {delimiter} settles it")
    return layout, [Message("{}: {}{}", source.path.name, doubt, advice)] if faults(chosen) and not delimiter else []


def _refuse_multiline(path: Path, lines: Iterable[Line]) -> None:
    if any(re.search(r"[ \t,;]\{(?:\}|['\"].*\})\s*$", line.text) for line in lines):
        raise InputError(
            f"{path}: this is NetworkX's multiline adjacency list, which cannot be read; write an edge list"
        )


def _is_punctuated(head: Head) -> bool:
    """Tell whether the lists are punctuated: as `a: b, c`, or as a number, a tab, and numbers between commas."""
    texts = [line.text for line in head.lines]
    if all(re.fullmatch(r"\s*[^\s:,]+ ?:(?:\s[^:]*|[0-9,\[\] ]*)", text) for text in texts):
        return any(re.search(r":(?:\s|$|.*,)", text) for text in texts)
    has_lists = any(re.search(r"\[|,.*,", text) for text in texts)
    return has_lists and all(re.fullmatch(r"[0-9]+(?:\t[0-9,\[\] ]*| \[[0-9, ]*\])?", text) for text in texts)
