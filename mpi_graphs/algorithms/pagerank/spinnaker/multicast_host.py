"""MPI-PR with each value sent only to the workers that need it, by the protocol of `multicast_costs.py`.

The packets travel between the ranks, and each core is charged for those that it sent and got.
"""

from collections.abc import Mapping

import numpy as np

from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.instance import Iteration, PageRankInstance
from mpi_graphs.algorithms.pagerank.spinnaker import fixed_point as fixed
from mpi_graphs.algorithms.pagerank.spinnaker.mpi_pr_host import MeteredWorker, check_size, edge_list, results
from mpi_graphs.algorithms.pagerank.spinnaker.multicast_costs import Routing, lay_routes, storing
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi import SpinComm
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.costs import PS_PER_S

_PACKET = np.dtype([("vertex", "i8"), ("value", fixed.WORD), ("arrival", "i8")])


class _SelectiveWorker(MeteredWorker):
    def follow(self, routing: Routing, host: Communicator) -> None:
        """Take this core's part of the tables: a copy of each of its packets for each core that gets the key."""
        sent = self.first + np.flatnonzero(routing.is_sent[self.first : self.first + self.k])
        keys = routing.key_of[sent]
        starts, stops = (np.searchsorted(routing.keys, keys, side) for side in ("left", "right"))
        copies = stops - starts
        receivers = routing.receivers[np.arange(copies.sum()) + np.repeat(stops - np.cumsum(copies), copies)]
        order = np.argsort(receivers, kind="stable")
        self._copied, receivers = np.repeat(sent, copies)[order], receivers[order]
        self._host, self._route = host, route_by_id(host, np.arange(host.size + 1), receivers)
        hops = np.array([self.comm.context.hops(host.rank, other) for other in range(host.size)])
        self._flights = self.comm.seats[0].core.costs.flight(hops[receivers])
        self._sent, self._hops = len(sent), int(routing.trees.hops[keys].sum())
        self._busiest_link = int(host.sum(routing.trees.links[keys].sum(axis=0)).max(initial=0))
        #: In picoseconds, of the last exchange.
        self.trading = 0

    def exchange(self) -> None:
        core = self.comm.seats[0].core
        costs, entered = core.costs, self._host.max(core.clock)
        self.comm.Barrier()
        began = core.clock
        links_drained = min(self._host.allgather(began)) + self._busiest_link * costs.link
        packets = np.empty(len(self._copied), _PACKET)
        packets["vertex"], packets["value"] = self._copied, self.rank_array[self._copied]
        packets["arrival"] = max(began + self._sent * costs.packet_interval, links_drained) + self._flights
        arrived = self._route.send(packets)
        self.rank_array[arrived["vertex"]] = arrived["value"]

        core.spend("communication", self._sent * costs.packet_interval + len(arrived) * costs.packet_cpu)
        self.comm.compute(storing(self._sent + len(arrived)))
        if len(arrived):
            core.wait_until(costs.noticed(began, int(arrived["arrival"].max()) + costs.packet_cpu))
        counts = {"data_packets": self._sent, "packets_received": len(arrived), "hops": self._hops}
        core.book((counts | {"payload_router_passes": self._hops + self._sent}).items())
        self.trading = self._host.max(core.clock) - entered


def run(
    instance: PageRankInstance,
    platform: Platform,
    rings: int | None = None,
    cores: int | None = None,
    pin: Mapping[str, str] | None = None,
) -> Run:
    graph, host = instance.graph, instance.graph.comm
    check_size(graph, platform)
    stopwatch = Stopwatch()
    iteration = Iteration(instance.settings, rounding.floor(instance, fixed.NAME))
    with stopwatch("build"):
        comm, edges = SpinComm(platform, host, rings=rings, cores=cores, wire="bulk"), edge_list(graph)
        worker = _SelectiveWorker(comm, instance, pin or {})
        routing = host.bcast(lambda: lay_routes(comm.context, platform["router_entries"], worker.sizes, edges))
        worker.follow(routing, host)
    with stopwatch("solve"):
        worker.run(edges, iteration)
    context = comm.context.describe() | {
        "exchange_seconds": worker.trading * iteration.count / PS_PER_S,
        "vertices_per_key": routing.vertices_per_key,
    }
    return iteration.finish(
        results(graph, worker, iteration), fixed.NAME, stopwatch, ledger=comm.ledger(), context=context
    )
