"""The first lines of a text, cut into cells: which are comments, and what separates the fields."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted, title_note
from mpi_graphs.formats.options import DELIMITERS, NO_COMMENTS, ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.sample import SAMPLE_ROWS, Row, is_integer, is_numeric
from mpi_graphs.formats.text.attributes import is_dictionary
from mpi_graphs.formats.text.header import MAX_PREAMBLE_ROWS
from mpi_graphs.formats.text.source import Line, TextSource
from mpi_graphs.formats.text.spelling import CELL_ERROR
from mpi_graphs.messages.message import Message

_SAMPLE_BYTES, _LEAST_ROWS = 1 << 16, 4
#: How many lines that begin with # or % are looked at, for one that does not.
_MOST_MARKED_LINES = 5000
_BLANK_SEPARATED = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|(?<=[ \t])(\{.*)|([^ \t]+)')
_UNQUOTED = re.compile(r"(?!)()|(?<=[ \t])(\{.*)|([^ \t]+)")
_ANY_COMMENT = re.compile(rf"[ \t]*(?!{CELL_ERROR})[#%]")
#: Among names, `#tag` may be a vertex.
_CLEAR_COMMENT = re.compile(r"[ \t]*([#%])(?:\1|\s|$)")
_CLOSED_FIELD = re.compile(r'(?:^|(?<=[\t;,|])) *"(?:[^"]|"")*+" *(?=[\t;,|]|$)')
_OPEN_FIELD = re.compile(r'(?:^|[\t;,|]) *"(?:[^"]|"")*+$')
_NUMBER_FIRST = re.compile(r'[ \t"]*-?[0-9][-+.0-9eE]*(?:[\t;,| "]|$)')
#: Excel's own hint, on the first line.
_DECLARED_DELIMITER = re.compile(r'"?sep=([\t;,| ])"?[\t;,|]*')
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


@dataclass
class Head:
    source: TextSource
    delimiter: str
    #: The lines that are neither blank nor comments, and their cells.
    lines: list[Line]
    rows: list[Row]
    #: The comments above the first of those.
    comments: list[Line]
    #: Whether these are all the rows.
    is_whole: bool
    marks_may_be_labels: bool
    notes: list[str] = field(default_factory=list)

    @property
    def delimiter_name(self) -> str:
        return _name_of(self.delimiter)

    def describe(self, index: int) -> str:
        line = self.lines[index]
        return f"{self.source.place(line.offset)} ({quoted(line.text)})"

    def title_notes(self, count: int) -> list[str]:
        """Return a note if any lines are skipped as a title."""
        return [title_note(self.source.place(self.lines[0].offset), self.lines[0].text, count)] if count else []


class _Merit(NamedTuple):
    """The merits of a delimiter, the weightiest first."""

    splits_most_rows: bool
    gives_integers: bool
    leaves_dictionaries: bool
    has_usual_header: bool
    gives_even_rows: bool
    splits_any_row: bool


def read_head(source: TextSource, options: ReadOptions, ids: int) -> Head:
    """Read the first lines, and cut them into cells. `ids` is how many of a row's first cells are likely labels."""
    lines, is_whole = _first_lines(source, options)
    delimiter = DELIMITERS.get(options.delimiter or "")
    if lines and (declared := _DECLARED_DELIMITER.fullmatch(lines[0].text)):
        delimiter, lines = delimiter or declared[1], lines[1:]
    plain = [line for line in lines if not _comment_pattern(options, _ANY_COMMENT).match(line.text)]
    numbered = [line for line in plain if _NUMBER_FIRST.match(line.text)]
    among_names = options.comment is None and 2 * len(numbered) < max(len(plain), 1)
    content = [line for line in lines if not _CLEAR_COMMENT.match(line.text)] if among_names else plain
    if not content:
        raise InputError(f"{source.path}: the file is empty, or holds only comments")
    if binary := next((line for line in content if _CONTROL.search(line.text)), None):
        raise source.error(
            binary.offset, Message("{} is not text; give {format} for a binary file", quoted(binary.text))
        )

    is_whole = is_whole and len(content) <= SAMPLE_ROWS + 1
    content = content[: SAMPLE_ROWS + 1]
    notes = list[str]()
    if delimiter is None:
        delimiter, notes = _choose_delimiter([line.text for line in content], ids, options)
    rows = [split(line.text, delimiter, options) for line in content]
    if among_names:
        content, rows = _without_marked_prose(content, rows, delimiter, ids)
    if not content:
        raise InputError(f"{source.path}: the file is empty, or holds only comments")
    comments = [line for line in lines if line.offset < content[0].offset]
    return Head(source, delimiter, content, rows, comments, is_whole, among_names, notes)


