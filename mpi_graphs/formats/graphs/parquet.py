"""Parquet: one file or the parts of a table. The ranks share out the row groups, and read only the columns in use."""

from __future__ import annotations

import itertools
import os
import re
from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.memory import require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns import arrow, cells
from mpi_graphs.formats.columns.deal import ONE_RANK, read_on_root
from mpi_graphs.formats.columns.ends import find_gaps, gap_notes, joined, spelled_gap_notes
from mpi_graphs.formats.columns.frames import arrow_table
from mpi_graphs.formats.columns.label_types import common_type
from mpi_graphs.formats.columns.table import ColumnTable, read_columns, row_word, rows_kept, understand
from mpi_graphs.formats.limits import check_columns, check_inflation
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.parts import own_pieces
from mpi_graphs.formats.reading.decide import Reading
from mpi_graphs.formats.reading.direction import apply_direction
from mpi_graphs.formats.reading.matrices import Matrix
from mpi_graphs.formats.reading.sample import SAMPLE_ROWS
from mpi_graphs.formats.reading.vocabulary import MISSING, named_ends
from mpi_graphs.formats.text.names import Names
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import Column, EdgeList, narrowed
from mpi_graphs.graph.footprint import GraphSize, require_graph
from mpi_graphs.graph.labels import object_array
from mpi_graphs.kernels import jit
from mpi_graphs.messages.message import Message, option

if TYPE_CHECKING:
    import pyarrow as pa

#: Small enough to stay in cache from decoding to narrowing.
_ROWS_PER_BATCH = 1 << 16
#: What a row takes once it is read, however little it takes in the file.
_BYTES_PER_ROW = 16
#: These are numbered first, so that their numbers give them away.
_GAPS = ("", *MISSING)
Form = Literal["integers", "text", "values"]


class RowGroup(NamedTuple):
    path: Path
    number: int
    #: Counted from 1 in its file.
    first_row: int
    rows: int
    #: Those between the table's own folder and the file.
    folders: tuple[str, ...]


def read(comm: Communicator, path: Path, options: ReadOptions, parts: Sequence[Path] = ()) -> EdgeList:
    groups = comm.bcast(lambda: _survey(parts or [path]))
    rows = sum(group.rows for group in groups)
    found, names = comm.bcast(lambda: _understand(path, groups, rows, options))
    if isinstance(found, Matrix):
        require_memory(comm, 24 * rows * len(names) * comm.size, str(path), ONE_RANK)
        return read_on_root(comm, lambda: read_columns(_table(path, groups, rows), options, found))
    require_graph(comm, GraphSize(0, rows, 4 * (found.value is not None)), f"{path}: a table of {rows:,} rows")
    own = [groups[index] for index in own_pieces(comm, [group.rows for group in groups])]
    edges = _Share(comm, own, names, found, options).read(path)
    edges.notes[:0] = found.notes
    edges.reading = {"row groups": f"{len(groups):,}", **found.words, **edges.reading}
    return edges


def read_whole(path: Path) -> ColumnTable:
    groups = _survey([path])
    return _table(path, groups, sum(group.rows for group in groups))


def _survey(paths: Sequence[Path]) -> list[RowGroup]:
    top = os.path.commonpath([path.absolute().parent for path in paths])
    groups, names = [], None
    for path in paths:
        folders = path.absolute().parent.relative_to(top).parts
        with arrow.parquet_file(path) as file:
            check_columns(path, file.metadata.num_columns)
            own_names, first_row, size = arrow.Part(path, file, folders).names, 1, 0
            for number in range(file.num_row_groups):
                group = file.metadata.row_group(number)
                groups.append(RowGroup(path, number, first_row, group.num_rows, folders))
                first_row += group.num_rows
                size += max(group.total_byte_size, _BYTES_PER_ROW * group.num_rows)
            check_inflation(path, path.stat().st_size, size)
        names = names or own_names
        if set(own_names) != set(names):
            raise InputError(f"{path}: its columns, {own_names[:40]}, are not those of {paths[0].name}, {names[:40]}")
    return [group for group in groups if group.rows > 0]


def _batches(groups: Sequence[RowGroup], names: list[str] | None, size: int) -> Iterator[tuple[Path, int, pa.Table]]:
    """Tables of a bounded size, each with its file and its first row. By default, with the first file's columns."""
    for path, in_one_file in itertools.groupby(groups, lambda group: group.path):
        own = list(in_one_file)
        with arrow.parquet_file(path) as file:
            part = arrow.Part(path, file, own[0].folders)
            names = names or part.names
            for group in own:
                row = group.first_row
                for table in part.tables(group.number, row - 1, names, size):
                    yield path, row, table
                    row += table.num_rows


def _table(path: Path, groups: Sequence[RowGroup], rows: int) -> ColumnTable:
    """Read a table of at least that many of the first rows, or of all if there are fewer."""
    tables = []
    for _, _, table in _batches(groups, None, min(max(rows, 1), _ROWS_PER_BATCH)):
        tables.append(table)
        if sum(each.num_rows for each in tables) >= rows:
            break
    if not tables:
        raise InputError(f"{path}: the file is empty")
    return replace(arrow_table(arrow.concatenated(path, tables), str(path)), is_from_a_file=True)


