"""Queues at the links between FPGAs and at the networks on chip, advanced one window of time after another.

Each resource is a fluid queue: a window's messages add their bytes, and it drains at its bandwidth. A message waits as
long as the fullest queue on its route. Senders are held back while that exceeds the link's buffer.
"""

from typing import NamedTuple

import numpy as np

from mpi_graphs.hardware.ledger import Columns
from mpi_graphs.hardware.poets.cluster import LINK_WAYS, Cluster
from mpi_graphs.hardware.poets.costs import Costs
from mpi_graphs.kernels import jit

#: For each pair of FPGAs: when the queues let its next message arrive, how far apart its messages follow, the time
#: before which its senders are held back, its flight with empty queues, and its messages so far.
PAIR = np.dtype([("arrival", "f8"), ("spacing", "f8"), ("gate", "i8"), ("flight", "i8"), ("messages", "i8")])


class Links(NamedTuple):
    pairs: np.ndarray
    routes: np.ndarray
    buffer_time: float
    #: For each resource: a message's cycles there, when it will be empty, and the messages that it has carried.
    service: np.ndarray
    free_at: np.ndarray
    carried: np.ndarray
    #: Room for the pairs that have messages in a window, and for their numbers.
    active: np.ndarray
    counts: np.ndarray


def empty_links(cluster: Cluster, costs: Costs) -> Links:
    pairs = np.zeros(cluster.fpgas**2, PAIR)
    pairs["flight"] = costs.flights(cluster).reshape(-1)
    service = np.repeat([costs.noc_time, costs.link_time], [cluster.fpgas, 4 * cluster.fpgas])
    free_at, carried = np.zeros(len(service)), np.zeros(len(service), np.int64)
    active, counts = np.zeros((2, len(pairs)), np.int64)
    return Links(pairs, cluster.routes(), costs.link_buffer_time, service, free_at, carried, active, counts)


def loads_table(links: Links, cluster: Cluster, end: int) -> Columns:
    """A row for each link that carried a message, with the share of the time until `end` that those took."""
    used = np.flatnonzero(links.carried[cluster.fpgas :])
    senders, ways = np.divmod(used, len(LINK_WAYS))
    places = np.array(cluster.places)[senders] + np.array(LINK_WAYS)[ways]
    receivers = np.array([cluster.places.index(tuple(place)) for place in places.tolist()], np.int64)
    messages = links.carried[cluster.fpgas + used]
    shares = messages * links.service[cluster.fpgas + used] / end
    return {"from_fpga": senders, "to_fpga": receivers, "messages": messages, "busy_share": shares}


def pairs_table(links: Links, cluster: Cluster) -> Columns:
    """Return a row for each FPGA and each to which it sent messages, itself included."""
    used = np.flatnonzero(links.pairs["messages"])
    senders, receivers = np.divmod(used, cluster.fpgas)
    return {"from": senders, "to": receivers, "messages": links.pairs["messages"][used]}


@jit.helper
def load_links(links: Links, active_count: int, now: int) -> None:
    """Add the messages of the window that began at `now`, which stand in `active` and `counts`."""
    for i in range(active_count):
        links.pairs[links.active[i]]["arrival"] = _last_free(links, links.active[i], now)
    for i in range(active_count):
        for resource in links.routes[links.active[i]]:
            if resource < 0:
                break
            links.free_at[resource] = max(links.free_at[resource], now) + links.counts[i] * links.service[resource]
            links.carried[resource] += links.counts[i]
    for i in range(active_count):
        pair, done = links.pairs[links.active[i]], _last_free(links, links.active[i], now)
        pair["spacing"] = (done - pair["arrival"]) / links.counts[i]
        pair["arrival"] += pair["flight"]
        pair["messages"] += links.counts[i]
        pair["gate"] = int(done - links.buffer_time)


@jit.helper
def _last_free(links: Links, pair: int, now: int) -> float:
    latest = float(now)
    for resource in links.routes[pair]:
        if resource < 0:
            break
        latest = max(latest, links.free_at[resource])
    return latest
