"""The components of one rank's edges.

Most graphs have one giant component, and union-find is slow on it, since each edge reads a random parent. So the
component of one busy vertex is *flooded* first: a row that is marked, or has a marked target, marks all its targets.
That needs one bit a vertex. Each thread floods its own rows, in a set of its own, and the sets are then joined.

Only the rows that stay dry go through union-find, in one forest for all threads. A parent is always the lower slot.
"""

import numpy as np

from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.graph.marks import first_member, is_marked, mark, mark_all, no_marks, union
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import Integer, compare_and_swap, prefetch

_SAMPLES = 64
#: With fewer edges than this for each vertex, a flood spreads badly and there are few links to save.
FLOODED_DEGREE = 4


def local_forest(graph: Graph, halo: Halo) -> tuple[np.ndarray, list[int]]:
    """Return each slot's parent in a forest of this rank's edges, and the number of edges that each thread took."""
    edges, parts = (
        (graph.offsets, halo.targets, int(halo.own.start)),
        parallel.row_slices(graph.offsets, graph.threads()),
    )
    wet, dry = no_marks(halo.size), [np.empty(rows.stop - rows.start, halo.targets.dtype) for rows in parts]
    if is_flooded := len(halo.targets) > FLOODED_DEGREE * graph.own_count:
        wet, dry = _flood(edges, parts, _busy_row(graph), wet, dry)
    parents, lowest = np.empty(halo.size, halo.targets.dtype), first_member(wet)
    parallel.map(lambda slots: _plant(slots.start, wet, lowest, parents[slots]), parallel.slices(halo.size, len(parts)))

    def link(thread: int) -> None:
        listed, rows = dry[thread] if is_flooded else None, parts[thread]
        _link_rows(*edges, graph.undirected, rows.start, rows.stop, listed, parents)

    parallel.map(link, range(len(parts)))
    return parents, [int(graph.offsets[rows.stop] - graph.offsets[rows.start]) for rows in parts]


def forest_of_pairs(count: int, pairs: np.ndarray) -> np.ndarray:
    """Return the root of each of `count` vertices, of which those at places 0 and 1, 2 and 3, and so on are joined."""
    parents = np.arange(count, dtype=pairs.dtype)
    parallel.map(
        lambda part: _link_pairs(pairs[2 * part.start : 2 * part.stop], parents), parallel.slices(len(pairs) // 2)
    )
    flatten(parents)
    return parents


def flatten(parents: np.ndarray) -> None:
    """Hang each slot straight beneath its root."""
    parallel.map(lambda slots: _flatten(slots.start, slots.stop, parents), parallel.slices(len(parents)))


def _flood(
    edges: tuple[np.ndarray, np.ndarray, int], parts: list[slice], seed: int, wet: np.ndarray, dry: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Flood from the `seed` row. Return the wet slots, and each thread's rows whose edges are not yet accounted for."""
    own_wet = np.zeros((len(parts), len(wet)), wet.dtype)

    def forwards(thread: int) -> np.ndarray:
        rows = parts[thread]
        return dry[thread][: _flood_forwards(*edges, seed, rows.start, rows.stop, own_wet[thread], dry[thread])]

    def backwards(thread: int) -> np.ndarray:
        own_wet[thread] = wet
        return dry[thread][_flood_backwards(*edges, own_wet[thread], dry[thread]) :]

    for sweep in (forwards, backwards):
        dry = parallel.map(sweep, range(len(parts)))
        wet = union(own_wet)
    return wet, dry


def _busy_row(graph: Graph) -> int:
    """Return the longest of the rows that hold some evenly spaced edges."""
    offsets, edges = graph.offsets, np.arange(0, len(graph.targets), len(graph.targets) // _SAMPLES + 1)
    rows = np.searchsorted(offsets, edges, side="right") - 1
    return int(rows[np.argmax(offsets[rows + 1] - offsets[rows])])


@jit.lean_kernel
def _flood_forwards(
    offsets: np.ndarray,
    targets: np.ndarray,
    first: int,
    seed: int,
    first_row: int,
    stop_row: int,
    wet: np.ndarray,
    dry: np.ndarray,
) -> int:
    """Flood in order, listing the rows with edges that stay dry. Wet rows mark targets in long runs, with no branch."""
    mark(wet, first + seed)
    mark_all(wet, targets[offsets[seed] : offsets[seed + 1]])
    count, done = 0, offsets[first_row]
    for row in range(first_row, stop_row):
        start, stop = offsets[row], offsets[row + 1]
        if (stop > start) & (not is_marked(wet, first + row)):
            mark_all(wet, targets[done:start])
            done = start
            if not _gets_wet(wet, first + row, targets[start:stop]):
                dry[count], done = row, stop
                count += 1
    mark_all(wet, targets[done : offsets[stop_row]])
    return count


@jit.lean_kernel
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


@jit.lean_kernel
def _plant(first_slot: int, wet: np.ndarray, lowest: int, parents: np.ndarray) -> None:
    """Hang the wet slots beneath the lowest of them, and make each other slot a root."""
    for i in range(len(parents)):
        slot = first_slot + i
        parents[i] = slot + int(is_marked(wet, slot)) * (lowest - slot)


@jit.lean_kernel
def _link_rows(
    offsets: np.ndarray,
    targets: np.ndarray,
    first: int,
    is_undirected: bool,
    first_row: int,
    stop_row: int,
    listed: np.ndarray | None,
    parents: np.ndarray,
) -> None:
    """Join the ends of the edges of the `listed` rows, or else of all. An undirected edge is left to its higher end."""
    for i in range(stop_row - first_row if listed is None else len(listed)):
        row = first_row + i if listed is None else np.int64(listed[i])
        limit = first + row if is_undirected else len(parents)
        edge, stop = offsets[np.uint64(row)], offsets[np.uint64(row + 1)]
        while edge < stop and targets[np.uint64(edge)] < limit:
            prefetch(parents, targets[np.uint64(min(edge + 32, len(targets) - 1))])
            _link(parents, first + row, targets[np.uint64(edge)])
            edge += 1


@jit.lean_kernel
def _link_pairs(pairs: np.ndarray, parents: np.ndarray) -> None:
    for i in range(0, len(pairs), 2):
        _link(parents, pairs[i], pairs[i + 1])


@jit.helper
def _link(parents: np.ndarray, first: Integer, second: Integer) -> None:
    """Join two slots' trees by Rem's algorithm: both paths are walked, and spliced, only until they meet.

    Only hooking a root needs an atomic (Patwary et al. 2012).
    """
    a, b = np.uint64(first), np.uint64(second)
    while True:
        above_a, above_b = np.uint64(parents[a]), np.uint64(parents[b])
        if above_a == above_b:
            return
        if above_a < above_b:
            a, b, above_a, above_b = b, a, above_b, above_a
        if above_a != a:
            parents[a], a = above_b, above_a
        elif compare_and_swap(parents, a, a, above_b):
            return


@jit.lean_kernel
def _flatten(start: int, stop: int, parents: np.ndarray) -> None:
    for slot in range(start, stop):
        root = parents[np.uint64(parents[slot])]
        while parents[np.uint64(root)] != root:
            root = parents[np.uint64(root)]
        parents[slot] = root
