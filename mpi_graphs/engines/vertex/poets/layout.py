"""A job laid out on the cluster: its devices in order of thread, each with the rank that emulates its FPGA."""

import numpy as np

from mpi_graphs.engines.vertex.poets.hubs import devices_of
from mpi_graphs.engines.vertex.poets.mapping import map_to_threads
from mpi_graphs.engines.vertex.poets.state import EDGE, NONE, THREAD
from mpi_graphs.engines.vertex.program import VertexJob
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.graph.csr import CSR, offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.shuffle import shuffle_to_rows
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.hardware.poets.costs import Costs
from mpi_graphs.hardware.poets.memory import Memory
from mpi_graphs.messages.message import Message

MAX_WEIGHT = 2**16 - 1
_MAX_DEVICES = 2**30


class Layout:
    """A job's devices at their *positions*: their places in order of thread. Every rank has a few integers for each."""

    def __init__(self, job: VertexJob, cluster: Cluster, costs: Costs, mapping: str) -> None:
        graph, comm = job.graph, job.graph.comm
        if graph.vertex_count > _MAX_DEVICES:
            raise CapacityError(f"the emulation of {costs.platform.name} takes at most {_MAX_DEVICES:,} vertices")
        check_weights(graph, job.weights, costs.platform.name)
        most_edges = costs.platform["most_edges_per_vertex"] if job.program.splits_hubs else None
        devices = devices_of(graph, job.weights, most_edges)
        self.copies = len(devices.copy_of)
        thread_of = map_to_threads(comm, devices, graph.vertex_count + self.copies, cluster, mapping)
        order = np.argsort(thread_of, kind="stable")
        position = np.empty(len(order), np.int32)
        position[order] = np.arange(len(order))
        pins = job.program.pins
        lists, targets = position[devices.sources], position[devices.targets]
        if pins > 1:
            lists = lists.astype(np.int64) * pins + job.edge_pins
        lengths = comm.sum(np.bincount(lists, minlength=len(order) * pins))

        #: The number of devices on each thread of the machine.
        self.hosted = np.bincount(thread_of, minlength=cluster.threads)
        thread_starts = offsets_for(self.hosted)
        program = job.program
        self.memory = Memory(costs, program.state_bytes, program.message_bytes, self.hosted, program.extra_edge_bytes)
        bytes_before = offsets_for(self.memory.list_bytes(lengths))[thread_starts * pins]
        self.memory_bytes = self.memory.used(np.diff(bytes_before), cluster)

        self.fpga_bounds = cluster.fpga_bounds(comm.size)
        self.own_fpgas = slice(*self.fpga_bounds[comm.rank : comm.rank + 2].tolist())
        self.bounds = thread_starts[self.fpga_bounds * cluster.threads_per_fpga]
        self.first, stop = self.bounds[comm.rank : comm.rank + 2].tolist()
        hosts_before = offsets_for(self.hosted > 0)
        self._take_own_threads(cluster, thread_starts, hosts_before)

        own_lengths = lengths[self.first * pins : stop * pins]
        rows = shuffle_to_rows(comm, self.bounds * pins, own_lengths, lists, targets, devices.weights)
        del lists, targets
        self.offsets = rows.offsets
        rows_by_device, thread_at = rows._replace(offsets=rows.offsets[::pins]), thread_of[order]
        self.edges = _routed(rows_by_device, thread_at, self.first, cluster, costs)
        self.edges["thread"] = hosts_before[thread_at].astype(np.int32)[rows.targets]

        own = order[self.first : stop]
        vertex_of = np.concatenate([np.arange(graph.vertex_count), devices.copy_of])
        self.is_original = own < graph.vertex_count
        self.vertices = graph.fetch(job.vertices, vertex_of[own])

    def _take_own_threads(self, cluster: Cluster, thread_starts: np.ndarray, hosts_before: np.ndarray) -> None:
        """Set up this rank's threads. For each of the machine's, `hosts_before` counts earlier ones with a device."""
        first_thread = self.own_fpgas.start * cluster.threads_per_fpga
        stop_thread = self.own_fpgas.stop * cluster.threads_per_fpga
        #: Where the devices of each of this rank's FPGAs start among the rank's.
        self.fpga_starts = thread_starts[first_thread : stop_thread + 1 : cluster.threads_per_fpga] - self.first
        #: This rank's threads that host any.
        self.hosts = first_thread + np.flatnonzero(self.hosted[first_thread:stop_thread])
        self.first_thread = int(hosts_before[first_thread])
        self.threads = _idle_threads(self.hosts - first_thread, cluster)
        self.threads["first"] = thread_starts[self.hosts] - self.first
        self.threads["stop"] = thread_starts[self.hosts + 1] - self.first


def _idle_threads(numbers: np.ndarray, cluster: Cluster) -> np.ndarray:
    threads = np.zeros(len(numbers), THREAD)
    threads["inbox_first"] = threads["inbox_last"] = threads["stack_top"] = NONE
    threads["fpga"], threads["tile"] = np.divmod(numbers // cluster.threads_per_tile, cluster.tiles_per_fpga)
    fpga_first = np.searchsorted(threads["fpga"], threads["fpga"])
    for part, size in (("core", cluster.threads_per_core), ("tile", cluster.threads_per_tile)):
        groups = numbers // size
        threads[f"{part}_first"] = np.searchsorted(groups, groups) - fpga_first
        threads[f"{part}_stop"] = np.searchsorted(groups, groups + 1) - fpga_first
    return threads


def _routed(rows: CSR, thread_at: np.ndarray, first: int, cluster: Cluster, costs: Costs) -> np.ndarray:
    edges = np.empty(len(rows.targets), EDGE)
    tile_at = (thread_at // cluster.threads_per_tile).astype(np.uint16)
    edges["target"], edges["weight"], edges["tile"] = rows.targets, rows.weights, tile_at[rows.targets]
    source_tiles = np.repeat(tile_at[first : first + len(rows.offsets) - 1], np.diff(rows.offsets))
    source_fpgas, source_places = np.divmod(source_tiles, cluster.tiles_per_fpga)
    target_fpgas, target_places = np.divmod(edges["tile"], cluster.tiles_per_fpga)
    on_chip = (cluster.tile_hops * costs.platform["tile_hop_cycles"]).astype(np.uint32)
    edges["flight"] = costs.flights(cluster).astype(np.uint32)[source_fpgas, target_fpgas]
    edges["flight"] += on_chip[source_places, target_places]
    return edges


def check_weights(graph: Graph, weights: np.ndarray | None, platform: str) -> None:
    with graph.comm.together():
        unfit = [] if weights is None else weights[(weights != np.round(weights)) | (weights > MAX_WEIGHT)]
        if len(unfit):
            raise InputError(
                f"weights on {platform} are whole numbers up to {MAX_WEIGHT:,}, and one is {unfit[0]}; "
                + Message("multiply and round them with {weight_scale}, or use {platform='native'}")
            )
