"""The first rows of a table as text, and what can be seen in each column."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from mpi_graphs.formats.limits import check_columns
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.reading import vocabulary

SAMPLE_ROWS = 200
#: Of a longer cell, the rules see only this much.
LONGEST_CELL = 1000
#: A shorter run of numbers counts up by chance too often.
_SHORTEST_COUNTER = 4
#: Unix times from 1990 to 2040, in seconds.
_FIRST_TIME, _LAST_TIME = 631_152_000, 2_208_988_800
_NUMBER = re.compile(
    r"[-+]?(?:[0-9](?:[0-9.,']| [0-9]{3})*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?(?:inf|infinity|nan)", re.I
)
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ].*)?|[0-9]{1,2}[/.][0-9]{1,2}[/.][0-9]{4}(?: .*)?")

Row = list[str]


def is_integer(cell: str) -> bool:
    return re.fullmatch(r"-?[0-9]+", cell) is not None


def number_in(cell: str) -> float | None:
    """Return the cell's number or None. It may have either decimal mark, and the other between the thousands."""
    if not _NUMBER.fullmatch(cell):
        return None
    grouped = re.fullmatch(r"([-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\2[0-9]{3})*)((?!\2)[.,][0-9]+)", cell)
    if grouped:
        cell = grouped[1].replace(grouped[2], "") + grouped[3]
    elif re.fullmatch(r"[-+]?[1-9][0-9]{0,2}(?:[,'][0-9]{3}){2,}", cell):
        cell = re.sub("[,']", "", cell)
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def is_numeric(cell: str) -> bool:
    return number_in(cell) is not None


@dataclass(eq=False)
class Field:
    """One column, or one attribute of a graph's edges."""

    index: int
    name: str | None
    cells: Sequence[str]
    #: False for a name such as `V3`, which says nothing.
    is_telling: bool = True

    @property
    def title(self) -> str:
        return quoted(self.name) if self.name else str(self.index + 1)

    @property
    def telling_name(self) -> str | None:
        return self.name if self.is_telling else None

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell and cell not in vocabulary.MISSING]

    @cached_property
    def numbers(self) -> list[float]:
        return [number for number in map(number_in, self.filled) if number is not None]

    @cached_property
    def kind(self) -> Literal["empty", "text", "whole", "fraction"]:
        """The kind of the column, by most of its cells."""
        if not self.filled:
            return "empty"
        if 2 * len(self.numbers) <= len(self.filled):
            return "text"
        return "whole" if all(number.is_integer() for number in self.numbers) else "fraction"

    @cached_property
    def labels(self) -> frozenset[object]:
        is_respelled = self.kind == "whole" and not all(map(is_integer, self.filled))
        return frozenset(f"{number:.0f}" for number in self.numbers) if is_respelled else frozenset(self.filled)

    @property
    def is_distinct(self) -> bool:
        return len(self.labels) == len(self.cells)

    @cached_property
    def counts_up(self) -> bool:
        is_whole = self.kind == "whole" and len(self.numbers) == len(self.cells)
        return is_whole and all(after == before + 1 for before, after in itertools.pairwise(self.numbers))

    @property
    def is_counter(self) -> bool:
        return self.counts_up and len(self.cells) >= _SHORTEST_COUNTER and self.numbers[0] in (0, 1)

    @property
    def holds_dates(self) -> bool:
        return bool(self.filled) and all(map(_DATE.fullmatch, self.filled))

    @property
    def holds_unix_times(self) -> bool:
        """Whether its numbers may be Unix times: in seconds, or in thousandths, millionths or billionths of one."""
        if not self.numbers or self.kind == "text":
            return False
        low, high = min(self.numbers), max(self.numbers)
        return any(_FIRST_TIME * unit <= low and high <= _LAST_TIME * unit for unit in (1, 10**3, 10**6, 10**9))

    def overlap(self, other: "Field") -> float:
        """The share of their labels that both have."""
        return len(self.labels & other.labels) / max(len(self.labels | other.labels), 1)


class Sample:
    def __init__(self, where: str, names: Sequence[str] | None, rows: Sequence[Row], width: int) -> None:
        check_columns(where, width)
        #: What messages call the table.
        self.where = where
        self.fields = [
            Field(index, _cell(names, index) if names is not None else None, [_cell(row, index) for row in rows])
            for index in range(width)
        ]
        first = self.fields[0]
        self.row_names = first if width > 2 and vocabulary.is_named(first.name, vocabulary.ROW_NAMES) else None
        if vocabulary.are_placeholders([field.name or "" for field in self.data_fields]):
            for field in self.data_fields:
                field.is_telling = False

    @property
    def data_fields(self) -> list[Field]:
        return self.fields[1:] if self.row_names else self.fields


def _cell(row: Sequence[str], index: int) -> str:
    return row[index][:LONGEST_CELL] if index < len(row) else ""