def _understand(
    path: Path, groups: list[RowGroup], rows: int, options: ReadOptions
) -> tuple[Reading | Matrix, list[str]]:
    head = replace(_table(path, groups, SAMPLE_ROWS), height=rows)
    with arrow.reading_arrow(path):
        found = understand(head, options)
    if isinstance(found, Reading) and head.names and not options.columns:
        weight = [] if found.value is None else [head.names[found.value]]
        found.notes.extend(_partition_doubts(path, groups[0], [head.names[column] for column in found.ids], weight))
    return found, head.names or []


def _partition_doubts(path: Path, group: RowGroup, ends: list[str], weight: list[str]) -> list[str]:
    if not group.folders or named_ends(ends):
        return []
    with arrow.parquet_file(group.path) as file:
        unplaced = arrow.Part(group.path, file, group.folders).unplaced
    if not set(ends) & set(unplaced):
        return []
    doubt = f"a column in the names of folders has lost its place, so edges were taken to run from {ends[0]!r}"
    turned = option("columns", ",".join([*ends[::-1], *weight]))
    return [Message("{}: {}; {} turns them round", path.name, doubt, turned)]


def _form_of_ids(path: Path, types: Sequence[pa.DataType]) -> Form:
    """Return how ids of these types are read. Those that cannot be compared with each other become text."""
    import pyarrow as pa

    if nested := [kind for kind in types if pa.types.is_nested(kind)]:
        raise InputError(Message("{}: ids of the type {} cannot be read; see {columns}", path, nested[0]))
    others = [kind for kind in types if not (pa.types.is_integer(kind) or pa.types.is_floating(kind))]
    others = [kind for kind in others if not (pa.types.is_null(kind) or pa.types.is_decimal(kind))]
    if not others:
        return "values" if any(pa.types.is_uint64(kind) or pa.types.is_decimal(kind) for kind in types) else "integers"
    without_units = {re.sub(r"\[[mun]?s|=.*|large_", "", str(kind)) for kind in types if not pa.types.is_null(kind)}
    is_one_type = len(without_units) == 1
    return "values" if is_one_type and "string" not in str(others[0]) else "text"


