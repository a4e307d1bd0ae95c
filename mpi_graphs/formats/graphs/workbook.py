"""Excel's `.xlsx` workbooks. A sheet is written out as CSV and read as that, so that its title, header and columns
are found in the same way."""

from __future__ import annotations

import csv
import datetime
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mpi_graphs.comm.memory import require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError, MpiGraphsError, ignoring_warnings
from mpi_graphs.formats.columns.deal import ONE_RANK
from mpi_graphs.formats.graphs import adjacency_matrix, edge_list
from mpi_graphs.formats.messages import listing, quoted
from mpi_graphs.formats.options import DECIMALS, ReadOptions
from mpi_graphs.formats.plumbing.archives import unzipped_bytes
from mpi_graphs.formats.plumbing.files import open_input, writing
from mpi_graphs.formats.plumbing.staging import staged
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.text.header import MAX_PREAMBLE_ROWS
from mpi_graphs.graph.edges import EdgeList

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.worksheet.worksheet import Worksheet

_MEMORY_PER_FILE_BYTE = 3
_MOST_ROWS = 2**20
Rows = list[list[object]]


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    size = comm.from_root(lambda: unzipped_bytes(path))
    require_memory(comm, _MEMORY_PER_FILE_BYTE * size * comm.size, str(path), ONE_RANK)
    sheet, notes = "", list[str]()

    def fill(folder: Path) -> None:
        nonlocal sheet
        with _workbook(path) as book:
            sheet = _choose_sheet(path, book, options.sheet, notes)
            rows = list(_rows(book[sheet]))
            _fill_merged_cells(rows, book[sheet])
        notes.extend(_date_notes(path, rows))
        _write_csv(rows, folder / path.name, DECIMALS[options.decimal or "point"])

    with staged(comm, str(path).removesuffix(path.name), fill) as stage:
        as_text = replace(options, delimiter="comma", quoting=True, sheet=None, encoding=None)
        reader = adjacency_matrix if options.shape == "matrix" else edge_list
        try:
            edges = reader.read(comm, stage.folder / path.name, as_text)
        except MpiGraphsError as error:
            error.args = (_in_rows(str(error)),)
            raise
    edges.notes = comm.from_root(lambda: notes) + [_in_rows(stage.reword(note)) for note in edges.notes]
    edges.weight_problem = edges.weight_problem and _in_rows(stage.reword(edges.weight_problem))
    of_the_csv = ("format", "delimiter", "encoding")
    kept = {key: _in_rows(text) for key, text in edges.reading.items() if key not in of_the_csv}
    edges.reading = {"sheet": quoted(comm.from_root(lambda: sheet)), **kept}
    return edges


def _in_rows(message: str) -> str:
    """What stands in quotes is the user's own text."""
    return re.sub(r"(?<!\w)'[^']*'|\bline(?= [0-9])", lambda match: "row" if match[0] == "line" else match[0], message)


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


def _rows(sheet: Worksheet) -> Iterator[list[object]]:
    sheet.reset_dimensions()  # some writers declare the wrong ones
    return (list(row) for row in itertools.islice(sheet.iter_rows(values_only=True), _MOST_ROWS))


def _fill_merged_cells(rows: Rows, sheet: Worksheet) -> None:
    """Downwards, as pandas merges the repeats in an index. openpyxl's fast reader passes over the ranges."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        merged = re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z0-9:]+)"', source.read())
    for column, top, _, bottom in (range_boundaries(cells.decode()) for cells in merged):
        value = next((row[column - 1] for row in rows[top - 1 : top] if column <= len(row)), None)
        for row in (row for row in rows[top:bottom] if column <= len(row)):
            row[column - 1] = value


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
        raise InputError(f"{path}: it has several sheets; give --sheet with one of {listing(list(map(quoted, heads)))}")
    others = listing([quoted(title) for title in heads if title != likely[0]])
    notes.append(f"{path.name}: the sheet {quoted(likely[0])} was read, and not {others}; see --sheet")
    return likely[0]


def _head(sheet: Worksheet) -> list[list[str]]:
    filled = (row for row in _rows(sheet) if any(cell is not None for cell in row))
    return [list(map(_as_text, row)) for row in itertools.islice(filled, MAX_PREAMBLE_ROWS)]


def _date_notes(path: Path, rows: Rows) -> list[str]:
    """Excel turns a gene such as SEPT2 into a date."""
    for column in itertools.zip_longest(*rows):
        dates = [number for number, cell in enumerate(column, 1) if isinstance(cell, datetime.date)]
        if dates and sum(isinstance(cell, str) for cell in column) > len(dates) + 1:
            return [f"{path.name}: row {dates[0]} has a date among names; the spreadsheet may have changed a label"]
    return []


def _write_csv(rows: Rows, path: Path, decimal_mark: str) -> None:
    """Without the empty columns at either side. Empty rows stay, so that lines are numbered as rows are."""
    filled = {place for row in rows for place, cell in enumerate(row) if cell is not None}
    columns = range(min(filled, default=0), max(filled, default=0) + 1)

    def texts(row: list[object]) -> list[str]:
        return [_as_text(row[place], decimal_mark) if place < len(row) else "" for place in columns]

    with writing(path), path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file).writerows(texts(row) if row else [] for row in rows)


def _as_text(cell: object, decimal_mark: str = ".") -> str:
    if isinstance(cell, int | float) and abs(cell) >= 10**15:
        return f"{cell:.16e}".replace(".", decimal_mark)  # Excel keeps 15 digits, so such an id must not pass for exact
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else str(cell).replace(".", decimal_mark)
    return "" if cell is None else str(cell)
