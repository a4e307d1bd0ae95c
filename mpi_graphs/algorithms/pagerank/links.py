"""The link matrix, spread over the ranks and their threads.

Each rank pushes its vertices' shares along its own out-edges, into one sum for each target. It sends the sums for other
ranks' vertices to their owners. So a rank receives one number for each of its vertices that another rank links to, and
nothing else. The ghosts are added up first, in *stages*, so that their sums travel while the rest is added up.

Sums are always float64, because a hub adds up millions of small terms.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.pagerank.tiles import Tiles, add_all, add_late, lay_out, rows_of
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.route import parts_of
from mpi_graphs.comm.waiting import wait_all
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo, halo_of
from mpi_graphs.kernels import jit, parallel

#: A vertex's part in a pass takes about as long as this many edges.
_VERTEX_COST = 3
_MOST_STAGES = 8


#: What the rank's own edges bring to each of its vertices. A lone rank has None, and adds that up as it goes.
Inflow = np.ndarray | None


class GhostSums(NamedTuple):
    """Sums that travel between ranks, block by block."""

    #: For each block, where each rank's part of the `sums` begins; and where those of the last block end.
    cuts: np.ndarray
    #: In their blocks.
    places: np.ndarray
    sums: np.ndarray


class _Stage(NamedTuple):
    #: The ghosts' blocks that each thread adds up.
    runs: list[slice]
    #: The sums that are whole after that, by the rank that they go to.
    outgoing: dict[int, np.ndarray]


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
            halo = halo_of(graph)
            self.tiles = tiles = lay_out(graph, halo, weights, real, threads)
            own, edges = len(tiles.late_starts), np.diff(tiles.cuts[:, [0, -1]])[:, 0]
            self._runs = parallel.row_slices(offsets_for(edges[:own]), threads, _VERTEX_COST << tiles.bits)
            self._outbox, slots = self._find_ghosts(halo, parallel.row_slices(offsets_for(edges[own:]), threads))
        route, rows = halo.route_of(slots)
        rows = route.send(rows)
        places = (rows & ((1 << tiles.bits) - 1)).astype(np.uint16)
        self.arrivals = GhostSums(self._cut_by_block(rows, route.received), places, np.empty(len(rows), real))
        self._incoming = parts_of(self.arrivals.sums, route.received)
        self._stages = self._in_stages(edges[own:], route.sent)
        self.bytes_sent_a_pass = self._outbox.sums.nbytes
        #: What each thread visits in a pass.
        self.thread_edges = [
            int(edges[run].sum() + sum(edges[own:][stage.runs[thread]].sum() for stage in self._stages))
            for thread, run in enumerate(self._runs)
        ]
        self._own_sums = np.empty(graph.own_count) if graph.comm.size > 1 else None

    def scratch(self) -> np.ndarray:
        """Return room for a block's sums, for each thread."""
        return np.zeros((self.threads, 1 << self.tiles.bits))

    def on_each_run(self, kernel: Callable[..., Any], scratch: np.ndarray, *arguments: Any) -> np.ndarray:
        """Call `kernel(first_block, stop_block, sums, *arguments)` on each thread, and add up what it returns."""
        return np.sum(self._on_each(self._runs, kernel, scratch, *arguments), axis=0)

    def share_out(self, values: np.ndarray, scale: float, shares: np.ndarray) -> float:
        """Set what each vertex sends along an edge. Return the sum over all that have no way out. Collective."""
        factors, parts = self.tiles.share_factors, parallel.slices(len(values), self.threads)
        masses = parallel.map(lambda rows: _share_out(values[rows], factors[rows], scale, shares[rows]), parts)
        return self._comm.sum(sum(masses))

    def trade(self, shares: np.ndarray, scratch: np.ndarray, stopwatch: Stopwatch, only_late: bool) -> Inflow:
        """Send the ghosts' sums to their owners, and meanwhile add up the edges between own vertices. Collective."""
        if self._own_sums is None:
            return None
        with stopwatch("communication"):
            requests = self._comm.start_receiving(self._incoming)
        for runs, outgoing in self._stages:
            self._on_each(runs, _add_up_ghosts, scratch, self.tiles, shares, self._outbox)
            with stopwatch("communication"):
                if requests := requests + self._comm.start_sending(outgoing):
                    requests[0].Testall(requests)  # most MPIs move a long message only within a call
        self._on_each(self._runs, _add_up_own, scratch, self.tiles, shares, only_late, self._own_sums)
        with stopwatch("waiting"):
            wait_all(requests)
        return self._own_sums

    @staticmethod
    def _on_each(runs: list[slice], kernel: Callable[..., Any], scratch: np.ndarray, *arguments: Any) -> list[Any]:
        parts = zip(runs, scratch, strict=True)
        return parallel.map(lambda part: kernel(part[0].start, part[0].stop, part[1], *arguments), parts)

    def _in_stages(self, block_edges: np.ndarray, sent: dict[int, int]) -> list[_Stage]:
        """Cut the ghosts' blocks into stages. Ranks begin with different ones, so that not all send to the same few."""
        comm, threads = self._comm, self.threads
        count = min(len(sent), _MOST_STAGES, int(block_edges.sum()) // (threads * parallel.LEAST_STEPS) + 1)
        runs = parallel.row_slices(offsets_for(block_edges), count * threads) if count else []
        stages = [_Stage(runs[first : first + threads], {}) for first in range(0, len(runs), threads)]
        stops = self._outbox.cuts[[stage.runs[-1].stop for stage in stages], 0]
        opening = comm.rank * count // comm.size
        ends = itertools.pairwise(itertools.accumulate(sent.values(), initial=0))
        for rank, (start, stop) in zip(sent, ends, strict=True):
            first, last = stops.searchsorted([start, stop - 1], "right").tolist()
            latest = max(range(first, last + 1), key=lambda stage: (stage - opening) % count)
            stages[latest].outgoing[rank] = self._outbox.sums[start:stop]
        return stages[opening:] + stages[:opening]

    def _find_ghosts(self, halo: Halo, runs: list[slice]) -> tuple[GhostSums, np.ndarray]:
        """Return the outbox, which has a sum for each vertex of another rank that edges lead to; and their slots."""
        tiles, own = self.tiles, len(self.tiles.late_starts)

        def reached_in(run: slice) -> list[np.ndarray]:
            sums = np.zeros(1 << tiles.bits)
            return [_reached(tiles, own + block, sums) for block in range(run.start, run.stop)]

        by_block = [each for found in parallel.map(reached_in, runs) for each in found]
        counts = np.array([len(each) for each in by_block], np.int64)
        places = np.concatenate([np.empty(0, np.uint16), *by_block])
        slots = np.repeat(np.arange(len(counts), dtype=halo.targets.dtype) << tiles.bits, counts) + places
        return GhostSums(offsets_for(counts)[:, None], places, np.empty(len(places), self.real)), slots

    def _cut_by_block(self, rows: np.ndarray, received: dict[int, int]) -> np.ndarray:
        blocks, own_count = len(self.tiles.late_starts), len(self.tiles.share_factors)
        limits = (np.arange(blocks + 1) << self.tiles.bits).clip(max=own_count).astype(rows.dtype)
        cuts, start = np.empty((len(limits), len(received)), np.int64), 0
        for column, part in enumerate(parts_of(rows, received).values()):
            cuts[:, column] = start + np.searchsorted(part, limits)
            start += len(part)
        return cuts


@jit.helper
def add_traded(tiles: Tiles, inflow: np.ndarray, arrivals: GhostSums, block: int, sums: np.ndarray) -> None:
    """Add what this rank's vertices, and the other ranks', send to this block."""
    own = inflow[rows_of(tiles, block)]
    for row in range(len(own)):
        sums[row] += own[row]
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


@jit.lean_kernel
def _add_up_own(
    first: int, stop: int, _: np.ndarray, tiles: Tiles, shares: np.ndarray, only_late: bool, inflow: np.ndarray
) -> None:
    for block in range(first, stop):
        sums = inflow[rows_of(tiles, block)]
        sums[:] = 0
        if only_late:
            add_late(tiles, first, block, shares, sums)
        else:
            add_all(tiles, block, shares, sums)


@jit.summing_kernel
def _share_out(values: np.ndarray, share_factors: np.ndarray, scale: float, shares: np.ndarray) -> float:
    dangling_mass = np.float64(0)
    for row in range(len(values)):
        shares[row] = scale * values[row] * share_factors[row]
        dangling_mass += np.float64(values[row]) * (share_factors[row] == 0)
    return dangling_mass
