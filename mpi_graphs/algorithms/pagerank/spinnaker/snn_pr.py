"""SNN-PR (Blin et al. 2018, as in Forno et al. 2021, section 2.4): vertices as neurons, ranks as multicast payloads.

There is no barrier. At each tick of the machine's timer, a core that has counted all the packets of its iteration
computes new ranks and sends them. Packets wait in a small queue for the core to fetch their synapses; one that finds it
full is lost. A core whose count stands still for some ticks gives that iteration up.
"""

from typing import NamedTuple

import numpy as np

from mpi_graphs.kernels import jit

#: Ranks are unsigned 0.32 fixed point. A payload's low bits carry the iteration, which selects a buffer.
ONE, ITERATION_BITS = 2**32, 2
BUFFERS = 1 << ITERATION_BITS

PACKET = np.dtype([("time", "i8"), ("source", "i8"), ("payload", "i8")])


class Limits(NamedTuple):
    """A core's limits. In picoseconds: the time step, how long its sending lasts, a packet's and a synapse's cost."""

    time_step: int
    sending: int
    per_packet: int
    per_synapse: int
    queue_length: int
    patience: int


class NeuronCore:
    def __init__(
        self, first: int, out_degrees: np.ndarray, synapses: np.ndarray, vertex_count: int, damping: float
    ) -> None:
        """Set up a core. `synapses` are the edges into its vertices: (source, destination) rows, sorted by source."""
        self.first, self._out_degrees, self._vertex_count = first, out_degrees, vertex_count
        self.sources = synapses[:, 0].astype(np.int64)
        self._targets = synapses[:, 1].astype(np.int64) - first
        self._damping = round(damping * 2**31)
        self.ranks = np.full(len(out_degrees), min(ONE // vertex_count, ONE - 1))
        self._sums = np.zeros((BUFFERS, len(out_degrees)), np.int64)
        self._counts = np.zeros(BUFFERS, np.int64)
        self._queue, self._finishes = np.empty(0, PACKET), np.empty(0, np.int64)
        self.iteration = self.change = self.lost = self.given_up = self._stalled_ticks = 0
        self._last_count = -1

    def fire(self, now: int, limits: Limits) -> np.ndarray:
        """A packet for each vertex that has out-links: its rank, divided by their number."""
        senders = np.flatnonzero(self._out_degrees)
        packets = np.empty(len(senders), PACKET)
        packets["time"] = now + np.arange(len(senders)) * limits.sending // max(len(senders), 1)
        packets["source"], shares = self.first + senders, self.ranks[senders] // self._out_degrees[senders]
        packets["payload"] = shares >> ITERATION_BITS << ITERATION_BITS | self.iteration % BUFFERS
        return packets

    def receive(self, packets: np.ndarray, until: int, limits: Limits) -> int:
        """Queue packets, given in order of arrival, and add up those that are done by `until`. Returns the number of
        synapses that the queued ones have."""
        synapses = np.searchsorted(self.sources, packets["source"], "right") - np.searchsorted(
            self.sources, packets["source"]
        )
        costs = limits.per_packet + limits.per_synapse * synapses
        finishes = np.concatenate([self._finishes, np.empty(len(packets), np.int64)])
        is_kept = _serve(packets["time"].copy(), costs, finishes, len(self._finishes), limits.queue_length)
        self.lost += int(np.count_nonzero(~is_kept))
        queue = np.concatenate([self._queue, packets[is_kept]])
        done = int(np.searchsorted(finishes[: len(queue)], until, "right"))
        self._add_up(queue[:done])
        self._queue, self._finishes = queue[done:], finishes[done : len(queue)]
        return int(synapses[is_kept].sum())

    def tick(self, patience: int) -> bool:
        """End a time step, and tell whether the core has moved on to its next iteration."""
        slot = self.iteration % BUFFERS
        self._stalled_ticks = self._stalled_ticks + 1 if self._counts[slot] == self._last_count else 0
        self._last_count = int(self._counts[slot])
        if self._counts[slot] >= len(self.sources):
            jump = (2**31 - self._damping) * 2 // self._vertex_count
            ranks = np.minimum(jump + (self._damping * np.minimum(self._sums[slot], ONE - 1) >> 31), ONE - 1)
            self.ranks, self.change = ranks, int(np.abs(ranks - self.ranks).sum())
        elif self._stalled_ticks >= patience:
            self.given_up += 1
        else:
            return False
        self._sums[slot] = self._counts[slot] = 0
        self.iteration, self._last_count = self.iteration + 1, -1
        return True

    def _add_up(self, packets: np.ndarray) -> None:
        starts, stops = (np.searchsorted(self.sources, packets["source"], side) for side in ("left", "right"))
        payloads = np.repeat(packets["payload"], stops - starts)
        synapses = np.arange(len(payloads)) + np.repeat(stops - np.cumsum(stops - starts), stops - starts)
        slots = payloads % BUFFERS
        np.add.at(self._sums, (slots, self._targets[synapses]), payloads - slots)
        self._counts += np.bincount(slots, minlength=BUFFERS)


@jit.kernel
def _serve(arrivals: np.ndarray, costs: np.ndarray, finishes: np.ndarray, count: int, queue_length: int) -> np.ndarray:
    """Append to the first `count` of `finishes` when each packet is done. Returns which of them found room."""
    is_kept = np.zeros(len(arrivals), np.bool_)
    for i in range(len(arrivals)):
        if count <= queue_length or finishes[count - queue_length - 1] <= arrivals[i]:
            finishes[count] = max(arrivals[i], finishes[count - 1] if count else 0) + costs[i]
            is_kept[i], count = True, count + 1
    return is_kept