def split(line: str, delimiter: str, options: ReadOptions | None = None) -> Row:
    """Split a line into cells, as the compiled scanner does."""
    options = options or ReadOptions()
    is_quoting = options.quoting is not False
    if delimiter != " ":
        return _split_at(line, delimiter, is_quoting)
    matches = list((_BLANK_SEPARATED if is_quoting else _UNQUOTED).finditer(line))
    is_numbered = all(is_integer(match[0]) for match in matches[:2])
    comment = _comment_pattern(options, _ANY_COMMENT if is_numbered else _CLEAR_COMMENT)
    stop = next((i for i, match in enumerate(matches) if i >= 2 and comment.match(match[0])), None)
    return [match[0] if match[1] is None else match[1].replace('""', '"') for match in matches[:stop]]


def usual_width(rows: Sequence[Row]) -> int:
    """Return the commonest width of the rows; of equals, that of the earlier row."""
    return Counter(map(len, rows)).most_common(1)[0][0]


def _split_at(line: str, delimiter: str, is_quoting: bool) -> Row:
    ends, brace, rest = line.partition(delimiter + "{")
    if brace and delimiter in ends and is_dictionary("{" + rest):
        return [*_split_at(ends, delimiter, is_quoting), "{" + rest]
    cells = line.split(delimiter)
    if is_quoting and '"' in line and not _has_bad_quotes(line):
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip(" \t") for cell in cells]


def _comment_pattern(options: ReadOptions, guessed: re.Pattern[str]) -> re.Pattern[str]:
    if options.comment is None:
        return guessed
    return re.compile("(?!)" if options.comment == NO_COMMENTS else r"[ \t]*" + re.escape(options.comment))


def _first_lines(source: TextSource, options: ReadOptions) -> tuple[list[Line], bool]:
    """Return the first lines, with comments among them; and whether they are all."""
    lines, comment = list[Line](), _comment_pattern(options, _ANY_COMMENT)
    plain = marked = size = 0
    for line in _records(source.lines(), options.quoting is not False):
        if not line.text.strip(' \t,;|"'):
            continue
        is_full = plain > SAMPLE_ROWS or (size > _SAMPLE_BYTES and plain >= _LEAST_ROWS)
        if is_full or (marked > _MOST_MARKED_LINES and options.comment is None):
            return lines, False
        lines.append(line)
        if not comment.match(line.text):
            plain += 1
            size += len(line.text)
        elif not _CLEAR_COMMENT.match(line.text):
            marked += 1
    return lines, True


def _records(lines: Iterator[Line], is_quoting: bool) -> Iterator[Line]:
    """Yield the lines, each joined with any later ones that its quotes take in."""
    waiting: list[Line] = []
    while line := (waiting.pop(0) if waiting else next(lines, None)):
        line = line._replace(text=line.text.removeprefix("\ufeff"))
        if is_quoting and _is_open(line.text) and not _CLEAR_COMMENT.match(line.text):
            waiting += itertools.islice(lines, SAMPLE_ROWS - len(waiting))
            line, waiting = _closed(line, waiting)
        yield line


def _closed(line: Line, following: list[Line]) -> tuple[Line, list[Line]]:
    """The line with those that its quotes take in, if they close properly; and the lines that are left."""
    text = line.text
    for count, later in enumerate(following, 1):
        text += f"\n{later.text}"
        if not _is_open(text):
            if _has_bad_quotes(text):
                break
            return line._replace(text=text, end=later.end), following[count:]
    return line, following


def _has_bad_quotes(text: str) -> bool:
    return re.search(r'(?:^|[\t;,|]) *"', _CLOSED_FIELD.sub("", text)) is not None


def _is_open(text: str) -> bool:
    return '"' in text and _OPEN_FIELD.search(_CLOSED_FIELD.sub("", text)) is not None


