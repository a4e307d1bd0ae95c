"""Side files whose lines differ in length: sets of vertices, and points of a grid."""

import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.text.head import split
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.graph.distributed import Graph


def read_vertex_sets(graph: Graph, path: Path) -> tuple[list[tuple[int, list[str], list[int]]], list[str]]:
    """For each line: its number, its labels and their ids. With notes. On a grid each line is one point. Collective."""
    rows = graph.comm.from_root(lambda: _rows(path, graph.text_options.get("encoding")))
    if graph.shape:
        rows = [(number, line, [",".join(tokens)]) for number, line, tokens in rows]
    # A line with no other delimiter may be one name with spaces in it.
    whole = graph.find([line for _, line, _ in rows]) >= 0
    labelled = [
        (number, [line] if is_name else tokens) for (number, line, tokens), is_name in zip(rows, whole, strict=True)
    ]
    found = iter(graph.find_respelled([label for _, labels in labelled for label in labels]).tolist())
    sets, notes = [(number, labels, list(itertools.islice(found, len(labels)))) for number, labels in labelled], []
    # A first row with a number in it is damaged data, and no header.
    has_only_words = re.search("[A-Za-z]", rows[0][1]) and not re.search(r"\b[0-9]+\b", rows[0][1])
    if len(sets) > 1 and max(sets[0][2]) < 0 and graph.labels.dtype != object and has_only_words:
        notes.append(f"{path.name}: line {sets.pop(0)[0]} ({quoted(rows[0][1])}) was taken as a header")
    for number, labels, ids in sets:
        if min(ids) < 0:
            raise InputError(
                f"{path}, line {number}: {quoted(labels[int(np.argmin(ids))])} is not a vertex of the graph"
            )
    return sets, notes


def _rows(path: Path, encoding: str | None) -> list[tuple[int, str, Any]]:
    lines = [
        line for line in TextSource(path, encoding).lines() if not re.match(r'[\s,;"]*$|\s*[#%](?:[\s#%]|$)', line.text)
    ]
    if not lines:
        raise InputError(f"{path}: the file is empty, or holds only comments")
    if odd := next((line for line in lines if "\ufffd" in line.text), None):
        raise InputError(f"{path}, line {odd.number}: not UTF-8; name the file's code page, as in --encoding cp1252")
    unquoted = re.sub(r'"[^"\n]*"', "", "\n".join(line.text.strip() for line in lines))
    delimiter = next((each for each in "\t;," if each in unquoted), " ")
    return [
        (line.number, line.text.strip(), [token for token in split(line.text, delimiter) if token]) for line in lines
    ]
