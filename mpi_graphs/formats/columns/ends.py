"""Making the ends of edges from two columns of ids, or from a list of labels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns.cells import Ids
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading.vocabulary import MISSING
from mpi_graphs.formats.text.spelling import plain_integers
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.labels import object_array
from mpi_graphs.messages.message import Message


class Gaps(NamedTuple):
    """The rows that give no edge."""

    is_kept: np.ndarray | None = None
    without_ids: int = 0
    skipped: int = 0


def find_gaps(sources: Ids, targets: Ids, where: str, first_row: int, options: ReadOptions) -> Gaps:
    """Find the rows that lack ids. One with neither is no edge; one with half an edge is refused, or else skipped."""
    if sources.is_missing is None and targets.is_missing is None:
        return Gaps()
    nothing = np.zeros(len(sources.values), np.bool_)
    first, second = (nothing if ids.is_missing is None else ids.is_missing for ids in (sources, targets))
    is_half = first != second
    if is_half.any() and options.missing_ids != "skip":
        row = first_row + int(np.argmax(is_half))
        raise InputError(
            Message("{}, row {:,} lacks a vertex id; {missing_ids='skip'} leaves such rows out", where, row)
        )
    return Gaps(~(first | second), int((first & second).sum()), int(is_half.sum()))


def with_spelled_gaps(ids: Ids, options: ReadOptions) -> Ids:
    """Mark the empty string as a missing id too; and NA and its like, where such rows are to be skipped."""
    words = {"", *MISSING} if options.missing_ids == "skip" else {""}
    codes = [code for code, name in enumerate(ids.names or ()) if isinstance(name, str) and name in words]
    if not codes:
        return ids
    is_spelled = np.isin(ids.values, codes)
    return ids._replace(is_missing=is_spelled if ids.is_missing is None else is_spelled | ids.is_missing)


def spelled_gap_notes(where: str, labels: Sequence[str], options: ReadOptions) -> list[str]:
    if not labels or options.missing_ids:
        return []
    return [
        f"{where}: the label {labels[0]!r} may mean that an id is missing; "
        + Message("{missing_ids='skip'} or keep settles it")
    ]


def gap_notes(where: str, without_ids: int, skipped: int) -> list[str]:
    cases = ((without_ids, "with neither end of an edge"), (skipped, "that lack an id"))
    return [f"{where}: rows {kind} were skipped: {count:,}" for count, kind in cases if count]


def joined(sources: Ids, targets: Ids, is_kept: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, list | None]:
    """Both columns as integers or, with one list of labels for both, as indices into that."""
    if is_kept is not None:
        sources, targets = (_only(ids, is_kept) for ids in (sources, targets))
    if sources.names is None and targets.names is None:
        return sources.values, targets.values, None
    position: dict[Any, int] = {}
    ends = []
    for ids in map(_with_names, (sources, targets)):
        places = (position.setdefault(name, len(position)) for name in ids.names or ())
        ends.append(np.fromiter(places, np.int64, len(ids.names or ()))[ids.values])
    return ends[0], ends[1], list(position)


def labelled(sources: np.ndarray, targets: np.ndarray, labels: Sequence[Any]) -> EdgeList:
    """Return edges whose ends are given as places among a program's own labels, which stay what they are."""
    edges = EdgeList(sources, targets, vertices=np.arange(len(labels)))
    if all(isinstance(label, int | np.integer) and -(2**63) <= label < 2**63 for label in labels):
        edges.relabel(np.array(labels, np.int64))
    elif all(isinstance(label, str) for label in labels):
        edges.names = object_array([str(label) for label in labels])
    else:
        order = _sorted_order(labels)
        edges.relabel(np.argsort(order))
        edges.objects = object_array(list(labels))[order]
    return edges


def _sorted_order(labels: Sequence[Any]) -> np.ndarray:
    """Return the order that sorts the labels, or their own if they cannot be compared, as a number and a tuple."""
    try:
        return np.array(sorted(range(len(labels)), key=labels.__getitem__), np.int64)
    except TypeError:
        return np.arange(len(labels))


def labelled_by_text(where: str, sources: np.ndarray, targets: np.ndarray, labels: Sequence[Any]) -> EdgeList:
    """Return edges as `labelled` does, for a file's labels: integers if all are written so, and else text."""
    texts = [str(label) for label in labels]
    if len(set(texts)) < len(texts):
        raise InputError(f"{where}: two vertices have ids that are written alike")
    edges = EdgeList(sources, targets, names=object_array(texts), vertices=np.arange(len(texts)))
    if (integers := plain_integers(texts)) is not None:
        edges.relabel(integers)
    return edges


def _with_names(ids: Ids) -> Ids:
    if ids.names is not None:
        return ids
    labels, codes = np.unique(ids.values, return_inverse=True)
    return Ids(codes, labels.tolist())


def _only(ids: Ids, is_kept: np.ndarray) -> Ids:
    """Return the ids of the kept rows, without the names that only the other rows had."""
    if ids.names is None:
        return Ids(ids.values[is_kept])
    used, codes = np.unique(ids.values[is_kept], return_inverse=True)
    return Ids(codes, object_array(ids.names)[used].tolist())
