"""Working out a table's layout from the head of its text, and saying what had to be guessed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.options import DECIMALS, ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.decide import Reading, read_as_edges, read_as_vertex_values
from mpi_graphs.formats.reading.sample import Field, Row, Sample, is_integer, is_numeric
from mpi_graphs.formats.text import fields as scanner
from mpi_graphs.formats.text import header as headers
from mpi_graphs.formats.text.attributes import is_dictionary, items_of
from mpi_graphs.formats.text.head import Head, split, usual_width
from mpi_graphs.formats.text.header import Meaning
from mpi_graphs.formats.text.layout import Layout
from mpi_graphs.formats.text.remarks import Remarks
from mpi_graphs.formats.text.source import Finding, Line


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


class _Top(NamedTuple):
    """What stands above the rows of data."""

    names: Row | None
    #: The line with the names, which may be a comment.
    header: Line | None
    #: The index of the first row of data.
    first: int
    notes: list[str]


def sniff(head: Head, meaning: Meaning, options: ReadOptions, known_names: Row | None = None) -> Dialect:
    """`known_names` are those of a format whose files have no header."""
    source, top = head.source, _Top(known_names, None, 0, []) if known_names else _find_top(head, meaning, options)
    repeat = top.header and top.header.text
    kept = [index for index in range(top.first, len(head.rows)) if head.lines[index].text != repeat]
    if not kept:
        raise InputError(f"{source.path}: the file is empty but for its header")
    lines, body = [head.lines[index] for index in kept], [head.rows[index] for index in kept]
    names, notes = (known_names, []) if known_names else _aligned(top.names, lines, body, head.delimiter)
    if options.columns and all(str(column).isdecimal() for column in options.columns):
        notes = []
    width = _width(names, body, head.delimiter, meaning.ids, options)
    keys = _dictionary_keys(head, names, body, options) if meaning.ids == 2 else None
    sample = _sample(str(source.path), names, body, width, keys)
    reading = (read_as_edges if meaning.ids == 2 else read_as_vertex_values)(sample, options)
    if keys is not None and max(reading.ids) >= width - 1:
        raise InputError(f"{source.path}: the ends of the edges must stand before their attributes; see --columns")

    ids = [[row[column] for column in reading.ids if column < len(row)] for row in body]
    layout = _layout(head, lines[0], width, keys, reading, _are_names(ids), options)
    if names is None and keys is None and not options.columns and reading.value is None:
        layout = layout._replace(
            filled_fields=max((each.index + 1 for each in sample.fields if any(each.cells)), default=0)
        )
    if top.header and "\n" not in top.header.text:
        layout = layout._replace(header=top.header.text.lstrip(" " if head.delimiter == "\t" else " \t"))
    dialect = Dialect(layout, [], {}, _remarks_above(head, top, width, options), first_row=body[0])
    if reading.value is not None:
        _settle_decimal_mark(dialect, head, lines, sample.fields[reading.value], options)
    if meaning.ids > 1 and _may_be_header(head, top, body[0], ids, layout.text_ids, options):
        doubt = f"{head.describe(top.first)} was taken as an edge; if it is a header, give --header yes"
        dialect.header_doubt = f"{source.path.name}: {doubt}"
    notes = [*head.notes, *top.notes, *notes, *reading.notes, *_numbered_header(head, top, body, options)]
    dialect.notes = [f"{source.path.name}: {note}" for note in notes]
    header_place = f"on {source.place(top.header.offset)}" if top.header else "none"
    dialect.reading = {"delimiter": head.delimiter_name, "header": header_place, **reading.words}
    return dialect


def _find_top(head: Head, meaning: Meaning, options: ReadOptions) -> _Top:
    if options.header is False:
        return _Top(None, None, 0, [])
    wanted = [name for name in map(str, [*(options.columns or ()), options.weight or "0"]) if not name.isdecimal()]
    if is_dictionary(head.rows[-1][-1]):
        wanted = []
    index, titles = headers.find_header(head.rows, meaning, wanted), headers.count_title_rows(head.rows, meaning.ids)
    if index is None and not options.header and not titles and (top := _header_in_comments(head, meaning, wanted)):
        return top
    if index is None and (options.header or wanted):
        index = titles
    skipped = range(titles if index is None else index)
    notes = [f"{head.describe(each)} was skipped as a title" for each in skipped]
    if index is None:
        return _Top(None, None, titles, notes)
    names = head.rows[index]
    if options.header is None and not options.columns and not wanted and not headers.is_usual(names, meaning):
        notes.append(f"{head.describe(index)} was taken as a header; if it is data, give --header no")
    if options.comment is None and re.match(r"[#%]+ *\w", names[0]):
        names = [names[0].lstrip("#% "), *names[1:]]
    is_underlined = any(all(re.fullmatch("[-=]{2,}", cell) for cell in row) for row in head.rows[index + 1 : index + 2])
    notes += [f"{head.describe(index + 1)} was skipped as the header's underline"] if is_underlined else []
    return _Top(names, head.lines[index], index + 1 + is_underlined, notes)


def _header_in_comments(head: Head, meaning: Meaning, wanted: Sequence[str]) -> _Top | None:
    width = usual_width(head.rows)
    has_numbers = any(map(is_numeric, head.rows[0]))
    for line in reversed(head.comments[-headers.MAX_PREAMBLE_ROWS :]):
        text = re.sub(r"(?i)^\s*[#%/!;]+ *(?:(?:format|columns|fields) *: *)?", "", line.text).strip()
        for delimiter in dict.fromkeys([head.delimiter, "\t", ",", " "]):
            names = split(text, delimiter)
            if len(names) != width or any(map(is_numeric, names)):
                continue
            is_a_row_of_names = delimiter == head.delimiter != " " and f"{delimiter} " not in text and has_numbers
            is_likely = is_a_row_of_names and width > 2 and line is head.comments[-1]
            if headers.has_names(names, wanted) or (not wanted and (headers.is_usual(names, meaning) or is_likely)):
                return _Top(names, line, 0, [])
    return None


def _aligned(names: Row | None, lines: Sequence[Line], body: Sequence[Row], delimiter: str) -> tuple[Row | None, Row]:
    """The names, each over its own column, and notes. R writes none over the rows' own names."""
    if names is None or len(names) == len(body[0]):
        return names, []
    if len(names) < 2 or any(len(row) != len(names) + 1 for row in body) or is_dictionary(body[0][-1]):
        return (None if delimiter == " " else names), []  # between blanks: a title, or names with spaces in them
    first, second, third = (Field(column, None, [row[column] for row in body]) for column in range(3))
    is_quoted = all(line.text.lstrip().startswith('"') for line in lines)
    if first.is_distinct and is_quoted and (first.kind == "whole" or not first.overlap(second)):
        return ["", *names], []
    may_number_rows = first.is_distinct and first.kind == "whole" and first.numbers[0] >= 1
    if not may_number_rows or (len(names) == 2 and third.kind != second.kind):
        return (names if vocabulary.named_ends(names) or delimiter != " " else None), []
    has_loops = any(row[0] == row[1] for row in body)
    doubt = "the header is one name short"
    if len(names) == 2 and not has_loops and first.overlap(second) > second.overlap(third):
        return names, [f"{doubt}; if column 1 only numbers the rows, give --columns 2,3, and else --columns 1,2,3"]
    return ["", *names], [f"{doubt}, so column 1 was taken to number the rows; --columns by number settles it"]


def _width(names: Row | None, body: Sequence[Row], delimiter: str, ids: int, options: ReadOptions) -> int:
    width = max(len(body[0]), usual_width(body), len(names or ()), ids)
    if options.columns and delimiter == " ":
        return max(width, *map(len, body))
    has_late_values = options.weights and any(is_numeric(cell) for row in body for cell in row[ids : ids + 1])
    return max(width, ids + 1) if has_late_values else width


def _dictionary_keys(head: Head, names: Row | None, body: Sequence[Row], options: ReadOptions) -> list[str] | None:
    """If each row ends in a dictionary, those of its attributes. Rows further down may have a weight too."""
    if not all(len(row) > 2 and is_dictionary(row[-1]) for row in body):
        return None
    if names is None and not options.columns and (wide := [len(row) > 3 for row in body]).count(True):
        problem = "more than two labels stand before the attributes. If labels hold the delimiter, write the file "
        raise head.source.error(head.lines[wide.index(True)].offset, problem + "with another; else see --columns")
    return list(dict.fromkeys(key for row in body for key in items_of(row[-1])))


def _sample(where: str, names: Row | None, body: Sequence[Row], width: int, keys: list[str] | None) -> Sample:
    """Each key of a dictionary counts as a column, after an empty one that stands for the dictionary itself."""
    if keys is None:
        return Sample(where, names, body, width)
    rows = [[*row[:-1], "", *(items_of(row[-1]).get(key, "") for key in keys)] for row in body]
    sample = Sample(where, names and names[: width - 1], rows, width + len(keys))
    for each, key in zip(sample.fields[width:], keys, strict=True):
        each.name, each.is_telling = key, True
    return sample


