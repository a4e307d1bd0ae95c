"""Records whose fields are attributes, in interpreted kernels as in compiled ones."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

#: An item of an array of such records. No type checker can know its attributes.
Record: TypeAlias = Any


def plain_attribute(name: str) -> property:
    return property(operator.itemgetter(name), lambda record, value: record.__setitem__(name, value))


def with_attributes(fields: Any, attribute: Callable[[str], property] = plain_attribute) -> np.dtype:
    """Return the dtype of these fields. Its records have them as attributes, and no others."""
    plain = np.dtype(fields, align=True)
    attributes = {name: attribute(name) for name in plain.names or ()}
    return np.dtype((type("Record", (np.void,), {"__slots__": (), **attributes}), plain))
