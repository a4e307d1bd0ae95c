"""Reading the arguments of the library's functions."""

from collections.abc import Iterable
from os import PathLike
from typing import Any


def as_list(items: Any) -> list[Any]:
    """Return the items as a list, where one may stand alone. A string is one item, and never its letters."""
    if hasattr(items, "to_pylist"):  # Arrow's own items equal nothing else
        return items.to_pylist()
    is_one = isinstance(items, str | bytes | PathLike) or not isinstance(items, Iterable)
    return [items] if is_one else list(items)