def _are_names(ids: Sequence[Row]) -> bool:
    """A few odd ids among integers are left for the reader to find, which says where they are."""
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
        direction=reading.direction if reading.direction and reading.direction.column < width else None,
        quoting=options.quoting,
        comment=options.comment,
        marks_may_be_labels=head.marks_may_be_labels or (text_ids and 0 in reading.ids),
        missing_ids=options.missing_ids if len(reading.ids) == 2 else "keep",
    )
    if keys is None:
        may_end_early = options.columns and head.delimiter == " "
        return layout._replace(least_fields=max(reading.ids) + 1) if may_end_early else layout
    layout = layout._replace(has_dictionary=True)
    if reading.value is not None and reading.value >= width:
        return layout._replace(value_column=width - 1, value_key=keys[reading.value - width])
    if reading.value is None and options.weights and not options.columns:
        return layout._replace(value_column=width - 1, value_key="weight")
    return layout


def _remarks_above(head: Head, top: _Top, width: int, options: ReadOptions) -> Remarks:
    """Without a header, a comment at the top that has the shape of a row may be one."""
    remarks = Remarks()
    for line in (line for line in head.comments if line is not top.header):
        finding, cells = Finding(line.offset, line.text.strip()), split(line.text, head.delimiter)
        remarks.add_line(scanner.COMMENT, finding)
        if top.names or options.comment is not None or len(cells) != width or width < 2:
            continue
        is_prose = len(cells[0].lstrip("#%")) == 0 or f"{head.delimiter} " in line.text or ": " in line.text
        if not is_prose and (head.marks_may_be_labels or is_numeric(cells[1])):
            remarks.add_line(scanner.DOUBTFUL_COMMENT, finding)
    return remarks


def _may_be_header(
    head: Head, top: _Top, first: Row, ids: Sequence[Row], are_names: bool, options: ReadOptions
) -> bool:
    if top.names or top.header or options.header is not None or (len(ids) < 2 and not are_names):
        return False
    if not are_names:
        return head.delimiter == "," and _counts_the_columns(first)
    is_data = any(is_numeric(cell) or is_dictionary(cell) or "://" in cell for cell in first)
    return not is_data and not headers.looks_like_data(ids[0], ids[1:])


def _counts_the_columns(row: Row) -> bool:
    """As pandas heads columns that have no names."""
    return row == [str(column) for column in range(len(row))]


def _numbered_header(head: Head, top: _Top, body: Sequence[Row], options: ReadOptions) -> list[str]:
    """`0,1,2` is hardly an edge if all other weights are written as floats."""
    is_numbered = len(body[0]) > 2 and _counts_the_columns(body[0])
    if top.names or options.header is not None or head.delimiter != "," or not is_numbered or len(body) < 2:
        return []
    if any(is_integer(row[-1]) for row in body[1:]):
        return []
    return [f"{head.describe(top.first)} was taken as an edge; if it is a header, give --header yes"]


def _settle_decimal_mark(dialect: Dialect, head: Head, lines: list[Line], values: Field, options: ReadOptions) -> None:
    """Where the mark might as well group thousands, the values are not read, and the problem says so."""
    marked = [(line, cell) for line, cell in zip(lines, values.cells, strict=True) if re.search("[.,]", cell)]
    marked = [(line, cell) for line, cell in marked if is_numeric(cell)]
    telling = [mark for _, cell in marked if (mark := _decimal_mark_in(cell))]
    if options.decimal or telling:
        mark = DECIMALS[options.decimal] if options.decimal else "." if "." in telling else ","
        dialect.layout = dialect.layout._replace(decimal_mark=mark, is_mark_sure=True)
    elif marked and (head.delimiter == ";" or all("," in cell for _, cell in marked)):
        line, cell = marked[0]
        problem = f"the weight {quoted(cell)} may have decimals or thousands; give --decimal point or --decimal comma"
        dialect.layout = dialect.layout._replace(value_column=None, value_key=None)
        dialect.value_problem = str(head.source.error(line.offset, problem))
    elif head.delimiter == ";":
        dialect.layout = dialect.layout._replace(decimal_mark=",")


def _decimal_mark_in(cell: str) -> str | None:
    """None for `1,234`, which might be either."""
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}", cell):
        return None
    marks = re.findall("[.,]", cell)
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
