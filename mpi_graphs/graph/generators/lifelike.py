"""Graphs shaped like the web, a road map and a mesh. Neighbours have nearby ids, and PageRank converges slowly."""

import functools
import itertools

import numpy as np

from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.generators.recipe import Recipe, Stream, require

_SMALLEST_SITE, _SITE_EXPONENT, _LARGEST_SITE_SHARE = 50, 1.2, 0.02
_CLOSED_SITE_SHARE, _LOCAL_LINK_SHARE = 0.05, 0.9
#: Of an open site's pages, which makes 15% of all.
_DEAD_END_SHARE = 0.15 / (1 - _CLOSED_SITE_SHARE)
#: A point lies this far at most from its cell's corner, in cells. Below a half, no two roads cross.
_JITTER = 0.49
_CELL_LENGTH = 1000


def web(stream: Stream, vertices: int, degree: int = 10) -> Recipe:
    """Pages in sites of power-law size. Most links stay in their site, and favour its first pages.

    Some pages are dead ends. A closed site has none, and no link leaves it. Loops and repeats are kept.
    """
    require(1 <= vertices <= 2**31, "vertices must be from 1 to 2^31")
    require(1 <= degree <= 2**20, "degree must be from 1 to 2^20")
    site_starts = functools.cache(lambda: _site_starts(stream.branch("sites"), vertices))

    def site_of(pages: np.ndarray) -> np.ndarray:
        return np.searchsorted(site_starts(), pages, side="right") - 1

    def is_closed(sites: np.ndarray) -> np.ndarray:
        return stream.branch("closed").fractions(sites) < _CLOSED_SITE_SHARE

    def linking_pages(indices: np.ndarray) -> np.ndarray:
        """Draw each link's source page, again while it is a dead end. The first page is none, so that this ends."""
        pages, pending = np.empty_like(indices), np.arange(len(indices))
        for attempt in itertools.count():
            pages[pending] = drawn = stream.branch(f"source {attempt}").below(vertices, indices[pending])
            pending = pending[(drawn > 0) & (stream.branch("dead ends").fractions(drawn) < _DEAD_END_SHARE)]
            pending = pending[~is_closed(site_of(pages[pending]))]
            if not len(pending):
                break
        return pages

    def ends(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sources = linking_pages(indices)
        home = site_of(sources)
        stays = is_closed(home) | (stream.branch("local").fractions(indices) < _LOCAL_LINK_SHARE)
        elsewhere = site_of(stream.branch("elsewhere").below(vertices, indices))  # so large sites draw more links
        site = np.where(stays, home, elsewhere)
        first, size = site_starts()[site], site_starts()[site + 1] - site_starts()[site]
        depth = stream.branch("depth").fractions(indices) ** 2
        return sources, first + (depth * size).astype(np.int64)

    return Recipe(vertices, degree * vertices, ends)


def _site_starts(stream: Stream, vertices: int) -> np.ndarray:
    draws = 1 - stream.fractions(np.arange(vertices // _SMALLEST_SITE + 1))
    largest = max(_LARGEST_SITE_SHARE * vertices, _SMALLEST_SITE)
    starts = offsets_for(np.minimum(_SMALLEST_SITE * draws ** (-1 / _SITE_EXPONENT), largest).astype(np.int64))
    return np.append(starts[starts < vertices], vertices)


def road(stream: Stream, side: int) -> Recipe:
    """A point in each cell of a square grid, and a random half of the edges of their triangulation, with their lengths.

    Each four neighbouring points are split by their shorter diagonal. Points are numbered row by row.
    """
    require(2 <= side <= 2**20, "side must be from 2 to 2^20")
    straight = side * (side - 1)
    candidates = 2 * straight + (side - 1) ** 2

    def distances(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        squares = np.zeros(len(sources))
        for axis, source_cells, target_cells in zip("yx", divmod(sources, side), divmod(targets, side), strict=True):
            shifts = stream.branch(axis)
            gaps = source_cells - target_cells + _JITTER * (shifts.fractions(sources) - shifts.fractions(targets))
            squares += gaps * gaps
        return np.sqrt(squares)

    def ends(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        direction, place = np.divmod(stream.permuted(candidates, indices), straight)
        is_down, is_right = direction == 0, direction == 1
        corners = np.where(is_down, place, place + place // (side - 1))  # the last column has nothing to its right
        is_falling = distances(corners, corners + side + 1) <= distances(corners + 1, corners + side)
        sources = corners + ~(is_down | is_right | is_falling)
        return sources, corners + np.select([is_down, is_right, is_falling], [side, 1, side + 1], side)

    def lengths(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return np.rint(_CELL_LENGTH * distances(sources, targets)).astype(np.int64)

    return Recipe(side * side, candidates // 2, ends, undirected=True, lengths=lengths)


def geometric(stream: Stream, side: int, degree: int = 8, reach: int = 3) -> Recipe:
    """Points of a square lattice, joined at random to others that lie at most `reach` points away along each axis.

    `degree` is the mean. Points are numbered row by row, and no two are joined twice.
    """
    require(2 <= side <= 2**20, "side must be from 2 to 2^20")
    require(1 <= reach <= 2**8, "reach must be from 1 to 256")
    span = range(-min(reach, side - 1), min(reach, side - 1) + 1)
    downs, rights = np.array([step for step in itertools.product(span, span) if step > (0, 0)]).T
    widths = side - abs(rights)
    starts = offsets_for((side - downs) * widths)
    candidates = int(starts[-1])
    most = 2 * candidates // side**2
    require(1 <= degree <= most, f"degree must be from 1 to {most} at this side and reach")

    def ends(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chosen = stream.permuted(candidates, indices)
        step = np.searchsorted(starts, chosen, side="right") - 1
        rows, columns = np.divmod(chosen - starts[step], widths[step])
        sources = rows * side + columns + np.maximum(-rights[step], 0)
        return sources, sources + downs[step] * side + rights[step]

    return Recipe(side * side, side * side * degree // 2, ends, undirected=True)
