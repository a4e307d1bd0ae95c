"""Making BADJ from an edge list or a generator that is larger than memory. Only vertex vectors are held, on one rank.

The edges are spooled as they come, with their labels numbered in order of appearance. Once the degrees are known, they
are dealt into runs of sources that each fit the limit, and each run is sorted and written.
"""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.measure import peak_bytes
from mpi_graphs.comm.memory import check_fits
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs import badj
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import replacing, writing
from mpi_graphs.formats.plumbing.spooling import PAIR_BYTES, Spool, spool_edges
from mpi_graphs.formats.stored.label_file import write_with_labels
from mpi_graphs.graph.csr import CSR, merged, offsets_for, simplified, sort_rows
from mpi_graphs.kernels import jit

_BYTES_PER_VERTEX, _BYTES_PER_EDGE = 48, 32
#: What Numba adds to a process.
_KERNEL_BYTES = 150_000_000
_MORE = "raise --memory-limit"
#: The two ways to read a pair of ends.
_FORWARDS, _BACKWARDS = slice(None), slice(None, None, -1)


class Converted(NamedTuple):
    vertices: int
    edges: int
    notes: list[str]


def convert(
    alone: Communicator,
    source: str,
    path: Path,
    limit: int,
    options: ReadOptions,
    undirected: bool = False,
    simple: bool = False,
    parts: Sequence[Path] = (),
) -> Converted:
    """Convert edges to BADJ. `limit` is for the whole process or, if it is too small even to start, for the data."""
    taken = peak_bytes() + (0 if jit.seconds() else _KERNEL_BYTES)
    budget, notes = limit - taken, []
    if budget < limit // 4:
        budget = limit
        notes.append(
            f"Python and its libraries take about {taken // 10**6} MB, so --memory-limit holds for the data alone"
        )
    with writing(path), tempfile.TemporaryFile(dir=path.resolve().parent) as file:
        spool = spool_edges(alone, source, options, file, budget, parts)
        count, edge_count = len(spool.labels), 0
        if not count:
            raise InputError(f"{source}: the graph is empty")
        check_fits(2 * count * _BYTES_PER_VERTEX, budget, f"{source}, with {count:,} vertices,", _MORE)
        most_edges = max((budget - count * _BYTES_PER_VERTEX) // _BYTES_PER_EDGE, 1)

        def write(staged: Path) -> None:
            nonlocal edge_count
            with replacing(staged) as temporary, temporary.open("wb") as output:
                output.seek(badj.HEADER_BYTES)
                _write_rows(spool, path, most_edges, undirected or spool.undirected, simple, output)
                edge_count = (output.tell() - badj.HEADER_BYTES) // badj.WORD.itemsize - count
                output.seek(0)
                output.write(badj.header(count, edge_count))

        has_labels = spool.labels.dtype == object or (spool.labels[0], spool.labels[-1]) != (0, count - 1)
        write_with_labels(alone, path, write, spool.labels if has_labels else None)
    return Converted(count, edge_count, [*spool.notes, *notes])


def _write_rows(spool: Spool, path: Path, most_edges: int, undirected: bool, simple: bool, output: IO[bytes]) -> None:
    count = len(spool.labels)
    chunk = min(most_edges // 4 + 1, 1 << 20)
    ways = [_FORWARDS, _BACKWARDS] if undirected else [_FORWARDS]
    offsets = [_offsets(spool, way, chunk) for way in ways]
    loads = np.sum(offsets, axis=0)
    cuts = _cuts(loads, most_edges)
    run_of = np.repeat(np.arange(len(cuts) - 1, dtype=np.min_scalar_type(len(cuts))), np.diff(cuts))

    with (
        tempfile.TemporaryFile(dir=path.resolve().parent) as dealt,
        progress.track("sorting", int(loads[-1])) as advance,
    ):
        starts = [each[cuts] + index * spool.edge_count for index, each in enumerate(offsets)]
        for way, places in zip(ways, starts, strict=True):
            _deal(spool, way, chunk, run_of, places[:-1].copy(), dealt)
        for run, (first, stop) in enumerate(itertools.pairwise(cuts)):
            size = int(loads[stop] - loads[first])
            if size > most_edges and not (undirected or simple):  # one vertex, which is copied and left unsorted
                output.write(np.array(size, badj.WORD).tobytes())
                output.writelines(pairs[:, 1].tobytes() for pairs in _read(dealt, starts[0][run], size, chunk))
                continue
            check_fits(size * _BYTES_PER_EDGE, most_edges * _BYTES_PER_EDGE, "the largest vertex", _MORE)
            parts = [
                _rows(dealt, at[run], each[first : stop + 1], first, count, chunk)
                for at, each in zip(starts, offsets, strict=True)
            ]
            rows = merged(*parts)[0] if undirected else parts[0]
            rows = simplified(rows, first)[0] if simple else rows
            output.writelines(badj.packed_rows(rows.offsets, rows.targets))
            advance(size)


def _cuts(loads: np.ndarray, most_edges: int) -> list[int]:
    """The first vertex of each run, and then their number. A vertex with too many edges is a run by itself."""
    cuts = [0]
    while (first := cuts[-1]) < len(loads) - 1:
        stop = int(np.searchsorted(loads, loads[first] + most_edges, "right")) - 1
        cuts.append(max(stop, first + 1))
    return cuts


def _read(file: IO[bytes], start: int, count: int, chunk: int) -> Iterator[np.ndarray]:
    for first in range(start, start + count, chunk):
        file.seek(first * PAIR_BYTES)
        yield np.frombuffer(file.read(min(chunk, start + count - first) * PAIR_BYTES), badj.WORD).reshape(-1, 2)


def _offsets(spool: Spool, way: slice, chunk: int) -> np.ndarray:
    by_code = np.zeros(len(spool.ids), np.int64)
    for pairs in _read(spool.file, 0, spool.edge_count, chunk):
        _count(pairs[:, way], by_code)
    return offsets_for(np.bincount(spool.ids, by_code, len(spool.labels)).astype(np.int64))


def _deal(spool: Spool, way: slice, chunk: int, run_of: np.ndarray, cursors: np.ndarray, dealt: IO[bytes]) -> None:
    for pairs in _read(spool.file, 0, spool.edge_count, chunk):
        ordered, starts = _by_run(pairs[:, way], spool.ids, run_of, len(cursors))
        for run in np.flatnonzero(np.diff(starts)):
            dealt.seek(cursors[run] * PAIR_BYTES)
            dealt.write(ordered[starts[run] : starts[run + 1]].data)
        cursors += np.diff(starts)


def _rows(dealt: IO[bytes], start: int, offsets: np.ndarray, first: int, count: int, chunk: int) -> CSR:
    rows = CSR(offsets - offsets[0], np.empty(offsets[-1] - offsets[0], badj.WORD), None)
    cursors = rows.offsets[:-1].copy()
    for pairs in _read(dealt, start, len(rows.targets), chunk):
        _append(pairs, first, cursors, rows.targets)
    sort_rows(rows, count)
    return rows


@jit.lean_kernel
def _count(pairs: np.ndarray, counts: np.ndarray) -> None:
    for i in range(len(pairs)):
        counts[pairs[i, 0]] += 1


@jit.kernel
def _by_run(pairs: np.ndarray, ids: np.ndarray, run_of: np.ndarray, runs: int) -> tuple[np.ndarray, np.ndarray]:
    numbered = np.empty(pairs.shape, np.uint32)
    owners = np.empty(len(pairs), np.int64)
    starts = np.zeros(runs + 1, np.int64)
    for i in range(len(pairs)):
        numbered[i, 0], numbered[i, 1] = ids[pairs[i, 0]], ids[pairs[i, 1]]
    for i in range(len(pairs)):
        owners[i] = run_of[numbered[i, 0]]
    for owner in owners:
        starts[owner + 1] += 1
    starts = np.cumsum(starts)
    ordered, cursors = np.empty_like(numbered), starts.copy()
    for i in range(len(pairs)):
        place = cursors[owners[i]]
        ordered[place, 0], ordered[place, 1] = numbered[i, 0], numbered[i, 1]
        cursors[owners[i]] += 1
    return ordered, starts


@jit.lean_kernel
def _append(pairs: np.ndarray, first: int, cursors: np.ndarray, targets: np.ndarray) -> None:
    for i in range(len(pairs)):
        row = np.int64(pairs[i, 0]) - first
        targets[cursors[row]] = pairs[i, 1]
        cursors[row] += 1
