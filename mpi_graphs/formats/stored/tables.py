"""Small tables of figures, such as a sweep's."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import plain_suffix, write_bytes
from mpi_graphs.formats.stored.typeset import TYPESET
from mpi_graphs.graph.labels import as_text

DELIMITERS = {".csv": ",", ".tsv": "\t"}
LABEL_COLUMN = "label"
FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][-+]?[0-9]++)?")


def label_heading(columns: Collection[str]) -> str:
    """Return the name of a result's first column. A vertex program's output may have taken the usual one."""
    heading = LABEL_COLUMN
    while heading in columns:
        heading = f"vertex_{heading}"
    return heading


def check_table_name(path: Path) -> None:
    if plain_suffix(path) not in (*DELIMITERS, *TYPESET):
        raise InputError(f"{path}: a table's name must end in .csv, .tsv, .tex or .md")


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    check_table_name(path)
    if as_text_of := TYPESET.get(plain_suffix(path)):
        return write_bytes(path, [as_text_of(rows).encode(errors="backslashreplace")])
    cells = ([inert(cell) if isinstance(cell, str) else cell for cell in row.values()] for row in rows)
    write_bytes(path, [as_csv([*rows[:1], *cells], DELIMITERS[plain_suffix(path)])])


def as_csv(rows: Iterable[Iterable[object]], delimiter: str) -> bytes:
    """Return rows as CSV with LF line ends. The csv module quotes a carriage return only if lines end in one too."""
    rows, text = list(rows), io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    if "\r" not in text.getvalue():
        return text.getvalue().encode(errors="backslashreplace")
    lines = []
    for row in rows:
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter, lineterminator="\r\n").writerow(row)
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines).encode(errors="backslashreplace")


def _is_formula(text: str) -> bool:
    """Whether a spreadsheet would run it, or would once it had taken off an apostrophe."""
    return bool(FORMULA.match(text)) and not _NUMBER.fullmatch(text)


def inert(label: object) -> str:
    """Return a label as text, with a leading apostrophe if a spreadsheet would otherwise run it as a formula."""
    text = "" if label is None else as_text(label)
    return f"'{text}" if _is_formula(text) else text


def restored(cell: str) -> str:
    """The label of which `inert` makes this cell."""
    return cell[1:] if cell.startswith("'") and _is_formula(cell[1:]) else cell
