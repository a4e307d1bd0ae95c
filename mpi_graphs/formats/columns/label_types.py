"""The type of the columns that labels came from, in which they go back into Arrow, Parquet and pandas."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mpi_graphs.formats.columns import cells


def label_type(columns: Sequence[cells.Cells], objects: np.ndarray | None) -> Any:
    """Return the columns' NumPy or Arrow type, or None for text and for 64-bit integers.

    `objects` are the labels, if they are neither. Where the columns do not tell their type, Arrow finds it.
    """
    kind = common_type([_type_of(column) for column in columns])
    return _inferred(objects) if kind is None and objects is not None else kind


def common_type(kinds: Sequence[Any]) -> Any:
    """Return the type that all are, unless labels go back in that one anyway. Floats are damaged integers."""
    names = set(map(str, kinds))
    is_usual = str(kinds[0]) in ("int64", "null", "None", "halffloat", "float", "double") or "string" in str(kinds[0])
    return None if len(names) > 1 or is_usual else kinds[0]


def _type_of(column: cells.Cells) -> Any:
    if not isinstance(column, np.ndarray) or column.dtype.kind in "Mm":
        return cells.value_type(cells.as_arrow(column[:0]).type)
    return column.dtype if column.dtype.kind in "iub" else None


def _inferred(objects: np.ndarray) -> Any:
    import pyarrow as pa

    classes = set(map(type, objects))
    if len(classes) > 1 or isinstance(objects[0], tuple | frozenset):
        return None
    with suppress(pa.ArrowException, OverflowError, TypeError):
        return common_type([pa.array(objects, pa.uint64() if classes == {int} else None).type])
    return None
