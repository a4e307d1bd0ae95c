"""The calls into pyarrow for Parquet files. It is loaded only when one is read or written."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns import cells
from mpi_graphs.formats.limits import check_inflation, check_label
from mpi_graphs.formats.plumbing.files import compression_of, open_input, reading, replacing
from mpi_graphs.formats.text.spelling import plain_integers
from mpi_graphs.messages.message import Message

if TYPE_CHECKING:
    import pyarrow as pa
    import pyarrow.parquet as pq

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_BATCH_BYTES = 1 << 24
#: Where each value repeats a part of the one before, nothing tells their length. This gives batches of 512 rows.
_GUESSED_BYTES = _BATCH_BYTES // 512


@contextmanager
def reading_arrow(path: Path) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
        problem = " ".join(str(error).split())[:200]
        raise InputError(f"{path}: truncated, or a Parquet file that cannot be read: {problem}") from None


@contextmanager
def parquet_file(path: Path) -> Iterator[pq.ParquetFile]:
    import pyarrow.parquet as pq

    with _source(path) as source, reading(path), reading_arrow(path):
        yield pq.ParquetFile(source, pre_buffer=False)


@contextmanager
def _source(path: Path) -> Iterator[Any]:
    import pyarrow as pa

    is_compressed = compression_of(path)
    with open_input(path) as file:
        yield file if is_compressed else pa.OSFile(os.fsencode(path))


class Part:
    """A Parquet file with the columns that it had as a frame: pandas keeps its index last, or if that is a range only
    in the metadata; and Hive's partitions are in the names of folders, as in `year=2020`."""

    def __init__(self, path: Path, file: pq.ParquetFile, folders: Sequence[str]) -> None:
        self._path, self._file, schema = path, file, file.schema_arrow
        self._stored_bytes, self._decoded_bytes = path.stat().st_size, 0
        try:
            metadata = schema.pandas_metadata or {}
            index = metadata.get("index_columns", [])
            order = [each["name"] for each in metadata.get("columns", [])]
            self._ranges = {each["name"]: each for each in index if isinstance(each, dict) and each["name"]}
        except (ValueError, AttributeError, KeyError, TypeError):
            index, order, self._ranges = [], [], {}
        self._types = dict(zip(schema.names, map(cells.value_type, schema.types), strict=True))
        if len(self._types) < len(schema):
            raise InputError(f"{path}: two of its columns have the same name")
        partitions = [folder.split("=", 1) for folder in folders if "=" in folder]
        self._constants = {unquote(key): unquote(value) for key, value in partitions if unquote(key) not in self._types}
        firsts = [*self._ranges, *(name for name in index if isinstance(name, str) and name in self._types)]
        others = [name for name in self._types if name not in firsts]
        for place, name in enumerate(order):  # which may be older than the file's own order
            if name in self._constants and name not in firsts:
                others.insert(place, name)
        #: The partitions whose place among the columns is lost.
        self.unplaced = [name for name in self._constants if name not in firsts and name not in others]
        self.names = [*firsts, *others, *self.unplaced]

    def type_of(self, name: str) -> pa.DataType:
        return self._types[name] if name in self._types else self._made(name, 0, 1).type

    def tables(self, row_group: int, first_row: int, names: list[str], most_rows: int) -> Iterator[pa.Table]:
        """Yield a row group, a bounded number of rows and bytes at a time. Rows count from 0.

        The ranks are the parallelism, so Arrow's own threads stay idle. A nested column is never read.
        """
        import pyarrow as pa

        stored = [name for name in names if name in self._types and not pa.types.is_nested(self._types[name])]
        rows = max(min(most_rows, _BATCH_BYTES // (self._longest_row(row_group, set(stored), most_rows) or 1)), 1)
        for batch in self._file.iter_batches(rows, [row_group], stored, use_threads=False):
            batch.validate(full=any(map(pa.types.is_dictionary, batch.schema.types)))  # whose indices are not checked
            self._decoded_bytes += batch.nbytes
            check_inflation(self._path, self._stored_bytes, self._decoded_bytes)
            read = dict(zip(batch.schema.names, batch.columns, strict=True))
            columns = [read[name] if name in read else self._made(name, first_row, len(batch)) for name in names]
            yield pa.Table.from_arrays(columns, names)
            first_row += len(batch)

    def _longest_row(self, row_group: int, names: set[str], most_rows: int) -> int:
        """Return a bound on a row's bytes, for the encodings in which a long value is stored once, and used often."""
        import pyarrow.compute as pc
        import pyarrow.parquet as pq

        group, total, in_dictionaries = self._file.metadata.row_group(row_group), 0, []
        for place, chunk in enumerate(map(group.column, range(group.num_columns))):
            if chunk.path_in_schema not in names or "BYTE_ARRAY" not in chunk.physical_type:
                continue
            size = chunk.total_uncompressed_size
            if chunk.physical_type != "BYTE_ARRAY":
                total += self._file.schema.column(place).length
            elif size * min(most_rows, group.num_rows) <= _BATCH_BYTES:
                total += size
            elif "DELTA_BYTE_ARRAY" in chunk.encodings:
                total += min(size, _GUESSED_BYTES)
            elif any("DICTIONARY" in each for each in chunk.encodings):
                in_dictionaries.append(chunk.path_in_schema)
        if not in_dictionaries:
            return total
        with _source(self._path) as source:
            peeking = pq.ParquetFile(source, metadata=self._file.metadata, read_dictionary=in_dictionaries)
            first = next(peeking.iter_batches(1, [row_group], in_dictionaries, use_threads=False))
        dictionaries = (column.dictionary for column in first.columns if hasattr(column, "dictionary"))
        return total + sum(pc.max(pc.binary_length(each)).as_py() or 0 for each in dictionaries)

    def _made(self, name: str, first_row: int, rows: int) -> pa.Array:
        import pyarrow as pa

        if name in self._types:  # a nested column, of which only the type is shown
            return pa.repeat(f"<{type(self._types[name]).__name__}>", rows)
        if name in self._ranges:
            start, step = self._ranges[name]["start"], self._ranges[name]["step"]
            return pa.array(start + step * np.arange(first_row, first_row + rows))
        value = self._constants[name]
        if value == _HIVE_NULL:
            return pa.nulls(rows)
        return pa.repeat(int(value) if plain_integers([value]) is not None else value, rows)


def concatenated(path: Path, tables: list[pa.Table]) -> pa.Table:
    import pyarrow as pa

    with reading_arrow(path):
        try:
            return pa.concat_tables(tables, promote_options="permissive")
        except pa.ArrowTypeError:  # a column is numbers in one part and text in another
            texts = pa.schema(dict.fromkeys(tables[0].column_names, pa.string()))
            return pa.concat_tables(table.cast(texts) for table in tables)


def as_spans(where: str, column: pa.ChunkedArray) -> tuple[np.ndarray, np.ndarray]:
    """The ids as UTF-8 text, and the start and stop of each in that. A missing one is empty."""
    import pyarrow as pa

    column = cells.plain(column)
    try:
        if pa.types.is_floating(column.type):
            ids = cells.ids_of(where, column)
            column = pa.chunked_array([pa.array(ids.values, mask=ids.is_missing)])
        strings = column.cast(pa.large_string())
    except pa.ArrowException:
        raise InputError(Message("{}: ids of the type {} cannot be read; see {columns}", where, column.type)) from None
    strings = (strings.fill_null("") if strings.null_count else strings).combine_chunks()
    _, offsets, text = strings.buffers()
    ends = np.frombuffer(offsets, np.int64)[strings.offset :][: len(strings) + 1]
    check_label(where, int(np.diff(ends).max(initial=0)))
    return np.frombuffer(text or b"", np.uint8).copy(), np.column_stack([ends[:-1], ends[1:]])


def write_parquet(
    comm: Communicator,
    path: Path,
    no_rows: Mapping[str, np.ndarray],
    pieces: Iterable[Mapping[str, np.ndarray]],
    types: Mapping[str, Any],
) -> None:
    """Write a row group for each of every rank's pieces. `no_rows` and `types` give the columns. Collective."""

    def store(arriving: Iterator[Mapping[str, np.ndarray]]) -> None:
        import pyarrow.parquet as pq

        schema = as_table(path, no_rows, types).schema
        names = [name for name, column in no_rows.items() if column.dtype == object]
        with _replacing(path) as file, pq.ParquetWriter(file, schema, use_dictionary=names) as writer:
            for piece in arriving:
                writer.write_table(as_table(path, piece, types))

    comm.funnel(pieces, store)


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write a small table as Parquet, from this process."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with _replacing(path) as file:
        pq.write_table(pa.Table.from_pylist(list(rows)), file)


@contextmanager
def _replacing(path: Path) -> Iterator[pa.NativeFile]:
    """Open a file that will replace `path`. Arrow takes a name that is not Unicode only as bytes."""
    import pyarrow as pa

    with replacing(path) as temporary, pa.OSFile(os.fsencode(temporary), "wb") as file:
        yield file


def as_table(path: Path | str, columns: Mapping[str, np.ndarray], types: Mapping[str, Any]) -> pa.Table:
    """Return the columns as an Arrow table. `types` has the `label_type` of each column that holds labels."""
    import pyarrow as pa

    def as_array(column: np.ndarray, kind: Any = None) -> pa.Array:
        cells, is_absent = np.asarray(column), np.ma.getmaskarray(column)
        if kind is not None:
            return _as_labels(cells, is_absent, kind)
        if cells.ndim > 1:
            return pa.FixedSizeListArray.from_arrays(as_array(column.reshape(-1)), int(np.prod(cells.shape[1:])))
        if cells.dtype != object:
            return pa.array(cells, mask=is_absent if is_absent.any() else None)
        try:
            return pa.array(cells, pa.string(), mask=is_absent)
        except pa.ArrowException:  # a program's own objects
            return pa.array(list(map(str, cells)), pa.string(), mask=is_absent)

    try:
        return pa.table({name: as_array(column, types.get(name)) for name, column in columns.items()})
    except UnicodeError as error:
        raise InputError(f"{path}: Parquet cannot hold a label that is not Unicode text ({error})") from None


def _as_labels(labels: np.ndarray, is_absent: np.ndarray, kind: Any) -> pa.Array:
    import pyarrow as pa

    kind = pa.from_numpy_dtype(kind) if isinstance(kind, np.dtype) else kind
    if labels.dtype != object and not pa.types.is_decimal(kind):
        return pa.array(labels, mask=is_absent).cast(kind)
    return pa.array(labels.astype(object).tolist(), kind, mask=is_absent)
