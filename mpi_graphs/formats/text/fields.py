"""The loops that cut any line into fields: with quotes, comments and missing cells. They leave a tally of what they
passed over or had to decide, for `remarks` to put into words."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.formats.text.scan import (
    BRACE,
    HASH,
    NINE,
    PERCENT,
    QUOTE,
    SPACE,
    TAB,
    ZERO,
    is_line_end,
    opens_comment,
    skip_blanks,
    skip_line,
    skip_ordinary,
)
from mpi_graphs.formats.text.source import PADDING
from mpi_graphs.kernels import jit

FINE, FIELD_COUNT, EMPTY_FIELD, BAD_QUOTE, OPEN_QUOTE, CONTROL_BYTE = range(6)
#: What begins a comment: any # or %; one that hardly begins a label; or the mark that the user gave.
AMONG_NUMBERS, AMONG_NAMES, BY_MARK = range(3)
#: What becomes of a row with an id such as NA.
TALLY, SKIP, KEEP = range(3)
#: The rows of a tally, each with a count and the position of the first case.
(
    COMMENT,
    DOUBTFUL_COMMENT,
    MARKED_ROW,
    REPEATED_HEADER,
    NO_IDS,
    MISSING_ID,
    SKIPPED_ROW,
    BARE_NAME,
    NEEDLESS_QUOTES,
    BROKEN_NAME,
    BROKEN_ROW,
    LATE_FIELD,
    TALLIES,
) = range(13)
_BARE, _QUOTED, _NEEDLESSLY_QUOTED, _BROKEN = range(4)


class Syntax(NamedTuple):
    delimiter: int
    #: A row has this many fields at least and at most, and of those this many are ids.
    least_fields: int
    fields: int
    ids: int
    #: Later fields are expected to be empty.
    filled_fields: int
    #: Whether a row may have more than `fields`.
    may_be_longer: bool
    quoting: bool
    quotes_span_lines: bool
    #: Whether a brace, from the third field on, opens NetworkX's dictionary of attributes.
    braces: bool
    comments: int
    mark: np.ndarray
    header: np.ndarray
    missing: int
    #: The spellings of a missing cell, each packed into one number.
    missing_words: np.ndarray


class _Row(NamedTuple):
    end: int
    #: The number of its fields, and of those up to the last that is not empty.
    fields: int
    filled: int
    #: Whether any has quotes that close on a later line.
    is_broken: bool
    fault: int


@jit.lean_kernel
def split_rows(
    text: np.ndarray, syntax: Syntax, slot_of: np.ndarray, spans: np.ndarray, tally: np.ndarray
) -> tuple[int, int, int, int]:
    """Split the text into rows. Field f of each goes to `spans[slot_of[f], row]` as (start, stop), unless its slot is
    -1. The first slots are the ids. Quoted fields are unquoted in place.

    Returns the number of rows; and a fault's kind, the start of its row, and that row's number of fields.
    """
    position = rows = 0
    while position < len(text) - PADDING:
        position = _next_row(text, position, syntax, tally)
        if position >= len(text) - PADDING:
            break
        row = _split_row(text, position, syntax, slot_of, spans, rows, tally)
        if row.fault != FINE:
            return rows, row.fault, position, 0
        if row.filled:
            fault = _check_width(row, position, syntax, tally)
            if fault != FINE:
                return rows, fault, position, row.filled
            is_kept, fault = _check_ids(text, position, syntax, spans, rows, tally)
            if fault != FINE:
                return rows, fault, position, row.filled
            rows += int(is_kept)
        position = row.end
    return rows, FINE, 0, 0


@jit.helper
def _split_row(
    text: np.ndarray,
    row_start: int,
    syntax: Syntax,
    slot_of: np.ndarray,
    spans: np.ndarray,
    row: int,
    tally: np.ndarray,
) -> _Row:
    for slot in range(len(spans)):
        spans[slot, row, 0] = spans[slot, row, 1] = row_start
    position = row_start
    count = filled = 0
    is_broken, has_more = False, True
    while has_more:
        start, stop, position, form, fault = _field(text, position, syntax, count)
        if fault != FINE:
            return _Row(position, count, filled, is_broken, fault)
        slot = slot_of[count] if count < len(slot_of) else -1
        if slot >= 0:
            spans[slot, row, 0], spans[slot, row, 1] = start, stop
        if 0 <= slot < syntax.ids and stop > start:
            _tally_form(tally, form, text[start], row_start)
        count += 1
        is_broken = is_broken or form == _BROKEN
        if stop > start:
            filled = count
        position, has_more = _next_field(text, position, syntax, count)
    return _Row(position, count, filled, is_broken, fault)


@jit.helper
def _check_width(row: _Row, row_start: int, syntax: Syntax, tally: np.ndarray) -> int:
    """Check a row's number of fields, and return any fault."""
    if row.is_broken:
        _count(tally, BROKEN_ROW, row_start)
    will_be_skipped = syntax.missing == SKIP and row.fields < syntax.ids
    is_short = row.fields < syntax.least_fields and not will_be_skipped
    is_long = row.filled > syntax.fields and (row.is_broken or not syntax.may_be_longer)
    if is_long or is_short:
        return BAD_QUOTE if row.is_broken else FIELD_COUNT
    if row.filled > syntax.filled_fields:
        _count(tally, LATE_FIELD, row_start)
    return FINE


