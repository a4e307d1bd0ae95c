"""Working out a table's layout from its first rows, and saying what had to be guessed."""

import csv
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.formats.options import DECIMALS, DELIMITERS, ReadOptions
from mpi_graphs.formats.text import header as headers
from mpi_graphs.formats.text.header import Meaning, Row, is_integer
from mpi_graphs.formats.text.source import Line, TextSource
from mpi_graphs.formats.text.spelling import CELL_ERROR
from mpi_graphs.formats.text.table import Layout, quoted

SAMPLE_ROWS = 200

_BLANK_SEPARATED = re.compile(r'"((?:[^"]|"")*)"|(?<=[ \t])(\{.*)|([^ \t]+)')
_ANY_COMMENT = re.compile(rf"[ \t]*(?!{CELL_ERROR})[#%]")
#: Among names, `#tag` may be a vertex.
_CLEAR_COMMENT = re.compile(r"[ \t]*([#%])(?:\1|\s|$)")


class Dialect(NamedTuple):
    layout: Layout
    notes: list[str]
    #: Why the column of numbers cannot be read, if its decimal mark is in doubt.
    value_problem: str | None
    reading: dict[str, str]


def sniff(source: TextSource, meaning: Meaning, options: ReadOptions) -> Dialect:
    dialect = _sniff(source, meaning, options, _ANY_COMMENT)
    return _sniff(source, meaning, options, _CLEAR_COMMENT) if dialect.layout.text_ids else dialect


def split(line: str, delimiter: str) -> Row:
    """As the compiled scanner splits it."""
    if delimiter != " ":
        try:
            return [
                token.strip(" \t") for token in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            ]
        except csv.Error:
            return [line]
    matches = list(_BLANK_SEPARATED.finditer(line))
    numbered = all(is_integer(match[0]) for match in matches[:2])
    comment = _ANY_COMMENT if numbered else _CLEAR_COMMENT
    stop = next((i for i, match in enumerate(matches) if i >= 2 and comment.match(match[0])), None)
    return [match[0] if match[1] is None else match[1].replace('""', '"') for match in matches[:stop]]


def _sniff(source: TextSource, meaning: Meaning, options: ReadOptions, comment: re.Pattern[str]) -> Dialect:
    ids = len(meaning.ids)
    content = (line for line in source.lines() if line.text.strip(' \t,;|"') and not comment.match(line.text))
    lines = list(itertools.islice(content, SAMPLE_ROWS))
    delimiter = DELIMITERS.get(options.delimiter or "")
    if lines and (declared := re.fullmatch(r'"?sep=([\t;,| ])"?[\t;,|]*', lines[0].text)):  # Excel's own hint
        delimiter, lines = delimiter or declared[1], lines[1:]
    if not lines:
        raise InputError(f"{source.path}: the file is empty, or holds only comments")
    if binary := next((line for line in lines if re.search(r"[\x00-\x08\x0e-\x19]", line.text)), None):
        raise source.error(binary.offset, f"{quoted(binary.text)} is not text; give --format for a binary file")
    delimiter = delimiter or _choose_delimiter([line.text for line in lines], ids)
    rows = [split(line.text, delimiter) for line in lines]

    header_index, first = _find_start(rows, meaning, options)
    if first == len(rows):
        raise InputError(f"{source.path}: the file is empty but for its header")
    header, body = None if header_index is None else rows[header_index], rows[first:]
    fields = max(len(body[0]), len(header or ()) if delimiter != " " else 0, ids)
    if header and delimiter == " " and len(header) != len(body[0]):
        header = None  # a title, or names with spaces in them
    id_columns, value_column = _choose_columns(source, header, body, fields, meaning, options)
    fields = max(fields, (value_column or 0) + 1)
    header = header and header + [""] * (fields - len(header))
    id_rows = [[row[column] for column in id_columns if column < len(row)] for row in body]
    tokens = [token for row in id_rows for token in row if token]
    # A few odd ids among integers are left for the reader to find, which says where they are.
    text_ids = not all(is_integer(token) for token in id_rows[0] if token) and 2 * sum(map(is_integer, tokens)) <= len(
        tokens
    )

    notes = [f"line {line.number} ({quoted(line.text)}) was skipped as a title" for line in lines[:first]]
    if header_index is not None:
        notes.pop()
        is_plain = header and options.header is None and headers.named_id_columns(header, meaning)
        if options.header is None and not (is_plain or options.columns):
            notes.append(f"line {lines[first - 1].number} ({quoted(lines[first - 1].text)}) was taken as a header; "
                         "if it is data, give --header no")  # fmt: skip
    elif text_ids and options.header is None and ids > 1 and not headers.recurs(id_rows[0], id_rows[1:]):
        notes.append(f"line {lines[first].number} ({quoted(lines[first].text)}) was taken as an edge; "
                     "if it is a header, give --header yes")  # fmt: skip
    if header and value_column is not None and not options.columns and header[value_column].lower() != "weight":
        notes.append(f"the column {quoted(header[value_column])} was taken as the weight; see --columns")

    mark, problem = _decimal_mark(source, lines[first:], body, value_column, delimiter, options)
    layout = Layout(
        lines[first].offset, delimiter, fields, id_columns, None if problem else value_column, mark, text_ids
    )
    used = [*id_columns, *([] if value_column is None else [value_column])]
    reading = {
        "delimiter": next(name for name, each in DELIMITERS.items() if each == delimiter),
        "header": "none" if header_index is None else f"on line {lines[header_index].number}",
        "columns": ", ".join(quoted(header[n]) if header and header[n] else str(n + 1) for n in used),
    }
    return Dialect(layout, [f"{source.path.name}: {note}" for note in notes], problem, reading)


