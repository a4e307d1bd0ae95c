"""The components of one rank's edges.

Most graphs have one giant component, and union-find is slow on it, since each edge reads a random parent. So the
component of one busy vertex is *flooded* first: a row that is marked, or has a marked target, marks all its targets.
That needs one bit a vertex. Only the rows that stay dry go through union-find. A parent is always the lower slot.
"""

import numpy as np

from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.graph.marks import is_marked, mark, mark_all, no_marks
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import Integer, prefetch

_SAMPLES = 64
#: With fewer edges than this for each vertex, a flood spreads badly and there are few links to save.
FLOODED_DEGREE = 4


def local_roots(graph: Graph, halo: Halo) -> np.ndarray:
    """Return, for each slot, the lowest one that this rank's edges join it to."""
    edges, wet = (graph.offsets, halo.targets, halo.own.start), no_marks(halo.size)
    dry = np.arange(graph.own_count, dtype=halo.targets.dtype)
    if len(halo.targets) > FLOODED_DEGREE * graph.own_count:
        start, stop = _flood(*edges, _busy_row(graph), wet, dry)
        dry = dry[start:stop]
    parents = np.empty(halo.size, halo.targets.dtype)
    _grow_forest(*edges, graph.undirected, wet, dry, parents)
    return parents


def _busy_row(graph: Graph) -> int:
    """Return the longest of the rows that hold some evenly spaced edges."""
    offsets, edges = graph.offsets, np.arange(0, len(graph.targets), len(graph.targets) // _SAMPLES + 1)
    rows = np.searchsorted(offsets, edges, side="right") - 1
    return int(rows[np.argmax(offsets[rows + 1] - offsets[rows])])


@jit.lean_kernel
def _flood(
    offsets: np.ndarray, targets: np.ndarray, first: int, seed: int, wet: np.ndarray, dry: np.ndarray
) -> tuple[int, int]:
    """Flood from `seed`. Return where in `dry` the rows are listed whose edges are not yet accounted for."""
    mark(wet, first + seed)
    mark_all(wet, targets[offsets[seed] : offsets[seed + 1]])
    stop = _flood_forwards(offsets, targets, first, wet, dry)
    return _flood_backwards(offsets, targets, first, wet, dry[:stop]), stop


@jit.lean_kernel
def _grow_forest(
    offsets: np.ndarray,
    targets: np.ndarray,
    first: int,
    is_undirected: bool,
    wet: np.ndarray,
    dry: np.ndarray,
    parents: np.ndarray,
) -> None:
    """Give each slot its root, by union-find on the dry rows. An undirected edge is left to its higher end."""
    _join_the_wet(wet, parents)
    for row in dry:
        limit = first + row if is_undirected else len(parents)
        edge, stop = offsets[np.uint64(row)], offsets[np.uint64(row + 1)]
        while edge < stop and targets[np.uint64(edge)] < limit:
            _link(parents, first + row, targets[np.uint64(edge)])
            edge += 1
    for slot in range(len(parents)):
        parents[slot] = parents[np.uint64(parents[slot])]


@jit.helper
def _flood_forwards(offsets: np.ndarray, targets: np.ndarray, first: int, wet: np.ndarray, dry: np.ndarray) -> int:
    """Flood in order, listing the rows with edges that stay dry. Wet rows mark targets in long runs, with no branch."""
    count = done = 0
    for row in range(len(offsets) - 1):
        start, stop = offsets[row], offsets[row + 1]
        if (stop > start) & (not is_marked(wet, first + row)):
            mark_all(wet, targets[done:start])
            done = start
            if not _gets_wet(wet, first + row, targets[start:stop]):
                dry[count], done = row, stop
                count += 1
    mark_all(wet, targets[done:])
    return count


@jit.helper
def _flood_backwards(offsets: np.ndarray, targets: np.ndarray, first: int, wet: np.ndarray, rows: np.ndarray) -> int:
    """Flood the rows in reverse order. Move those that stay dry to the end, and return where they begin."""
    kept = len(rows)
    for i in range(len(rows) - 1, -1, -1):
        prefetch(targets, offsets[rows[max(i - 8, 0)]])
        row = rows[i]
        own_targets = targets[offsets[row] : offsets[row + 1]]
        if _gets_wet(wet, first + row, own_targets):
            mark_all(wet, own_targets)
        else:
            kept -= 1
            rows[kept] = row
    return kept


@jit.helper
def _gets_wet(wet: np.ndarray, slot: int, own_targets: np.ndarray) -> bool:
    if is_marked(wet, slot):
        return True
    for i in range(len(own_targets)):
        if is_marked(wet, own_targets[i]):
            mark(wet, slot)
            return True
    return False


@jit.helper
def _join_the_wet(wet: np.ndarray, parents: np.ndarray) -> None:
    """Hang the wet slots beneath the lowest of them, and make each other slot a root."""
    lowest = 0
    while lowest < len(parents) and not is_marked(wet, lowest):
        lowest += 1
    for slot in range(len(parents)):
        parents[slot] = slot + int(is_marked(wet, slot)) * (lowest - slot)


@jit.helper
def _link(parents: np.ndarray, first: Integer, second: Integer) -> None:
    """Join two slots' trees by Rem's algorithm: both paths are walked, and spliced, only until they meet."""
    a, b = np.uint64(first), np.uint64(second)
    while parents[a] != parents[b]:
        if parents[a] < parents[b]:
            a, b = b, a
        above, parents[a] = np.uint64(parents[a]), parents[b]
        if above == a:
            return
        a = above
