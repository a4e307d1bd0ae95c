"""Options and findings as JSON. What JSON lacks is an object with one key, which begins with $."""

import os
from collections.abc import Set
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.hardware.values import Entry, Platform, Range


def encoded(value: Any) -> Any:
    """Return a value as JSON can hold it. Raises `TypeError` for any other object."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return {"$path": os.path.abspath(value)}
    if isinstance(value, Platform):
        return {"$platform": vars(value)}
    if isinstance(value, tuple):
        return {"$tuple": list(map(encoded, value))}
    if isinstance(value, list | Set | range):
        return list(map(encoded, value))
    if not hasattr(value, "items"):
        raise TypeError(f"a {type(value).__name__} cannot be stored")
    items = list(value.items())
    if all(isinstance(key, str) and not key.startswith("$") for key, _ in items):
        return {key: encoded(each) for key, each in items}
    return {"$dict": [[encoded(key), encoded(each)] for key, each in items]}


def decoded(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(decoded, value))
    match value:
        case {"$path": str(path)}:
            return Path(path)
        case {"$tuple": items}:
            return tuple(map(decoded, items))
        case {"$dict": items}:
            return dict(map(decoded, items))
        case {"$platform": fields}:
            entries = {key: Entry(*each) for key, each in fields["entries"].items()}
            ranges = {key: Range(*each) for key, each in fields["ranges"].items()}
            return Platform(fields["name"], fields["kind"], fields["description"], entries, ranges)
        case dict():
            return {key: decoded(each) for key, each in value.items()}
    return value
