"""The vertices that a problem of many searches starts from: all, a sample, or listed ones."""

import os
from collections.abc import Sequence
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.generators.recipe import Stream
from mpi_graphs.messages.message import Message, option
from mpi_graphs.option import Option

Sources = int | str | PathLike[str] | Sequence[Any] | None


def labels_from_text(text: str) -> Path | list[str]:
    """Return the file of this name, or else the labels between its commas."""
    return Path(text) if os.path.exists(text) else [label for label in text.split(",") if label]


def _from_text(text: str) -> int | str | list[str]:
    if os.path.exists(text):
        return text
    if text.isdecimal():
        return int(text)
    return [label for label in text.split(",") if label] if "," in text else text


def _sample_size(graph: Graph, sources: Any) -> int:
    if not isinstance(sources, Integral):
        raise InputError(Message("in a sweep or a range, {sources} must be a number: the size of a sample"))
    return int(sources)


SOURCES = Option(
    "any",
    "start paths only at a random sample of N vertices, or at the listed ones",
    "N|FILE|A,B",
    role="vertices",
    from_text=_from_text,
    as_ids=_sample_size,
)


def check_sample_size(sources: Any) -> None:
    if isinstance(sources, Real) and not (isinstance(sources, Integral) and int(sources) >= 1):
        raise InputError(Message("{sources} must be 1 or more, and whole, not {}", sources))


def source_ids(graph: Graph, sources: Sources, seed: int = 0) -> tuple[np.ndarray, list[str]]:
    """Return the ids of all, of a sample of this many, or as `listed_ids` does; and the reader's notes. Collective."""
    count = graph.vertex_count
    if sources is None:
        return np.arange(count), []
    if isinstance(sources, int | np.integer):
        return np.sort(Stream(seed).permuted(count, np.arange(min(sources, count)))), []
    return listed_ids(graph, Path(sources) if isinstance(sources, str) else sources, "source")


def listed_ids(graph: Graph, listed: Any, role: str) -> tuple[np.ndarray, list[str]]:
    """Return the ids of a file's labels, or of these, as they are listed; and the reader's notes. Collective."""
    if isinstance(listed, PathLike):
        from mpi_graphs.formats.side.vertex_values import listed_vertices

        return listed_vertices(graph, Path(listed))
    is_flat_array = isinstance(listed, np.ndarray) and listed.ndim == 1
    labels = listed if is_flat_array else graph.as_label_lists([listed])[0]
    if not len(labels):
        raise InputError(option(f"{role}s") + " lists no vertex")
    ids = graph.require(labels, f"the {role}")
    return np.sort(ids) if isinstance(listed, set | frozenset) else ids, []  # a set's order differs between ranks
