"""Side files whose lines differ in length: sets of vertices, and points of a grid."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.text.head import split
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message

_BLANK_OR_COMMENT = re.compile(r'[\s,;"]*$|\s*[#%](?:[\s#%]|$)')


class VertexSet(NamedTuple):
    line: int
    labels: list[str]
    ids: list[int]


class _Row(NamedTuple):
    line: int
    text: str
    tokens: list[str]


def read_vertex_sets(graph: Graph, path: Path) -> tuple[list[VertexSet], list[str]]:
    """Read a set of vertices from each line, and return them with notes. On a grid a line is one point. Collective."""
    rows = graph.comm.bcast(lambda: _rows(path, graph.text_options.get("encoding")))
    if graph.shape:
        rows = [row._replace(tokens=[",".join(row.tokens)]) for row in rows]
    sets = _looked_up(graph, rows)
    notes = []
    if len(sets) > 1 and max(sets[0].ids) < 0 and graph.labels.dtype != object and _has_only_words(rows[0].text):
        notes.append(f"{path.name}: line {rows[0].line} ({quoted(rows[0].text)}) was taken as a header")
        del sets[0]
    for line, labels, ids in sets:
        if min(ids) < 0:
            unknown = labels[int(np.argmin(ids))]
            raise InputError(f"{path}, line {line}: {quoted(unknown)} is not a vertex of the graph")
    return sets, notes


def _looked_up(graph: Graph, rows: list[_Row]) -> list[VertexSet]:
    """Look up each row's labels in the graph. A line with no other delimiter may be one name with spaces in it."""
    are_names = graph.find([row.text for row in rows]) >= 0
    label_lists = [[row.text] if is_name else row.tokens for row, is_name in zip(rows, are_names, strict=True)]
    ids = iter(graph.find_respelled([label for labels in label_lists for label in labels]).tolist())
    return [
        VertexSet(row.line, labels, list(itertools.islice(ids, len(labels))))
        for row, labels in zip(rows, label_lists, strict=True)
    ]


def _has_only_words(text: str) -> bool:
    """Tell whether the text has words and no number. A first row with a number is damaged data, and no header."""
    return bool(re.search("[A-Za-z]", text)) and not re.search(r"\b[0-9]+\b", text)


def _rows(path: Path, encoding: str | None) -> list[_Row]:
    lines = [line for line in TextSource(path, encoding).lines() if not _BLANK_OR_COMMENT.match(line.text)]
    if not lines:
        raise InputError(f"{path}: the file is empty, or holds only comments")
    if odd := next((line for line in lines if "\ufffd" in line.text), None):
        raise InputError(
            Message("{}, line {}: not UTF-8; name the file's code page, as in {encoding='cp1252'}", path, odd.number)
        )
    unquoted = re.sub(r'"[^"\n]*"', "", "\n".join(line.text.strip() for line in lines))
    delimiter = next((each for each in "\t;," if each in unquoted), " ")
    return [_Row(line.number, line.text.strip(), list(filter(None, split(line.text, delimiter)))) for line in lines]