def _choose_delimiter(lines: Sequence[str], ids: int) -> str:
    """Of those that split most rows, one that gives integer ids, else the least likely to be part of a name."""
    body = lines[min(headers.MAX_PREAMBLE_ROWS, len(lines) // 2) :]
    splits = {delimiter: [split(line, delimiter) for line in body] for delimiter in DELIMITERS.values()}

    def merit(delimiter: str) -> tuple[bool, bool, bool]:
        rows = [row for row in splits[delimiter] if len(row) >= 2]
        numbered = [row for row in rows if all(map(is_integer, row[:ids]))]
        has_attributes = delimiter == " " and all(row[-1].startswith("{") for row in rows)
        return 2 * len(rows) > len(body), 2 * len(numbered) > len(body), bool(rows) and has_attributes

    best = max(splits, key=merit)
    if best == "\t" and all(len(row) <= 2 and all(map(is_integer, row)) for row in splits[" "]):
        return " "  # which takes tabs too, in files that mix the two
    return best


def _find_start(rows: Sequence[Row], meaning: Meaning, options: ReadOptions) -> tuple[int | None, int]:
    """The index of the header, if any, and of the first row of data."""
    if options.header is False:
        return None, 0
    names = [name for name in options.columns or () if isinstance(name, str) and not name.isdecimal()]
    header, titles = headers.find_header(rows, meaning, names), headers.count_title_rows(rows, len(meaning.ids))
    if header is None and (options.header or names):
        header = titles
    return header, titles if header is None else header + 1


def _choose_columns(
    source: TextSource, header: Row | None, body: Sequence[Row], fields: int, meaning: Meaning, options: ReadOptions
) -> tuple[tuple[int, ...], int | None]:
    ids = len(meaning.ids)
    if not options.columns:
        skipped = int(bool(header) and fields > ids and not (header or [""])[0])  # the row index that pandas writes
        id_columns = (header and headers.named_id_columns(header, meaning)) or tuple(range(skipped, skipped + ids))
        if header and ids > 1 and "weight" in (header[column].lower() for column in id_columns if column < len(header)):
            raise InputError(f"{source.path}: its header leaves no column for one end of the edges; see --columns")
        return id_columns, headers.value_column(header, body, id_columns, meaning) if options.weights else None

    names = [name.lower() for name in header or ()]
    chosen = []
    for column in map(str, options.columns):
        if column.lower() in names:
            chosen.append(names.index(column.lower()))
        elif column.isdecimal() and 1 <= int(column) <= fields:
            chosen.append(int(column) - 1)
        else:
            known = f"; the header has {', '.join(map(quoted, header))}" if header else ""
            raise InputError(f"{source.path}: no column {column!r} among its {fields}, counted from 1{known}")
    if len(set(chosen)) != len(chosen) or len(chosen) not in (ids, ids + 1):
        raise InputError(f"--columns takes {ids} different columns of ids and, if wanted, one of weights")
    return tuple(chosen[:ids]), chosen[ids] if options.weights and len(chosen) > ids else None


def _decimal_mark(
    source: TextSource,
    lines: Sequence[Line],
    rows: Sequence[Row],
    column: int | None,
    delimiter: str,
    options: ReadOptions,
) -> tuple[str, str | None]:
    """The mark and, if it might as well group thousands, a message that says so."""
    if column is None or options.decimal:
        return DECIMALS[options.decimal or "point"], None
    tokens = [(line, row[column]) for line, row in zip(lines, rows, strict=True) if column < len(row)]
    for mark in ".,":
        marked = [(line, token) for line, token in tokens if mark in token and headers.is_numeric(token)]
        if not marked:
            continue
        could_group = all(re.fullmatch(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}", token) for _, token in marked)
        if could_group and (mark == "," or delimiter == ";"):
            line, token = marked[0]
            problem = f"the weight {token!r} may have decimals or thousands; give --decimal point or --decimal comma"
            return mark, str(source.error(line.offset, problem))
        return mark, None
    return "," if delimiter == ";" else ".", None
