"""Reading a table of ids and numbers, each rank its own part of the file."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mpi_graphs import jit, progress
from mpi_graphs.comm import memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.text import scan
from mpi_graphs.formats.text.names import Names
from mpi_graphs.formats.text.numbers import parse_numbers
from mpi_graphs.formats.text.source import Block, TextSource
from mpi_graphs.graph.edges import Column, EdgeList, describe_bad_weight, first_bad_weight
from mpi_graphs.graph.labels import object_array


class Layout(NamedTuple):
    """Where a table's rows begin and what they look like. Columns count from 0; a space stands for any blanks."""

    start: int
    delimiter: str
    fields: int
    id_columns: tuple[int, ...]
    value_column: int | None = None
    decimal_mark: str = "."
    text_ids: bool = False
    #: For formats that number their vertices: the lowest and the highest id, and any letter that begins each row.
    id_range: tuple[int, int] | None = None
    tag: str = ""


@dataclass
class Table:
    """This rank's rows. The ids are integers or, where there are `names`, indices into those."""

    ids: list[np.ndarray]
    names: np.ndarray | None
    #: None if there is no such column, or if it holds something that is no number.
    values: np.ndarray | None
    #: The first value in the file that is no number or else, failing that, is negative or not finite.
    value_problem: str | None
    notes: list[str] = field(default_factory=list)
    reading: dict[str, str] = field(default_factory=dict)

    def as_edges(self) -> EdgeList:
        edges = EdgeList(self.ids[0], self.ids[1], self.values, self.names, weight_problem=self.value_problem)
        edges.notes, edges.reading = self.notes, self.reading
        return edges

    def labels(self, column: int = 0) -> np.ndarray:
        return self.ids[column] if self.names is None else self.names[self.ids[column]]


class Finding(NamedTuple):
    offset: int
    text: str


def read_table(comm: Communicator, source: TextSource, layout: Layout) -> Table:
    notes = []
    reader = _read_part(comm, source, layout)
    if text_id := _earliest(comm, reader.text_id):
        notes.append(_located(comm, source, text_id) + ", so all ids are read as text")
        reader = _read_part(comm, source, layout._replace(text_ids=True))
    with comm.together():
        names = reader.decoded_names()
    unreadable = _earliest(comm, reader.unreadable_value)
    problem = earliest_problem(comm, source, unreadable or reader.unusable_value)
    values = None if layout.value_column is None or unreadable else reader.values.array()
    return Table([ids.array() for ids in reader.ids], names, values, problem, notes, source.describe())


def _read_part(comm: Communicator, source: TextSource, layout: Layout) -> "PartReader":
    reader, expected = PartReader(source, layout), source.expected_bytes(comm)
    jit.expect(2 * expected)
    budget, row_bytes = memory.rank_budget(comm), memory.graph_bytes(0, 1, layout.value_column is not None)
    total = 0
    with comm.together(), progress.track(f"reading {source.path.name}", expected) as advance:
        for number, block in enumerate(source.blocks(comm, layout.start)):
            if len(block.data) > expected:  # it was compressed further than most
                jit.expect(2 * len(block.data))
            rows = reader.read(block)
            if reader.text_id:
                break
            total += rows
            if number == 0 and source.is_seekable:
                likely = rows * expected / len(block.data)
                # Ids often grow longer further down, so there may be only half as many rows.
                memory.check_fits(int(likely / 2 * row_bytes) * comm.size, budget * comm.size, str(source.path))
                reader.reserve(int(1.1 * likely))
            memory.check_fits(total * row_bytes * comm.size, budget * comm.size, str(source.path))
            advance(len(block.data))
    return reader


def _earliest(comm: Communicator, finding: Finding | None) -> Finding | None:
    return min(filter(None, comm.allgather(finding)), default=None)


def earliest_problem(comm: Communicator, source: TextSource, finding: Finding | None) -> str | None:
    first = _earliest(comm, finding)
    return first and _located(comm, source, first)


def _located(comm: Communicator, source: TextSource, finding: Finding) -> str:
    return comm.from_root(lambda: str(source.error(*finding)))


def quoted(token: bytes | str) -> str:
    """A token as a message shows it: short, and with no control characters."""
    text = token.decode(errors="replace") if isinstance(token, bytes) else token
    return repr(text if len(text) <= 40 else text[:40] + "...")


class PartReader:
    def __init__(self, source: TextSource, layout: Layout) -> None:
        self._source, self._layout = source, layout
        self._wanted = [*layout.id_columns, *([] if layout.value_column is None else [layout.value_column])]
        self._slot_of = np.full(layout.fields, -1, np.int64)
        self._slot_of[self._wanted] = range(len(self._wanted))
        self._names = Names() if layout.text_ids else None
        self._scratch = np.empty(0, np.int64)
        self.ids = [Column() for _ in layout.id_columns]
        self.values = Column()
        self.text_id: Finding | None = None
        self.unreadable_value: Finding | None = None
        self.unusable_value: Finding | None = None

    def reserve(self, rows: int) -> None:
        for column in [*self.ids, self.values][: len(self._wanted)]:
            column.reserve(rows)

    def read(self, block: Block) -> int:
        """Returns the number of rows."""
        text, fields = block.padded(), self._layout.fields
        if self._layout.tag and (position := scan.blank_tags(text, ord(self._layout.tag))) >= 0:
            line = quoted(block.data[position : position + 200].splitlines()[0])
            raise self._source.error(block.offset + position, f"{line} does not begin with {self._layout.tag!r}")
        if self._names is None:
            for kind in (np.int32, np.int64):
                table = self._scratch_array(fields, 2 * (len(text) // (2 * fields) + 1)).view(kind)
                if (rows := scan.scan_plain(text, ord(self._layout.delimiter), table)) != scan.TOO_WIDE:
                    break
            if rows >= 0 and self._first_out_of_range(table[: len(self.ids), :rows]) is None:
                for column, index in zip([*self.ids, self.values], self._wanted, strict=False):
                    column.extend(table[index, :rows])
                return rows
        spans = self._split(block, text)
        for column, id_spans in zip(self.ids, spans, strict=False):
            column.extend(self._names.number(text, id_spans) if self._names else self._integers(block, text, id_spans))
        if self._layout.value_column is not None and not self.unreadable_value:
            self.values.extend(self._numbers(block, text, spans[-1]))
        return len(spans[0])

    def decoded_names(self) -> np.ndarray | None:
        if self._names is None:
            return None
        try:
            return object_array([name.decode() for name in self._names.as_bytes()])
        except UnicodeDecodeError as error:
            problem = f"{quoted(error.object)} is not UTF-8; name the file's code page, as in --encoding cp1252"
            raise self._source.error_at_bytes(error.object.split(b'"')[0] or error.object, problem) from None

    def _scratch_array(self, *shape: int) -> np.ndarray:
        size = int(np.prod(shape))
        if size > len(self._scratch):
            self._scratch = np.empty(2 * size, np.int64)
        return self._scratch[:size].reshape(shape)

    def _split(self, block: Block, text: np.ndarray) -> list[np.ndarray]:
        layout = self._layout
        spans = self._scratch_array(len(self._wanted), len(text) // 2, 2)
        rows, fault, position, found = scan.split_rows(
            text, ord(layout.delimiter), layout.fields, self._slot_of, len(self.ids), layout.text_ids, spans
        )
        if fault != scan.FINE:
            raise self._fault(block, fault, position, found)
        return [column[:rows] for column in spans]

    def _fault(self, block: Block, fault: int, position: int, found: int) -> InputError:
        start = max(block.data.rfind(end, 0, position) for end in (b"\n", b"\r")) + 1
        line = quoted(block.data[start : start + 200].splitlines()[0])
        problems = {
            scan.FIELD_COUNT: f"{line} has {found} field(s), where rows have {self._layout.fields}",
            scan.EMPTY_FIELD: f"{line} lacks a vertex id",
            scan.BAD_QUOTE: f"{line} has a quoted field that does not end where it should, on this line",
            scan.CONTROL_BYTE: f"{line} holds a control character; if the file is not text, give --format",
        }
        return self._source.error(block.offset + start, problems[fault])

    def _integers(self, block: Block, text: np.ndarray, spans: np.ndarray) -> np.ndarray:
        values = np.zeros(len(spans), np.int64)
        if (row := scan.parse_integers(text, spans, values)) >= 0:
            finding = self._finding(block, text, spans[row], "the id {} is not a plain integer")
            if self._layout.id_range:
                raise self._source.error(*finding)
            self.text_id = min(finding, self.text_id or finding)
        elif (bad := self._first_out_of_range(values)) is not None:
            problem = "the id {{}} is not from {} to {}".format(*self._layout.id_range or ())
            raise self._source.error(*self._finding(block, text, spans[bad], problem))
        return values

    def _first_out_of_range(self, ids: np.ndarray) -> int | None:
        if not self._layout.id_range or not ids.size:
            return None
        low, high = self._layout.id_range
        return None if low <= int(ids.min()) <= int(ids.max()) <= high else int(np.argmax((ids < low) | (ids > high)))

    def _numbers(self, block: Block, text: np.ndarray, spans: np.ndarray) -> np.ndarray:
        values, row = parse_numbers(text, spans, self._layout.decimal_mark)
        if row is not None:
            other_mark = ord("." if self._layout.decimal_mark == "," else ",")
            hint = " (see --decimal)" if other_mark in text[slice(*spans[row])] else ""
            self.unreadable_value = self._finding(block, text, spans[row], "the weight {} is not a number" + hint)
        elif not self.unusable_value and (row := first_bad_weight(values)) is not None:
            self.unusable_value = self._finding(block, text, spans[row], describe_bad_weight("{}"))
        return values

    @staticmethod
    def _finding(block: Block, text: np.ndarray, span: np.ndarray, template: str) -> Finding:
        return Finding(block.offset + int(span[0]), template.format(quoted(text[slice(*span)].tobytes())))
