"""The link matrix, spread over the ranks.

Each rank pushes its vertices' shares along its own out-edges, into one sum for each target. It sends the sums for other
ranks' vertices to their owners. So a rank receives one number for each of its vertices that another rank links to, and
nothing else. Sums are always float64, because a hub adds up millions of small terms.
"""

import copy
import itertools
from collections.abc import Iterator

import numpy as np

from mpi_graphs.algorithms.pagerank.tiles import Tiles
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.halo import Halo
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.kernels import jit

#: A block's rows, and their sums. These are valid until the next block's are asked for.
BlockSums = Iterator[tuple[slice, np.ndarray]]


def links_of(graph: Graph, weights: np.ndarray | None, real: type[np.floating]) -> "Links":
    """Return the link matrix. The graph keeps it, unless it holds weights, which a program may change. Collective."""
    if weights is not None:
        return Links(graph, weights, real)
    if getattr(kept := graph.layout, "real", None) is not real:
        kept = graph.layout = None  # so that two are never held at once
        kept = graph.layout = Links(graph, None, real)
    return kept.with_own_scratch()


class Links:
    def __init__(self, graph: Graph, weights: np.ndarray | None, real: type[np.floating]) -> None:
        self._comm, self.real = graph.comm, real
        with graph.comm.together():
            halo = Halo(graph)
            self._tiles = tiles = Tiles(graph, halo, weights, real)
            self._sums = np.zeros(tiles.block_size)
            ghosts = self._find_ghosts()
        self.share_factors = tiles.share_factors
        self._dead_ends = np.flatnonzero(tiles.share_factors == 0)

        #: Each block of ghosts, their places in it, and their part of the outbox.
        self._ghost_blocks = []
        starts = offsets_for(np.array([len(places) for places in ghosts.values()], np.int64))
        self._outbox, slots = np.empty(starts[-1], real), np.empty(starts[-1], halo.targets.dtype)
        for (block, places), (start, stop) in zip(ghosts.items(), itertools.pairwise(starts), strict=True):
            self._ghost_blocks.append((block, places, self._outbox[start:stop]))
            slots[start:stop] = places
            slots[start:stop] += (block - len(tiles.own_blocks)) * tiles.block_size
        self.bytes_sent_a_pass = self._outbox.nbytes

        ids = halo.ids_of(slots).astype(graph.targets.dtype, copy=False)
        self._route = route_by_id(graph.comm, graph.bounds, ids)
        rows = self._route.send(ids) - graph.first_id
        self._inbox = np.empty(len(rows), real)
        self._arrival_places = (rows & (tiles.block_size - 1)).astype(np.uint16)
        self._arrival_cuts = self._cut_by_block(rows)

    def with_own_scratch(self) -> "Links":
        """Return a copy that shares the layout. Only a lone rank has calls at once, and its boxes are empty."""
        links = copy.copy(self)
        links._sums = np.zeros_like(self._sums)
        return links

    def _find_ghosts(self) -> dict[int, np.ndarray]:
        """The blocks of other ranks' vertices that edges lead to, and those vertices' places in them."""
        tiles, found = self._tiles, {}
        for block in filter(tiles.has_edges_into, range(len(tiles.own_blocks), tiles.block_count)):
            tiles.add_all(block, tiles.share_factors, self._sums)
            found[block] = np.flatnonzero(self._sums > 0).astype(np.uint16)
            self._sums[:] = 0
        return found

    def _cut_by_block(self, rows: np.ndarray) -> np.ndarray:
        """Where in the inbox each sender's sums for each own block begin, and where its last ones end."""
        limits = (np.arange(len(self._tiles.own_blocks) + 1) * self._tiles.block_size).clip(max=len(self.share_factors))
        starts, senders = offsets_for(self._route.received), np.flatnonzero(self._route.received)
        cuts = np.empty((len(limits), len(senders)), np.int64)
        for column, sender in enumerate(senders):
            sent = rows[starts[sender] : starts[sender + 1]]
            cuts[:, column] = starts[sender] + np.searchsorted(sent, limits.astype(rows.dtype))
        return cuts

    def dangling_mass(self, values: np.ndarray) -> float:
        """The sum over all vertices that have no way out. Collective."""
        return self._comm.sum(values[self._dead_ends].sum(dtype=np.float64))

    def inflows(
        self, shares: np.ndarray, stopwatch: Stopwatch, base: float | np.ndarray = 0, only_late: bool = False
    ) -> BlockSums:
        """Each own vertex's `base`, and what all ranks' vertices send to it. Collective."""
        if self._comm.size > 1:
            self._trade_ghost_sums(shares, stopwatch)
        add = self._tiles.add_late if only_late else self._tiles.add_all
        for block, rows in enumerate(self._tiles.own_blocks):
            sums = self._sums[: rows.stop - rows.start]
            sums[:] = base[rows] if isinstance(base, np.ndarray) else base
            add(block, shares, sums)
            if len(self._inbox):
                starts, stops = self._arrival_cuts[block : block + 2]
                _add_arrivals(starts, stops, self._inbox, self._arrival_places, sums)
            yield rows, sums

    def _trade_ghost_sums(self, shares: np.ndarray, stopwatch: Stopwatch) -> None:
        """Send the ghosts' sums to their owners, which fills the inbox. Collective."""
        self._sums[:] = 0
        for block, places, box in self._ghost_blocks:
            self._tiles.add_all(block, shares, self._sums)
            _move_out(self._sums, places, box)
        with stopwatch("waiting"):
            self._comm.barrier()
        with stopwatch("communication"):
            self._route.send(self._outbox, self._inbox)

    def sweep(self, starts: np.ndarray, shares: np.ndarray, damping: float) -> BlockSums:
        """Yield each block's starts plus what early edges bring. Set each block's `shares` before the next's turn."""
        for block, rows in enumerate(self._tiles.own_blocks):
            sums = self._sums[: rows.stop - rows.start]
            sums[:] = starts[rows]
            self._tiles.add_early(block, shares, damping, sums)
            yield rows, sums


@jit.lean_kernel
def _move_out(sums: np.ndarray, places: np.ndarray, box: np.ndarray) -> None:
    for i in range(len(places)):
        box[i] = sums[places[i]]
        sums[places[i]] = 0


@jit.lean_kernel
def _add_arrivals(
    starts: np.ndarray, stops: np.ndarray, inbox: np.ndarray, places: np.ndarray, sums: np.ndarray
) -> None:
    for sender in range(len(starts)):
        for i in range(starts[sender], stops[sender]):
            sums[places[np.uint64(i)]] += inbox[np.uint64(i)]
