"""The loops that parse a padded block of plain lines. They report the position of a fault, and leave the words to
others. Quotes, comments and missing cells are the business of `fields`."""

import numpy as np

from mpi_graphs.formats.text.source import PADDING
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import load_word, non_digits, trailing_zeros

TAB, LF, CR, SPACE, QUOTE, HASH, PERCENT, MINUS, ZERO, NINE, BRACE, LETTER_C = b'\t\n\r "#%-09{c'
_A, _N, _Z, _SLASH, _EXCLAMATION, _QUESTION = b"ANZ/!?"
TOO_WIDE = -2

_EVERY_BYTE = np.uint64(0x0101010101010101)
_INT64_TENTH = (2**63 - 1) // 10


@jit.helper
def _digits_at(text: np.ndarray, position: int, count: int) -> np.int64:
    """The value of 1 to 8 digits, all handled at once, in one word."""
    word = (load_word(text, position) & (_EVERY_BYTE * np.uint64(15))) << np.uint64(64 - 8 * count)
    word = (word * np.uint64(10 * 2**8 + 1) >> np.uint64(8)) & np.uint64(0x00FF00FF00FF00FF)
    word = (word * np.uint64(100 * 2**16 + 1) >> np.uint64(16)) & np.uint64(0x0000FFFF0000FFFF)
    return np.int64(word * np.uint64(10000 * 2**32 + 1) >> np.uint64(32))


@jit.helper
def _are_digits(text: np.ndarray, position: int, count: int) -> bool:
    """Tell whether 1 to 8 bytes are digits. Only a digit's offset from zero stays below 16 when 6 is added."""
    offsets = (load_word(text, position) ^ (_EVERY_BYTE * np.uint64(ZERO))) << np.uint64(64 - 8 * count)
    return (offsets | (offsets + _EVERY_BYTE * np.uint64(6))) & (_EVERY_BYTE * np.uint64(0xF0)) == 0


@jit.lean_kernel
def scan_plain(text: np.ndarray, delimiter: int, table: np.ndarray) -> int:
    """Parse lines of nothing but whole numbers and single delimiters: the fast path. Fill `table[field, row]` and
    return the number of rows; or `TOO_WIDE` at a number that may not fit the table, and -1 at anything else.

    The ends of the fields are found 64 bytes at a time, so that no field's parsing has to wait for the one before.
    """
    start = field = rows = 0
    last_field = table.shape[0] - 1
    most_digits = 9 if table.itemsize == 4 else 16
    other_delimiter = TAB if delimiter == SPACE else delimiter
    for base in range(0, len(text) - PADDING + 1, 64):
        ends = non_digits(text, base)
        while ends:
            stop = base + trailing_zeros(ends)
            ends &= ends - np.uint64(1)
            count, after = stop - start, text[np.uint64(stop)]
            if count == 0:
                if field or not (after == SPACE or is_line_end(after)):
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
            table[np.uint64(field), np.uint64(rows)] = value
            start = stop + 1
            is_last = field == last_field
            if not (is_line_end(after) if is_last else (after == delimiter) | (after == other_delimiter)):
                return -1
            field = 0 if is_last else field + 1
            rows += int(is_last)
    return rows


@jit.helper
def is_line_end(byte: int) -> bool:
    return (byte == LF) | (byte == CR)


@jit.helper
def skip_blanks(text: np.ndarray, position: int, delimiter: int) -> int:
    while text[position] == SPACE or (text[position] == TAB and delimiter != TAB):
        position += 1
    return position


@jit.helper
def skip_ordinary(text: np.ndarray, position: int, delimiter: int) -> int:
    """Skip to the next delimiter, blank or control byte, eight bytes at a time. A byte's top bit shows whether
    subtracting from it borrows, and the lowest such bit is never a false one."""
    while True:
        word = load_word(text, position)
        others = word ^ (_EVERY_BYTE * np.uint64(delimiter))
        borrows = (word - _EVERY_BYTE * np.uint64(SPACE + 1)) & ~word | (others - _EVERY_BYTE) & ~others
        found = borrows & (_EVERY_BYTE * np.uint64(0x80))
        if found:
            return position + (trailing_zeros(found) >> 3)
        position += 8


@jit.helper
def skip_line(text: np.ndarray, position: int) -> int:
    while not is_line_end(text[position]):
        position += 1
    return position


@jit.helper
def opens_comment(text: np.ndarray, position: int, marks_may_be_ids: bool) -> bool:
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


@jit.kernel
def blank_tags(text: np.ndarray, tag: int) -> int:
    """Blank out the letter that begins each DIMACS row, and make comments of the lines that begin with `c`. Return the
    position of a line that begins otherwise, or -1."""
    position = 0
    while position < len(text) - PADDING:
        position = skip_blanks(text, position, SPACE)
        if text[position] == tag and (text[position + 1] == SPACE or text[position + 1] == TAB):
            text[position] = SPACE
        elif text[position] == LETTER_C:
            text[position] = HASH
        elif not is_line_end(text[position]) and not opens_comment(text, position, False):
            return position
        position = skip_line(text, position) + 1
    return -1


@jit.kernel
def split_words(text: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split lines of any length: return the span of every word, and where each line's words start among them. A line
    that begins with a percent sign is left out, and a blank one is not."""
    spans, line_starts = np.empty((len(text) // 2, 2), np.int64), np.zeros(len(text), np.int64)
    position = words = lines = 0
    while position < len(text) - PADDING:
        position = skip_blanks(text, position, SPACE)
        if text[position] == PERCENT:
            position = skip_line(text, position)
        else:
            while not is_line_end(text[position]):
                start = position
                while text[position] != SPACE and text[position] != TAB and not is_line_end(text[position]):
                    position += 1
                spans[words, 0], spans[words, 1] = start, position
                words += 1
                position = skip_blanks(text, position, SPACE)
            lines += 1
            line_starts[lines] = words
        position += _line_end_length(text, position)
    return spans[:words], line_starts[: lines + 1]


@jit.helper
def _line_end_length(text: np.ndarray, position: int) -> int:
    """Return the length of the line end here. CR CR LF is one line end too, unless its LF is the padding's."""
    if text[position] != CR:
        return 1
    if text[position + 1] == CR and text[position + 2] == LF and position + 2 < len(text) - PADDING:
        return 3
    return 2 if text[position + 1] == LF else 1


@jit.lean_kernel
def parse_integers(text: np.ndarray, spans: np.ndarray, values: np.ndarray) -> int:
    """Parse the spans into `values`. Return the first row that is no 64-bit integer as Python would print it, or -1."""
    for row in range(len(spans)):
        start, stop = spans[row, 0], spans[row, 1]
        negative = text[start] == MINUS
        start += int(negative)
        if start >= stop or (text[start] == ZERO and (negative or stop - start > 1)):
            return row
        if stop - start <= 8 and _are_digits(text, start, stop - start):
            values[row] = _digits_at(text, start, stop - start) * (-1 if negative else 1)
            continue
        value = np.int64(0)
        for position in range(start, stop):
            digit = np.int64(text[position]) - ZERO
            if not 0 <= digit <= 9 or value > _INT64_TENTH or (value == _INT64_TENTH and digit > 7):
                return row
            value = 10 * value + digit
        values[row] = -value if negative else value
    return -1
