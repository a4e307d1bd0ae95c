"""Writing edges as lines of text."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import write_bytes
from mpi_graphs.formats.text.scan import LF
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.labels import as_text
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import prefetch

Tokens = tuple[np.ndarray, np.ndarray]  # bytes, and the offsets at which each token begins


def write_edges(
    graph: Graph,
    path: Path,
    header: str,
    delimiter: str,
    labels: np.ndarray,
    weights: np.ndarray | None,
    prefix: str = "",
) -> None:
    """Write a line for each edge. `labels` and `weights` are for this rank's vertices and edges. Collective."""
    jit.expect(16 * len(graph.targets))
    targets = Distinct(graph.targets)
    target_labels = graph.fetch(labels, targets.values)
    places = targets.translate(np.arange(len(target_labels), dtype=graph.targets.dtype))
    with graph.comm.together():
        firsts = _tokens(labels, lambda label: f"{prefix}{label}{delimiter}", delimiter)
        seconds = _tokens(target_labels, str, delimiter)

    def as_lines(piece: tuple[np.ndarray, slice]) -> bytes:
        rows, edges = piece
        texts = np.zeros(len(rows), "S1") if weights is None else weights[edges].astype("S32")
        thirds = texts.view(np.uint8).reshape(len(rows), -1)
        return _join(*firsts, rows, *seconds, places[edges], thirds, ord(delimiter)).tobytes()

    pieces = parallel.stream(as_lines, graph.edge_pieces(), graph.threads())
    graph.comm.funnel(pieces, lambda arriving: write_bytes(path, itertools.chain([header.encode()], arriving)))


def _tokens(labels: np.ndarray, render: Callable[[object], str], delimiter: str) -> Tokens:
    items = [_protected(as_text(label), delimiter) for label in labels] if labels.dtype == object else labels.tolist()
    encoded = [render(item).encode() for item in items]
    lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
    return np.frombuffer(b"".join(encoded), np.uint8), offsets_for(lengths)


def _protected(label: str, delimiter: str) -> str:
    """Quote a label only where that is needed, since many readers of tabs would keep the quotes."""
    if not label or re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]", label):
        raise InputError(f"the label {label!r} cannot stand in an edge list; write a .parquet or .h5 file instead")
    if re.search(f'[\t\r\n"{delimiter}]|^[ #%{{\ufeff=]| $', label):
        return '"' + label.replace('"', '""') + '"'
    return label


@jit.kernel
def _join(
    first_bytes: np.ndarray,
    first_offsets: np.ndarray,
    firsts: np.ndarray,
    second_bytes: np.ndarray,
    second_offsets: np.ndarray,
    seconds: np.ndarray,
    thirds: np.ndarray,
    delimiter: int,
) -> np.ndarray:
    spans = np.empty((len(seconds), 2), np.int64)  # gathered in a loop of their own, so that the cache misses overlap
    room = len(firsts) * (thirds.shape[1] + 2)
    for i in range(len(firsts)):
        spans[i, 0], spans[i, 1] = second_offsets[seconds[i]], second_offsets[seconds[i] + 1]
        room += first_offsets[firsts[i] + 1] - first_offsets[firsts[i]] + spans[i, 1] - spans[i, 0]
    text = np.empty(room, np.uint8)
    end = 0
    for i in range(len(firsts)):
        prefetch(second_bytes, spans[min(i + 16, len(firsts) - 1), 0])
        end = _append(text, end, first_bytes, first_offsets[firsts[i]], first_offsets[firsts[i] + 1])
        end = _append(text, end, second_bytes, spans[i, 0], spans[i, 1])
        if thirds[i, 0]:
            text[end] = delimiter
            end += 1
        for byte in range(thirds.shape[1]):
            if not thirds[i, byte]:
                break
            text[end] = thirds[i, byte]
            end += 1
        text[end] = LF
        end += 1
    return text[:end]


@jit.helper
def _append(text: np.ndarray, end: int, source: np.ndarray, start: int, stop: int) -> int:
    for position in range(start, stop):
        text[end] = source[position]
        end += 1
    return end
