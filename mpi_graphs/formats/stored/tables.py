"""Small tables of figures, such as a sweep's."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import plain_suffix, write_bytes

DELIMITERS = {".csv": ",", ".tsv": "\t"}
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def check_table_name(path: Path) -> None:
    if plain_suffix(path) not in DELIMITERS:
        raise InputError(f"{path}: a table's name must end in .csv or .tsv")


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    check_table_name(path)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=DELIMITERS[plain_suffix(path)], lineterminator="\n")
    writer.writerows(
        [rows[0], *([inert(cell) if isinstance(cell, str) else cell for cell in row.values()] for row in rows)]
    )
    write_bytes(path, [text.getvalue().encode(errors="backslashreplace")])


def inert(label: object) -> str:
    """A leading apostrophe keeps a spreadsheet from running a label as a formula."""
    text = "" if label is None else str(label)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
