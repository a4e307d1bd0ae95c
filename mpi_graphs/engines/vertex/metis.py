"""Mapping vertices to a machine's parts by METIS, which keeps neighbours together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.messages.message import Message


class _Piece(NamedTuple):
    """An undirected graph, with each edge both ways and in order of source."""

    size: int
    sources: np.ndarray
    targets: np.ndarray


def threads_by_metis(ends: np.ndarray, count: int, cluster: Cluster) -> np.ndarray:
    """Return each vertex's thread. As in Tinsel's runtime, the cuts are into FPGAs, then tiles, then threads."""
    within_tile = np.zeros((cluster.threads_per_tile,) * 2, np.int64)
    levels = [cluster.hops, cluster.tile_hops, within_tile]
    return _threads(_undirected(ends, count), levels).astype(np.int32)


def cores_by_metis(ends: np.ndarray, count: int, cores: int) -> np.ndarray:
    """Return each vertex's core. The cores get equal shares of the vertices and edges together."""
    return _cut(_undirected(ends, count), cores, np.bincount(ends[:, 0], minlength=count) + 1)


def _undirected(ends: np.ndarray, count: int) -> _Piece:
    ends = ends[ends[:, 0] != ends[:, 1]].astype(np.int64)
    # An edge is one number: its source times the count, plus its target.
    both_ways = np.sort(np.concatenate([ends @ [count, 1], ends @ [1, count]]))
    distinct = both_ways[np.diff(both_ways, prepend=-1) > 0]
    return _Piece(count, *np.divmod(distinct, max(count, 1)))


def _threads(piece: _Piece, levels: Sequence[np.ndarray]) -> np.ndarray:
    """Return each vertex's thread, by cutting the piece level by level. A level is the hops between its places."""
    hops, below = levels[0], levels[1:]
    part_of = _cut(piece, len(hops))
    if not below:
        return part_of
    place_of = _placed(piece, part_of, hops)
    threads_below = int(np.prod([len(each) for each in below]))
    threads = place_of[part_of] * threads_below
    for members, part in _parts(piece, part_of):
        threads[members] += _threads(part, below)
    return threads


def _cut(piece: _Piece, parts: int, loads: np.ndarray | None = None) -> np.ndarray:
    try:
        import pymetis
    except ImportError:
        raise InputError(Message("{mapping='metis'} needs pymetis: pip install pymetis")) from None
    if parts >= piece.size:
        return np.arange(piece.size)
    if parts == 1 or not len(piece.sources):
        return np.arange(piece.size) * parts // piece.size
    adjacency = pymetis.CSRAdjacency(offsets_for(np.bincount(piece.sources, minlength=piece.size)), piece.targets)
    _, part_of = pymetis.part_graph(parts, adjacency, vweights=loads, recursive=True, options=pymetis.Options(seed=0))
    return np.array(part_of, np.int64)


def _parts(piece: _Piece, part_of: np.ndarray) -> Iterator[tuple[np.ndarray, _Piece]]:
    """Each part's members, and the graph among them."""
    order, sizes = np.argsort(part_of, kind="stable"), np.bincount(part_of)
    starts, place_in_part = offsets_for(sizes), np.empty(piece.size, np.int64)
    place_in_part[order] = np.arange(piece.size) - starts[part_of[order]]
    inner = np.flatnonzero(part_of[piece.sources] == part_of[piece.targets])
    edge_parts = part_of[piece.sources[inner]].astype(np.uint16)
    inner = inner[np.argsort(edge_parts, kind="stable")]
    edge_starts = offsets_for(np.bincount(edge_parts, minlength=len(sizes)))
    for part in np.flatnonzero(sizes):
        edges = inner[edge_starts[part] : edge_starts[part + 1]]
        members = order[starts[part] : starts[part + 1]]
        yield members, _Piece(len(members), place_in_part[piece.sources[edges]], place_in_part[piece.targets[edges]])


def _placed(piece: _Piece, part_of: np.ndarray, hops: np.ndarray) -> np.ndarray:
    """Each part's place in the mesh: the best swap of two is made, until none shortens the edges between parts."""
    parts = len(hops)
    between = np.bincount(part_of[piece.sources] * parts + part_of[piece.targets], minlength=parts**2)
    between = between.reshape(parts, parts) * ~np.eye(parts, dtype=bool)
    place_of = np.arange(parts)
    while True:
        apart = hops[np.ix_(place_of, place_of)]
        in_place_of = between @ apart  # the length of part i's edges, if it stood where part j does
        growth = in_place_of - np.diag(in_place_of)[:, None]
        growth = growth + growth.T + 2 * between * apart
        if growth.min() >= 0:
            return place_of
        first, second = divmod(int(growth.argmin()), parts)
        place_of[[first, second]] = place_of[[second, first]]
