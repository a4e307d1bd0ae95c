"""Grids, trees and rings: the regular topologies of Rafiev et al. 2022, Table 1. All are undirected."""

import itertools

import numpy as np

from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.generators.recipe import Recipe, Stream, require

_MOST_VERTICES = 2**40


def grid2d(stream: Stream, side: int, neighbors: int = 4, rewire: float = 0, shortcuts: float = 0) -> Recipe:
    require(neighbors in (4, 8), "neighbors must be 4 or 8")
    return _rewired(stream, grid((side,) * 2, diagonals=neighbors == 8), rewire, shortcuts)


def grid3d(stream: Stream, side: int, neighbors: int = 6, rewire: float = 0, shortcuts: float = 0) -> Recipe:
    require(neighbors in (6, 26), "neighbors must be 6 or 26")
    return _rewired(stream, grid((side,) * 3, diagonals=neighbors == 26), rewire, shortcuts)


def tree(stream: Stream, vertices: int) -> Recipe:
    """A complete binary tree, with vertex 0 at its root."""
    require(1 <= vertices <= _MOST_VERTICES, "vertices must be from 1 to 2^40")
    return Recipe(vertices, vertices - 1, lambda indices: (indices // 2, indices + 1), undirected=True)


def ring(stream: Stream, vertices: int) -> Recipe:
    require(3 <= vertices <= _MOST_VERTICES, "vertices must be from 3 to 2^40")
    return Recipe(vertices, vertices, lambda indices: (indices, (indices + 1) % vertices), undirected=True)


def grid(shape: tuple[int, ...], diagonals: bool) -> Recipe:
    """Return the recipe of a grid. Vertices are numbered in C order, and edges direction by direction."""
    count = int(np.prod(shape, dtype=object))
    require(min(shape) >= 1 and count <= _MOST_VERTICES, "the side must be 1 or more, for at most 2^40 vertices")
    every = itertools.product((-1, 0, 1), repeat=len(shape))
    steps = np.array([step for step in every if step > (0,) * len(shape) and (diagonals or np.abs(step).sum() == 1)])
    spans = shape - np.abs(steps)
    starts = offsets_for(spans.prod(axis=1))

    def ends(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        direction = np.searchsorted(starts, indices, side="right") - 1
        rest = indices - starts[direction]
        sources = 0 * indices
        targets = 0 * indices
        stride = 1
        for axis in reversed(range(len(shape))):
            rest, place = np.divmod(rest, spans[direction, axis])
            sources += (place + (steps[direction, axis] < 0)) * stride
            targets += (place + (steps[direction, axis] > 0)) * stride
            stride *= shape[axis]
        return sources, targets

    return Recipe(count, int(starts[-1]), ends, undirected=True)


def _rewired(stream: Stream, recipe: Recipe, share: float, shortcuts: float) -> Recipe:
    """Make that share of the edges join two random vertices instead (section 5.1). `shortcuts` adds more such edges."""
    require(0 <= share <= 1, "rewire must be from 0 to 1")
    require(0 <= shortcuts <= 1, "shortcuts must be from 0 to 1")
    count, own_edges = recipe.vertex_count, recipe.edge_count
    moves, added = round(share * own_edges), round(shortcuts * own_edges)

    def ends(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        within = np.minimum(indices, own_edges - 1)
        sources, targets = recipe.ends(within)
        moved = (stream.branch("moved").permuted(own_edges, within) < moves) | (indices >= own_edges)
        sources[moved] = stream.branch("sources").below(count, indices[moved])
        targets[moved] = (sources[moved] + 1 + stream.branch("targets").below(count - 1, indices[moved])) % count
        return sources, targets

    return recipe._replace(edge_count=own_edges + added, ends=ends) if moves or added else recipe
