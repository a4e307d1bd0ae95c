"""Excel's `.xlsx` workbooks. A sheet is written out as CSV and read as that, so that its title, header and columns
are found in the same way."""

from __future__ import annotations

import bisect
import csv
import datetime
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi_graphs.comm.memory import BYTES_PER_EDGE, require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError, MpiGraphsError, ignoring_warnings
from mpi_graphs.formats.columns.deal import ONE_RANK
from mpi_graphs.formats.columns.durations import seconds_of
from mpi_graphs.formats.graphs import adjacency_matrix, edge_list
from mpi_graphs.formats.limits import check_inflation
from mpi_graphs.formats.messages import listing, quoted
from mpi_graphs.formats.options import DECIMALS, ReadOptions
from mpi_graphs.formats.plumbing.archives import unzipped_bytes
from mpi_graphs.formats.plumbing.files import open_input, writing
from mpi_graphs.formats.plumbing.staging import staged
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import SAMPLE_ROWS
from mpi_graphs.formats.text.header import MAX_PREAMBLE_ROWS
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.messages.message import Message, changed

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

_MEMORY_PER_FILE_BYTE = 3
_MOST_ROWS = 2**20
#: The cells that hold something, by row and then by column. Both count from 1.
Rows = dict[int, dict[int, object]]


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    size = comm.bcast(lambda: unzipped_bytes(path))
    require_memory(comm, _MEMORY_PER_FILE_BYTE * size * comm.size, str(path), ONE_RANK)
    sheet, notes = "", list[str]()

    def fill(folder: Path) -> None:
        nonlocal sheet
        with _workbook(path) as book:
            sheet = _choose_sheet(path, book, options.sheet, notes)
            rows = _filled_rows(path, book[sheet])
        notes.extend(_date_notes(path, rows))
        widths = _widths(rows)
        check_inflation(path, path.stat().st_size, BYTES_PER_EDGE * sum(map(len, widths.values())))
        _write_csv(rows, widths, folder / path.name, DECIMALS[options.decimal or "point"])

    with staged(comm, str(path).removesuffix(path.name), fill) as stage:
        as_text = replace(options, delimiter="comma", quoting=True, sheet=None, encoding=None)
        reader = adjacency_matrix if options.shape == "matrix" else edge_list
        try:
            edges = reader.read(comm, stage.folder / path.name, as_text)
        except MpiGraphsError as error:
            error.args = (_in_rows(error.message),)
            raise
    edges.notes = comm.bcast(lambda: notes) + [_in_rows(stage.reword(note)) for note in edges.notes]
    edges.weight_problem = edges.weight_problem and _in_rows(stage.reword(edges.weight_problem))
    of_the_csv = ("format", "delimiter", "encoding")
    kept = {key: _in_rows(text) for key, text in edges.reading.items() if key not in of_the_csv}
    edges.reading = {"sheet": quoted(comm.bcast(lambda: sheet)), **kept}
    return edges


def _in_rows(message: str) -> str:
    """Call a message's lines rows. What stands in quotes is the user's own text."""
    pattern = re.compile(r"(?<!\w)'[^']*'|\bline(?= [0-9])")
    return changed(message, partial(pattern.sub, lambda match: "row" if match[0] == "line" else match[0]))


@contextmanager
def _workbook(path: Path) -> Iterator[Workbook]:
    try:
        import openpyxl
    except ImportError:
        advice = "install the extra 'formats', as with pip install '.[formats]' in a clone, or save the sheet as CSV"
        raise InputError(f"{path}: reading a workbook needs openpyxl; {advice}") from None
    with open_input(path) as file, ignoring_warnings():
        try:
            yield openpyxl.load_workbook(file, read_only=True, data_only=True)
        except (MpiGraphsError, MemoryError):
            raise
        except Exception as error:  # openpyxl lets all kinds through
            raise InputError(f"{path}: not a valid workbook: {' '.join(str(error).split())[:200]}") from None


