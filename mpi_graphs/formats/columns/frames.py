"""The tables that a program holds: pandas, Polars and Arrow frames, NumPy arrays, and rows."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns.cells import Cells
from mpi_graphs.formats.columns.table import ColumnTable
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading.vocabulary import are_placeholders
from mpi_graphs.graph.labels import object_array
from mpi_graphs.messages.message import Message

if TYPE_CHECKING:
    import pandas
    import pyarrow

#: Under this name Arrow and Parquet keep the index of a pandas frame.
PANDAS_INDEX = "__index_level_0__"


def frame_table(source: Any, where: str) -> ColumnTable | None:
    """Return a pandas, Polars or Arrow frame as a table, or None if it is no frame."""
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if pandas and isinstance(source, pandas.DataFrame | pandas.Series):
        return _from_pandas(pandas.DataFrame(source), where)
    if polars and isinstance(source, polars.DataFrame | polars.LazyFrame):
        try:
            return arrow_table(source.lazy().collect().to_arrow(), where)
        except ValueError as error:
            raise InputError(
                f"{where}: Arrow cannot take one of its columns; cast it to Int64 or String ({error})"
            ) from None
    if hasattr(source, "__arrow_c_stream__"):
        import pyarrow

        try:
            return arrow_table(pyarrow.table(source), where)
        except (pyarrow.ArrowException, TypeError):  # a single column has the method too
            return None
    return None


def arrow_table(table: pyarrow.Table, where: str) -> ColumnTable:
    index = table[PANDAS_INDEX] if PANDAS_INDEX in table.column_names else None
    table = table if index is None else table.drop_columns(PANDAS_INDEX)
    return ColumnTable(where, table.columns, table.column_names, index, is_array=are_placeholders(table.column_names))


def array_table(array: np.ndarray, where: str, options: ReadOptions) -> tuple[ColumnTable | None, list[str]]:
    """Return an array as a table, or None if it has no table's shape; and notes."""
    if array.dtype.names and array.ndim == 1:
        return ColumnTable(where, [array[name] for name in array.dtype.names], list(array.dtype.names)), []
    if array.ndim != 2 or not array.shape[1]:
        return None, []
    height, width = array.shape
    if height == 2 and width > 3 and not options.columns and not options.shape:
        note = Message(
            "{}: its two rows were taken as sources and targets; if each is an edge, give {columns='1,2'}", where
        )
        return ColumnTable(where, list(array), is_array=False), [note]
    return ColumnTable(where, list(array.T), is_array=True), []


def rows_table(rows: Sequence[Any], where: str) -> ColumnTable | None:
    """Return equally long tuples or lists as a table, or None for any other rows."""
    kinds = set(map(type, rows))
    if not all(issubclass(kind, tuple | list | np.ndarray) for kind in kinds) or len(set(map(len, rows))) != 1:
        return None
    columns = [object_array(list(column)) for column in zip(*rows, strict=True)]
    return ColumnTable(where, columns, list(getattr(rows[0], "_fields", ())) or None)


def _from_pandas(frame: pandas.DataFrame, where: str) -> ColumnTable:
    import pandas

    is_square = frame.shape[0] == frame.shape[1]
    has_equal_sides = is_square and set(map(str, frame.index)) == set(map(str, frame.columns))
    is_nameless = isinstance(frame.columns, pandas.RangeIndex)
    has_default_index = isinstance(frame.index, pandas.RangeIndex) and frame.index.name is None
    index = None
    if frame.index.nlevels > 1 or (frame.index.name is not None and not has_equal_sides):
        frame = frame.reset_index(allow_duplicates=True)  # as after a groupby, the index holds data
    elif not has_default_index or (has_equal_sides and not is_nameless):
        index = object_array(frame.index.tolist()) if is_square or frame.index.dtype.kind != "i" else None
    columns = [_column(frame.iloc[:, place]) for place in range(frame.shape[1])]
    return ColumnTable(where, columns, frame.columns.tolist(), index, is_array=is_nameless or has_equal_sides)


def _column(series: pandas.Series) -> Cells:
    """Return a series as a column of its own type, so that a column of floats cannot round a column of ids."""
    if isinstance(series.dtype, np.dtype):
        return series.to_numpy() if series.dtype.kind in "biufOMm" else series.to_numpy(object)
    import pyarrow

    try:
        array = pyarrow.array(series)
    except (pyarrow.ArrowException, TypeError):  # as of categories that are tuples
        return series.to_numpy(object)
    if pyarrow.types.is_nested(getattr(array.type, "value_type", array.type)):
        return series.to_numpy(object)
    return array if isinstance(array, pyarrow.ChunkedArray) else pyarrow.chunked_array([array])