class _Share:
    """One rank's row groups. The types of the ends, in all parts, decide whether ids are integers, text or values."""

    def __init__(
        self, comm: Communicator, groups: list[RowGroup], names: list[str], reading: Reading, options: ReadOptions
    ) -> None:
        self._comm, self._groups, self._reading, self._options = comm, groups, reading, options
        self._ends = [names[column] for column in reading.ids]
        self._weight = None if reading.value is None else names[reading.value]
        self._direction = reading.direction and names[reading.direction.column]
        self._ids, self._names = (Column(), Column()), Names([gap.encode() for gap in _GAPS])
        #: Of each end whose ids are values: its pieces so far. Until all have come, an id is its place among them.
        self._values: tuple[list[pa.Table], list[pa.Table]] = [], []
        self._rows_read = 0
        self._weights, self._both_ways = Column(), Column()
        self._direction_words: set[str] = set()
        self._are_weights_numbers = True
        #: The first weight that is no number or else, failing that, the first that cannot be used.
        self._weight_problem: str | None = None
        self._gaps = np.zeros(2, np.int64)

    def read(self, path: Path) -> EdgeList:
        comm, rows = self._comm, sum(group.rows for group in self._groups)
        wanted = [name for name in (*self._ends, self._weight, self._direction) if name is not None]
        with comm.together():
            one_for_each_file = {group.path: group for group in self._groups}.values()
            own_types = {str(kind): kind for group in one_for_each_file for kind in self._types_of_ends(group)}
        types = list(ChainMap(*comm.allgather(own_types)).values())
        form = _form_of_ids(path, types)
        if form == "text":
            jit.expect(16 * rows)
        with comm.together(), progress.track(f"reading {path.name}", rows) as advance:
            for column in (*self._ids, self._weights):
                column.reserve(rows)
            for file, first_row, table in _batches(self._groups, wanted, _ROWS_PER_BATCH):
                self._add(str(file), first_row, table, form)
                advance(table.num_rows)
        edges = self._as_edges(path, form)
        edges.label_type = None if form == "text" else common_type(types)
        return edges

    def _as_edges(self, path: Path, form: Form) -> EdgeList:
        """Return the rows that were read as edges, with their notes. Collective."""
        comm, has_names = self._comm, form == "text"
        edges = EdgeList(self._ids[0].array(), self._ids[1].array())
        if has_names:
            with comm.together(), arrow.reading_arrow(path):
                edges.names = self._names.as_strings()
        if form == "values":
            edges.sources, edges.targets, edges.names = self._numbered_values(path)
        if self._weight is not None:
            edges.weight_problem = next(filter(None, comm.allgather(self._weight_problem)), None)
            edges.weights = None if comm.any(not self._are_weights_numbers) else self._weights.array()
        edges.notes = gap_notes(str(path), *comm.sum(self._gaps).tolist())
        if has_names:
            least = comm.min(min(int(ends.min(initial=len(_GAPS))) for ends in (edges.sources, edges.targets)))
            edges.notes += spelled_gap_notes(str(path), _GAPS[least : least + 1], self._options)
        if self._reading.direction:
            apply_direction(edges, self._both_ways.array() > 0, comm)
            edges.notes += self._reading.direction.notes(str(path), set().union(*comm.allgather(self._direction_words)))
        return edges

    def _types_of_ends(self, group: RowGroup) -> list[pa.DataType]:
        with arrow.parquet_file(group.path) as file:
            return list(map(arrow.Part(group.path, file, group.folders).type_of, self._ends))

    def _numbered_values(self, path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Return the ends as integers, if all ranks' are, or else as indices into labels. Collective."""
        import pyarrow as pa

        where, columns = str(path), []
        with self._comm.together(), arrow.reading_arrow(path):
            for pieces, places in zip(self._values, self._ids, strict=True):
                whole = arrow.concatenated(path, pieces)[0] if pieces else pa.chunked_array([], pa.int64())
                columns.append(whole.take(places.array()))
            ids = [cells.ids_of(where, column) for column in columns]
        if not self._comm.any(any(each.names is not None for each in ids)):
            return ids[0].values.astype(np.int64), ids[1].values.astype(np.int64), None
        with self._comm.together(), arrow.reading_arrow(path):
            ids = [each if each.names else cells.named_ids(where, of) for each, of in zip(ids, columns, strict=True)]
            sources, targets, labels = joined(ids[0], ids[1])
        return sources, targets, object_array(labels or [])

    def _add(self, where: str, first_row: int, table: pa.Table, form: Form) -> None:
        if form == "values":
            ids = self._put_aside(table)
        else:
            ids = [(self._numbered if form == "text" else cells.ids_of)(where, table[name]) for name in self._ends]
        gaps = find_gaps(ids[0], ids[1], where, first_row, self._options)
        self._gaps += (gaps.without_ids, gaps.skipped)
        for column, each in zip(self._ids, ids, strict=True):
            column.extend(rows_kept(each.values, gaps.is_kept))
        if self._weight is not None and self._are_weights_numbers:
            place = f"{where}, {row_word(gaps.is_kept)}"
            weights, problem = cells.weights_of(rows_kept(table[self._weight], gaps.is_kept), place, first_row)
            if weights is None:
                self._are_weights_numbers, self._weight_problem = False, problem
            else:
                self._weights.extend(weights)
                self._weight_problem = self._weight_problem or problem
        if self._reading.direction:
            directions = rows_kept(table[self._direction], gaps.is_kept)
            both_ways, words = cells.marks(directions, self._reading.direction.both_ways)
            self._both_ways.extend(both_ways.astype(np.int32))
            self._direction_words |= words

    def _put_aside(self, table: pa.Table) -> list[cells.Ids]:
        import pyarrow as pa

        places, ids = np.arange(self._rows_read, self._rows_read + table.num_rows), []
        self._rows_read += table.num_rows
        for name, pieces in zip(self._ends, self._values, strict=True):
            column = cells.without_views(table[name])
            pieces.append(pa.table([column], [name]))
            ids.append(cells.Ids(places, None, column.is_null().to_numpy() if column.null_count else None))
        return ids

    def _numbered(self, where: str, column: pa.ChunkedArray) -> cells.Ids:
        text, spans = arrow.as_spans(where, column)
        jit.expect(len(text))
        codes = self._names.number(text, spans)
        is_gap = codes < (len(_GAPS) if self._options.missing_ids == "skip" else 1)
        return cells.Ids(codes, None, is_gap if is_gap.any() else None)


def write(graph: Graph, path: Path) -> None:
    """Write the columns `source`, `target` and perhaps `weight`, with a row group for each million edges."""
    targets = Distinct(graph.targets)
    labels, target_labels = graph.labels, graph.fetch(graph.labels, targets.values)
    places = targets.translate(np.arange(len(target_labels), dtype=graph.targets.dtype))
    if labels.dtype != object and not graph.comm.any(narrowed(labels).dtype != np.int32):
        labels, target_labels = labels.astype(np.int32), target_labels.astype(np.int32)

    def piece(rows: np.ndarray, edges: slice) -> dict[str, np.ndarray]:
        ends = {"source": labels[rows], "target": target_labels[places[edges]]}
        return ends if graph.weights is None else ends | {"weight": graph.weights[edges]}

    no_edges = piece(np.empty(0, np.int64), slice(0))
    types = dict.fromkeys(("source", "target"), graph.label_type)
    arrow.write_parquet(graph.comm, path, no_edges, (piece(*each) for each in graph.edge_pieces()), types)
