"""Unsigned 32-bit fixed point with 31 fraction bits, so that 1.0 itself fits. Every operation rounds to nearest.

Intermediate results are 64-bit, as after the ARM's long multiply. Integer sums do not depend on their order.
"""

from typing import Any

import numpy as np

NAME = "fixed32"
FRACTION_BITS = 31
ONE = 1 << FRACTION_BITS
WORD = np.uint32
_LARGEST = 2**32 - 1


def from_float(value: float) -> int:
    return round(value * ONE)


def to_float(words: Any) -> Any:
    return words / ONE


def saturated(wide: Any) -> Any:
    return np.minimum(wide, _LARGEST).astype(WORD)


def multiply(factor: int, words: Any) -> Any:
    return (factor * saturated(words).astype(np.int64) + ONE // 2) >> FRACTION_BITS


def divide(words: Any, count: Any) -> Any:
    return (np.asarray(words, np.int64) + count // 2) // count
