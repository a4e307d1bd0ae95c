"""Edges that stay on disk, as BADJ. Each rank reads its own vertices' rows, a block ahead of its work."""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mpi_graphs.comm.plain import Communicator, collective, communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.graphs import badj
from mpi_graphs.formats.load import load_graph
from mpi_graphs.formats.options import FOR_SIDE_FILES, PURPOSES, RESHAPING, ReadOptions
from mpi_graphs.formats.plumbing.files import compression_of, reading, temporary_folder, writing
from mpi_graphs.formats.stored.label_file import read_labels
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import jit

if TYPE_CHECKING:
    from mpi4py import MPI
UNCHANGEABLE = "a streamed graph cannot be changed"


class Block(NamedTuple):
    """Words that begin with `carried` targets of the row before `row`. They hold until the next block is taken."""

    words: np.ndarray
    row: int
    carried: int


class EdgeStream:
    """The rows with these degrees, which lie in the file from the word `start` on."""

    def __init__(self, path: Path, start: int, degrees: np.ndarray, is_cold: bool = False) -> None:
        self._path, self._start, self._is_cold = path, start, is_cold
        row_stops = np.cumsum(degrees, dtype=np.int64) + np.arange(1, len(degrees) + 1)
        self._cuts = _block_cuts(int(row_stops[-1]) if len(degrees) else 0)
        inner = self._cuts[1:-1]
        rows_cut = np.searchsorted(row_stops, inner)
        #: For each block: the first row that begins in it, and the targets that come before that.
        self._rows = [0, *(rows_cut + 1).tolist()]
        self._carried = [0, *(row_stops[rows_cut] - inner).tolist()]

    def __iter__(self) -> Iterator[Block]:
        blocks = read_ahead(self._path, self._start, self._cuts, self._is_cold)
        for words, row, carried in zip(blocks, self._rows, self._carried, strict=False):
            yield Block(words, row, carried)


def _block_cuts(words: int) -> list[int]:
    return [*range(0, words, badj.BLOCK_BYTES // 4), words]


def read_ahead(path: Path, start: int, cuts: list[int], is_cold: bool = False) -> Iterator[np.ndarray]:
    """Yield the words between each two cuts. With `is_cold` the system caches none, as if the file were too large."""
    buffers = np.empty((2, max(np.diff(cuts), default=0)), badj.WORD)
    count = len(cuts) - 1
    with reading(path), path.open("rb") as file, ThreadPoolExecutor(1) as reader:

        def read(index: int) -> np.ndarray:
            block = badj.Block(start + cuts[index], start + cuts[index + 1], 0, 0)
            return badj.read_block(file, block, buffers[index % 2])

        if is_cold and hasattr(os, "posix_fadvise"):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        if not count:
            return
        coming = reader.submit(read, 0)
        for following in range(1, count + 1):
            words = coming.result()
            if following < count:
                coming = reader.submit(read, following)
            yield words


class StreamedGraph(Graph):
    """A BADJ file of which only the labels and the out-degrees are in memory. Collective to open."""

    is_streamed = True

    def __init__(self, comm: Communicator, path: Path, is_cold: bool = False) -> None:
        self._start_empty(comm)
        self.name, self.reading = str(path), {"format": "badj", "edges": "streamed"}
        with self.stopwatch("read"):
            self.vertex_count, self.edge_count = comm.bcast(lambda: _sizes(path))
            starts, self.bounds = comm.bcast(lambda: _cuts(path, self.vertex_count, self.edge_count, comm.size))
            self.first_id, stop = self.bounds[comm.rank : comm.rank + 2].tolist()
            self.own_count = stop - self.first_id
            self._degrees = np.empty(stop - self.first_id, np.uint32)
            self._survey(path, *starts[comm.rank : comm.rank + 2].tolist())
            self.stream = EdgeStream(path, int(starts[comm.rank]), self._degrees, is_cold)
            labels = read_labels(comm, path, self.vertex_count, slice(self.first_id, stop))
            self.labels = self.own_ids() if labels is None else labels
        self.origin = os.path.abspath(path), {}
        if not self.has_sorted_labels():
            raise InputError(f"{path}: its labels are not in order, so it cannot be streamed; convert it again")

    def __getattr__(self, name: str) -> None:
        if name in ("targets", "offsets", "rows"):
            raise InputError(f"the edges of {self.name} are on disk, which only the method 'stream' can work with")
        raise AttributeError(name)

    def out_degrees(self) -> np.ndarray:
        return self._degrees

    def edge_chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray, slice]]:
        for block in self.stream:
            rows, targets = badj.edges_of(*block)
            yield rows, targets, slice(0)

    def _survey(self, path: Path, start: int, stop: int) -> None:
        jit.expect(stop - start)
        state = np.zeros(6, np.int64)
        with self.comm.together():
            for words in read_ahead(path, start, _block_cuts(stop - start)):
                _survey(words, self.first_id, self._degrees, state)
        self.loop_count, repeats, descents = self.comm.sum(state[3:]).tolist()
        self.repeat_count = None if descents else repeats  # in unsorted rows repeats cannot be seen in passing


