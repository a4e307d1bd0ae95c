"""A job laid out on the cluster: its devices in order of thread, each with the rank that emulates its FPGA."""

import numpy as np

from mpi_graphs.engines.vertex.poets.hubs import devices_of
from mpi_graphs.engines.vertex.poets.mapping import map_to_threads
from mpi_graphs.engines.vertex.poets.state import EDGE, NONE, THREAD
from mpi_graphs.engines.vertex.program import Job
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.graph.rows import Rows, offsets_for
from mpi_graphs.graph.shuffle import shuffle_to_rows
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.hardware.poets.costs import Costs

MAX_WEIGHT = 2**16 - 1
_MAX_DEVICES = 2**30


class Layout:
    """A device's *position* is its place in order of thread. Every rank holds a few integers for each device."""

    def __init__(self, job: Job, cluster: Cluster, costs: Costs, mapping: str) -> None:
        graph, comm = job.graph, job.graph.comm
        if graph.vertex_count > _MAX_DEVICES:
            raise CapacityError(f"the emulation of {costs.platform.name} takes at most {_MAX_DEVICES:,} vertices")
        check_weights(graph, job.weights, costs.platform.name)
        most_edges = costs.platform["most_edges_per_vertex"] if job.program.splits_hubs else None
        devices = devices_of(graph, job.weights, most_edges)
        self.copies = len(devices.copy_of)
        thread_of = map_to_threads(graph, self.copies, cluster, mapping)
        order = np.argsort(thread_of, kind="stable")
        position = np.empty(len(order), np.int32)
        position[order] = np.arange(len(order))
        sources, targets = position[devices.sources], position[devices.targets]

        degrees = comm.sum(np.bincount(sources, minlength=len(order)))
        thread_starts = offsets_for(np.bincount(thread_of, minlength=cluster.threads))
        hosted, edges = np.diff(thread_starts), np.diff(offsets_for(degrees)[thread_starts])
        self.memory_bytes = costs.footprint(hosted, edges).reshape(cluster.fpgas, -1).sum(axis=1)
        costs.check_memory(self.memory_bytes)

        self.fpga_bounds = cluster.fpga_bounds(comm.size)
        self.bounds = thread_starts[self.fpga_bounds * cluster.threads_per_fpga]
        first_thread, stop_thread = self.fpga_bounds[comm.rank : comm.rank + 2] * cluster.threads_per_fpga
        self.first, stop = self.bounds[comm.rank : comm.rank + 2].tolist()
        #: Where the devices of each of this rank's FPGAs start among the rank's.
        self.fpga_starts = thread_starts[first_thread : stop_thread + 1 : cluster.threads_per_fpga] - self.first
        hosts_before = offsets_for(hosted > 0)
        hosts = first_thread + np.flatnonzero(hosted[first_thread:stop_thread])
        self.first_thread, self.threads = int(hosts_before[first_thread]), _idle_threads(hosts - first_thread, cluster)
        self.threads["first"], self.threads["stop"] = (thread_starts[hosts + i] - self.first for i in (0, 1))
        self.threads["miss_rate"] = costs.miss_rates(hosted, edges)[hosts]
        rows = shuffle_to_rows(comm, self.bounds, degrees[self.first : stop], sources, targets, devices.weights)
        del sources, targets
        self.offsets, self.edges = rows.offsets, _routed(rows, thread_of[order], self.first, cluster, costs)
        self.edges["thread"] = hosts_before[thread_of[order]].astype(np.int32)[rows.targets]

        own = order[self.first : stop]
        self._graph, self.is_original = graph, own < graph.vertex_count
        self.vertices = graph.fetch(job.vertices, np.concatenate([np.arange(graph.vertex_count), devices.copy_of])[own])

    def brought_home(self) -> np.ndarray:
        """The vertices' states, without the copies, on the ranks that own them in the graph. Collective."""
        graph, originals = self._graph, self.vertices[self.is_original]
        originals = originals[np.argsort(originals["id"])]
        arrived = route_by_id(graph.comm, graph.bounds, originals["id"]).send(originals)
        return arrived[np.argsort(arrived["id"])]


def _idle_threads(numbers: np.ndarray, cluster: Cluster) -> np.ndarray:
    threads, cores = np.zeros(len(numbers), THREAD), numbers // cluster.threads_per_core
    threads["inbox_first"] = threads["inbox_last"] = threads["stack_top"] = NONE
    threads["fpga"] = numbers // cluster.threads_per_fpga
    threads["core_first"], threads["core_stop"] = np.searchsorted(cores, cores), np.searchsorted(cores, cores + 1)
    return threads


def _routed(rows: Rows, thread_at: np.ndarray, first: int, cluster: Cluster, costs: Costs) -> np.ndarray:
    edges = np.empty(len(rows.targets), EDGE)
    edges["target"], edges["weight"] = rows.targets, rows.weights
    fpga_at, tile_at = (
        each.astype(np.uint16) for each in np.divmod(thread_at // cluster.threads_per_tile, cluster.tiles_per_fpga)
    )
    own, degrees = slice(first, first + len(rows.offsets) - 1), np.diff(rows.offsets)
    edges["fpga"] = fpga_at[rows.targets]
    edges["flight"] = costs.flights(cluster).astype(np.uint32)[np.repeat(fpga_at[own], degrees), edges["fpga"]]
    on_chip = (cluster.tile_hops * costs.platform["tile_hop_cycles"]).astype(np.uint32)
    edges["flight"] += on_chip[np.repeat(tile_at[own], degrees), tile_at[rows.targets]]
    return edges


def check_weights(graph: Graph, weights: np.ndarray | None, platform: str) -> None:
    with graph.comm.together():
        unfit = [] if weights is None else weights[(weights != np.round(weights)) | (weights > MAX_WEIGHT)]
        if len(unfit):
            raise InputError(
                f"weights on {platform} are whole numbers up to {MAX_WEIGHT:,}, and one is {unfit[0]}; multiply and "
                "round them with --weight-scale, or use --platform native"
            )
