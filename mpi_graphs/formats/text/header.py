"""Telling a table's title and header from its rows, and finding its columns by their names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mpi_graphs.formats.text.numbers import is_number

Row = list[str]
#: A header or a title is looked for this far down.
MAX_PREAMBLE_ROWS = 10

_THING = "(?:node|vertex|name|label|id|page|user|url)*"
_KINDS = "node|vertex|id|name|user|person|page|gene|protein|author|item|column|col|entity|actor|character|end"


class Meaning(NamedTuple):
    """What a table holds: patterns for the usual names of its id columns and of its column of numbers."""

    ids: tuple[str, ...]
    value: str


EDGES = Meaning(
    (
        f"{_THING}(?:source|src|from|origin|start|sender|follower|parent|citing){_THING}|(?:{_KINDS})(?:id)?[1a](?:id)?",
        f"{_THING}(?:target|tgt|dst|dest|destination|to|end|sink|receiver|recipient|followee|followed|child|cited)"
        f"{_THING}|(?:{_KINDS})(?:id)?[2b](?:id)?",
    ),
    "(?:edge)?(?:weight|length|cost|distance|dist|value|capacity|strength|score|count|w)s?",
)
VERTEX_VALUES = Meaning(("(?:vertex|node|label|id|name|page|source)+",), "weight|value|score|probability|pagerank")
_NEVER_A_WEIGHT = ".*(?:timestamp|date|year|label|type|id)"


def is_integer(token: str) -> bool:
    return re.fullmatch(r"-?[0-9]+", token) is not None


def is_numeric(token: str) -> bool:
    return is_number(token.replace(",", "", 1) if "." in token else token.replace(",", "."))


def _named(header: Row, pattern: str) -> int | None:
    words = (re.sub(r"[\W_]", "", name.lower()) for name in header)
    return next((column for column, word in enumerate(words) if re.fullmatch(pattern, word)), None)


def named_id_columns(header: Row, meaning: Meaning) -> tuple[int, ...] | None:
    found = [column for pattern in meaning.ids if (column := _named(header, pattern)) is not None]
    return tuple(found) if len(set(found)) == len(meaning.ids) else None


def value_column(header: Row | None, rows: Sequence[Row], id_columns: tuple[int, ...], meaning: Meaning) -> int | None:
    """The column with a weight's name, or else the one after the ids if it holds numbers."""
    if header and (column := _named(header, meaning.value)) is not None and column not in id_columns:
        return column
    column = max(id_columns) + 1
    if header and _named(header[column : column + 1], _NEVER_A_WEIGHT) is not None:
        return None
    return column if any(is_numeric(row[column]) for row in rows if column < len(row)) else None


def count_title_rows(rows: Sequence[Row], ids: int) -> int:
    """Rows at the top that are too short to be data, and are words."""
    for count, row in enumerate(rows[: min(MAX_PREAMBLE_ROWS, len(rows) - 1)]):
        filled = [token for token in row if token]
        if len(filled) >= ids or any(map(is_numeric, filled)):
            return count
    return min(MAX_PREAMBLE_ROWS, len(rows) - 1)


def find_header(rows: Sequence[Row], meaning: Meaning, wanted_names: Sequence[str] = ()) -> int | None:
    """The index of the header row, if there is evidence for one. Rows above it are a title."""
    ids = len(meaning.ids)
    for index, row in enumerate(rows[:MAX_PREAMBLE_ROWS]):
        if wanted_names and {name.lower() for name in wanted_names} <= {name.lower() for name in row}:
            return index
        if _starts_with_numbers(row, ids):
            break
        below = rows[index + 1 :]
        named = named_id_columns(row, meaning)
        if named and not _looks_like_data([row[column] for column in named], below):
            return index if not index or _is_title(rows[:index], row, below) else None

    first_numeric = next((index for index, row in enumerate(rows) if _starts_with_numbers(row, ids)), 0)
    if 0 < first_numeric <= MAX_PREAMBLE_ROWS:
        above, below = rows[:first_numeric], rows[first_numeric:]
        if all(_starts_with_numbers(row, ids) for row in below) and _is_title(above[:-1], above[-1], below):
            is_words = not any(map(is_numeric, above[-1][:ids])) or len(above[-1]) != len(below[0])
            return first_numeric - 1 if is_words else None

    index = count_title_rows(rows, ids)
    return index if _unlike_the_rest(rows[index], rows[index + 1 :], ids) else None


def recurs(tokens: Row, rows: Sequence[Row]) -> bool:
    """A header that is repeated whole, as in joined files, does not count."""
    return any(0 < len(set(tokens) & set(row)) < len(set(tokens)) or row[: len(tokens)][::-1] == tokens for row in rows)


def _starts_with_numbers(row: Row, ids: int) -> bool:
    return len(row) >= ids and all(map(is_numeric, row[:ids]))


def _shape(token: str) -> str:
    return re.sub(r"[0-9]+", "0", token)


def _looks_like_data(tokens: Row, below: Sequence[Row]) -> bool:
    """`node1 node2` is an edge if `node3` follows."""
    shapes = {_shape(token) for token in tokens if _shape(token) != token}
    return recurs(tokens, below) or any(
        _shape(token) in shapes for row in below for token in row if token not in tokens
    )


def _is_title(above: Sequence[Row], header: Row, below: Sequence[Row]) -> bool:
    """Several rows of the table's own width are more likely edges between named vertices."""
    width = len([token for token in header if token])
    full_rows = [row for row in above if len([token for token in row if token]) == width]
    return len(full_rows) <= 1 and not any(recurs(row, [header, *below]) for row in full_rows)


def _unlike_the_rest(first: Row, rest: Sequence[Row], ids: int) -> bool:
    if not rest or any(map(is_numeric, first)) or recurs(first[:ids], rest):
        return False
    for column, name in enumerate(first):
        tokens = [row[column] for row in rest if column < len(row)]
        if name and tokens and all(map(is_numeric, tokens)):
            return True
    has_digit = re.compile(r"[0-9@/]").search
    return not any(map(has_digit, first[:ids])) and all(has_digit(token) for row in rest for token in row[:ids])
