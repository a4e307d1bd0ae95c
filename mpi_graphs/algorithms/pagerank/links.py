"""The link matrix, spread over the ranks and their threads.

Each rank pushes its vertices' shares along its own out-edges, into one sum for each target. It sends the sums for other
ranks' vertices to their owners. So a rank receives one number for each of its vertices that another rank links to, and
nothing else. Sums are always float64, because a hub adds up millions of small terms.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.pagerank.tiles import Tiles, add_all, lay_out
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.kernels import jit, parallel

#: A vertex's part in a pass takes about as long as this many edges.
_VERTEX_COST = 3


class GhostSums(NamedTuple):
    """Sums that travel between ranks, block by block."""

    #: For each block, where each rank's part of the `sums` begins; and where those of the last block end.
    cuts: np.ndarray
    #: In their blocks.
    places: np.ndarray
    sums: np.ndarray


def links_of(graph: Graph, weights: np.ndarray | None, real: type[np.floating]) -> "Links":
    """Return the link matrix. The graph keeps it, unless it holds weights, which a program may change. Collective."""
    threads = graph.threads()
    if weights is not None:
        return Links(graph, weights, real, threads)
    kept = graph.layout
    if graph.comm.any(kept is None or (kept.real, kept.threads) != (real, threads)):
        kept = graph.layout = None  # so that two are never held at once
        kept = graph.layout = Links(graph, None, real, threads)
    return kept


class Links:
    """Calls may share one. Only a lone rank has calls at once, and it has no `arrivals` to overwrite."""

    def __init__(self, graph: Graph, weights: np.ndarray | None, real: type[np.floating], threads: int) -> None:
        self._comm, self.real, self.threads = graph.comm, real, threads
        with graph.comm.together():
            halo = Halo(graph)
            self.tiles = tiles = lay_out(graph, halo, weights, real, threads)
            own, edges = len(tiles.late_starts), np.diff(tiles.cuts[:, [0, -1]])[:, 0]
            self._runs = parallel.row_slices(offsets_for(edges[:own]), threads, _VERTEX_COST << tiles.bits)
            self._ghost_runs = parallel.row_slices(offsets_for(edges[own:]), threads)
            self._outbox, slots = self._find_ghosts(halo)
        runs = zip(self._runs, self._ghost_runs, strict=True)
        #: What each thread visits in a pass.
        self.thread_edges = [int(edges[run].sum() + edges[own:][ghosts].sum()) for run, ghosts in runs]
        self.bytes_sent_a_pass = self._outbox.sums.nbytes

        ids = halo.ids_of(slots).astype(graph.targets.dtype, copy=False)
        self._route = route_by_id(graph.comm, graph.bounds, ids)
        rows = self._route.send(ids) - graph.first_id
        places = (rows & ((1 << tiles.bits) - 1)).astype(np.uint16)
        self.arrivals = GhostSums(self._cut_by_block(rows), places, np.empty(len(rows), real))

    def scratch(self) -> np.ndarray:
        """Return room for a block's sums, for each thread."""
        return np.zeros((self.threads, 1 << self.tiles.bits))

    def on_each_run(self, kernel: Callable[..., Any], scratch: np.ndarray, *arguments: Any) -> np.ndarray:
        """Call `kernel(first_block, stop_block, sums, *arguments)` on each thread, and add up what it returns."""
        parts = zip(self._runs, scratch, strict=True)
        return np.sum(parallel.map(lambda part: kernel(part[0].start, part[0].stop, part[1], *arguments), parts), 0)

    def share_out(self, values: np.ndarray, scale: float, shares: np.ndarray) -> float:
        """Set what each vertex sends along an edge. Return the sum over all that have no way out. Collective."""
        factors, parts = self.tiles.share_factors, parallel.slices(len(values), self.threads)
        masses = parallel.map(lambda rows: _share_out(values[rows], factors[rows], scale, shares[rows]), parts)
        return self._comm.sum(sum(masses))

    def trade(self, shares: np.ndarray, scratch: np.ndarray, stopwatch: Stopwatch) -> None:
        """Send the ghosts' sums to their owners, which fills the `arrivals`. Collective."""
        if self._comm.size == 1:
            return

        def add_up(thread: int) -> None:
            run = self._ghost_runs[thread]
            _add_up_ghosts(run.start, run.stop, scratch[thread], self.tiles, shares, self._outbox)

        parallel.map(add_up, range(self.threads))
        with stopwatch("waiting"):
            self._comm.barrier()
        with stopwatch("communication"):
            self._route.send(self._outbox.sums, self.arrivals.sums)

    def _find_ghosts(self, halo: Halo) -> tuple[GhostSums, np.ndarray]:
        """Return the outbox, which has a sum for each vertex of another rank that edges lead to; and their slots."""
        tiles, own = self.tiles, len(self.tiles.late_starts)

        def reached_in(run: slice) -> list[np.ndarray]:
            sums = np.zeros(1 << tiles.bits)
            return [_reached(tiles, own + block, sums) for block in range(run.start, run.stop)]

        by_block = [each for found in parallel.map(reached_in, self._ghost_runs) for each in found]
        counts = np.array([len(each) for each in by_block], np.int64)
        places = np.concatenate([np.empty(0, np.uint16), *by_block])
        slots = np.repeat(np.arange(len(counts), dtype=halo.targets.dtype) << tiles.bits, counts) + places
        return GhostSums(offsets_for(counts)[:, None], places, np.empty(len(places), self.real)), slots

    def _cut_by_block(self, rows: np.ndarray) -> np.ndarray:
        blocks, own_count = len(self.tiles.late_starts), len(self.tiles.share_factors)
        limits = (np.arange(blocks + 1) << self.tiles.bits).clip(max=own_count).astype(rows.dtype)
        starts, senders = offsets_for(self._route.received), np.flatnonzero(self._route.received)
        cuts = np.empty((len(limits), len(senders)), np.int64)
        for column, sender in enumerate(senders):
            cuts[:, column] = starts[sender] + np.searchsorted(rows[starts[sender] : starts[sender + 1]], limits)
        return cuts


