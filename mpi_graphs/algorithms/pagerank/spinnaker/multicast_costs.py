"""What it costs to send each value only to the cores that need it: the future work of Forno et al. 2021.

After one barrier, all cores send at once, at SpinMPI's pace: one packet a vertex, with its id as the key and its value
as the payload. A core knows how many packets to expect. A router holds few entries, so where not each vertex gets its
own, runs of 2, 4, 8... vertices share one, and go to every core that needs any of them.
"""

import numpy as np

from mpi_graphs.errors import CapacityError
from mpi_graphs.graph.rows import offsets_for
from mpi_graphs.hardware.spinnaker.costs import Work
from mpi_graphs.hardware.spinnaker.multicast import trees
from mpi_graphs.hardware.spinnaker.replay import Replay


def needs(sizes: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex and each other worker that it links into, once, in order of vertex."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    remote = edges[owner[edges[:, 0]] != owner[edges[:, 1]]].astype(np.int64)
    return np.divmod(np.unique(remote[:, 0] * len(sizes) + owner[remote[:, 1]]), len(sizes))


class MulticastPlan:
    def __init__(self, replay: Replay, sizes: np.ndarray, edges: np.ndarray) -> None:
        self._replay, workers, entries = replay, len(sizes), replay.platform["router_entries"]
        vertices, receivers = needs(sizes, edges)
        owner = np.repeat(np.arange(workers), sizes)
        place = np.arange(len(owner)) - offsets_for(sizes)[owner]
        # No router has less than the mean, which rules out the finest keys without laying their trees.
        sent = np.unique(vertices)
        self.vertices_per_key = 1
        while len(sent) > self.vertices_per_key * entries * len(replay.context.cores_on):
            self.vertices_per_key *= 2
        while True:
            opens_key = place % self.vertices_per_key == 0
            key_of, senders = np.cumsum(opens_key) - 1, owner[opens_key]
            keys, self._receivers = np.divmod(np.unique(key_of[vertices] * workers + receivers), workers)
            laid = trees(replay.context, senders, keys, self._receivers)
            if laid.routers.sum(axis=0).max() <= entries:
                break
            if self.vertices_per_key >= sizes.max():
                raise CapacityError(f"a router has {entries} entries, too few for a key from each of {workers} cores")
            self.vertices_per_key *= 2

        packets = np.bincount(key_of[sent], minlength=len(senders))
        self._senders = senders[keys]
        self._sent, self._hops, self._received = (
            np.bincount(ranks, counts, workers).astype(np.int64)
            for ranks, counts in ((senders, packets), (senders, packets * laid.hops), (self._receivers, packets[keys]))
        )
        self._busiest_link = int((packets @ laid.links).max(initial=0))
        handled = (self._sent + self._received).tolist()
        self._storing = replay.price([Work(alu=3 * n, accesses={"rank_array": n}) for n in handled])

    def exchange(self) -> None:
        """A core is done when it has sent, and has handled all that it gets; a full link holds all back."""
        replay, costs, board = self._replay, self._replay.costs, self._replay.board
        replay.barrier()
        began = board.clock.copy()
        sent_by = np.maximum(began + self._sent * costs.packet_interval, began.min() + self._busiest_link * costs.link)
        replay.spend("communication", self._sent * costs.packet_interval + self._received * costs.packet_cpu)
        replay.compute(self._storing)
        arrivals = sent_by[self._senders] + costs.flight(board.hops(self._senders, self._receivers)) + costs.packet_cpu
        np.maximum.at(board.clock, self._receivers, costs.noticed(began[self._receivers], arrivals))
        board.tally["data_packets"] += self._sent
        board.tally["packets_received"] += self._received
        board.tally["hops"] += self._hops
        board.tally["payload_router_passes"] += self._hops + self._sent
