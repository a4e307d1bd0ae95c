"""What a table says of its direction: in a column, as Gephi's do, or in a comment, as SNAP's do."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.messages import listing, quoted
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import Field
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.messages.message import Message

_YES, _NO = frozenset({"true", "1", "yes", "t"}), frozenset({"false", "0", "no", "f"})
_BOTH_WAYS, _ONE_WAY = frozenset({"undirected", "mutual"}), frozenset({"directed"})


class Direction(NamedTuple):
    column: int
    #: In lower case: the cells that make a row's edge go both ways.
    both_ways: frozenset[str]
    one_way: frozenset[str]

    def notes(self, where: str, cells: Iterable[str]) -> list[str]:
        """Return a note on any of the column's distinct cells, in lower case, that name no direction."""
        unknown = sorted(set(cells) - self.both_ways - self.one_way - {""})
        if not unknown:
            return []
        words = listing([quoted(cell) for cell in unknown])
        return [
            f"{where}: edges whose direction is {words} were taken as directed; "
            + Message("{undirected=True} joins all both ways")
        ]


def direction_column(fields: Sequence[Field]) -> Direction | None:
    for field in fields:
        cells = {cell.lower() for cell in field.filled}
        if cells and cells <= _BOTH_WAYS | _ONE_WAY:
            return Direction(field.index, _BOTH_WAYS, _ONE_WAY)
        if cells and cells <= _YES | _NO and vocabulary.is_named(field.name, "(?:is)?(?:un)?directed"):
            is_negated = "un" in (field.name or "").lower()
            return Direction(field.index, _YES, _NO) if is_negated else Direction(field.index, _NO, _YES)
    return None


def claim_to_be_undirected(comments: Iterable[str]) -> str | None:
    """Return the first comment that says that the graph is undirected."""
    pattern = r"(?i)\bundirected\b|\bdirected\W+(?:false|no)\b|MatrixMarket.*\bsymmetric|^%\s?(?:sym|bip)\b"
    return next((comment for comment in comments if re.search(pattern, comment)), None)


def apply_direction(edges: EdgeList, both_ways: np.ndarray, comm: Communicator | None = None) -> None:
    """Join the marked edges both ways. Collective, unless one rank has all the edges and gives no `comm`."""
    counts = [int(both_ways.sum()), len(both_ways)]
    marked, total = comm.sum(counts).tolist() if comm else counts
    if 0 < marked < total:
        edges.mirror(both_ways)
        edges.reading["direction"] = f"mixed, with {marked:,} of {total:,} edges undirected"
    elif marked:
        edges.undirected = True
