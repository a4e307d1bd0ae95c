"""Working out a table's layout from the head of its text, and saying what had to be guessed."""

import itertools
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field

from mpi_graphs.errors import InputError
from mpi_graphs.formats.limits import check_columns
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.options import DECIMALS, ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.decide import Reading, read_as_edges, read_as_vertex_values
from mpi_graphs.formats.reading.sample import Field, Row, Sample, is_integer, is_numeric
from mpi_graphs.formats.text.attributes import is_dictionary, items_of
from mpi_graphs.formats.text.head import Head, usual_width
from mpi_graphs.formats.text.header import Meaning
from mpi_graphs.formats.text.layout import Layout
from mpi_graphs.formats.text.remarks import Remarks
from mpi_graphs.formats.text.source import Line
from mpi_graphs.formats.text.top import Top, aligned, find_top, may_be_header, numbered_header_notes, remarks_above
from mpi_graphs.messages.message import Message


@dataclass
class Dialect:
    layout: Layout
    notes: list[str]
    reading: dict[str, str]
    #: The remarks on the lines above the first row.
    above: Remarks
    #: Why the column of numbers cannot be read, if its decimal mark is in doubt.
    value_problem: str | None = None
    #: The first row's cells and, if nothing says that it is no header, a note for the case that its ids never recur.
    first_row: Row = field(default_factory=list)
    header_doubt: str | None = None


def sniff(head: Head, meaning: Meaning, options: ReadOptions, known_names: Row | None = None) -> Dialect:
    """Work out a table's dialect from its head. `known_names` are the columns of a format that has no header."""
    source = head.source
    top = Top(known_names, None, 0, []) if known_names else find_top(head, meaning, options)
    repeat = top.header and top.header.text
    kept = [index for index in range(top.first, len(head.rows)) if head.lines[index].text != repeat]
    if not kept:
        raise InputError(f"{source.path}: the file is empty but for its header")
    lines, body = [head.lines[index] for index in kept], [head.rows[index] for index in kept]
    names, notes = (known_names, []) if known_names else aligned(top.names, lines, body, head.delimiter)
    if options.columns and all(str(column).isdecimal() for column in options.columns):
        notes = []
    width = _width(names, body, head, meaning.ids, options)
    keys = _dictionary_keys(head, names, body, options) if meaning.ids == 2 else None
    sample = _sample(str(source.path), names, body, width, keys)
    read = read_as_edges if meaning.ids == 2 else read_as_vertex_values
    reading = read(sample, options)
    if keys is not None and max(reading.ids) >= width - 1:
        raise InputError(
            Message("{}: the ends of the edges must stand before their attributes; see {columns}", source.path)
        )

    ids = [[row[column] for column in reading.ids if column < len(row)] for row in body]
    layout = _layout(head, lines[0], width, keys, reading, _are_names(ids), options)
    if keys is None and not options.columns and reading.value is None:
        filled = [each.index + 1 for each in sample.fields if each.name or any(each.cells)]
        layout = layout._replace(filled_fields=max(filled, default=0))
    if keys is None and options.columns:
        layout = layout._replace(may_be_longer=True, filled_fields=_expected_fields(names, body, reading, head))
    if top.header and "\n" not in top.header.text:
        layout = layout._replace(header=top.header.text.lstrip(" " if head.delimiter == "\t" else " \t"))
    dialect = Dialect(layout, [], {}, remarks_above(head, top, width, options), first_row=body[0])
    if reading.value is not None:
        _settle_decimal_mark(dialect, head, lines, sample.fields[reading.value], options)
    if meaning.ids > 1 and may_be_header(head, top, body[0], ids, layout.text_ids, options):
        doubt = Message("{} was taken as an edge; if it is a header, give {header=True}", head.describe(top.first))
        dialect.header_doubt = Message("{}: {}", source.path.name, doubt)
    notes = [*head.notes, *top.notes, *notes, *reading.notes, *numbered_header_notes(head, top, body, options)]
    dialect.notes = [Message("{}: {}", source.path.name, note) for note in notes]
    header_place = f"on {source.place(top.header.offset)}" if top.header else "none"
    dialect.reading = {"delimiter": head.delimiter_name, "header": header_place, **reading.words}
    return dialect


def _width(names: Row | None, body: Sequence[Row], head: Head, ids: int, options: ReadOptions) -> int:
    width = max(len(body[0]), usual_width(body), len(names or ()), ids)
    if options.columns:
        may_come_later = head.delimiter == " " and not head.is_whole and str(options.columns[-1]) == str(width + 1)
        return max(width + 1 if may_come_later else width, *map(len, body))
    has_late_values = options.weights and any(is_numeric(cell) for row in body for cell in row[ids : ids + 1])
    return max(width, ids + 1) if has_late_values else width


def _expected_fields(names: Row | None, body: Sequence[Row], reading: Reading, head: Head) -> int:
    """Return the width beyond which a row gets a note, though the user has named the columns.

    A longer row may have the delimiter within a label. That is unlikely only if unnamed columns follow the used ones.
    """
    used, usual = max(*reading.ids, reading.value or 0) + 1, len(names) if names else usual_width(body)
    return max(used, usual) if head.delimiter != " " and (names or usual <= used) else sys.maxsize


