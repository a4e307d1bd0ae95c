"""Numbers in text, parsed to the nearest float64."""

import numpy as np

from mpi_graphs.formats.text import scan

_LONGEST_NUMBER = 64


def parse_numbers(text: np.ndarray, spans: np.ndarray, decimal_mark: str) -> tuple[np.ndarray, int | None]:
    """The values of the spans, and the first row that holds no number."""
    values = np.empty(len(spans))
    scan.parse_short_decimals(text, spans, ord(decimal_mark), values)
    hard = np.flatnonzero(np.isnan(values))
    if not len(hard):
        return values, None
    byte_for = np.arange(256, dtype=np.uint8)
    byte_for[list(b"._")] = ord("?")  # Python would take 1_000, and a point where the mark is a comma
    byte_for[ord(decimal_mark)] = ord(".")
    tokens = np.zeros((len(hard), _LONGEST_NUMBER), np.uint8)
    scan.copy_tokens(text, spans[hard], byte_for, tokens)
    strings = tokens.view(f"S{_LONGEST_NUMBER}")[:, 0]
    try:
        with np.errstate(over="ignore"):
            values[hard] = strings.astype(np.float64)
    except ValueError:
        return values, int(next(row for row, token in zip(hard, strings, strict=True) if not is_number(token)))
    return values, None


def is_number(token: str | bytes) -> bool:
    try:
        float(token)
    except ValueError:
        return False
    return True
