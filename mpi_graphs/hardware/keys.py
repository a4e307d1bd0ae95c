"""The values that a key of a platform file may take."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mpi_graphs.hardware.values import Platform


class Key(NamedTuple):
    whole: bool = False
    least: float = 0
    most: float = 1e9
    required: bool = True
    #: For a key that older files lack: the built-in platform whose value they get.
    default_from: str | None = None
    #: For one whose cost the fitted values of an older file already hold: it gets 0.
    defaults_to_zero: bool = False
    #: For one that says what another key's value is for: works it out, wherever that is given without it.
    derived: Callable[[Platform], float] | None = None
    goes_with: str | None = None

    def accepts(self, value: object) -> bool:
        if isinstance(value, bool) or not isinstance(value, int if self.whole else int | float):
            return False
        return self.least <= value <= self.most and math.isfinite(value)

    def describe(self) -> str:
        return f"a {'whole ' if self.whole else ''}number from {self.least:g} to {self.most:g}"


AMOUNT = Key()
RATE = Key(least=1e-3)
COUNT = Key(whole=True, least=1, most=2**50)
COUNT_OR_ZERO = Key(whole=True, most=2**50)
FEW = Key(whole=True, least=1, most=32)
CYCLES = Key(whole=True, least=1, most=10**6)
POWER = Key(required=False)  # without it the ledger has no energy
EXTRA_COST = Key(most=1e6, required=False, defaults_to_zero=True)


def added(rule: Key, default_from: str) -> Key:
    return rule._replace(required=False, default_from=default_from)
