"""Parsing one rank's blocks of a table into columns."""

import itertools
import math
import threading
from collections.abc import Iterator, Sequence

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import listing, quoted
from mpi_graphs.formats.text import fields, scan
from mpi_graphs.formats.text.attributes import key_spans, narrow_to_values
from mpi_graphs.formats.text.layout import Layout, as_bytes
from mpi_graphs.formats.text.names import Names
from mpi_graphs.formats.text.numbers import parse_numbers
from mpi_graphs.formats.text.remarks import Remarks, line_at
from mpi_graphs.formats.text.source import Block, Finding, TextSource
from mpi_graphs.graph.edges import Column, describe_bad_weight, first_bad_weight
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import Message, replaced

_IN_CACHE = 1 << 16


class Misread(InputError):
    """The error for a line that proves the layout wrong. The table is read again, with the `change` and the `note`."""

    change: dict[str, bool]
    note: str | None

    @classmethod
    def at(cls, error: InputError, consequence: str | None, **change: bool) -> "Misread":
        misread = cls(error.message)
        misread.position, misread.change = error.position, change
        misread.note = consequence and Message("{}, so {}", error.message, consequence)
        return misread


def quote_fault(source: TextSource, layout: Layout, offset: int, line: str, is_open: bool) -> InputError:
    error = source.error(offset, f"{line} has a quoted field that does not end where it should")
    if is_open and not layout.quotes_span_lines and layout.delimiter != " " and layout.id_columns:
        return Misread.at(error, None, quotes_span_lines=True)
    if layout.quoting is None and layout.delimiter == "\t":
        return Misread.at(
            error, Message("quotes are taken as part of the text, as with {quoting=False}"), quoting=False
        )
    advice = "" if layout.id_range else Message("; if quotes are part of the labels, give {quoting=False}")
    error.args = (Message("{}{}", error.message, advice),)
    return error


def control_fault(source: TextSource, offset: int, line: str) -> InputError:
    return source.error(offset, Message("{} holds a control character; if the file is not text, give {format}", line))


def _words(names: Names) -> list[str]:
    return [name.decode(errors="replace") for name in names.as_bytes()]


def _renumber(columns: Sequence[Column], numbers: np.ndarray) -> None:
    def renumber(codes: np.ndarray) -> None:
        for start in range(0, len(codes), _IN_CACHE):
            codes[start : start + _IN_CACHE] = numbers[codes[start : start + _IN_CACHE]]

    for codes in (column.array() for column in columns):
        parallel.map(renumber, [codes[part] for part in parallel.slices(len(codes))])