@jit.helper
def _check_ids(
    text: np.ndarray, row_start: int, syntax: Syntax, spans: np.ndarray, row: int, tally: np.ndarray
) -> tuple[bool, int]:
    """Check a row for missing ids. Return whether it is kept, and any fault."""
    empty, spelled = _missing_ids(text, spans, row, syntax)
    if empty == syntax.ids > 1:
        _count(tally, NO_IDS, row_start)
        return False, FINE
    if empty + spelled and syntax.missing == SKIP:
        _count(tally, SKIPPED_ROW, row_start)
        return False, FINE
    if empty:
        return False, EMPTY_FIELD
    if spelled:
        _count(tally, MISSING_ID, row_start)
    return True, FINE


@jit.lean_kernel
def split_all(
    text: np.ndarray, syntax: Syntax, spans: np.ndarray, row_starts: np.ndarray, tally: np.ndarray
) -> tuple[int, int, int]:
    """Split rows of any length: fill in the span of every field, and where each row's fields start among them. Return
    the number of rows, and a fault's kind and position."""
    position = rows = total = 0
    row_starts[0] = 0
    while position < len(text) - PADDING:
        position = _next_row(text, position, syntax, tally)
        if position >= len(text) - PADDING:
            break
        row_start, count = position, 0
        is_filled, has_more = False, True
        while has_more:
            start, stop, position, _, fault = _field(text, position, syntax, count)
            if fault != FINE:
                return rows, fault, row_start
            spans[total + count, 0], spans[total + count, 1] = start, stop
            count += 1
            is_filled = is_filled or stop > start
            position, has_more = _next_field(text, position, syntax, count)
        if is_filled:
            rows += 1
            total += count
            row_starts[rows] = total
    return rows, FINE, 0


@jit.helper
def _count(tally: np.ndarray, kind: int, position: int) -> None:
    if tally[kind, 0] == 0:
        tally[kind, 1] = position
    tally[kind, 0] += 1


@jit.helper
def _tally_form(tally: np.ndarray, form: int, first_byte: int, position: int) -> None:
    if form == _BARE:
        if first_byte > NINE:
            _count(tally, BARE_NAME, position)
    elif form != _QUOTED:
        _count(tally, BROKEN_NAME if form == _BROKEN else NEEDLESS_QUOTES, position)


@jit.helper
def _starts_with(text: np.ndarray, position: int, token: np.ndarray) -> bool:
    """Tell whether a token, not empty, stands here. No token holds a line end, so the padding ends the search."""
    length = 0
    while length < len(token) and text[position + length] == token[length]:
        length += 1
    return length == len(token) > 0


@jit.helper
def _next_row(text: np.ndarray, position: int, syntax: Syntax, tally: np.ndarray) -> int:
    """Return where the next row starts, past blank lines, comments and repeats of the header."""
    while position < len(text) - PADDING:
        if text[position] == 0xEF and text[position + 1] == 0xBB and text[position + 2] == 0xBF:
            position += 3  # the byte-order mark of a file that was joined on
        position = skip_blanks(text, position, syntax.delimiter)
        if is_line_end(text[position]):
            position += 1
        elif _starts_with(text, position, syntax.header) and is_line_end(text[position + len(syntax.header)]):
            _count(tally, REPEATED_HEADER, position)
            position += len(syntax.header)
        elif _is_comment(text, position, syntax, tally):
            _count(tally, COMMENT, position)
            position = skip_line(text, position)
        else:
            break
    return position


@jit.helper
def _is_comment(text: np.ndarray, position: int, syntax: Syntax, tally: np.ndarray) -> bool:
    """Tell whether the line is a comment. A marked line with the shape of a row is tallied, whichever way it goes."""
    if syntax.comments == BY_MARK:
        return _starts_with(text, position, syntax.mark)
    if not opens_comment(text, position, False):
        return False
    is_glued = not opens_comment(text, position, True)
    by_blanks = syntax.delimiter == SPACE
    count, second, has_quote = _rough_fields(text, position, syntax.delimiter)
    may_be_wider = has_quote or not by_blanks
    fits = syntax.least_fields <= count and (count <= syntax.fields or may_be_wider)
    if syntax.comments == AMONG_NAMES and is_glued and fits:
        _count(tally, MARKED_ROW, position)
        return False
    has_the_shape = count == syntax.fields > 1 and (not by_blanks or text[position + 1] > SPACE)
    if syntax.comments == AMONG_NAMES:
        is_doubtful = has_the_shape or (is_glued and count > 1)
    else:
        is_doubtful = has_the_shape and (ZERO <= second <= NINE or second == HASH)
    if is_doubtful:
        _count(tally, DOUBTFUL_COMMENT, position)
    return True