def _without_marked_prose(lines: list[Line], rows: list[Row], delimiter: str, ids: int) -> tuple[list[Line], list[Row]]:
    """Drop the marked lines that cannot be data: `#tag other` may be an edge, and `#see the manual` cannot."""
    plain = [row for line, row in zip(lines, rows, strict=True) if not _ANY_COMMENT.match(line.text)]
    width = usual_width(plain or rows)

    def may_be_data(line: Line, row: Row) -> bool:
        if not _ANY_COMMENT.match(line.text):
            return True
        return len(row) >= ids and (delimiter != " " or len(row) == width or is_dictionary(row[-1]))

    is_kept = list(map(may_be_data, lines, rows))
    return list(itertools.compress(lines, is_kept)), list(itertools.compress(rows, is_kept))


def _choose_delimiter(lines: Sequence[str], ids: int, options: ReadOptions) -> tuple[str, list[str]]:
    """Choose a delimiter that splits most rows: one that gives integer ids, else the least likely within a name."""
    body = lines[min(MAX_PREAMBLE_ROWS, len(lines) // 2) :]
    present = [each for each in DELIMITERS.values() if each in "\t " or any(each in line for line in body)]
    splits = {each: [split(line, each, options) for line in lines] for each in present}

    def merit(delimiter: str) -> _Merit:
        every = splits[delimiter]
        rows = [row for row in every[-len(body) :] if len(row) >= 2]
        return _Merit(
            splits_most_rows=2 * len(rows) > len(body),
            gives_integers=2 * sum(all(map(is_integer, row[:ids])) for row in rows) > len(body),
            leaves_dictionaries=bool(rows) and all(len(row) > 2 and is_dictionary(row[-1]) for row in rows),
            has_usual_header=len(every[0]) == usual_width(every) and vocabulary.named_ends(every[0]) is not None,
            gives_even_rows=delimiter != " " and _are_even(every) and not _are_decimal_commas(delimiter, body),
            splits_any_row=any(len(row) > 1 for row in every) and ids > 1,
        )

    best = max(splits, key=merit)
    if best == "\t" and _are_plain_pairs(splits["\t"], splits[" "][-len(body) :]):
        return " ", []  # which takes tabs too, in files that mix the two
    is_sure = best in "\t " or merit(best).gives_integers or merit(best).has_usual_header
    if not is_sure and _blanks_fit_better(splits[" "], splits[best]):
        other = _name_of(best)
        return " ", [
            Message("blanks were taken to separate the fields, and {}s as part of them; see {delimiter}", other)
        ]
    return best, []


def _are_even(rows: Sequence[Row]) -> bool:
    return len({len(row) for row in rows}) == 1 and len(rows[0]) > 1


def _are_decimal_commas(delimiter: str, lines: Sequence[str]) -> bool:
    return delimiter == "," and all(re.fullmatch(r"[^,]*[\t;|][-0-9]+,[0-9]+", line) for line in lines)


def _are_plain_pairs(by_tabs: Sequence[Row], by_blanks: Sequence[Row]) -> bool:
    has_more = any(any(row[2:]) or not row[0] for row in by_tabs)
    return not has_more and all(len(row) <= 2 and all(map(is_integer, row)) for row in by_blanks)


def _blanks_fit_better(by_blanks: Sequence[Row], by_other: Sequence[Row]) -> bool:
    """Tell whether rows cut at blanks are even, and their ends meet, are whole addresses or come before lengths."""
    if not _are_even(by_blanks) or any(row[0][-1:] in ",;|" for row in by_blanks):
        return False
    if all(any(re.search(r"\S \w+://", cell) for cell in row) for row in by_other):
        return True
    has_weights = len(by_blanks[0]) == 3 and all(is_numeric(row[2]) for row in by_blanks)
    has_fractions = has_weights and not all(is_integer(row[2]) for row in by_blanks)
    are_edges = has_fractions or ((len(by_blanks[0]) == 2 or has_weights) and _ends_meet(by_blanks))
    return are_edges and not _ends_meet(by_other) and not (has_fractions and is_numeric(by_other[-1][-1]))


def _ends_meet(rows: Sequence[Row]) -> bool:
    return not {row[0] for row in rows}.isdisjoint(row[1] for row in rows if len(row) > 1)


def _name_of(delimiter: str) -> str:
    return next(name for name, each in DELIMITERS.items() if each == delimiter)
