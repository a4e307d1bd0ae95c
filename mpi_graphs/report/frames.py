"""A result's columns as other libraries' tables."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_graphs.formats.columns.arrow import as_table
from mpi_graphs.formats.stored.tables import label_heading
from mpi_graphs.graph.labels import object_array

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


def as_arrow(labels: np.ndarray, columns: Mapping[str, np.ndarray], types: Mapping[str, Any]) -> pa.Table:
    """Return the columns as an Arrow table, as Parquet gets it: labels that have no type of Arrow's become text."""
    return as_table("the table", {label_heading(columns): labels, **columns}, types)


def from_rows(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    import pyarrow as pa

    return pa.Table.from_pylist(list(rows))


def as_pandas(labels: np.ndarray, columns: Mapping[str, np.ndarray], types: Mapping[str, Any]) -> pd.DataFrame:
    """Return the columns as a DataFrame. Labels stay the objects they are, but integers get the type they came in."""
    import pandas as pd

    def as_cells(column: np.ndarray) -> Any:
        if column.ndim > 1:
            return object_array(list(column))
        if not hasattr(column, "mask"):
            return column
        if column.dtype.kind in "iu":  # a gap must not turn labels into floats
            return pd.arrays.IntegerArray(np.asarray(column), np.ma.getmaskarray(column))
        gap: Any = np.nan if column.dtype.kind == "f" else None
        return np.where(np.ma.getmaskarray(column), gap, np.asarray(column))

    def typed(name: str, column: np.ndarray) -> np.ndarray:
        kind = str(types.get(name))
        return column.astype(kind) if re.fullmatch("u?int[0-9]+|bool", kind) else column

    heading = label_heading(columns)
    index = pd.Index(typed(heading, labels), name=heading, tupleize_cols=False)
    return pd.DataFrame({name: as_cells(typed(name, column)) for name, column in columns.items()}, index)
