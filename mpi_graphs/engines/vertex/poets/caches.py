"""Each thread's cache, as a count of fetched bytes: a line stays until a cache's worth have followed it."""

import numpy as np

from mpi_graphs.engines.vertex.poets.state import State
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import Integer


@jit.helper
def touch_vertex(state: State, thread: np.void, row: Integer) -> int:
    """Bring a vertex into the thread's cache, and return the bytes that had to be fetched."""
    cache, first = state.cache, np.int64(thread["first"])
    line = np.uint64(first + ((row - first) >> cache.sharing_shift))
    swept_at = thread["swept"] - (thread["stop"] - row) * cache.vertex_bytes
    fetched_at = state.vertex_fetched[line]
    is_missing = thread["fetched"] - max(fetched_at, swept_at) > cache.vertex_capacity
    state.vertex_fetched[line] = thread["fetched"] if is_missing else fetched_at
    missed = cache.touched * int(is_missing)
    thread["fetched"] += missed
    return missed


@jit.helper
def open_list(state: State, thread: np.void, chosen: int) -> int:
    """Bring an edge list's first line into the cache, and return the bytes fetched. The rest follows edge by edge."""
    fetched_at = state.list_fetched[np.uint64(chosen)]
    is_missing = int(thread["fetched"] - fetched_at > state.cache.capacity)
    state.list_fetched[np.uint64(chosen)] = thread["fetched"] if is_missing else fetched_at
    thread["edge_fetch"] = state.cache.edge_bytes * is_missing
    thread["fetched"] += state.cache.line * is_missing
    return state.cache.line * is_missing


@jit.helper
def read_edges(state: State, thread: np.void, row: Integer) -> int:
    """Return the bytes fetched for the out-edges that a handler has just read: a line each, up to the whole list.

    Only a list that was fetched whole counts as being in the cache.
    """
    reads = state.given[0]._edge_reads
    if not reads:
        return 0
    state.given[0]._edge_reads = 0
    cache, first = state.cache, np.int64(row) * state.pins
    lines = -(-(state.offsets[first + state.pins] - state.offsets[first]) * cache.edge_bytes // cache.line)
    if thread["fetched"] - state.list_fetched[first] <= cache.capacity:
        return 0
    if reads >= lines:
        state.list_fetched[first] = thread["fetched"]
    thread["fetched"] += cache.line * min(reads, lines)
    return cache.line * min(reads, lines)


@jit.helper
def note_sweep(state: State, thread: np.void, fits: bool) -> None:
    if fits:
        thread["swept"] = thread["fetched"]
    else:
        thread["fetched"] += state.cache.capacity
