"""The vertices at which a problem's many searches start and end: all, a sample, or listed ones."""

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


def _listed_in(*texts: str) -> Path | str | list[str]:
    """Return the file that a lone text names, or that text if it has no comma; or else the labels between commas."""
    if len(texts) == 1 and os.path.exists(texts[0]):
        return Path(texts[0])
    if len(texts) == 1 and "," not in texts[0]:
        return texts[0]
    return [label for text in texts for label in text.split(",") if label]


def _sources_from_text(text: str) -> int | Path | str | list[str]:
    return int(text) if text.isdecimal() and not os.path.exists(text) else _listed_in(text)


def _sample_size(graph: Graph, sources: Any) -> int:
    if not isinstance(sources, Integral):
        raise InputError(Message("in a sweep or a range, {sources} must be a number: the size of a sample"))
    return int(sources)


SOURCES = Option(
    "any",
    "start paths only at a random sample of N vertices, or at the listed ones",
    "N|FILE|A,B",
    role="vertices",
    from_text=_sources_from_text,
    as_ids=_sample_size,
)
TARGETS = Option(
    "any",
    "end paths only at the listed vertices",
    "FILE|A,B",
    role="vertices",
    parsing={"action": "append"},
    from_text=lambda texts: _listed_in(*texts),
    as_ids=lambda graph, targets: target_ids(graph, targets)[0].tolist(),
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
    return listed_ids(graph, _file_or_labels(graph, sources, "source"), "source")


def target_ids(graph: Graph, targets: Any) -> tuple[np.ndarray, list[str]]:
    return listed_ids(graph, _file_or_labels(graph, targets, "target"), "target")


def _file_or_labels(graph: Graph, listed: Any, role: str) -> Any:
    """Take a lone string for the file of that name if there is one, and else for a label. Collective."""
    if not graph.comm.any(isinstance(listed, str)):
        return listed
    if graph.comm.bcast(lambda: isinstance(listed, PathLike) or os.path.exists(listed)):
        return Path(listed)
    graph.require([listed], option(f"{role}s") + " names no such file, and")
    return [listed]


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
