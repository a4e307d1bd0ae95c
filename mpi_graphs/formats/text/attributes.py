"""The dictionary of attributes that NetworkX writes after an edge's ends, as in `1 2 {'weight': 5.0}`."""

import re

import numpy as np

from mpi_graphs.formats.text.scan import QUOTE, SPACE
from mpi_graphs.kernels import jit

_APOSTROPHE, _BACKSLASH, _COLON, _COMMA, _LETTER_N, _LETTER_P, _POINT = b"'\\:,np."
_OPEN_ROUND, _OPEN_SQUARE, _OPEN_CURLY, _CLOSE_ROUND, _CLOSE_SQUARE, _CLOSE_CURLY = b"([{)]}"
_ITEM = re.compile(r"""[{,]\s*(['"])([^'"]+)\1\s*:\s*(?:np\.\w+\(([^()]*)\)|([^,{}]*))""")


def is_dictionary(cell: str) -> bool:
    return re.fullmatch(r"""\{\s*(?:['"].*:.*)?\}\s*""", cell) is not None


def items_of(cell: str) -> dict[str, str]:
    """Parse a dictionary's keys and values roughly, but well enough for weighing a sample."""
    return {match[2]: (match[3] or match[4] or "").strip(" '\"") for match in _ITEM.finditer(cell)}


@jit.lean_kernel
def narrow_to_values(text: np.ndarray, spans: np.ndarray, key: np.ndarray) -> None:
    """Narrow each span from a dictionary to the value under `key`, or to nothing."""
    for row in range(len(spans)):
        position, stop = spans[row, 0] + 1, spans[row, 1]
        spans[row, 1] = spans[row, 0]
        while position < stop:
            colon = _item_end(text, position, stop, _COLON)
            end = _item_end(text, colon + 1, stop, _COMMA)
            if colon < stop and _is_key(text, position, colon, key):
                spans[row, 0], spans[row, 1] = _unwrapped(text, colon + 1, end)
                break
            position = end + 1


@jit.kernel
def key_spans(text: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Return the span of every key in these dictionaries."""
    keys, count = np.empty((len(text) // 2, 2), np.int64), 0
    for row in range(len(spans)):
        position, stop = spans[row, 0] + 1, spans[row, 1]
        while position < stop:
            colon = _item_end(text, position, stop, _COLON)
            if colon < stop and text[colon] == _COLON:
                keys[count, 0], keys[count, 1] = _unwrapped(text, position, colon)
                count += 1
            position = _item_end(text, colon + 1, stop, _COMMA) + 1
    return keys[:count]


@jit.helper
def _item_end(text: np.ndarray, position: int, stop: int, separator: int) -> int:
    """The next separator, or closing brace, that is within no quotes and no brackets."""
    depth, quote = 0, 0
    while position < stop:
        byte = int(text[position])
        if quote:
            position += int(byte == _BACKSLASH)
            quote = 0 if byte == quote else quote
        elif byte in (QUOTE, _APOSTROPHE):
            quote = byte
        elif depth == 0 and (byte in (separator, _CLOSE_CURLY)):
            return position
        elif byte in (_OPEN_ROUND, _OPEN_SQUARE, _OPEN_CURLY):
            depth += 1
        elif byte in (_CLOSE_ROUND, _CLOSE_SQUARE, _CLOSE_CURLY):
            depth -= 1
        position += 1
    return stop


@jit.helper
def _is_key(text: np.ndarray, start: int, stop: int, key: np.ndarray) -> bool:
    start, stop = _unwrapped(text, start, stop)
    same = 0
    while same < min(len(key), stop - start) and text[start + same] == key[same]:
        same += 1
    return same == len(key) == stop - start


@jit.helper
def _unwrapped(text: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    """Return the span without blanks, quotes, or the `np.float64(...)` that NumPy's numbers are printed in."""
    while start < stop and text[start] == SPACE:
        start += 1
    while start < stop and text[stop - 1] == SPACE:
        stop -= 1
    if stop - start > 4 and text[start] == _LETTER_N and text[start + 1] == _LETTER_P and text[start + 2] == _POINT:
        while start < stop - 2 and text[start] != _OPEN_ROUND:
            start += 1
        return start + 1, stop - 1
    if stop - start >= 2 and (text[start] == QUOTE or text[start] == _APOSTROPHE):
        return start + 1, stop - 1
    return min(start, stop), stop