class PartReader:
    def __init__(self, source: TextSource, layout: Layout) -> None:
        self._source, self._layout, self._syntax = source, layout, layout.syntax()
        dictionary = layout.fields - 1 if layout.has_dictionary else None
        extras = (layout.value_column, layout.direction and layout.direction.column, dictionary)
        self._wanted = [*layout.id_columns, *(column for column in dict.fromkeys(extras) if column is not None)]
        self._slot_of = np.full(max(self._wanted) + 1, -1, np.int64)
        self._slot_of[self._wanted] = range(len(self._wanted))
        self._scratch = np.empty(0, np.int64)
        self.names = Names() if layout.text_ids else None
        self.ids = [Column() for _ in layout.id_columns]
        self.values, self.absent_values = Column(), 0
        self._direction_names, self._directions = Names(), Column()
        self._keys = Names()
        self.remarks = Remarks()
        self.unreadable_value: Finding | None = None
        self.unusable_value: Finding | None = None

    def blocks(self, comm: Communicator) -> Iterator[Block]:
        """Return this rank's blocks. Where quotes span lines, only reading from the start tells where a row begins."""
        if not self._layout.quotes_span_lines:
            return self._source.blocks(comm, self._layout.start)
        return itertools.islice(self._blocks_of_whole_rows(), comm.rank, None, comm.size)

    def blocks_by_thread(self, comm: Communicator, threads: int) -> list[Iterator[Block]]:
        """Return each thread's share of this rank's blocks. They take turns at what has to be read from its start."""
        if type(self._source) is TextSource and self._source.is_seekable and not self._layout.quotes_span_lines:
            return self._source.blocks_by_thread(comm, self._layout.start, threads)
        # Finding whole rows takes scratch, which must not be that of a thread that is parsing.
        blocks, turn = PartReader(self._source, self._layout).blocks(comm), threading.Lock()

        def next_block() -> Block | None:
            with turn:
                return next(blocks, None)

        return [iter(next_block, None) for _ in range(threads)]

    def absorb(self, others: Sequence["PartReader"]) -> None:
        """Take over what the other threads' readers have read."""
        for other in others:
            if self.names and other.names:
                _renumber(other.ids, self.names.absorb(other.names))
            _renumber([other._directions], self._direction_names.absorb(other._direction_names))
            self._keys.absorb(other._keys)
            self.remarks.absorb(other.remarks.counts, other.remarks.firsts)
            self.absent_values += other.absent_values
        readers = [self, *others]
        self.unreadable_value = min(filter(None, (each.unreadable_value for each in readers)), default=None)
        self.unusable_value = min(filter(None, (each.unusable_value for each in readers)), default=None)
        for own, *theirs in zip(*([*each.ids, each.values, each._directions] for each in readers), strict=True):
            own.absorb(theirs)

    def reserve(self, rows: int) -> None:
        for column in self.ids:
            column.reserve(rows)
        if self._layout.value_column is not None:
            self.values.reserve(rows)

    def read(self, block: Block) -> int:
        """Parse a block into the columns, and return its number of rows."""
        text, layout = block.padded(), self._layout
        if layout.tag and (position := scan.blank_tags(text, ord(layout.tag))) >= 0:
            line = quoted(line_at(block, position))
            raise self._source.error(block.offset + position, f"{line} does not begin with {layout.tag!r}")
        if (rows := self._read_plain(block, text)) is not None:
            return rows
        spans, tally, (fault, position, found) = self._split(text)
        if fault != fields.FINE:
            raise self._fault(block, fault, position, found)
        self.remarks.add(block, tally)
        for column, id_spans in zip(self.ids, spans, strict=False):
            ids = self.names.number(text, id_spans) if self.names else self._integers(block, text, id_spans)
            column.extend(ids)
        if layout.value_column is not None and not self.unreadable_value:
            values = self._cells(text, spans, layout.value_column, layout.value_key)
            self.values.extend(self._numbers(block, text, values))
        if layout.direction:
            directions = self._cells(text, spans, layout.direction.column, layout.direction_key)
            self._directions.extend(self._direction_names.number(text, directions))
        if layout.known_keys is not None:
            self._keys.number(text, key_spans(text, self._cells(text, spans, layout.fields - 1)))
        return spans.shape[1]

    def take_both_ways(self) -> np.ndarray | None:
        """Return whether each row since the last call is undirected, or None if no column tells."""
        if not self._layout.direction:
            return None
        is_both_ways = [word.lower() in self._layout.direction.both_ways for word in _words(self._direction_names)]
        return np.array(is_both_ways, bool)[self._directions.take()]

    def late_notes(self, comm: Communicator) -> list[str]:
        """Return notes on keys and directions that the first rows did not have. Collective."""
        layout, name, notes = self._layout, self._source.path.name, []
        if layout.direction:
            words = itertools.chain(*comm.allgather(_words(self._direction_names)))
            notes += layout.direction.notes(name, map(str.lower, words))
        if layout.known_keys is not None:
            keys = set().union(*comm.allgather(_words(self._keys))) - {*layout.known_keys, layout.value_key}
            if late := [quoted(key) for key in sorted(keys)]:
                notes.append(
                    Message(
                        "{}: later rows have {} too, which went unused; {weights=NAME} chooses", name, listing(late)
                    )
                )
        return notes

    def _cells(self, text: np.ndarray, spans: np.ndarray, column: int, key: str | None = None) -> np.ndarray:
        """The spans of a column, or of the values under a key in its dictionaries."""
        cells = spans[self._slot_of[column]]
        if key is not None:
            cells = cells.copy()
            narrow_to_values(text, cells, as_bytes(key))
        return cells

    def _blocks_of_whole_rows(self) -> Iterator[Block]:
        rest = Block(0, b"")
        for block in self._source.all_blocks(self._layout.start):
            if rest.offset + len(rest.data) == block.offset and len(rest.data) <= self._source.max_line_bytes:
                block = Block(rest.offset, rest.data + block.data)
            elif rest.data:
                break
            _, _, (fault, position, _) = self._split(block.padded())
            cut = position if fault == fields.OPEN_QUOTE else len(block.data)
            if cut:
                yield Block(block.offset, block.data[:cut])
            rest = Block(block.offset + cut, block.data[cut:])
        if rest.data:
            yield rest  # its quotes never close, which reading it will report

    def _read_plain(self, block: Block, text: np.ndarray) -> int | None:
        """Read a block of nothing but whole numbers by the fast path. Return its number of rows, or else None."""
        layout, width = self._layout, self._layout.fields
        if self.names or layout.direction or layout.has_dictionary or layout.header[:1].isdecimal():
            return None
        if layout.least_fields and layout.delimiter == " ":
            width = min(max(len(line_at(block, 0).split()), layout.least_fields), width)
        most_rows = len(text) // (2 * width) + 1
        for kind in (np.int32, np.int64):
            table = self._scratch_array(width, 2 * most_rows).view(kind)
            if (rows := scan.scan_plain(text, ord(layout.delimiter), table)) != scan.TOO_WIDE:
                break
        if rows < 0 or self._first_out_of_range(table[: len(self.ids), :rows]) is not None:
            return None
        for column, index in zip([*self.ids, self.values], self._wanted, strict=False):
            if index < width:
                column.extend(table[index, :rows])
            else:
                column.extend(np.ones(rows, np.int32))
                self.absent_values += rows
        return rows

    def _scratch_array(self, *shape: int) -> np.ndarray:
        size = math.prod(shape)
        if size > len(self._scratch):
            self._scratch = np.empty(2 * size, np.int64)
        return self._scratch[:size].reshape(shape)

    def _split(self, text: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[int]]:
        spans, tally = self._scratch_array(len(self._wanted), len(text) // 2, 2), Remarks.new_tally()
        rows, *fault = fields.split_rows(text, self._syntax, self._slot_of, spans, tally)
        return spans[:, :rows], tally, fault

    def _fault(self, block: Block, fault: int, position: int, found: int) -> InputError:
        layout = self._layout
        offset = block.offset + position
        line = quoted(line_at(block, position))
        if fault in (fields.BAD_QUOTE, fields.OPEN_QUOTE):
            return quote_fault(self._source, layout, offset, line, fault == fields.OPEN_QUOTE)
        if fault == fields.CONTROL_BYTE:
            return control_fault(self._source, offset, line)
        if fault == fields.EMPTY_FIELD:
            return self._source.error(offset, Message("{} lacks a vertex id{}", line, self._advice_on_skipping()))
        advice = self._advice_on_width(line, found, is_first=offset == layout.start)
        return self._source.error(
            offset, Message("{} has {} field(s), where rows have {}{}", line, found, layout.fields, advice)
        )

    def _is_edge_list(self) -> bool:
        return len(self.ids) == 2 and not self._layout.id_range

    def _advice_on_skipping(self) -> str:
        return Message("; {missing_ids='skip'} leaves such rows out") if self._is_edge_list() else ""

    def _advice_on_width(self, line: str, found: int, is_first: bool) -> str:
        layout, on_weights = self._layout, Message("; if a weight that is left out is 1, give {columns='1,2,3'}")
        if found < len(self.ids):
            if "::" in line and is_first:
                return "; '::' cannot separate fields, so put commas in its place"
            return self._advice_on_skipping()
        if not self._is_edge_list():
            return ""
        if layout.has_dictionary:
            return "; labels that hold the delimiter cannot be told apart, so write the file with another"
        on_columns = Message("; rows may be of any length if {columns} names the ends") if found > layout.fields else ""
        if layout.header:
            return on_columns
        if is_first and found == 2 < layout.fields:
            return Message("; if it only counts the vertices and the edges, give {header=True}") + on_weights
        on_lists = Message("; if each line lists a vertex and its neighbours, give {format='adjlist'}")
        may_lack_weights = layout.delimiter == " " and (found < layout.fields or found == 3)
        return on_lists + (on_weights if may_lack_weights else on_columns)

    def _integers(self, block: Block, text: np.ndarray, spans: np.ndarray) -> np.ndarray:
        values = np.zeros(len(spans), np.int64)
        if (row := scan.parse_integers(text, spans, values)) >= 0:
            error = self._source.error(*self._finding(block, text, spans[row], "the id {} is not a plain integer"))
            if self._layout.id_range:
                raise error
            may_be_marked = self._layout.marks_may_be_labels or 0 in self._layout.id_columns
            raise Misread.at(error, "all ids are read as text", text_ids=True, marks_may_be_labels=may_be_marked)
        if (bad := self._first_out_of_range(values)) is not None:
            problem = "the id {{}} is not from {} to {}".format(*self._layout.id_range or ())
            raise self._source.error(*self._finding(block, text, spans[bad], problem))
        return values

    def _first_out_of_range(self, ids: np.ndarray) -> int | None:
        if not self._layout.id_range or not ids.size:
            return None
        low, high = self._layout.id_range
        if low <= int(ids.min()) and int(ids.max()) <= high:
            return None
        return int(np.argmax((ids < low) | (ids > high)))

    def _numbers(self, block: Block, text: np.ndarray, spans: np.ndarray) -> np.ndarray:
        if self._layout.value_key is None and self._layout.least_fields is None:
            return self._present_numbers(block, text, spans)
        is_present, values = spans[:, 1] > spans[:, 0], np.ones(len(spans))
        values[is_present] = self._present_numbers(block, text, spans[is_present])
        self.absent_values += len(spans) - int(is_present.sum())
        return values

    def _present_numbers(self, block: Block, text: np.ndarray, spans: np.ndarray) -> np.ndarray:
        values, row = parse_numbers(text, spans, self._layout.decimal_mark, self._layout.is_mark_sure)
        if row is not None:
            other_mark = ord("." if self._layout.decimal_mark == "," else ",")
            hint = Message(" (see {decimal})") if other_mark in text[slice(*spans[row])] else ""
            self.unreadable_value = self._finding(block, text, spans[row], "the weight {} is not a number" + hint)
        elif not self.unusable_value and (row := first_bad_weight(values)) is not None:
            self.unusable_value = self._finding(block, text, spans[row], describe_bad_weight("{}"))
        return values

    @staticmethod
    def _finding(block: Block, text: np.ndarray, span: np.ndarray, template: str) -> Finding:
        return Finding(block.offset + int(span[0]), replaced(template, "{}", quoted(text[slice(*span)].tobytes())))
