"""Numbers in text, parsed to the nearest float64."""

import numpy as np

from mpi_graphs.formats.text.scan import NINE, ZERO
from mpi_graphs.kernels import jit

_LONGEST_NUMBER = 64
_POWERS_OF_TEN = 10 ** np.arange(16)
_POINT, _COMMA, _APOSTROPHE, _SPACE, _PLUS, _MINUS = b".,' +-"


def parse_numbers(
    text: np.ndarray, spans: np.ndarray, decimal_mark: str, is_mark_sure: bool = False
) -> tuple[np.ndarray, int | None]:
    """The values of the spans, and the first row that holds no number. `1,200.75` is one, and if the mark is sure
    then so is `1,200`."""
    values = np.empty(len(spans))
    _parse_short_decimals(text, spans, ord(decimal_mark), values)
    hard = np.flatnonzero(np.isnan(values))
    if not len(hard):
        return values, None
    byte_for = np.arange(256, dtype=np.uint8)
    byte_for[list(b"._")] = ord("?")  # Python would take 1_000, and a point where the mark is a comma
    byte_for[ord(decimal_mark)] = ord(".")
    tokens = np.zeros((len(hard), _LONGEST_NUMBER), np.uint8)
    _copy_tokens(text, spans[hard], byte_for, ord(decimal_mark), is_mark_sure, tokens)
    strings = tokens.view(f"S{_LONGEST_NUMBER}")[:, 0]
    try:
        with np.errstate(over="ignore"):
            values[hard] = strings.astype(np.float64)
    except ValueError:
        unreadable = (row for row, token in zip(hard, strings, strict=True) if not is_number(token))
        return values, int(next(unreadable))
    return values, None


def is_number(token: str | bytes) -> bool:
    try:
        float(token)
    except ValueError:
        return False
    return True


@jit.kernel
def _parse_short_decimals(text: np.ndarray, spans: np.ndarray, decimal_mark: int, values: np.ndarray) -> None:
    """Parse numbers of up to 15 digits and one mark, which a single division rounds correctly. Others give NaN."""
    for row in range(len(spans)):
        mantissa, digits, before_mark = np.int64(0), 0, -1
        for position in range(spans[row, 0], spans[row, 1]):
            if ZERO <= text[position] <= NINE and digits < 15:
                mantissa = 10 * mantissa + np.int64(text[position]) - ZERO
                digits += 1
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
def _copy_tokens(
    text: np.ndarray, spans: np.ndarray, byte_for: np.ndarray, mark: int, is_mark_sure: bool, tokens: np.ndarray
) -> None:
    """Copy each span, translated byte by byte and without marks between thousands, into a row of `tokens`. One that is
    too long leaves its row as it is."""
    for row in range(len(spans)):
        start, stop = spans[row, 0], spans[row, 1]
        if stop - start > tokens.shape[1]:
            continue
        grouped_up_to = _end_of_groups(text, start, stop, mark, is_mark_sure)
        length = 0
        for position in range(start, stop):
            if position >= grouped_up_to or not _is_group_mark(text[position], mark):
                tokens[row, length] = byte_for[text[position]]
                length += 1


@jit.helper
def _is_group_mark(byte: int, mark: int) -> bool:
    return byte != mark and (byte in (_POINT, _COMMA, _APOSTROPHE, _SPACE))


@jit.helper
def _digits_from(text: np.ndarray, start: int, stop: int) -> int:
    position = start
    while position < stop and ZERO <= text[position] <= NINE:
        position += 1
    return position - start


@jit.helper
def _end_of_groups(text: np.ndarray, start: int, stop: int, mark: int, is_mark_sure: bool) -> int:
    """Where a number's groups of three digits end, or `start` if it is not written in groups."""
    first = start + int(text[start] == _PLUS or text[start] == _MINUS)
    leading = _digits_from(text, first, stop)
    if not 1 <= leading <= 3 or text[first] == ZERO:
        return start
    position, groups = first + leading, 0
    while position < stop and _is_group_mark(text[position], mark) and _digits_from(text, position + 1, stop) == 3:
        position += 4
        groups += 1
    if position < stop:
        return position if text[position] == mark else start
    return position if is_mark_sure or groups > 1 else start
