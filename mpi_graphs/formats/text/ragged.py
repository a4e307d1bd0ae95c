"""Text whose rows are long, or differ in length: adjacency lists, SIF and matrices."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm import memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.text import fields
from mpi_graphs.formats.text.layout import Layout
from mpi_graphs.formats.text.names import Names
from mpi_graphs.formats.text.numbers import parse_numbers
from mpi_graphs.formats.text.part_reader import control_fault, quote_fault
from mpi_graphs.formats.text.remarks import Remarks, line_at
from mpi_graphs.formats.text.source import Block, TextSource
from mpi_graphs.formats.text.spelling import integers_if_plain
from mpi_graphs.formats.text.table import decoded, remark_on, until_read
from mpi_graphs.graph.edges import Column, EdgeList
from mpi_graphs.kernels import jit
from mpi_graphs.messages.message import Message, replaced

#: A hub's line, or a row of a large matrix, may be far longer than an edge's.
LONG_LINE_BYTES = 1 << 27
ANY_WIDTH = 1 << 40


class Cells(NamedTuple):
    """A block's rows. Row i's cells are the `spans` from `starts[i]` up to `starts[i + 1]`."""

    source: TextSource
    block: Block
    text: np.ndarray
    spans: np.ndarray
    starts: np.ndarray

    def widths(self) -> np.ndarray:
        return np.diff(self.starts)

    def places(self) -> np.ndarray:
        """Each cell's place in its row."""
        return np.arange(len(self.spans)) - np.repeat(self.starts[:-1], self.widths())

    def first_bytes(self) -> np.ndarray:
        return self.text[self.spans[:, 0]]

    def last_bytes(self) -> np.ndarray:
        return self.text[self.spans[:, 1] - 1]

    def rows(self, first: int, stop: int) -> "Cells":
        starts = self.starts[first : stop + 1]
        return self._replace(spans=self.spans[starts[0] : starts[-1]], starts=starts - starts[0])

    def distinct(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The different texts in these cells, and each cell's place among them."""
        names = Names()
        codes = names.number(self.text, self.spans[cells])
        return decoded(self.source, names), codes

    def texts(self, cells: np.ndarray) -> list[str]:
        names, codes = self.distinct(cells)
        return names[codes].tolist()

    def numbers(self, cells: np.ndarray, mark: str = ".") -> np.ndarray:
        values, row = parse_numbers(self.text, self.spans[cells], mark)
        if row is not None:
            has_comma = mark == "." and ord(",") in self.text[slice(*self.spans[cells[row]])]
            raise self.error(
                cells[row], "{} is not a number" + (Message("; see {decimal='comma'}") if has_comma else "")
            )
        return values

    def error(self, cell: int, problem: str) -> InputError:
        """Return an error at this cell, for which `{}` stands in the problem."""
        start, stop = self.spans[cell].tolist()
        shown = quoted(self.text[start:stop].tobytes())
        return self.source.error(self.block.offset + start, replaced(problem, "{}", shown))


def ragged_layout(start: int, delimiter: str, quoting: bool | None, comment: str | None) -> Layout:
    return Layout(start, delimiter, ANY_WIDTH, (), least_fields=1, quoting=quoting, comment=comment)


def read_on_one_rank(source: TextSource, layout: Layout) -> Iterator[Cells]:
    with progress.track(f"reading {source.path.name}", source.stored_bytes) as advance:
        for cells in cells_of(source, layout, source.all_blocks(layout.start), Remarks()):
            yield cells
            advance(len(cells.block.data))


def cells_of(source: TextSource, layout: Layout, blocks: Iterable[Block], remarks: Remarks) -> Iterator[Cells]:
    syntax = layout.syntax()._replace(braces=False, ids=1)
    for block in blocks:
        jit.expect(2 * len(block.data))
        text, tally = block.padded(), Remarks.new_tally()
        spans, starts = np.empty((len(text), 2), np.int64), np.empty(len(text), np.int64)
        rows, fault, position = fields.split_all(text, syntax, spans, starts, tally)
        if fault != fields.FINE:
            offset, line = block.offset + position, quoted(line_at(block, position))
            if fault == fields.CONTROL_BYTE:
                raise control_fault(source, offset, line)
            raise quote_fault(source, layout, offset, line, is_open=False)
        remarks.add(block, tally)
        yield Cells(source, block, text, spans[: starts[rows]], starts[: rows + 1])


def read_lists(
    comm: Communicator,
    source: TextSource,
    layout: Layout,
    targets_in: Callable[[Cells], np.ndarray],
    punctuation: bytes = b"",
) -> EdgeList:
    """Read rows that each begin with a vertex, which links to the cells that `targets_in` marks. Any `punctuation`
    counts as blanks. Collective."""
    blanked = bytes.maketrans(punctuation, b" " * len(punctuation))
    expected, budget = source.expected_bytes(comm), memory.rank_budget(comm)
    jit.expect(2 * expected)

    def read(layout: Layout) -> tuple[EdgeList, Remarks]:
        names, remarks = Names(), Remarks()
        sources, targets, vertices = Column(), Column(), Column()
        with comm.together(), progress.track(f"reading {source.path.name}", expected) as advance:
            blocks = (Block(offset, data.translate(blanked)) for offset, data in source.blocks(comm, layout.start))
            for cells in cells_of(source, layout, blocks, remarks):
                is_filled, firsts = cells.spans[:, 1] > cells.spans[:, 0], cells.starts[:-1]
                if not is_filled[firsts].all():
                    raise cells.error(firsts[np.argmin(is_filled[firsts])], "the line lacks its own vertex")
                is_target = is_filled & targets_in(cells)
                own = names.number(cells.text, cells.spans[firsts])
                vertices.extend(own)
                sources.extend(np.repeat(own, cells.widths())[is_target])
                targets.extend(names.number(cells.text, cells.spans[is_target]))
                needed = memory.graph_bytes(0, len(targets.array()), weighted=False)
                memory.check_fits(needed * comm.size, budget * comm.size, str(source.path))
                advance(len(cells.block.data))
            edges = EdgeList(sources.array(), targets.array(), None, decoded(source, names), vertices.array())
        return edges, remarks

    (edges, remarks), layout, notes = until_read(layout, read)
    edges.notes = notes + remark_on(comm, source, layout, remarks)
    edges.reading = source.describe() | remarks.words()
    integers_if_plain(comm, edges)
    return edges