@contextmanager
def _parser(sheet: Worksheet) -> Iterator[Any]:
    """Open a sheet's parser. openpyxl's own rows are padded, lack merged ranges, and drop any row out of order."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    with sheet._get_source() as source:
        yield WorkSheetParser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )


def _rows(parser: Any) -> Iterator[tuple[int, dict[int, object]]]:
    """Yield each row that holds something, with its number."""
    for number, cells in parser.parse():
        if row := {cell["column"]: cell["value"] for cell in cells if cell["value"] is not None}:
            yield number, row


def _filled_rows(path: Path, sheet: Worksheet) -> Rows:
    """Return the sheet. A merged cell's value is repeated downwards, as pandas merges the repeats in an index."""
    rows: Rows = {}
    with _parser(sheet) as parser:
        for number, row in _rows(parser):
            if not 1 <= number <= _MOST_ROWS:
                raise InputError(f"{path}: it has a row {number:,}, and a sheet ends at {_MOST_ROWS:,}; save it as CSV")
            rows.setdefault(number, {}).update(row)
    numbers = sorted(rows)
    free_from: dict[int, int] = {}
    for merged in sorted(parser.merged_cells.mergeCell if parser.merged_cells else (), key=lambda each: each.min_row):
        column, top, bottom = merged.min_col, merged.min_row, merged.max_row
        if top >= free_from.get(column, 0) and column in rows.get(top, ()):
            for number in numbers[bisect.bisect(numbers, top) : bisect.bisect(numbers, bottom)]:
                rows[number][column] = rows[top][column]
            free_from[column] = bottom + 1
    return {number: rows[number] for number in numbers}


def _choose_sheet(path: Path, book: Workbook, wanted: str | None, notes: list[str]) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        found = [title for title in titles if title.lower() == wanted.lower()]
        found += [title for number, title in enumerate(titles, 1) if str(number) == wanted]
        if not found:
            raise InputError(f"{path}: no sheet {wanted!r}; it has {listing(list(map(quoted, titles)))}")
        return found[0]
    heads = {title: head for title in titles if (head := _head(book[title]))}
    if len(heads) <= 1:
        return next(iter(heads), titles[0])
    with_ends = [title for title, head in heads.items() if any(map(vocabulary.named_ends, head))]
    named = [title for title in with_ends or heads if vocabulary.has_word(title, "edges?|links?|edgelist")]
    likely = with_ends if len(with_ends) == 1 else named
    if len(likely) != 1:
        raise InputError(
            Message("{}: it has several sheets; give {sheet} with one of {}", path, listing(list(map(quoted, heads))))
        )
    others = listing([quoted(title) for title in heads if title != likely[0]])
    notes.append(Message("{}: the sheet {} was read, and not {}; see {sheet}", path.name, quoted(likely[0]), others))
    return likely[0]


def _head(sheet: Worksheet) -> list[list[str]]:
    with _parser(sheet) as parser:
        return [list(map(_as_text, row.values())) for _, row in itertools.islice(_rows(parser), MAX_PREAMBLE_ROWS)]


def _date_notes(path: Path, rows: Rows) -> list[str]:
    """Return a note if a column of names has a date, since Excel turns a gene such as SEPT2 into one."""
    names, dates, first_date = Counter[int](), Counter[int](), dict[int, int]()
    for number, row in rows.items():
        for column, cell in row.items():
            names[column] += isinstance(cell, str)
            if isinstance(cell, datetime.date):
                dates[column] += 1
                first_date.setdefault(column, number)
    odd = [first_date[column] for column in sorted(dates) if names[column] > dates[column] + 1]
    return (
        [f"{path.name}: row {odd[0]} has a date among names; the spreadsheet may have changed a label"] if odd else []
    )


def _widths(rows: Rows) -> dict[int, range]:
    """Return the columns to write of each row, without the empty ones at either side of the sheet.

    If most columns are empty, a stray cell far to the right widens only its own row, and the first ones, which show the
    reader the table's width.
    """
    left, right = min(map(min, rows.values()), default=1), max(map(max, rows.values()), default=1)
    filled = len(set().union(*rows.values()))
    padded = len(rows) if 2 * filled > right - left else MAX_PREAMBLE_ROWS + SAMPLE_ROWS
    return {
        number: range(left, 1 + (right if place < padded else min(max(*row, left + 2), right)))
        for place, (number, row) in enumerate(rows.items())
    }


def _write_csv(rows: Rows, widths: dict[int, range], path: Path, decimal_mark: str) -> None:
    """Write the rows. Empty ones stay, so that lines are numbered as rows are."""

    def texts(number: int) -> list[str]:
        columns = widths.get(number, range(0))
        cells = [""] * len(columns)
        for column, cell in rows.get(number, {}).items():
            cells[column - columns.start] = _as_text(cell, decimal_mark)
        return cells

    with writing(path), path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file).writerows(map(texts, range(1, max(rows, default=0) + 1)))


def _as_text(cell: object, decimal_mark: str = ".") -> str:
    cell = seconds_of(cell)
    if isinstance(cell, int | float) and abs(cell) >= 10**15:
        return f"{cell:.16e}".replace(".", decimal_mark)  # Excel keeps 15 digits, so such an id must not pass for exact
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else str(cell).replace(".", decimal_mark)
    return "" if cell is None else str(cell)