@jit.helper
def _rough_fields(text: np.ndarray, position: int, delimiter: int) -> tuple[int, int, bool]:
    """A line's number of fields, whatever its quotes; the second's first byte; and whether it has quotes or braces."""
    count, second, has_quote = 1, 0, False
    while not is_line_end(text[position]):
        byte = text[position]
        has_quote = has_quote or byte in (QUOTE, BRACE)
        position += 1
        if byte == delimiter or (byte == TAB and delimiter == SPACE):
            position = skip_blanks(text, position, delimiter)
            count += int(delimiter != SPACE or not is_line_end(text[position]))
            if second == 0:
                second = int(text[position])
    return count, second, has_quote


@jit.helper
def _field(text: np.ndarray, position: int, syntax: Syntax, index: int) -> tuple[int, int, int, int, int]:
    """Scan one field. Return its start and stop, the position after it, its form, and any fault."""
    start = stop = position
    if syntax.quoting and text[position] == QUOTE:
        return _quoted_field(text, position, syntax)
    if syntax.braces and index >= 2 and text[position] == BRACE:
        stop = skip_line(text, position)
        return start, stop, stop, _BARE, FINE
    stop = position = skip_ordinary(text, position, syntax.delimiter)
    while text[position] != syntax.delimiter and not is_line_end(text[position]):
        if text[position] > SPACE:
            stop = position + 1
        elif text[position] != SPACE and text[position] != TAB:
            return start, stop, position, _BARE, CONTROL_BYTE
        elif syntax.delimiter == SPACE:
            break
        position += 1
    return start, stop, position, _BARE, FINE


@jit.helper
def _quoted_field(text: np.ndarray, position: int, syntax: Syntax) -> tuple[int, int, int, int, int]:
    start = stop = position
    position += 1
    first = text[position]
    form = _QUOTED if first <= SPACE or first in (HASH, PERCENT, BRACE) else _NEEDLESSLY_QUOTED
    while text[position] != QUOTE or text[position + 1] == QUOTE:
        byte = text[position]
        if is_line_end(byte):
            if not syntax.quotes_span_lines or position >= len(text) - PADDING:
                return start, stop, position, form, OPEN_QUOTE
            form = _BROKEN
        elif byte < SPACE and byte != TAB:
            return start, stop, position, form, CONTROL_BYTE
        elif form != _BROKEN and (byte == QUOTE or byte == syntax.delimiter):
            form = _QUOTED
        text[stop] = byte
        stop += 1
        position += 2 if byte == QUOTE else 1
    closed = position + 1
    position = skip_blanks(text, closed, syntax.delimiter)
    is_separated = position > closed if syntax.delimiter == SPACE else text[position] == syntax.delimiter
    fault = FINE if is_separated or is_line_end(text[position]) else BAD_QUOTE
    return start, stop, position, form, fault


@jit.helper
def _next_field(text: np.ndarray, position: int, syntax: Syntax, count: int) -> tuple[int, bool]:
    """Where the row's next field starts, and whether there is one. Between blanks a comment may end the row."""
    if syntax.delimiter != SPACE:
        if is_line_end(text[position]):
            return position, False
        return skip_blanks(text, position + 1, syntax.delimiter), True
    position = skip_blanks(text, position, SPACE)
    if count >= syntax.ids:
        if syntax.comments == BY_MARK:
            is_comment = _starts_with(text, position, syntax.mark)
        else:
            is_comment = opens_comment(text, position, syntax.comments == AMONG_NAMES and count < syntax.fields)
        if is_comment:
            position = skip_line(text, position)
    return position, not is_line_end(text[position])


@jit.helper
def _missing_ids(text: np.ndarray, spans: np.ndarray, row: int, syntax: Syntax) -> tuple[int, int]:
    """How many of a row's ids are empty, and how many are spelled like NA."""
    empty = spelled = 0
    for slot in range(syntax.ids):
        start, stop = spans[slot, row, 0], spans[slot, row, 1]
        empty += int(start == stop)
        if 0 < stop - start <= 4 and syntax.missing != KEEP and not ZERO <= text[start] <= NINE:
            word = np.int64(0)
            for position in range(start, stop):
                word = (word << 8) | np.int64(text[position])
            for missing in syntax.missing_words:
                spelled += int(word == missing)
    return empty, spelled
