"""What the scanner passed over or had to decide, summed over the file and put into words."""

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.messages import and_others, quoted
from mpi_graphs.formats.text import fields
from mpi_graphs.formats.text.layout import Layout
from mpi_graphs.formats.text.parts import TextParts
from mpi_graphs.formats.text.source import Block, Finding, TextSource
from mpi_graphs.messages.message import Message, option

_SETTLE_QUOTES = Message("{quoting=True} or {quoting=False} settles it")
_NOTES = {
    fields.DOUBTFUL_COMMENT: Message("was taken as a comment; {comment='none'} makes it a row"),
    fields.MARKED_ROW: Message("was taken as a row, as with {comment='none'}"),
    fields.REPEATED_HEADER: "repeats the header, and was skipped",
    fields.LATE_FIELD: Message("fills a column that is empty in the first rows, and is not used; see {columns}"),
    fields.NO_IDS: "has neither end of an edge, and was skipped",
    fields.SKIPPED_ROW: "lacks an id, and was skipped",
    fields.NEEDLESS_QUOTES: Message("has quotes around a label, which were taken off; {}", _SETTLE_QUOTES),
    fields.BROKEN_ROW: Message("opens quotes that close on a later line; {}", _SETTLE_QUOTES),
}
_ON_LONG_ROWS = {fields.LATE_FIELD: "is longer than the others; if a label holds the delimiter, put it in quotes"}


def line_at(block: Block, position: int) -> bytes:
    return b"".join(block.data[position : position + 200].splitlines()[:1])


class Remarks:
    """A count and the first line, for each kind of case."""

    def __init__(self) -> None:
        self.counts = np.zeros(fields.TALLIES, np.int64)
        self.firsts: dict[int, Finding] = {}

    @staticmethod
    def new_tally() -> np.ndarray:
        return np.zeros((fields.TALLIES, 2), np.int64)

    def add(self, block: Block, tally: np.ndarray) -> None:
        self.counts += tally[:, 0]
        for kind in set(np.flatnonzero(tally[:, 0]).tolist()) - self.firsts.keys():
            position = int(tally[kind, 1])
            self.firsts[kind] = Finding(block.offset + position, line_at(block, position).decode(errors="replace"))

    def add_line(self, kind: int, line: Finding) -> None:
        self.counts[kind] += 1
        self.firsts[kind] = min(line, self.firsts.get(kind, line))

    def join(self, comm: Communicator) -> None:
        """Merge the ranks' remarks into those of the whole file. Collective."""
        for rank, theirs in enumerate(comm.allgather((self.counts, self.firsts))):
            if rank != comm.rank:
                self.absorb(*theirs)

    def absorb(self, counts: np.ndarray, firsts: dict[int, Finding]) -> None:
        self.counts = self.counts + counts
        self.firsts = self.firsts | {kind: min(first, self.firsts.get(kind, first)) for kind, first in firsts.items()}

    def notes(self, source: TextSource, layout: Layout) -> list[str]:
        notes = []
        for kind, words in (_NOTES | _ON_LONG_ROWS if layout.may_be_longer else _NOTES).items():
            if kind in self.firsts and self._is_worth_a_note(kind, source, layout):
                offset, line = self.firsts[kind]
                place = f"{source.place(offset)} ({quoted(line)}){and_others(int(self.counts[kind]))}"
                if kind in (fields.DOUBTFUL_COMMENT, fields.MARKED_ROW):
                    words += Message("; {} makes it a comment", option("comment", line[:1]))
                notes.append(f"{source.path.name}: {place} " + words)
        return notes

    def words(self) -> dict[str, str]:
        count = self.counts[fields.COMMENT]
        noun = "line" if count == 1 else "lines"
        return {"comments": f"on {count:,} {noun}"} if count else {}

    def _is_worth_a_note(self, kind: int, source: TextSource, layout: Layout) -> bool:
        """Tell whether a case needs a note. Quotes are the rule with commas and semicolons, but often not with tabs."""
        has_no_rule = layout.delimiter in "\t| "
        if kind == fields.NEEDLESS_QUOTES:
            return layout.quoting is None and has_no_rule and fields.BARE_NAME in self.firsts
        if kind == fields.BROKEN_ROW:
            return layout.quoting is None and (has_no_rule or fields.BROKEN_NAME in self.firsts)
        if kind in (fields.DOUBTFUL_COMMENT, fields.MARKED_ROW):
            return layout.id_range is None
        return kind != fields.REPEATED_HEADER or not isinstance(source, TextParts)
