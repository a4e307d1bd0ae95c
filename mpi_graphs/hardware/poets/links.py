"""Queues at the links between FPGAs and at the networks on chip, advanced one window of time after another.

Each resource is a fluid queue: a window's messages add their bytes, and it drains at its bandwidth. A message waits as
long as the fullest queue on its route. Senders are held back while that exceeds the link's buffer.
"""

import numpy as np

from mpi_graphs import jit
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.hardware.poets.costs import Costs

#: For each pair of FPGAs: when the queues let its next message through, how far apart its messages follow, and the
#: time before which its senders are held back.
PAIR = np.dtype([("clear_at", "f8"), ("spacing", "f8"), ("gate", "i8")])


class Links:
    def __init__(self, cluster: Cluster, costs: Costs) -> None:
        self._routes, self._buffer_time = cluster.routes(), costs.link_buffer_time
        self._service = np.repeat([costs.noc_time, costs.link_time], [cluster.fpgas, 4 * cluster.fpgas])
        self._free_at = np.zeros(len(self._service))
        self.pairs = np.zeros(cluster.fpgas**2, PAIR)
        #: The messages that each resource has carried.
        self.carried = np.zeros(len(self._service), np.int64)

    def load(self, counts: np.ndarray, now: int) -> None:
        """`counts[source, target]` messages were sent in the window that began at `now`."""
        flat = counts.reshape(-1)
        arrays = (self._routes, self._service, self._free_at, self.carried, self.pairs)
        _load(np.flatnonzero(flat), flat, now, self._buffer_time, *arrays)


@jit.helper
def _last_free(route: np.ndarray, free_at: np.ndarray, now: int) -> float:
    latest = float(now)
    for resource in route:
        if resource >= 0:
            latest = max(latest, free_at[resource])
    return latest


@jit.kernel
def _load(
    active: np.ndarray,
    counts: np.ndarray,
    now: int,
    buffer_time: float,
    routes: np.ndarray,
    service: np.ndarray,
    free_at: np.ndarray,
    carried: np.ndarray,
    pairs: np.ndarray,
) -> None:
    for pair in active:
        pairs[pair]["clear_at"] = _last_free(routes[pair], free_at, now)
    for pair in active:
        for resource in routes[pair]:
            if resource >= 0:
                free_at[resource] = max(free_at[resource], now) + counts[pair] * service[resource]
                carried[resource] += counts[pair]
    for pair in active:
        done = _last_free(routes[pair], free_at, now)
        pairs[pair]["spacing"] = (done - pairs[pair]["clear_at"]) / counts[pair]
        pairs[pair]["gate"] = int(done - buffer_time)
