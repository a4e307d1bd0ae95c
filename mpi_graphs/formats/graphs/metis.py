"""METIS: `VERTICES EDGES [CODE [CONSTRAINTS]]`, then a line of neighbours for each vertex, blank if it has none.

The code's three digits say whether a line begins with the vertex's size, then with its weights, and whether each
neighbour is followed by the edge's weight. Only that last is kept.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import DROP_WEIGHTS, quoted
from mpi_graphs.formats.options import DECIMALS, ReadOptions
from mpi_graphs.formats.plumbing.files import write_bytes
from mpi_graphs.formats.text import declared, scan
from mpi_graphs.formats.text.numbers import parse_numbers
from mpi_graphs.formats.text.source import MAX_LINE_BYTES, Block, Finding, TextSource
from mpi_graphs.formats.text.table import earliest_problem
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import EDGES_PER_PIECE, Graph
from mpi_graphs.graph.edges import Column, EdgeList, describe_bad_weight, first_bad_weight
from mpi_graphs.graph.hashing import GOLDEN, mix
from mpi_graphs.kernels import jit
from mpi_graphs.messages.message import Message

_BYTES_PER_NEIGHBOUR = 48


class _Header(NamedTuple):
    vertices: int
    edges: int
    start: int
    #: The fields before a line's first neighbour, and for each neighbour.
    leading: int
    stride: int


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    source = declared.open_text(comm, path, options)
    header = comm.bcast(lambda: _header(source))
    weighted = header.stride == 2 and options.weights
    declared.check_size(comm, source, header.vertices, header.edges, weighted)
    source.max_line_bytes = MAX_LINE_BYTES + _BYTES_PER_NEIGHBOUR * min(header.vertices, 2 * header.edges)
    expected = source.expected_bytes(comm)
    reader = _Reader(source, header, weighted, DECIMALS[options.decimal or "point"])
    jit.expect(2 * expected)
    with comm.together(), progress.track(f"reading {path.name}", expected) as advance:
        for block in source.blocks(comm, header.start):
            reader.read(block)
            advance(len(block.data))

    numbers, lines = _number_lines(comm, reader.blocks)
    edges = EdgeList(np.repeat(numbers, reader.degrees.array()), reader.targets.array())
    edges.undirected = edges.is_listed_both_ways = True
    edges.weights = reader.weights.array() if weighted else None
    _check(comm, source, header, edges, lines)
    if header.leading:
        edges.notes.append(f"{path.name}: the sizes and weights of its vertices are not used")
    edges.weight_problem = earliest_problem(comm, source, reader.unusable_weight)
    edges.vertices, edges.reading = declared.numbered_vertices(comm, header.vertices), source.describe()
    return edges


def _number_lines(comm: Communicator, blocks: list[tuple[int, int]]) -> tuple[np.ndarray, int]:
    """The vertex of each line of this rank's blocks, which follows from all blocks before; and the file's lines."""
    own = np.array(blocks, np.int64).reshape(-1, 2)
    own_offsets, own_lines = own.T
    every = comm.allgatherv(own)
    offsets, lines = every[np.argsort(every[:, 0])].T
    lines_before = offsets_for(lines)[np.searchsorted(offsets, own_offsets)]
    of_other_ranks = lines_before - offsets_for(own_lines)[:-1]
    return 1 + np.arange(own_lines.sum()) + np.repeat(of_other_ranks, own_lines), int(lines.sum())


def _header(source: TextSource) -> _Header:
    lines = declared.content_lines(source, "%")
    line, match = declared.header_line(source, lines, "N N(?: ([01]{1,3})(?: N)?)?", "a METIS header, such as '7 11 1'")
    has_size, has_vertex_weights, has_edge_weights = (digit == "1" for digit in (match[3] or "").zfill(3))
    vertex_weights = min(int(match[4] or 1), 2**40) if has_vertex_weights else 0
    leading = int(has_size) + vertex_weights
    return _Header(int(match[1]), int(match[2]), line.end, leading, stride=2 if has_edge_weights else 1)


def _check(comm: Communicator, source: TextSource, header: _Header, edges: EdgeList, lines: int) -> None:
    last = comm.max(int(edges.sources.max(initial=0)))
    if last > header.vertices or lines < header.vertices - 1:  # a blank last line needs no newline
        declared.check_count(source, "vertices", header.vertices, last if last > header.vertices else lines)
    entries, loops = comm.sum([len(edges.sources), np.count_nonzero(edges.sources == edges.targets)]).tolist()
    is_symmetric = _is_symmetric(comm, edges, np.broadcast_to(np.uint64(0), len(edges.sources)))
    if not is_symmetric and entries == header.edges:
        edges.undirected = edges.is_listed_both_ways = False
        edges.notes.append(
            Message(
                "{} is not symmetric, as METIS is; it was read as directed: see {undirected=True}", source.path.name
            )
        )
        return
    if not is_symmetric:
        raise InputError(
            f"{source.path}: truncated, or not symmetric: a vertex lists a neighbour that does not list it, among "
            f"{entries:,} neighbours for the header's {header.edges:,} edges. "
            + Message("If each line is an edge, give {format='edges'}")
        )
    if entries != 2 * header.edges:
        declared.check_count(source, "neighbours, two for each edge", 2 * header.edges, entries + loops)
    if edges.weights is not None and not _is_symmetric(comm, edges, edges.weights.astype(np.float64).view(np.uint64)):
        edges.notes.append(
            f"{source.path.name}: an edge has another weight each way, and the lighter was kept for both"
        )


def _is_symmetric(comm: Communicator, edges: EdgeList, keys: np.ndarray) -> bool:
    """Whether each edge is listed both ways with the same key."""
    return not comm.sum(np.array([_asymmetry(edges.sources, edges.targets, keys)], np.uint64))[0]


class _Reader:
    def __init__(self, source: TextSource, header: _Header, weighted: bool, mark: str) -> None:
        self._source, self._header, self._weighted, self._mark = source, header, weighted, mark
        self.degrees = Column()
        self.targets = Column()
        self.weights = Column()
        #: Each block's offset, and its number of lines.
        self.blocks: list[tuple[int, int]] = []
        self.unusable_weight: Finding | None = None

    def read(self, block: Block) -> None:
        header, text = self._header, block.padded()
        spans, line_starts = scan.split_words(text)
        counts = np.diff(line_starts)
        degrees, left_over = np.divmod(np.where(counts, counts - header.leading, 0), header.stride)
        if len(bad := np.flatnonzero((degrees < 0) | (left_over != 0))):
            raise self._error(block, spans[line_starts[bad[0] + 1] - 1], "the line ends early, after {}")
        places = np.arange(len(spans)) - np.repeat(line_starts[:-1], counts) - header.leading
        chosen = np.flatnonzero((places >= 0) & (places % header.stride == 0))
        targets = np.zeros(len(chosen), np.int64)
        if (row := scan.parse_integers(text, spans[chosen], targets)) >= 0:
            raise self._error(block, spans[chosen[row]], "the neighbour {} is not a whole number")
        if len(bad := np.flatnonzero((targets < 1) | (targets > header.vertices))):
            raise self._error(block, spans[chosen[bad[0]]], f"the neighbour {{}} is not from 1 to {header.vertices}")
        if self._weighted:
            self._read_weights(block, text, spans[chosen + 1])
        self.degrees.extend(degrees)
        self.targets.extend(targets)
        self.blocks.append((block.offset, len(degrees)))

    def _read_weights(self, block: Block, text: np.ndarray, spans: np.ndarray) -> None:
        weights, row = parse_numbers(text, spans, self._mark)
        if row is not None:
            raise self._error(block, spans[row], "the weight {} is not a number")
        if not self.unusable_weight and (row := first_bad_weight(weights)) is not None:
            self.unusable_weight = Finding(block.offset + int(spans[row, 0]), describe_bad_weight(weights[row]))
        self.weights.extend(weights)

    def _error(self, block: Block, span: np.ndarray, template: str) -> InputError:
        return self._source.error(block.offset + int(span[0]), template.format(quoted(block.data[slice(*span)])))


@jit.kernel
def _asymmetry(sources: np.ndarray, targets: np.ndarray, keys: np.ndarray) -> np.uint64:
    """A hash that sums to 0 over edges that are all listed both ways."""
    total = np.uint64(0)
    for i in range(len(sources)):
        source, target = np.uint64(sources[i]), np.uint64(targets[i])
        total += mix((source * GOLDEN + target) ^ keys[i]) - mix((target * GOLDEN + source) ^ keys[i])
    return total


def write(graph: Graph, path: Path) -> None:
    weights = graph.weights
    if not graph.undirected or graph.loop_count or graph.repeat_count:
        raise InputError(
            f"{path}: METIS holds undirected graphs without loops and repeats; "
            + Message("give {undirected=True} {simple=True}")
        )
    if weights is not None and graph.comm.any(weights.dtype.kind != "i" or weights.min(initial=1) < 1):
        raise InputError(
            Message("{}: METIS holds only whole weights from 1 on; {}, or write .mtx or .h5", path, DROP_WEIGHTS)
        )
    jit.expect(16 * len(graph.targets))
    header = f"{graph.vertex_count} {graph.edge_count // 2}{'' if weights is None else ' 1'}\n".encode()

    def pieces() -> Iterator[bytes]:
        cuts = np.searchsorted(graph.offsets, np.arange(EDGES_PER_PIECE, len(graph.targets), EDGES_PER_PIECE))
        for first, stop in itertools.pairwise([0, *cuts, graph.own_count]):
            yield _lines(graph.offsets[first : stop + 1], graph.targets, weights).tobytes()

    graph.comm.funnel(pieces(), lambda arriving: write_bytes(path, itertools.chain([header], arriving)))


@jit.kernel
def _lines(offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Return a line of neighbours for each vertex. The text is written backwards, as digits come."""
    text = np.empty(32 * (offsets[-1] - offsets[0]) + len(offsets), np.uint8)
    start = len(text)
    for row in range(len(offsets) - 2, -1, -1):
        separator = scan.LF
        for edge in range(offsets[row + 1] - 1, offsets[row] - 1, -1):
            if weights is not None:
                start = _prepend(text, start, np.int64(weights[edge]), separator)
                separator = scan.SPACE
            start = _prepend(text, start, np.int64(targets[edge]) + 1, separator)
            separator = scan.SPACE
        if separator == scan.LF:
            start = _prepend(text, start, np.int64(0), separator)
    return text[start:]


@jit.helper
def _prepend(text: np.ndarray, start: int, number: np.int64, separator: int) -> int:
    """Write a number and its separator before `start`, and return the new start. Zero has no digits."""
    text[start - 1] = separator
    start -= 1
    while number:
        start -= 1
        text[start] = scan.ZERO + number % 10
        number //= 10
    return start
