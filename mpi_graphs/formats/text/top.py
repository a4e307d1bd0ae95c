"""What stands above a table's rows: comments, a title and a header; and the doubts about those."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import Field, Row, is_integer, is_numeric
from mpi_graphs.formats.text import fields as scanner
from mpi_graphs.formats.text import header as headers
from mpi_graphs.formats.text.attributes import is_dictionary
from mpi_graphs.formats.text.head import Head, split, usual_width
from mpi_graphs.formats.text.header import Meaning
from mpi_graphs.formats.text.remarks import Remarks
from mpi_graphs.formats.text.source import Finding, Line
from mpi_graphs.messages.message import Message


class Top(NamedTuple):
    """What stands above the rows of data."""

    names: Row | None
    #: The line with the names, which may be a comment.
    header: Line | None
    #: The index of the first row of data.
    first: int
    notes: list[str]


def find_top(head: Head, meaning: Meaning, options: ReadOptions) -> Top:
    if options.header is False:
        return Top(None, None, 0, [])
    wanted = _wanted_names(head, options)
    index = headers.find_header(head.rows, meaning, wanted)
    titles = headers.count_title_rows(head.rows, meaning.ids)
    if index is None and not options.header and not titles and (top := _header_in_comments(head, meaning, wanted)):
        return top
    if index is None and (options.header or wanted):
        index = titles
    notes = head.title_notes(titles if index is None else index)
    if index is None:
        if headers.recurring_roles(head.rows[titles], head.rows[titles + 1 :]):
            notes.append(
                Message("{} was taken as an edge; if it is a header, give {header=True}", head.describe(titles))
            )
        return Top(None, None, titles, notes)

    names, below = head.rows[index], head.rows[index + 1 :]
    if options.header is None and not wanted and _may_be_data(names, below, meaning, options):
        notes.append(Message("{} was taken as a header; if it is data, give {header=False}", head.describe(index)))
    if options.comment is None and re.match(r"[#%]+ *\w", names[0]):
        names = [names[0].lstrip("#% "), *names[1:]]
    first = index + 1
    if below and all(re.fullmatch("[-=]{2,}", cell) for cell in below[0]):
        notes.append(f"{head.describe(first)} was skipped as the header's underline")
        first += 1
    return Top(names, head.lines[index], first, notes)


def _wanted_names(head: Head, options: ReadOptions) -> list[str]:
    """Return the column names that the user gave, which only a header can have. In a dictionary they would be keys."""
    if is_dictionary(head.rows[-1][-1]):
        return []
    given = [*(options.columns or ()), *filter(None, [options.weight])]
    return [name for name in map(str, given) if not name.isdecimal()]


def _may_be_data(names: Row, below: Sequence[Row], meaning: Meaning, options: ReadOptions) -> bool:
    has_labels = headers.recurring_roles(names, below) or (meaning.named_ids(names) and is_numeric(names[-1]))
    if has_labels and not headers.stands_over_numbers(names, below):
        return True
    return not options.columns and not headers.is_usual(names, meaning)


def _header_in_comments(head: Head, meaning: Meaning, wanted: Sequence[str]) -> Top | None:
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
                return Top(names, line, 0, [])
    return None


def aligned(names: Row | None, lines: Sequence[Line], body: Sequence[Row], delimiter: str) -> tuple[Row | None, Row]:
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
        return names, [
            Message("{}; if column 1 only numbers the rows, give {columns='2,3'}, and else {columns='1,2,3'}", doubt)
        ]
    return ["", *names], [
        Message("{}, so column 1 was taken to number the rows; {columns} by number settles it", doubt)
    ]


def remarks_above(head: Head, top: Top, width: int, options: ReadOptions) -> Remarks:
    """Return remarks on the comments at the top. Without a header, one that has the shape of a row may be a row."""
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


def may_be_header(head: Head, top: Top, first: Row, ids: Sequence[Row], are_names: bool, options: ReadOptions) -> bool:
    if top.names or top.header or options.header is not None or (len(ids) < 2 and not are_names):
        return False
    if not are_names:
        return head.delimiter == "," and _counts_the_columns(first)
    is_data = any(is_numeric(cell) or is_dictionary(cell) or "://" in cell for cell in first)
    return not is_data and not headers.looks_like_data(ids[0], ids[1:])


def _counts_the_columns(row: Row) -> bool:
    """Tell whether the row is 0, 1, 2 and so on, as pandas heads columns that have no names."""
    return row == [str(column) for column in range(len(row))]


def numbered_header_notes(head: Head, top: Top, body: Sequence[Row], options: ReadOptions) -> list[str]:
    """Return a note if the first row is `0,1,2`, which is hardly an edge if all other weights are written as floats."""
    is_numbered = len(body[0]) > 2 and _counts_the_columns(body[0])
    if top.names or options.header is not None or head.delimiter != "," or not is_numbered or len(body) < 2:
        return []
    if any(is_integer(row[-1]) for row in body[1:]):
        return []
    return [Message("{} was taken as an edge; if it is a header, give {header=True}", head.describe(top.first))]
