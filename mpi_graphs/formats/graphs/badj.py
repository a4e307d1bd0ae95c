"""BADJ (Rainey and Gleich 2016): the numbers of vertices and edges in 8 bytes each, then for each vertex its out-degree
and its targets in 4 bytes each. All are little-endian, and ids count from 0."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import open_input, plain_size, write_bytes
from mpi_graphs.formats.text.declared import numbered_vertices
from mpi_graphs.graph.distributed import EDGES_PER_PIECE, Graph
from mpi_graphs.graph.edges import Column, EdgeList
from mpi_graphs.graph.footprint import GraphSize, require_graph
from mpi_graphs.kernels import jit

HEADER_BYTES = 16
WORD = np.dtype("<u4")
BLOCK_BYTES = 1 << 22
MAX_VERTICES = 2**32 - 1


class Block(NamedTuple):
    """A run of words. It may begin within a vertex, so that a vertex of any size fits."""

    start: int
    stop: int
    #: The first vertex whose degree is in this block or a later one, and the targets that the one before has left.
    vertex: int
    carried: int


def read_sizes(path: Path) -> tuple[int, int]:
    with open_input(path) as file:
        head = file.read(HEADER_BYTES)
    vertices, edges = (int.from_bytes(head[start : start + 8], "little") for start in (0, 8))
    size, expected = plain_size(path), HEADER_BYTES + WORD.itemsize * (vertices + edges)
    if size != expected or vertices > MAX_VERTICES:
        raise InputError(
            f"{path}: truncated, or not BADJ: the header declares {vertices:,} vertices and {edges:,} edges, which "
            f"take {expected:,} bytes, and the file has {size:,}"
        )
    return vertices, edges


def find_blocks(path: Path, vertices: int, edges: int, least: int) -> list[Block]:
    """Cut the file into blocks, at least `least` if it has that many words, in one pass that checks all of it."""
    total = vertices + edges
    blocks = []
    vertex = carried = 0
    step = max(min(BLOCK_BYTES // WORD.itemsize, -(-total // least)), 1)
    buffer = np.empty(step, WORD)
    jit.expect(total)
    with open_input(path) as file, progress.track(f"checking {path.name}", total) as advance:
        for start in range(0, total, step):
            blocks.append(Block(start, min(start + step, total), vertex, carried))
            words = read_block(file, blocks[-1], buffer)
            vertex, carried, bad = _walk(words, vertex, carried, vertices)
            if bad >= 0:
                place = HEADER_BYTES + WORD.itemsize * (start + bad)
                raise InputError(f"{path}, byte {place:,}: the id {words[bad]} is out of range for {vertices} vertices")
            advance(len(words))
    if vertex != vertices or carried:
        raise InputError(f"{path}: the out-degrees do not add up to the header's {edges:,} edges")
    return blocks


def read_block(file: BinaryIO, block: Block, buffer: np.ndarray) -> np.ndarray:
    words = buffer[: block.stop - block.start]
    file.seek(HEADER_BYTES + WORD.itemsize * block.start)
    if file.readinto(words) != words.nbytes:  # type: ignore[attr-defined]
        raise OSError("it became shorter while it was being read")
    return words


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    vertices, edges = comm.bcast(lambda: read_sizes(path))
    require_graph(comm, GraphSize(vertices, edges, 0), f"{path}: a graph of {edges:,} edges")
    blocks = comm.bcast(lambda: find_blocks(path, vertices, edges, comm.size))
    blocks = blocks[slice(*comm.share(len(blocks)))]
    sources, targets = Column(), Column()
    sizes = [block.stop - block.start for block in blocks]
    jit.expect(sum(sizes))
    with comm.together(), open_input(path) as file:
        buffer = np.empty(max(sizes, default=0), WORD)
        for column in (sources, targets):
            column.reserve(sum(sizes))
        for block in blocks:
            ends = edges_of(read_block(file, block, buffer), block.vertex, block.carried)
            sources.extend(ends[0])
            targets.extend(ends[1])
    return EdgeList(sources.array(), targets.array(), vertices=numbered_vertices(comm, vertices, first=0))


def header(vertices: int, edges: int) -> bytes:
    if vertices > MAX_VERTICES:
        raise InputError(f"BADJ holds at most {MAX_VERTICES:,} vertices")
    return np.array([vertices, edges], "<u8").tobytes()


def packed_rows(offsets: np.ndarray, targets: np.ndarray) -> Iterator[bytes]:
    for start in range(0, len(targets) + 1, EDGES_PER_PIECE):
        first, stop = np.searchsorted(offsets[:-1], [start, start + EDGES_PER_PIECE])
        words = targets[start : start + EDGES_PER_PIECE].astype(WORD)
        yield np.insert(words, offsets[first:stop] - start, np.diff(offsets[first : stop + 1])).tobytes()


def write(graph: Graph, path: Path) -> None:
    head = header(graph.vertex_count, graph.edge_count)
    pieces = packed_rows(graph.offsets, graph.targets)
    graph.comm.funnel(pieces, lambda arriving: write_bytes(path, itertools.chain([head], arriving)))


@jit.lean_kernel
def _walk(words: np.ndarray, vertex: int, carried: int, vertices: int) -> tuple[int, int, int]:
    """Check a block. Return `vertex` and `carried` for the next, and the place of the first bad target or -1."""
    place = 0
    while True:
        stop, largest = min(place + carried, len(words)), np.uint32(0)
        for target in words[place:stop]:
            largest = max(largest, target)
        if largest >= vertices:
            while words[place] < vertices:
                place += 1
            return vertex, carried, place
        if stop == len(words):
            return vertex, carried - (stop - place), -1
        vertex += 1
        carried = int(np.int64(words[stop]))
        place = stop + 1


@jit.kernel
def edges_of(words: np.ndarray, vertex: int, carried: int) -> np.ndarray:
    ends, count = np.empty((2, len(words)), np.int64), 0
    for word in words:
        if carried:
            ends[0, count], ends[1, count] = vertex - 1, word
            count += 1
            carried -= 1
        else:
            vertex += 1
            carried = int(np.int64(word))
    return ends[:, :count]
