"""The scale-free graphs of Rafiev et al. 2022, whose old vertices go on gaining edges among themselves."""

import functools

import numpy as np

from mpi_graphs.graph.generators.recipe import Recipe, Stream, require
from mpi_graphs.graph.hashing import GOLDEN, mix
from mpi_graphs.kernels import jit

_STEPS_PER_EDGE = 30


def grown(stream: Stream, vertices: int, degree: int) -> Recipe:
    """Grow a graph: a new vertex brings one edge, and the others join two old ones, all old ends drawn by degree.

    No edge is repeated, which keeps the first vertices from taking most. So an edge depends on all before it, and every
    rank grows the whole graph.
    """
    require(vertices >= 8 * degree, "with growth=rafiev, vertices must be at least 8 times the degree")

    @functools.cache
    def all_ends() -> np.ndarray:
        jit.expect(_STEPS_PER_EDGE * degree * vertices)
        seen = np.zeros(1 << (3 * degree * vertices // 2).bit_length(), np.uint64)
        return _grow(np.array([stream.key]), vertices, np.empty(2 * degree * vertices, np.int32), seen)

    def ends(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return all_ends()[2 * indices].astype(np.int64), all_ends()[2 * indices + 1].astype(np.int64)

    return Recipe(vertices, degree * vertices, ends, undirected=True)


@jit.kernel
def _grow(random: np.ndarray, vertices: int, ends: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Fill `ends` with the edges, vertex by vertex. Each vertex earns an even share of the edges to come. As many as
    there are vertices stay unspent until the end, so that the young graph is not filled up."""
    wanted, credit = len(ends) // 2, 0.0
    count = _join(ends, 0, seen, 1, 0)
    for vertex in range(2, vertices):
        credit += (wanted - count) / (vertices - vertex) - 1
        count = _join(ends, count, seen, vertex, _old_end(random, ends, count))
        misses, still_to_attach = 0, vertices - 1 - vertex
        while credit > vertex and misses < vertex and count < wanted - still_to_attach:
            before = count
            count = _join(ends, count, seen, _old_end(random, ends, count), _old_end(random, ends, count))
            credit -= count - before
            misses += int(count == before)
    while count < wanted:
        count = _join(ends, count, seen, _old_end(random, ends, count), _old_end(random, ends, count))
    return ends


@jit.helper
def _old_end(random: np.ndarray, ends: np.ndarray, count: int) -> int:
    random[0] += GOLDEN
    return int(ends[mix(random[0]) % np.uint64(2 * count)])


@jit.helper
def _join(ends: np.ndarray, count: int, seen: np.ndarray, one: int, other: int) -> int:
    """Add the edge, unless it is a loop or a repeat. Returns the new number of edges."""
    key, mask = np.uint64(max(one, other) << 32 | min(one, other)), np.uint64(len(seen) - 1)
    slot = mix(key) & mask
    while seen[slot] and seen[slot] != key:
        slot = (slot + np.uint64(1)) & mask
    if one == other or seen[slot]:
        return count
    seen[slot], ends[2 * count], ends[2 * count + 1] = key, one, other
    return count + 1
