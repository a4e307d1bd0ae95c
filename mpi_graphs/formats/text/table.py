"""Reading a table of ids and numbers, each rank its own part of the file."""

import itertools
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm import memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.text.layout import Layout
from mpi_graphs.formats.text.names import Names
from mpi_graphs.formats.text.part_reader import Misread, PartReader
from mpi_graphs.formats.text.remarks import Remarks
from mpi_graphs.formats.text.source import Block, Finding, TextSource
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.footprint import GraphSize, refusing
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.messages.message import Message

T = TypeVar("T")
_BYTES_A_STEP = 16


@dataclass
class Table:
    """This rank's rows. The ids are integers or, where there are `names`, indices into those."""

    ids: list[np.ndarray]
    names: np.ndarray | None
    #: None if there is no such column, or if it holds something that is no number.
    values: np.ndarray | None
    #: The first value in the file that is no number or else, failing that, is negative or not finite.
    value_problem: str | None
    #: Of the whole file: the rows whose value was left out, and so is 1; and what the scanner came across.
    absent_values: int
    remarks: Remarks
    #: If a column tells: whether each row's edge is undirected.
    both_ways: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)
    reading: dict[str, str] = field(default_factory=dict)

    def as_edges(self) -> EdgeList:
        edges = EdgeList(self.ids[0], self.ids[1], self.values, self.names, weight_problem=self.value_problem)
        edges.notes, edges.reading = self.notes, self.reading
        return edges

    def labels(self, column: int = 0) -> np.ndarray:
        return self.ids[column] if self.names is None else self.names[self.ids[column]]


def read_table(comm: Communicator, source: TextSource, layout: Layout, above: Remarks | None = None) -> Table:
    """Read this rank's rows of a table. `above` has the remarks on the lines before the first row."""
    reader, layout, notes = until_read(layout, lambda layout: _read_part(comm, source, layout))
    with comm.together():
        names = decoded(source, reader.names) if reader.names else None
    unreadable = _earliest(comm, reader.unreadable_value)
    problem = earliest_problem(comm, source, unreadable or reader.unusable_value)
    rows, absent = comm.sum([len(reader.ids[0].array()), reader.absent_values]).tolist()
    are_all_absent = 0 < rows == absent
    has_values = layout.value_column is not None and not unreadable and not are_all_absent
    values = reader.values.array() if has_values else None
    table = Table([ids.array() for ids in reader.ids], names, values, problem, absent, reader.remarks)
    table.both_ways = reader.take_both_ways()
    table.notes = notes + remark_on(comm, source, layout, reader.remarks, above) + reader.late_notes(comm)
    table.reading = source.describe() | reader.remarks.words()
    if layout.quoting is False:
        table.reading["quoting"] = "off"
    return table


def until_read(layout: Layout, read: Callable[[Layout], T]) -> tuple[T, Layout, list[str]]:
    """Call `read` until no line proves the layout wrong. Return its result, that layout, and notes on the changes."""
    notes: list[str] = []
    while True:
        try:
            return read(layout), layout, notes
        except Misread as misread:
            layout = layout._replace(**misread.change)  # type: ignore[arg-type]
            layout = layout._replace(quotes_span_lines=layout.quotes_span_lines and layout.quoting is not False)
            if misread.note:
                notes.append(misread.note)


def remark_on(
    comm: Communicator, source: TextSource, layout: Layout, remarks: Remarks, above: Remarks | None = None
) -> list[str]:
    """Join the ranks' remarks, and return the notes."""
    remarks.join(comm)
    if above:
        remarks.counts += above.counts
        remarks.firsts |= above.firsts
    return comm.bcast(lambda: remarks.notes(source, layout))


def decoded(source: TextSource, names: Names) -> np.ndarray:
    try:
        return names.as_strings()
    except UnicodeDecodeError as error:
        problem = Message("{} is not UTF-8; name the file's code page, as in {encoding='cp1252'}", quoted(error.object))
        raise source.error_at_bytes(error.object.split(b'"')[0] or error.object, problem) from None


def earliest_problem(comm: Communicator, source: TextSource, finding: Finding | None) -> str | None:
    first = _earliest(comm, finding)
    return first and comm.bcast(lambda: source.error(*first).message)


def _read_part(comm: Communicator, source: TextSource, layout: Layout) -> PartReader:
    expected = source.expected_bytes(comm)
    jit.expect(2 * expected)
    budget = memory.rank_budget(comm)
    row_bytes = memory.graph_bytes(0, 1, layout.value_column is not None)
    readers = [PartReader(source, layout) for _ in range(parallel.threads_for(expected // _BYTES_A_STEP))]
    totals, turn = [0] * len(readers), threading.Lock()
    #: Each error, under the offset at which reading would have met it. No block after one is worth reading.
    errors: dict[float, BaseException] = {}

    def read_block(thread: int, block: Block) -> None:
        if len(block.data) > expected:  # it was compressed further than most
            jit.expect(2 * len(block.data))
        rows = readers[thread].read(block)
        is_first, likely = not totals[thread] and source.is_seekable, rows * expected / len(block.data)
        totals[thread] += rows
        # Ids often grow longer further down, so there may be only half as many rows as are likely.
        least = max(sum(totals), int(likely / 2) if is_first else 0)
        size = GraphSize(0, max(likely, least) * comm.size, 4 * (layout.value_column is not None))
        with refusing(size) if source.is_seekable else nullcontext():
            memory.check_fits(least * row_bytes * comm.size, budget * comm.size, str(source.path))
        if is_first:
            readers[thread].reserve(int(1.1 * likely / len(readers)))
        with turn:
            advance(len(block.data))

    def read(thread: int, blocks: Iterator[Block]) -> None:
        place = math.inf
        try:
            for block in itertools.takewhile(lambda block: block.offset < min([math.inf, *errors]), blocks):
                place = block.offset
                read_block(thread, block)
                place = math.inf
        except InputError as error:
            errors[error.position or place] = error
        except BaseException as error:  # such as an interrupt
            errors[-1] = error

    with comm.together(), progress.track(f"reading {source.path.name}", expected) as advance:
        parallel.map(lambda share: read(*share), enumerate(readers[0].blocks_by_thread(comm, len(readers))))
        if errors:
            raise errors[min(errors)]
        readers[0].absorb(readers[1:])
    return readers[0]


def _earliest(comm: Communicator, finding: Finding | None) -> Finding | None:
    return min(filter(None, comm.allgather(finding)), default=None)
