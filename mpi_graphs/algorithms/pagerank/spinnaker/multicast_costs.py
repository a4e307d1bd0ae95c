"""What it costs to send each value only to the cores that need it: the future work of Forno et al. 2021.

After one barrier, all cores send at once, at SpinMPI's pace: one packet a vertex, with its id as the key and its value
as the payload. A core knows how many packets to expect. A router holds few entries, so where not each vertex gets its
own, runs of 2, 4, 8... vertices share one, and go to every core that needs any of them.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.errors import CapacityError
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.costs import PS_PER_S, Work
from mpi_graphs.hardware.spinnaker.limits import multicast_load
from mpi_graphs.hardware.spinnaker.multicast import Trees, trees
from mpi_graphs.hardware.spinnaker.protocol import flight, noticed
from mpi_graphs.hardware.spinnaker.replay import Replay
from mpi_graphs.hardware.spinnaker.traffic import EVERY_CORE, link_loads, traffic_tables


def needs(sizes: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex and each other worker that it links into, once, in order of vertex."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    remote = edges[owner[edges[:, 0]] != owner[edges[:, 1]]].astype(np.int64)
    return _distinct_pairs(remote[:, 0], owner[remote[:, 1]], len(sizes))


class Routing(NamedTuple):
    """The routers' tables, which the host lays beforehand."""

    vertices_per_key: int
    #: For each vertex: whether any other core needs it, and its key.
    is_sent: np.ndarray
    key_of: np.ndarray
    #: Each key and each core that gets it, in order of key.
    keys: np.ndarray
    receivers: np.ndarray
    trees: Trees

    def reaches(self, core: int) -> np.ndarray:
        """Tell for each vertex whether this core gets its packet."""
        gets_key = np.zeros(len(self.trees.links), np.bool_)
        gets_key[self.keys[self.receivers == core]] = True
        return gets_key[self.key_of] & self.is_sent


def lay_routes(context: Context, entries: int, sizes: np.ndarray, edges: np.ndarray) -> Routing:
    workers, (vertices, needers) = len(sizes), needs(sizes, edges)
    owner = np.repeat(np.arange(workers), sizes)
    place = np.arange(len(owner)) - offsets_for(sizes)[owner]
    is_sent = np.bincount(vertices, minlength=len(owner)) > 0
    # No router has less than the mean, which rules out the finest keys without laying their trees.
    vertices_per_key = 1
    while is_sent.sum() > vertices_per_key * entries * len(context.cores_on):
        vertices_per_key *= 2
    with progress.track("laying routes") as advance:
        while True:
            opens_key = place % vertices_per_key == 0
            key_of = np.cumsum(opens_key) - 1
            keys, receivers = _distinct_pairs(key_of[vertices], needers, workers)
            laid = trees(context, owner[opens_key], keys, receivers)
            advance(int(opens_key.sum()))
            if laid.routers.sum(axis=0).max() <= entries:
                return Routing(vertices_per_key, is_sent, key_of, keys, receivers, laid)
            if vertices_per_key >= sizes.max():
                raise CapacityError(f"a router has {entries} entries, too few for a key from each of {workers} cores")
            vertices_per_key *= 2


def _distinct_pairs(firsts: np.ndarray, cores: np.ndarray, workers: int) -> tuple[np.ndarray, np.ndarray]:
    codes = np.sort(firsts * workers + cores)  # `np.unique` hashes, which takes many times as long
    return np.divmod(codes[np.diff(codes, prepend=-1) > 0], workers)


def _storing(packets: int) -> Work:
    """Count the work of loading or storing the value of each packet that a core sends or gets."""
    return Work(alu=3 * packets, accesses={"rank_array": packets})


class MulticastPlan:
    """The exchange on all cores at once, from the tables alone."""

    def __init__(self, replay: Replay, sizes: np.ndarray, edges: np.ndarray) -> None:
        self.routing = routing = lay_routes(replay.context, replay.platform["router_entries"], sizes, edges)
        self._replay, self._receivers = replay, routing.receivers
        senders = np.zeros(len(routing.trees.links), np.int64)
        senders[routing.key_of] = np.repeat(np.arange(len(sizes)), sizes)
        packets = np.bincount(routing.key_of[routing.is_sent], minlength=len(senders))

        def by_core(ranks: np.ndarray, counts: np.ndarray) -> np.ndarray:
            return np.bincount(ranks, counts, len(sizes)).astype(np.int64)

        self._senders = senders[routing.keys]
        self._sent, self._hops = by_core(senders, packets), by_core(senders, packets * routing.trees.hops)
        self._received = by_core(routing.receivers, packets[routing.keys])
        self._packets = packets
        self._busiest_link = max(routing.trees.loads(packets).values(), default=0)
        self._storing = replay.price([_storing(count) for count in (self._sent + self._received).tolist()])
        sending = int(self._sent.max()) * replay.costs.timing.packet_interval / PS_PER_S
        load, self.notes = multicast_load(replay.platform, int(self._sent.sum()), len(replay.context.cores_on), sending)
        self.facts = {"vertices_per_key": routing.vertices_per_key, **load}

    def with_traffic(self, ledger: Ledger, exchanges: int) -> Ledger:
        """Give a run's ledger the traffic of this many exchanges, which it has taken for broadcasts."""
        context, table = self._replay.context, ledger.activity["pairs"]
        others = np.column_stack(list(table.values()))
        is_broadcast = others[:, 1] == EVERY_CORE
        others[is_broadcast, 2] -= exchanges * self._sent[others[is_broadcast, 0]]
        packets = exchanges * self._packets
        delivered = np.column_stack([self._senders, self._receivers, packets[self.routing.keys]])
        on_trees = Counter(self.routing.trees.loads(packets)) + link_loads(self._replay.platform, context, others)
        seconds, pairs = float(ledger.clock_seconds.max()), np.concatenate([others, delivered])
        ledger.activity |= traffic_tables(self._replay.platform, pairs, on_trees, seconds)
        return ledger

    def exchange(self) -> None:
        """Charge one exchange. A core is done once it has sent, and handled all it gets; a full link holds all back."""
        replay, timing, board = self._replay, self._replay.costs.timing, self._replay.board
        replay.barrier()
        began = board.clock.copy()
        sent_by = np.maximum(
            began + self._sent * timing.packet_interval, began.min() + self._busiest_link * timing.link
        )
        replay.spend("communication", self._sent * timing.packet_interval + self._received * timing.packet_cpu)
        board.tally["path_pacing"] += self._sent * timing.pacing
        once_sent = board.paths.copy()
        replay.compute(self._storing)
        arrivals = (
            sent_by[self._senders] + flight(timing, board.hops(self._senders, self._receivers)) + timing.packet_cpu
        )
        done = noticed(timing, began[self._receivers], arrivals)
        np.maximum.at(board.clock, self._receivers, done)
        is_last = done == board.clock[self._receivers]
        board.paths[:, self._receivers[is_last]] = once_sent[:, self._senders[is_last]]
        board.tally["data_packets"] += self._sent
        board.tally["packets_received"] += self._received
        board.tally["hops"] += self._hops
        board.tally["payload_router_passes"] += self._hops + self._sent
