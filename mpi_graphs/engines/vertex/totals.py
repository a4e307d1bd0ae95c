"""Totals: the sum, the least or the most of a field over all vertices, which handlers see from the next step on.

Sums are exact until their one rounding, so a total is the same on every machine and on any number of ranks.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.arguments import as_list
from mpi_graphs.engines.vertex.records import Fields
from mpi_graphs.errors import InputError
from mpi_graphs.kernels import jit

OPERATIONS = ("sum", "min", "max")
#: A total has 64 bits on every machine.
TOTAL_BYTES = 8
#: Of a double: the bits of its fraction, its exponents, and the power of two of the least one's last bit.
_FRACTION_BITS, _EXPONENTS, _LEAST_POWER = 52, 2048, -1075
_HALF_BITS = 26


class Total(NamedTuple):
    operation: str
    #: Of `State`.
    field: str
    is_float: bool

    @property
    def name(self) -> str:
        """That of its field of `Given`."""
        return f"{self.operation}_{self.field}"

    def partial(self, vertices: np.ndarray) -> Any:
        """Return the total of some vertices, for `joined`; None if there are none."""
        if not len(vertices):
            return None
        values = vertices[self.field].astype(np.float64 if self.is_float else np.int64)
        if self.operation == "sum" and self.is_float:
            return _exact_sum(values)
        return getattr(values, self.operation)().item()

    def joined(self, partials: Sequence[Any]) -> Any:
        partials = [each for each in partials if each is not None] or [0]
        if self.operation != "sum":
            return getattr(np, self.operation)(partials)
        if not self.is_float:
            return (sum(partials) + 2**63) % 2**64 - 2**63  # it wraps round, as a machine's word does
        return _rounded(partials)


def totals_of(definition: object, state: Fields) -> list[Total]:
    """Return the totals that a program declares."""
    declared, kind = getattr(definition, "TOTALS", {}), np.dtype(state)
    if not isinstance(declared, Mapping):
        raise InputError('TOTALS must be a dict, such as {"change": "sum"}')
    totals = []
    for field, operations in declared.items():
        if field not in (kind.names or ()) or kind[field].shape:
            raise InputError(f"TOTALS names {field!r}, which is no single number of State")
        for operation in as_list(operations):
            if operation not in OPERATIONS:
                raise InputError(f"TOTALS must give {field} one of {', '.join(OPERATIONS)}, not {operation!r}")
            totals.append(Total(operation, field, kind[field].kind == "f"))
    return list(dict.fromkeys(totals))


def _exact_sum(values: np.ndarray) -> Fraction | float:
    if len(unbounded := values[~np.isfinite(values)]):
        return sum(np.unique(unbounded).tolist())
    halves = np.zeros((_EXPONENTS, 2), np.int64)
    jit.expect(len(values))
    _add_by_exponent(values.view(np.int64), halves)
    used = np.flatnonzero(halves.any(axis=1))
    rows = zip(used.tolist(), halves[used].tolist(), strict=True)
    return Fraction(sum(((high << _HALF_BITS) + low) << exponent for exponent, (high, low) in rows), 2**-_LEAST_POWER)


@jit.lean_kernel
def _add_by_exponent(doubles: np.ndarray, halves: np.ndarray) -> None:
    """Add the two halves of each double's significand to the row of its exponent."""
    for bits in doubles:
        exponent, sign = (bits >> _FRACTION_BITS) & (_EXPONENTS - 1), -1 if bits < 0 else 1
        significand = bits & ((1 << _FRACTION_BITS) - 1) | (1 << _FRACTION_BITS if exponent else 0)
        halves[max(exponent, 1), 0] += sign * (significand >> _HALF_BITS)
        halves[max(exponent, 1), 1] += sign * (significand & ((1 << _HALF_BITS) - 1))


def _rounded(partials: Sequence[Fraction | float]) -> float:
    exact = sum([each for each in partials if isinstance(each, float)] or partials)
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf
