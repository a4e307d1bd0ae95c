"""One column, whether NumPy's or Arrow's: as a sample of text, as ids, or as weights."""

import datetime
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns.durations import in_seconds, seconds_of
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.reading.sample import LONGEST_CELL, SAMPLE_ROWS
from mpi_graphs.graph.edges import describe_bad_weight, first_bad_weight
from mpi_graphs.graph.labels import object_array
from mpi_graphs.messages.message import Message

#: A NumPy array, or an Arrow array in chunks.
Cells = Any


class Ids(NamedTuple):
    """Integer labels or, where there are `names`, indices into those. Where an id is missing, any number stands."""

    values: np.ndarray
    names: list[Any] | None = None
    is_missing: np.ndarray | None = None


def is_missing(cell: object) -> bool:
    is_nan = isinstance(cell, float | np.floating) and cell != cell
    return cell is None or is_nan or type(cell).__name__ in ("NAType", "NaTType")


def as_text(column: Cells) -> list[str]:
    """Return the column's first cells as text."""
    head = column[:SAMPLE_ROWS]
    return list(map(text_of, as_objects(in_seconds(head))))


def text_of(cell: object) -> str:
    """Return a cell as the rules that weigh a table see it: short, and as a number if it is a duration."""
    return "" if is_missing(cell) else str(seconds_of(cell))[:LONGEST_CELL]


def as_objects(column: Cells) -> list[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind not in "Mm":
        return column.tolist()
    try:
        return as_arrow(column).to_pylist()
    except (ValueError, OverflowError):  # Python holds no nanoseconds, and no year beyond 9999
        cells = column if isinstance(column, np.ndarray) else column.to_numpy()
        return [None if cell != cell else cell for cell in cells]


def ids_of(where: str, column: Cells) -> Ids:
    if not isinstance(column, np.ndarray) or column.dtype.kind in "Mm":
        return _arrow_ids(where, as_arrow(column))
    if column.dtype.kind == "f":
        return _float_ids(where, column)
    if column.dtype.kind in "iu" and (column.dtype != np.uint64 or column.max(initial=0) < 2**63):
        return Ids(column if column.dtype.kind == "i" and column.itemsize >= 4 else column.astype(np.int64))
    if column.dtype.kind == "u":
        labels, codes = np.unique(column, return_inverse=True)
        return Ids(codes, labels.tolist())
    return _object_ids(where, as_objects(column))


def weights_of(column: Cells, place: str, first_row: int = 1) -> tuple[np.ndarray | None, str | None]:
    """Return the weights, unless one is no number; and the first problem. `place` is as in "edges.parquet, row".

    A duration weighs its seconds.
    """
    column = in_seconds(column)
    cells = column if isinstance(column, np.ndarray) else _arrow_numbers(column)
    if cells.dtype.kind not in "biuf":
        try:
            if cells.dtype.kind not in "OUS" or any(cell is None for cell in cells):
                raise ValueError
            cells = cells.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            unreal = ((row, cell) for row, cell in enumerate(cells) if not _is_real(cell))
            row, cell = next(unreal, (0, cells[:1]))
            problem = "is missing" if is_missing(cell) else f"{quoted(str(cell))} is not a real number"
            return None, f"{place} {first_row + row:,}: the weight {problem}"
    weights = cells if cells.dtype in (np.int32, np.float64) else cells.astype(np.float64)
    bad = first_bad_weight(weights)
    return weights, None if bad is None else f"{place} {first_row + bad:,}: {describe_bad_weight(weights[bad])}"


def marks(column: Cells, words: frozenset[str]) -> tuple[np.ndarray, set[str]]:
    """Which cells are among these words, in any case; and the distinct cells, in lower case."""
    ids = ids_of("", column.astype(str) if isinstance(column, np.ndarray) else column)
    names, codes = (ids.names, ids.values) if ids.names is not None else np.unique(ids.values, return_inverse=True)
    spelled = np.array([str(name).lower() for name in names] + [""], object)
    if ids.is_missing is not None:
        codes = np.where(ids.is_missing, len(names), codes)
    return np.isin(spelled, list(words))[codes], set(spelled[np.unique(codes)])


def as_arrow(column: Cells) -> Cells:
    import pyarrow as pa

    if not isinstance(column, np.ndarray):
        return column
    try:
        return pa.chunked_array([pa.array(column)])
    except pa.ArrowException:  # Arrow has no unit such as hours
        return pa.chunked_array([pa.array(column.astype(f"{column.dtype.kind}8[s]"))])


def _is_real(cell: Any) -> bool:
    if isinstance(cell, complex | np.datetime64 | np.timedelta64):
        return False
    try:
        float(cell)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def _float_ids(where: str, column: np.ndarray) -> Ids:
    is_gap = np.isnan(column)
    values = np.where(is_gap, 0, column)
    bits = np.finfo(column.dtype).nmant + 1
    if not (np.abs(values) <= 2.0**bits).all():
        raise InputError(
            f"{where}: vertex ids that are floats must be finite and at most 2^{bits}, or they have lost digits; "
            + Message("keep them as integers or as text. If this is a matrix, give {format='matrix'}")
        )
    integers = values.astype(np.int64)
    if not np.array_equal(integers, values):
        raise InputError(Message("{}: vertex ids that are floats must be whole numbers; see {columns}", where))
    return Ids(integers, None, is_gap if is_gap.any() else None)


def _object_ids(where: str, cells: list[Any]) -> Ids:
    try:
        position = {label: index for index, label in enumerate(dict.fromkeys(cells))}
    except TypeError as error:
        raise InputError(f"{where}: a vertex's label must be hashable ({error})") from None
    codes = np.fromiter(map(position.__getitem__, cells), np.int64, len(cells))
    is_gap = np.fromiter(map(is_missing, position), np.bool_, len(position))
    return Ids(codes, list(position), is_gap[codes] if is_gap.any() else None)


def value_type(kind: Any) -> Any:
    """Return an Arrow type, or that of its values if it is a dictionary."""
    return kind.value_type if hasattr(kind, "index_type") else kind


def without_views(column: Cells) -> Cells:
    """Return an Arrow column without a dictionary, and without views, which few of Arrow's functions take."""
    import pyarrow as pa

    values = value_type(column.type)
    values = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}.get(str(values), values)
    if pa.types.is_dictionary(column.type):
        column = column.cast(pa.dictionary(column.type.index_type, values))
    return column if column.type == values else column.cast(values)


