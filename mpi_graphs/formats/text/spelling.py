"""Ids that a spreadsheet or a data frame has respelled, and names that only look alike."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList

CELL_ERROR = r"#(?:N/A|[A-Z/0]{1,6}[!?])"
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,17})(?:[.,]([0-9]{1,30}))?(?:[eE][-+]?[0-9]{1,2})?")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}(?:[.,\s][0-9]{3})+")
#: A spreadsheet shows a long number with six digits, and saves what it shows.
_ROUNDED = re.compile(r"[1-9][.,][0-9]{4,5}E\+1[1-9]")


def settle_spelling(comm: Communicator, name: str, edges: EdgeList) -> None:
    """If all ids are whole numbers, as 7.0 and 1e+05 are, make them integers. Refuse ids that have lost their value."""
    assert edges.names is not None
    names = edges.names.tolist()
    suspects = names if min(names, default="") < "$" else []  # saves a pass in Python, where none begins with #
    if broken := _first(comm, [each for each in suspects if each[:1] == "#" and re.fullmatch(CELL_ERROR, each)]):
        raise InputError(f"{name}: the id {quoted(broken)} is a spreadsheet's error")
    if comm.any(not all(_NUMBER.fullmatch(each) or _GROUPED.fullmatch(each) for each in names)):
        return
    if rounded := _first(comm, list(filter(_ROUNDED.fullmatch, names))):
        raise InputError(f"{name}: the id {quoted(rounded)} has lost digits; export the ids as text")
    grouped = _first(comm, list(filter(_GROUPED.fullmatch, names)))
    if grouped and comm.any(any(each.lstrip("-").isdecimal() for each in names)):
        raise InputError(f"{name}: the id {quoted(grouped)} may have decimals or thousands; write ids without either")
    values = [Decimal(each.replace(",", ".")) if _NUMBER.fullmatch(each) else None for each in names]
    if comm.any(any(value is None or abs(value) >= 2**63 or value != int(value) for value in values)):
        return
    inexact = [each for each, value in zip(names, values, strict=True) if _is_inexact(each, value)]
    if rounded := _first(comm, inexact):
        raise InputError(f"{name}: the id {quoted(rounded)} has lost digits; export the ids as text")
    integers = np.array([int(value or 0) for value in values], np.int64)
    example = _first(comm, [each for each, value in zip(names, integers.tolist(), strict=True) if each != str(value)])
    edges.relabel(integers)
    edges.notes = [note for note in edges.notes if not note.endswith("are read as text")]
    edges.notes.append(f"{name}: ids such as {quoted(example or '')} were read as integers")


def are_numbers_but_for_gaps(comm: Communicator, names: np.ndarray) -> bool:
    """Whether all ids are numbers, but for those such as NA."""
    return not comm.any(not all(_NUMBER.fullmatch(each) or each in vocabulary.MISSING for each in names.tolist()))


def plain_integers(names: Sequence[str]) -> np.ndarray | None:
    """Return the names as integers if each is a 64-bit one, written as Python writes it; else None."""
    if not all(map(_PLAIN_INTEGER.fullmatch, names)):
        return None
    try:
        return np.fromiter(map(int, names), np.int64, len(names))
    except OverflowError:
        return None


def integers_if_plain(comm: Communicator, edges: EdgeList) -> None:
    assert edges.names is not None
    integers = plain_integers(edges.names.tolist())
    if not comm.any(integers is None) and integers is not None:
        edges.relabel(integers)


def look_alikes(graph: Graph) -> list[str]:
    """A note if two labels differ only in their kind of space, or in how Unicode spells a letter."""
    odd = itertools.filterfalse(str.isascii, graph.labels.tolist())
    pairs = [(label, plain) for label in odd if (plain := unicodedata.normalize("NFKC", label)) != label]
    if not graph.comm.any(pairs):
        return []
    found = graph.find([plain for _, plain in pairs]) >= 0
    example = _first(graph.comm, [f"{a!a} and {b!a}" for (a, b), both in zip(pairs, found, strict=True) if both])
    return [f"{graph.name}: {example} look alike, and are different vertices"] if example else []


def _is_inexact(spelling: str, value: Decimal | None) -> bool:
    """Tell whether an id is written as a float, and too large for floats to tell it from its neighbours."""
    return value is not None and abs(value) > 2**53 and not _PLAIN_INTEGER.fullmatch(spelling)


def _first(comm: Communicator, texts: list[str]) -> str | None:
    return min(filter(None, comm.allgather(min(texts, default=None))), default=None)
