"""The loops that parse a padded block of lines. They report the position of a fault and leave the words to others."""

import numpy as np

from mpi_graphs import jit
from mpi_graphs.formats.text.source import PADDING
from mpi_graphs.intrinsics import load_word, non_digits, trailing_zeros

TAB, LF, CR, SPACE, QUOTE, HASH, PERCENT, MINUS, ZERO, NINE, BRACE, LETTER_C = b'\t\n\r "#%-09{c'
_A, _N, _Z, _SLASH, _EXCLAMATION, _QUESTION = b"ANZ/!?"
FINE, FIELD_COUNT, EMPTY_FIELD, BAD_QUOTE, CONTROL_BYTE = range(5)
TOO_WIDE = -2

_EVERY_BYTE = np.uint64(0x0101010101010101)
_POWERS_OF_TEN = 10 ** np.arange(16)
_INT64_TENTH = (2**63 - 1) // 10


@jit.helper
def _digits_at(text: np.ndarray, position: int, count: int) -> np.int64:
    """The value of 1 to 8 digits, all handled at once, in one word."""
    word = (load_word(text, position) & (_EVERY_BYTE * np.uint64(15))) << np.uint64(64 - 8 * count)
    word = (word * np.uint64(10 * 2**8 + 1) >> np.uint64(8)) & np.uint64(0x00FF00FF00FF00FF)
    word = (word * np.uint64(100 * 2**16 + 1) >> np.uint64(16)) & np.uint64(0x0000FFFF0000FFFF)
    return np.int64(word * np.uint64(10000 * 2**32 + 1) >> np.uint64(32))


@jit.lean_kernel
def scan_plain(text: np.ndarray, delimiter: int, table: np.ndarray) -> int:
    """The fast path, for lines of nothing but whole numbers and single delimiters. Fills `table[field, row]` and
    returns the number of rows; or `TOO_WIDE` at a number that may not fit the table, and -1 at anything else.

    The ends of the fields are found 64 bytes at a time, so that no field's parsing has to wait for the one before.
    """
    start = field = rows = 0
    last_field, most_digits = table.shape[0] - 1, 9 if table.itemsize == 4 else 16
    other_delimiter = TAB if delimiter == SPACE else delimiter
    for base in range(0, len(text) - PADDING + 1, 64):
        ends = non_digits(text, base)
        while ends:
            stop, ends = base + trailing_zeros(ends), ends & (ends - np.uint64(1))
            count, after = stop - start, text[np.uint64(stop)]
            if count == 0:
                if field or not (after == SPACE or _is_line_end(after)):
                    return -1
                start = stop + 1
                continue
            if (text[np.uint64(start)] == ZERO) & (count > 1):
                return -1
            if count <= 8:
                value = _digits_at(text, start, count)
            elif count <= most_digits:
                value = _digits_at(text, start, count - 8) * 10**8 + _digits_at(text, stop - 8, 8)
            else:
                return TOO_WIDE
            table[np.uint64(field), np.uint64(rows)], start = value, stop + 1
            is_last = field == last_field
            if not (_is_line_end(after) if is_last else (after == delimiter) | (after == other_delimiter)):
                return -1
            field, rows = 0 if is_last else field + 1, rows + int(is_last)
    return rows


@jit.helper
def _is_line_end(byte: int) -> bool:
    return (byte == LF) | (byte == CR)


@jit.helper
def _skip_blanks(text: np.ndarray, position: int, delimiter: int) -> int:
    while text[position] == SPACE or (text[position] == TAB and delimiter != TAB):
        position += 1
    return position


@jit.helper
def _skip_line(text: np.ndarray, position: int) -> int:
    while not _is_line_end(text[position]):
        position += 1
    return position


@jit.helper
def _opens_comment(text: np.ndarray, position: int, marks_may_be_ids: bool) -> bool:
    mark, after = text[position], text[position + 1]
    if mark != HASH and mark != PERCENT:
        return False
    if marks_may_be_ids:
        return after == mark or after <= SPACE
    return mark == PERCENT or not _is_cell_error(text, position + 1)


@jit.helper
def _is_cell_error(text: np.ndarray, position: int) -> bool:
    """Whether this is the rest of a spreadsheet's #N/A, #REF! or the like."""
    if text[position] == _N and text[position + 1] == _SLASH and text[position + 2] == _A:
        return True
    stop = position
    while stop < position + 6 and (_A <= text[stop] <= _Z or text[stop] == _SLASH or text[stop] == ZERO):
        stop += 1
    return stop > position and (text[stop] == _EXCLAMATION or text[stop] == _QUESTION)


