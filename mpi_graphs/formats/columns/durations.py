"""Durations, which weigh their seconds."""

import datetime
from typing import Any

import numpy as np

from mpi_graphs.graph.labels import object_array

_SECOND = np.timedelta64(1, "s")


def in_seconds(column: Any) -> Any:
    """Return a NumPy or Arrow column with seconds for its durations, and None for a missing one."""
    if not isinstance(column, np.ndarray):
        kind = column.type.value_type if hasattr(column.type, "index_type") else column.type
        return in_seconds(column.cast(kind).to_numpy()) if str(kind).startswith("duration") else column
    if column.dtype == object:
        has_durations = any(issubclass(kind, datetime.timedelta | np.timedelta64) for kind in set(map(type, column)))
        return object_array(list(map(seconds_of, column))) if has_durations else column
    if column.dtype.kind != "m" or np.datetime_data(column.dtype)[0] in ("Y", "M", "generic"):
        return column
    seconds = column / _SECOND
    if (is_missing := np.isnan(seconds)).any():
        seconds = seconds.astype(object)
        seconds[is_missing] = None
    return seconds


def seconds_of(cell: Any) -> Any:
    """Return a duration's seconds, and any other cell as it is."""
    if hasattr(cell, "to_timedelta64"):  # pandas' has nanoseconds
        cell = cell.to_timedelta64()
    if isinstance(cell, np.timedelta64):
        return in_seconds(np.array([cell]))[0]
    return cell.total_seconds() if isinstance(cell, datetime.timedelta) else cell
