"""The calls into pyarrow for Parquet files. It is loaded only when one is read or written."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns import cells
from mpi_graphs.formats.plumbing.files import compression_of, open_input, reading, replacing


@contextmanager
def reading_arrow(path: Path) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
        problem = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: truncated, or a Parquet file that cannot be read: {problem}") from None


@contextmanager
def parquet_file(path: Path) -> Iterator[Any]:
    import pyarrow.parquet as pq

    is_compressed = compression_of(path)
    with open_input(path) as file, reading(path), reading_arrow(path):
        yield pq.ParquetFile(file if is_compressed else str(path), pre_buffer=False)


def tables_of(file: Any, row_group: int, names: list[str] | None, rows: int) -> Iterator[Any]:
    """The ranks are the parallelism, so Arrow's own threads stay idle."""
    import pyarrow as pa

    for batch in file.iter_batches(rows, [row_group], names, use_threads=False):
        batch.validate(full=any(map(pa.types.is_dictionary, batch.schema.types)))  # whose indices are not checked
        yield pa.Table.from_batches([batch])


def concatenated(path: Path, tables: list[Any]) -> Any:
    import pyarrow as pa

    with reading_arrow(path):
        return pa.concat_tables(tables, promote_options="permissive")


def holds_small_numbers(file: Any, name: str) -> bool:
    """Whether a column's ids are numbers that 64-bit integers hold."""
    import pyarrow as pa

    kind = file.schema_arrow.field(name).type
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_uint64(kind) or pa.types.is_decimal(kind):
        tables = (table for group in range(file.num_row_groups) for table in tables_of(file, group, [name], 1 << 20))
        return all(cells.ids_of(name, table[name]).names is None for table in tables)
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind)


def as_spans(where: str, column: Any) -> tuple[np.ndarray, np.ndarray]:
    """The ids as UTF-8 text, and the start and stop of each in that. A missing one is empty."""
    import pyarrow as pa

    column = cells.plain(column)
    try:
        if pa.types.is_floating(column.type):
            ids = cells.ids_of(where, column)
            column = pa.chunked_array([pa.array(ids.values, mask=ids.is_missing)])
        strings = column.cast(pa.large_string())
    except pa.ArrowException:
        raise InputError(f"{where}: ids of the type {column.type} cannot be read; see --columns") from None
    strings = (strings.fill_null("") if strings.null_count else strings).combine_chunks()
    _, offsets, text = strings.buffers()
    ends = np.frombuffer(offsets, np.int64)[strings.offset :][: len(strings) + 1]
    return np.frombuffer(text or b"", np.uint8).copy(), np.column_stack([ends[:-1], ends[1:]])


def write_parquet(
    comm: Communicator, path: Path, no_rows: Mapping[str, np.ndarray], pieces: Iterable[Mapping[str, np.ndarray]]
) -> None:
    """A row group for each of every rank's pieces. `no_rows` gives the columns' names and types. Collective."""

    def store(arriving: Iterator[Mapping[str, np.ndarray]]) -> None:
        import pyarrow.parquet as pq

        schema = _as_table(path, no_rows).schema
        names = [name for name, column in no_rows.items() if column.dtype == object]
        with replacing(path) as temporary, pq.ParquetWriter(temporary, schema, use_dictionary=names) as writer:
            for piece in arriving:
                writer.write_table(_as_table(path, piece))

    comm.funnel(pieces, store)


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """A small table, from this process."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with replacing(path) as temporary:
        pq.write_table(pa.Table.from_pylist(list(rows)), temporary)


def _as_table(path: Path, columns: Mapping[str, np.ndarray]) -> Any:
    import pyarrow as pa

    def as_array(column: np.ndarray) -> Any:
        cells, is_absent = np.asarray(column), np.ma.getmaskarray(column)
        if cells.ndim > 1:
            return pa.FixedSizeListArray.from_arrays(as_array(column.reshape(-1)), int(np.prod(cells.shape[1:])))
        if cells.dtype != object:
            return pa.array(cells, mask=is_absent if is_absent.any() else None)
        try:
            return pa.array(cells, pa.string(), mask=is_absent)
        except pa.ArrowException:  # a program's own objects
            return pa.array(list(map(str, cells)), pa.string(), mask=is_absent)

    try:
        return pa.table({name: as_array(column) for name, column in columns.items()})
    except UnicodeError as error:
        raise InputError(f"{path}: Parquet cannot hold a label that is not Unicode text ({error})") from None