@jit.lean_kernel
def split_rows(
    text: np.ndarray, delimiter: int, fields: int, slot_of: np.ndarray, required: int, text_ids: bool, spans: np.ndarray
) -> tuple[int, int, int, int]:
    """The general path. Field f of each row goes to `spans[slot_of[f], row]` as (start, stop), unless its slot is -1;
    the first `required` slots must not be empty. Quoted fields are unquoted in place.

    Returns the number of rows, and a fault's kind, position and field count.
    """
    position = rows = 0
    while position < len(text) - PADDING:
        line_start = position = _skip_blanks(text, position, delimiter)
        if _opens_comment(text, position, text_ids):
            position = _skip_line(text, position)
        if _is_line_end(text[position]):
            position += 1
            continue
        for slot in range(len(spans)):
            spans[slot, rows, 0] = spans[slot, rows, 1] = line_start
        field = filled = 0
        while True:
            start = stop = position
            if text[position] == QUOTE:
                position += 1
                while text[position] != QUOTE or text[position + 1] == QUOTE:
                    if text[position] < SPACE and text[position] != TAB:
                        return rows, BAD_QUOTE if _is_line_end(text[position]) else CONTROL_BYTE, position, 0
                    text[stop] = text[position]
                    stop += 1
                    position += 2 if text[position] == QUOTE else 1
                closed = position + 1
                position = _skip_blanks(text, closed, delimiter)
                separated = position > closed if delimiter == SPACE else text[position] == delimiter
                if not separated and not _is_line_end(text[position]):
                    return rows, BAD_QUOTE, position, 0
            elif delimiter == SPACE and field >= 2 and text[position] == BRACE:
                stop = position = _skip_line(text, position)  # NetworkX's dictionary of attributes
            else:
                while text[position] != delimiter and not _is_line_end(text[position]):
                    if text[position] > SPACE:
                        stop = position + 1
                    elif text[position] != SPACE and text[position] != TAB:
                        return rows, CONTROL_BYTE, position, 0
                    elif delimiter == SPACE:
                        break
                    position += 1
            if field < len(slot_of) and slot_of[field] >= 0:
                spans[slot_of[field], rows, 0], spans[slot_of[field], rows, 1] = start, stop
            field += 1
            if stop > start:
                filled = field
            if delimiter == SPACE:
                position = _skip_blanks(text, position, delimiter)
                if field >= required and _opens_comment(text, position, text_ids and field < fields):
                    position = _skip_line(text, position)
            if _is_line_end(text[position]):
                break
            if delimiter != SPACE:
                position = _skip_blanks(text, position + 1, delimiter)
        if filled == 0:
            continue
        if filled > fields or field < (fields if delimiter == SPACE else required):
            return rows, FIELD_COUNT, line_start, filled
        for slot in range(required):
            if spans[slot, rows, 0] == spans[slot, rows, 1]:
                return rows, EMPTY_FIELD, line_start, filled
        rows += 1
    return rows, FINE, 0, 0


@jit.kernel
def blank_tags(text: np.ndarray, tag: int) -> int:
    """For DIMACS: blank out the letter that begins each row, and make comments of the lines that begin with `c`.
    Returns the position of a line that begins otherwise, or -1."""
    position = 0
    while position < len(text) - PADDING:
        position = _skip_blanks(text, position, SPACE)
        if text[position] == tag and (text[position + 1] == SPACE or text[position + 1] == TAB):
            text[position] = SPACE
        elif text[position] == LETTER_C:
            text[position] = HASH
        elif not _is_line_end(text[position]) and not _opens_comment(text, position, False):
            return position
        position = _skip_line(text, position) + 1
    return -1


@jit.kernel
def split_words(text: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For lines of any length: the span of every word, and where each line's words start among them. A line that
    begins with a percent sign is left out, and a blank one is not."""
    spans, line_starts = np.empty((len(text) // 2, 2), np.int64), np.zeros(len(text), np.int64)
    position = words = lines = 0
    while position < len(text) - PADDING:
        position = _skip_blanks(text, position, SPACE)
        if text[position] == PERCENT:
            position = _skip_line(text, position)
        else:
            while not _is_line_end(text[position]):
                start = position
                while text[position] != SPACE and text[position] != TAB and not _is_line_end(text[position]):
                    position += 1
                spans[words, 0], spans[words, 1] = start, position
                words, position = words + 1, _skip_blanks(text, position, SPACE)
            lines += 1
            line_starts[lines] = words
        if (
            text[position] == CR
            and text[position + 1] == CR
            and text[position + 2] == LF
            and position + 2 < len(text) - PADDING
        ):
            position += 1
        position += 2 if text[position] == CR and text[position + 1] == LF else 1
    return spans[:words], line_starts[: lines + 1]


@jit.kernel
def parse_integers(text: np.ndarray, spans: np.ndarray, values: np.ndarray) -> int:
    """Returns the first row that is not a 64-bit integer as Python would print it, or -1."""
    for row in range(len(spans)):
        start, stop = spans[row, 0], spans[row, 1]
        negative = text[start] == MINUS
        start += int(negative)
        if start >= stop or (text[start] == ZERO and (negative or stop - start > 1)):
            return row
        value = np.int64(0)
        for position in range(start, stop):
            digit = np.int64(text[position]) - ZERO
            if not 0 <= digit <= 9 or value > _INT64_TENTH or (value == _INT64_TENTH and digit > 7):
                return row
            value = 10 * value + digit
        values[row] = -value if negative else value
    return -1


@jit.kernel
def parse_short_decimals(text: np.ndarray, spans: np.ndarray, decimal_mark: int, values: np.ndarray) -> None:
    """Up to 15 digits and one mark, which a single division rounds correctly. Anything else gives NaN."""
    for row in range(len(spans)):
        mantissa, digits, before_mark = np.int64(0), 0, -1
        for position in range(spans[row, 0], spans[row, 1]):
            if ZERO <= text[position] <= NINE and digits < 15:
                mantissa, digits = 10 * mantissa + np.int64(text[position]) - ZERO, digits + 1
            elif text[position] == decimal_mark and before_mark < 0:
                before_mark = digits
            else:
                digits = 0
                break
        if digits:
            values[row] = mantissa / _POWERS_OF_TEN[0 if before_mark < 0 else digits - before_mark]
        else:
            values[row] = np.nan


@jit.kernel
def copy_tokens(text: np.ndarray, spans: np.ndarray, byte_for: np.ndarray, tokens: np.ndarray) -> None:
    """Each span, translated byte by byte, into a row of `tokens`; one that is too long leaves its row as it is."""
    for row in range(len(spans)):
        start, stop = spans[row, 0], spans[row, 1]
        if stop - start <= tokens.shape[1]:
            for i in range(stop - start):
                tokens[row, i] = byte_for[text[start + i]]
