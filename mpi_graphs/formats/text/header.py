"""Telling a table's title and header from its rows."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import Row, is_numeric

#: A header or a title is looked for this far down.
MAX_PREAMBLE_ROWS = 10


class Meaning(NamedTuple):
    """What a table holds: how many ids a row has, and which columns a header names as those, if any."""

    ids: int
    named_ids: Callable[[Row], Sequence[int] | None]


def _named_vertex(header: Row) -> list[int]:
    return [column for column, name in enumerate(header) if vocabulary.is_named(name, vocabulary.VERTICES)][:1]


EDGES, VERTEX_VALUES = Meaning(2, vocabulary.named_ends), Meaning(1, _named_vertex)


def is_usual(header: Row, meaning: Meaning) -> bool:
    """Whether it is so surely a header that this needs no note."""
    has_letters = meaning.ids == 2 and any(map(vocabulary.are_letter_ends, header, header[1:]))
    return bool(meaning.named_ids(header)) or has_letters or _are_made_up(header) or _has_row_names(header, meaning.ids)


def count_title_rows(rows: Sequence[Row], ids: int) -> int:
    """Count the rows at the top that are too short to be data, and are words."""
    for count, row in enumerate(rows[: min(MAX_PREAMBLE_ROWS, len(rows) - 1)]):
        filled = [token for token in row if token]
        if len(filled) >= ids or any(map(is_numeric, filled)):
            return count
    return min(MAX_PREAMBLE_ROWS, len(rows) - 1)


def find_header(rows: Sequence[Row], meaning: Meaning, wanted_names: Sequence[str] = ()) -> int | None:
    """The index of the header row, if there is evidence for one. Rows above it are a title."""
    ids = meaning.ids
    for index, row in enumerate(rows[:MAX_PREAMBLE_ROWS]):
        if has_names(row, wanted_names):
            return index
        if _starts_with_numbers(row, ids):
            break
        below = rows[index + 1 :]
        if index == 0 and _heads_only_from_the_top(row, below, ids):
            return 0
        if _reads_as_a_header(row, below, meaning):
            return index if _is_title(rows[:index], row, below) else None

    first_numeric = next((index for index, row in enumerate(rows) if _starts_with_numbers(row, ids)), 0)
    if 0 < first_numeric <= MAX_PREAMBLE_ROWS:
        *title, last = rows[:first_numeric]
        below = rows[first_numeric:]
        if all(_starts_with_numbers(row, ids) for row in below) and _is_title(title, last, below):
            is_words = not any(map(is_numeric, last[:ids])) or len(last) != len(below[0])
            return first_numeric - 1 if is_words else None

    index = count_title_rows(rows, ids)
    return index if _unlike_the_rest(rows[index], rows[index + 1 :], ids) else None


def _heads_only_from_the_top(row: Row, below: Sequence[Row], ids: int) -> bool:
    """Tell whether the top row is a header, on evidence that is too weak to make a title of any rows above."""
    if below and _are_made_up(row) and not looks_like_data(row, below):
        return True
    return ids == 2 and _stays_a_header(row, below)


def _reads_as_a_header(row: Row, below: Sequence[Row], meaning: Meaning) -> bool:
    if _has_row_names(row, meaning.ids) and below and all(each[0] for each in below):
        return True
    named = [row[column] for column in meaning.named_ids(row) or ()]
    return bool(named) and not looks_like_data(named, below)


def has_names(row: Row, names: Sequence[str]) -> bool:
    return bool(names) and set(map(_bare, names)) <= set(map(_bare, row))


def _bare(name: str) -> str:
    return name.lower().lstrip("#% ")


def recurs(tokens: Row, rows: Sequence[Row]) -> bool:
    """Tell whether the tokens recur in the rows. A header repeated whole, as in joined files, does not count."""
    distinct, backwards = set(tokens), tokens[::-1]
    return any(0 < len(distinct & set(row)) < len(distinct) or row[: len(tokens)] == backwards for row in rows)


def recurring_roles(row: Row, below: Sequence[Row]) -> int:
    """Count how many of a row's two names such as `source` and `target` are labels below it too."""
    ends = vocabulary.named_ends(row) or ()
    names = {row[column] for column in ends}
    if any(map(is_numeric, row)) or not all(vocabulary.is_named(name, vocabulary.ROLES) for name in names):
        return 0
    labels = {each[column] for each in below if each != row for column in ends if column < len(each)}
    return len(names & labels)


def stands_over_numbers(first: Row, rest: Sequence[Row]) -> bool:
    """Whether one of its cells is a word, with nothing but numbers below."""
    for column, name in enumerate(first):
        cells = [row[column] for row in rest if column < len(row)]
        if name and name not in vocabulary.MISSING and not is_numeric(name) and cells and all(map(is_numeric, cells)):
            return True
    return False


def _stays_a_header(row: Row, below: Sequence[Row]) -> bool:
    """Tell whether a row is a header though a vertex is called `source` or `to`. If both recur, it may be an edge."""
    if not (ends := vocabulary.named_ends(row)) or any(map(is_numeric, row)):
        return False
    recurring = recurring_roles(row, below)
    if not recurring:  # though the names may recur in another column
        labels = [[each[column] for column in ends if column < len(each)] for each in below]
        return not looks_like_data([row[column] for column in ends], labels)
    return recurring == 1 or (recurring == 2 and stands_over_numbers(row, below))


def _are_made_up(row: Row) -> bool:
    """Tell whether the row has made-up names: those that R and Spark give, or `u` and `v`."""
    return len(row) > 1 and (row == ["u", "v"] or (vocabulary.are_placeholders(row) and not is_numeric(row[0])))


def _has_row_names(row: Row, ids: int) -> bool:
    """Tell whether the row is a header over row names, whose column pandas and R leave unnamed."""
    names = row[1:]
    are_names = vocabulary.are_placeholders(names) or not any(map(is_numeric, names))
    return len(row) > ids and not row[0] and all(names) and are_names


def _starts_with_numbers(row: Row, ids: int) -> bool:
    return len(row) >= ids and all(map(is_numeric, row[:ids]))


def _shape(token: str) -> str:
    return re.sub(r"[0-9]+", "0", token)


def looks_like_data(tokens: Row, below: Sequence[Row]) -> bool:
    """Tell whether the tokens recur below, or others of their shape do: `node1 node2` is an edge if `node3` follows."""
    shapes = {_shape(token) for token in tokens if _shape(token) != token}
    others = (token for row in below for token in row if token not in tokens)
    return recurs(tokens, below) or any(_shape(token) in shapes for token in others)


def _is_title(above: Sequence[Row], header: Row, below: Sequence[Row]) -> bool:
    """Tell whether the rows above are a title. Several of the table's own width are more likely edges between names."""
    width = len([token for token in header if token])
    full_rows = [row for row in above if len([token for token in row if token]) == width]
    return len(full_rows) <= 1 and not any(recurs(row, [header, *below]) for row in full_rows)


def _unlike_the_rest(first: Row, rest: Sequence[Row], ids: int) -> bool:
    if rest and first == [str(number) for number in range(len(first))]:  # pandas' names for columns that have none
        return not any(is_numeric(cell) for row in rest for cell in row[:ids])
    if not rest or any(map(is_numeric, first)) or recurs(first[:ids], rest):
        return False
    if stands_over_numbers(first, rest):
        return True
    has_digit = re.compile(r"[0-9@/]").search
    return not any(map(has_digit, first[:ids])) and all(has_digit(token) for row in rest for token in row[:ids])