def _dictionary_keys(head: Head, names: Row | None, body: Sequence[Row], options: ReadOptions) -> list[str] | None:
    """Return the attributes' keys, if each row ends in a dictionary. Rows further down may have a weight too."""
    if not all(len(row) > 2 and is_dictionary(row[-1]) for row in body):
        return None
    wide = [len(row) > 3 for row in body]
    if names is None and not options.columns and any(wide):
        problem = "more than two labels stand before the attributes. If labels hold the delimiter, write the file "
        raise head.source.error(
            head.lines[wide.index(True)].offset, problem + Message("with another; else see {columns}")
        )
    keys = list(dict.fromkeys(key for row in body for key in items_of(row[-1])))
    is_known = options.weight is None or options.weight.lower() in (each.lower() for each in [*keys, *(names or ())])
    may_come_later = not is_known and not head.is_whole and not str(options.weight).isdecimal()
    return [*keys, str(options.weight)] if may_come_later else keys


def _sample(where: str, names: Row | None, body: Sequence[Row], width: int, keys: list[str] | None) -> Sample:
    """Return the rows as a sample. Each key of a dictionary is a column, after an empty one for the dictionary."""
    if keys is None:
        return Sample(where, names, body, width)
    check_columns(where, len(keys))
    rows = [[*row[:-1], "", *map(items_of(row[-1]).get, keys, itertools.repeat(""))] for row in body]
    sample = Sample(where, names and names[: width - 1], rows, width + len(keys))
    for each, key in zip(sample.fields[width:], keys, strict=True):
        each.name, each.is_telling = key, True
    return sample


def _are_names(ids: Sequence[Row]) -> bool:
    """Tell whether the ids are names. A few odd ones among integers are left for the reader, which says where."""
    cells = [cell for row in ids for cell in row if cell and cell not in vocabulary.MISSING]
    return not all(map(is_integer, cells[: len(ids[0])])) and 2 * sum(map(is_integer, cells)) <= len(cells)


def _layout(
    head: Head, first: Line, width: int, keys: list[str] | None, reading: Reading, text_ids: bool, options: ReadOptions
) -> Layout:
    layout = Layout(
        first.offset,
        head.delimiter,
        width,
        reading.ids,
        reading.value,
        text_ids=text_ids,
        direction=reading.direction,
        quoting=options.quoting,
        comment=options.comment,
        marks_may_be_labels=head.marks_may_be_labels or (text_ids and 0 in reading.ids),
        missing_ids=options.missing_ids if len(reading.ids) == 2 else "keep",
    )
    if keys is None:
        may_end_early = options.columns and head.delimiter == " "
        return layout._replace(least_fields=max(reading.ids) + 1) if may_end_early else layout
    layout = layout._replace(has_dictionary=True, known_keys=None if options.columns or options.weight else tuple(keys))
    if reading.direction and reading.direction.column >= width:
        in_dictionary = reading.direction._replace(column=width - 1)
        layout = layout._replace(direction=in_dictionary, direction_key=keys[reading.direction.column - width])
    if reading.value is not None and reading.value >= width:
        return layout._replace(value_column=width - 1, value_key=keys[reading.value - width])
    if reading.value is None and options.weights and not options.columns:
        return layout._replace(value_column=width - 1, value_key="weight")
    return layout


def _settle_decimal_mark(dialect: Dialect, head: Head, lines: list[Line], values: Field, options: ReadOptions) -> None:
    """Set the decimal mark. Where it might as well group thousands, no values are read, and the problem says so."""
    marked = [(line, cell) for line, cell in zip(lines, values.cells, strict=True) if re.search("[.,]", cell)]
    marked = [(line, cell) for line, cell in marked if is_numeric(cell)]
    telling = [mark for _, cell in marked if (mark := _decimal_mark_in(cell))]
    if options.decimal or telling:
        mark = DECIMALS[options.decimal or ("point" if "." in telling else "comma")]
        dialect.layout = dialect.layout._replace(decimal_mark=mark, is_mark_sure=True)
    elif marked and (head.delimiter == ";" or all("," in cell for _, cell in marked)):
        line, cell = marked[0]
        problem = Message(
            "the weight {} may have decimals or thousands; give {decimal='point'} or {decimal='comma'}", quoted(cell)
        )
        dialect.layout = dialect.layout._replace(value_column=None, value_key=None)
        dialect.value_problem = head.source.error(line.offset, problem).message
    elif head.delimiter == ";":
        dialect.layout = dialect.layout._replace(decimal_mark=",")


def _decimal_mark_in(cell: str) -> str | None:
    """Return the decimal mark that a number shows, or None for `1,234`, which might have either."""
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}", cell):
        return None
    marks = re.findall("[.,]", cell)
    last = marks[-1]
    if marks.count(last) == 1:
        return last
    return "," if last == "." else "."  # one that repeats stands between thousands