@collective
def stream_graph(path: str | os.PathLike[str], comm: "MPI.Intracomm | Communicator | None" = None) -> StreamedGraph:
    """Open a BADJ file, and leave its edges on disk.

    Only the method "stream" of `pagerank` and `components` can work with such a graph. Collective.

    Parameters
    ----------
    path : str or path
        A file that `mpi-graphs convert` or `save_graph` wrote as `.badj`.
    comm : mpi4py communicator, optional
        The ranks that share the graph. By default all.

    Returns
    -------
    Graph

    Examples
    --------
    >>> import tempfile
    >>> from mpi_graphs import load_graph, pagerank
    >>> from mpi_graphs.formats.save import save_graph
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     notes = save_graph(load_graph("ring:vertices=4"), f"{folder}/ring.badj")
    ...     pagerank(stream_graph(f"{folder}/ring.badj"))[0]
    0.25
    """
    return StreamedGraph(communicator(comm), Path(path))


def stream_or_load(source: Any, comm: Any, **reading: Any) -> Graph:
    """Open a plain BADJ file on disk, unless it is to be changed, and load any other source. Collective."""
    comm = communicator(comm)
    path, is_reshaped, options = comm.bcast(lambda: _streamable(source, reading))
    if path is None or is_reshaped:
        graph = load_graph(source, comm, **reading)
        graph.notes += [f"{path} was loaded into memory, because {UNCHANGEABLE}"] if path else []
        return graph
    options.refuse_beyond((), path, "in the format badj")
    graph = StreamedGraph(comm, Path(path))
    graph.text_options = {name: getattr(options, name) for name in FOR_SIDE_FILES}
    graph.idle_options = options.beyond(())
    return graph


def is_streamable(source: Any, format: str | None) -> bool:
    """Tell whether this is a BADJ file that need not be unpacked or gathered first."""
    from mpi_graphs.formats.detect import detect
    from mpi_graphs.formats.plumbing.locate import is_plain_file
    from mpi_graphs.formats.registry import known

    if not isinstance(source, str | os.PathLike) or not is_plain_file(os.fspath(source)):
        return False
    return (known(format) if format else detect(Path(source))[0]) == "badj"


def _streamable(source: Any, reading: Mapping[str, Any]) -> tuple[str | None, bool, ReadOptions]:
    """Return the path if the source can be streamed, whether it is to be reshaped, and its other reading options."""
    if not is_streamable(source, reading.get("format")):
        return None, False, ReadOptions()
    weight = reading["weights"] if isinstance(reading["weights"], str) else None
    options = ReadOptions(weight=weight, **{name: value for name, value in reading.items() if name in PURPOSES})
    return os.fspath(source), any(reading.get(name) for name in RESHAPING), options


@contextmanager
def edge_stream(graph: Graph) -> Iterator[EdgeStream]:
    """Provide the graph's edges as a stream. A graph in memory goes to a temporary file on each rank first."""
    if isinstance(graph, StreamedGraph):
        yield graph.stream
        return
    with ExitStack() as stack:
        with graph.comm.together():
            path = stack.enter_context(temporary_folder()) / "rows.badj"
        with graph.comm.together(), writing(path), path.open("wb") as file:
            file.writelines([badj.header(graph.vertex_count, graph.edge_count)])
            file.writelines(badj.packed_rows(graph.offsets, graph.targets))
        yield EdgeStream(path, 0, graph.out_degrees())


def remote_share(graph: Graph, least_gap: float) -> float:
    """The share of edges whose target is at least that many ids from the target before. Collective."""
    count = 0
    ends = np.empty(0, np.int64)  # this rank's first target, and its last
    with graph.comm.together():
        for _, targets, _ in graph.edge_chunks():
            joined = np.concatenate([ends[-1:], targets])
            count += int(np.count_nonzero(np.abs(np.diff(joined)) >= least_gap))
            first = ends[:1] if len(ends) else joined[:1]
            ends = np.concatenate([first, joined[-1:]])
    seams = np.diff(graph.comm.allgatherv(ends))[1::2]
    remote = graph.comm.sum(count) + int(np.count_nonzero(np.abs(seams) >= least_gap))
    return remote / max(graph.edge_count, 1)


def _sizes(path: Path) -> tuple[int, int]:
    if compression_of(path):
        raise InputError(f"{path}: a compressed file cannot be streamed; unpack it")
    sizes = badj.read_sizes(path)
    if not sizes[0]:
        raise InputError(f"{path}: the graph is empty")
    return sizes


def _cuts(path: Path, vertices: int, edges: int, ranks: int) -> tuple[np.ndarray, np.ndarray]:
    """The word and the vertex at which each rank's rows begin, and the last rank's end."""
    blocks = [*badj.find_blocks(path, vertices, edges, 16 * ranks), badj.Block(vertices + edges, 0, vertices, 0)]
    chosen = [blocks[(len(blocks) - 1) * rank // ranks] for rank in range(ranks + 1)]
    return np.array([block.start + block.carried for block in chosen]), np.array([block.vertex for block in chosen])


@jit.lean_kernel
def _survey(words: np.ndarray, first_id: int, degrees: np.ndarray, state: np.ndarray) -> None:
    """Record the out-degrees in a block of words, and count its loops, repeats and descents. `state` is the row, its
    targets to come, its last target, and those three counts so far."""
    row, left, previous, loops, repeats, descents = state[0], state[1], state[2], state[3], state[4], state[5]
    for i in range(len(words)):
        word = np.int64(words[i])
        if left:
            loops += int(word == first_id + row - 1)
            repeats += int(word == previous)
            descents += int(word < previous)
            previous = word
            left -= 1
        else:
            degrees[row] = left = word
            previous = -1
            row += 1
    state[0], state[1], state[2], state[3], state[4], state[5] = row, left, previous, loops, repeats, descents