@jit.helper
def add_arrivals(arrivals: GhostSums, block: int, sums: np.ndarray) -> None:
    """Add what the other ranks' vertices send to this block."""
    for sender in range(arrivals.cuts.shape[1]):
        for i in range(arrivals.cuts[block, sender], arrivals.cuts[block + 1, sender]):
            sums[arrivals.places[np.uint64(i)]] += arrivals.sums[np.uint64(i)]


def _reached(tiles: Tiles, block: int, sums: np.ndarray) -> np.ndarray:
    """Return the places in a block to which anything is sent."""
    if tiles.cuts[block, 0] == tiles.cuts[block, -1]:
        return np.empty(0, np.uint16)
    sums[:] = 0
    _add_block(tiles, block, sums)
    return np.flatnonzero(sums > 0).astype(np.uint16)


@jit.lean_kernel
def _add_block(tiles: Tiles, block: int, sums: np.ndarray) -> None:
    add_all(tiles, block, tiles.share_factors, sums)


@jit.lean_kernel
def _add_up_ghosts(
    first: int, stop: int, sums: np.ndarray, tiles: Tiles, shares: np.ndarray, outbox: GhostSums
) -> None:
    sums[:] = 0
    for block in range(first, stop):
        add_all(tiles, len(tiles.late_starts) + block, shares, sums)
        for i in range(outbox.cuts[block, 0], outbox.cuts[block + 1, 0]):
            place = outbox.places[np.uint64(i)]
            outbox.sums[np.uint64(i)], sums[place] = sums[place], 0


@jit.summing_kernel
def _share_out(values: np.ndarray, share_factors: np.ndarray, scale: float, shares: np.ndarray) -> float:
    dangling_mass = np.float64(0)
    for row in range(len(values)):
        shares[row] = scale * values[row] * share_factors[row]
        dangling_mass += np.float64(values[row]) * (share_factors[row] == 0)
    return dangling_mass