def plain(column: Cells) -> Cells:
    """Return the column `without_views`, and with whole decimals, as databases export them, as integers."""
    import pyarrow as pa

    column = without_views(column)
    with suppress(pa.ArrowException):
        return column.cast(pa.int64()) if pa.types.is_decimal(column.type) else column
    return column


def _arrow_ids(where: str, column: Cells) -> Ids:
    import pyarrow as pa

    column = plain(column)
    is_gap = column.is_null().to_numpy() if column.null_count else None
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        ids = ids_of(where, _as_numpy(column.fill_null(0) if column.null_count else column))
        return ids if is_gap is None else ids._replace(is_missing=_either(is_gap, ids.is_missing))
    return named_ids(where, column)


def named_ids(where: str, column: Cells) -> Ids:
    """Return an Arrow column as indices into its distinct values, which become Python's objects."""
    import pyarrow as pa

    column = column.cast(pa.large_string()) if pa.types.is_string(column.type) else column
    try:
        encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    except pa.ArrowException:
        return _object_ids(where, as_objects(column))
    names, codes = _distinct_objects(where, encoded.dictionary), _as_numpy(pa.chunked_array([encoded.indices]))
    gaps = [names.index(gap) for gap in (None, "") if gap in names]
    return Ids(codes, names, np.isin(codes, gaps) if gaps else None)


def _distinct_objects(where: str, values: Cells) -> list[Any]:
    """Return an Arrow array's distinct values as objects that are distinct too."""
    import pyarrow as pa

    try:
        objects = (values.cast(pa.time64("us")) if pa.types.is_time(values.type) else values).to_pylist()
    except (ValueError, OverflowError):
        raise InputError(f"{where}: Python cannot hold some ids of the type {values.type}; cast them to text") from None
    if not getattr(values.type, "tz", None):
        return objects
    # Times in one zone are compared by its clock, which shows an hour twice each year.
    return [each and each.astimezone(datetime.timezone(each.utcoffset())) for each in objects]


def _arrow_numbers(column: Cells) -> np.ndarray:
    import pyarrow as pa

    column = plain(column)
    if not column.null_count and not pa.types.is_temporal(column.type):
        try:
            is_ready = column.type in (pa.int32(), pa.float64())
            return _as_numpy(column if is_ready else column.cast(pa.float64(), safe=False))
        except pa.ArrowException:
            pass
    return object_array(as_objects(column))


def _as_numpy(numbers: Cells) -> np.ndarray:
    """Return Arrow's numbers as NumPy's. Its `to_numpy` loads pandas, which is as slow as reading 50 million edges."""
    return np.from_dlpack(numbers.chunk(0) if numbers.num_chunks == 1 else numbers.combine_chunks())


def _either(first: np.ndarray, second: np.ndarray | None) -> np.ndarray:
    return first if second is None else first | second
