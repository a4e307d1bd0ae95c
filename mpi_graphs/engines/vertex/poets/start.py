"""The emulation's state before the first handler runs."""

import numpy as np

from mpi_graphs.engines.vertex.poets import state as fpga
from mpi_graphs.engines.vertex.poets.layout import Layout
from mpi_graphs.engines.vertex.poets.log import empty_log
from mpi_graphs.engines.vertex.poets.termination import first_barrier
from mpi_graphs.engines.vertex.program import VertexJob
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.hardware.poets.costs import EDGE, INIT, RECEIVE, SEND, STEP, Costs
from mpi_graphs.hardware.poets.links import empty_links

_MOST_SENDS_PER_WINDOW = 16


def window_cycles(costs: Costs) -> int:
    """Return a window's length. No news passes between threads sooner, so no chain of messages falls behind."""
    alone = costs.alone
    return int(min(alone[[RECEIVE, SEND, EDGE]].sum() + costs.latency, _MOST_SENDS_PER_WINDOW * alone[EDGE]))


def first_state(job: VertexJob, layout: Layout, cluster: Cluster, costs: Costs) -> fpga.State:
    threads, own, window = layout.threads, layout.own_fpgas, window_cycles(costs)
    threads["fetched"] = layout.memory.cache.capacity + 1  # so that nothing is in the cache
    all_status = np.zeros((cluster.fpgas, fpga.COUNTS + cluster.fpgas + cluster.tiles_per_fpga), np.int64)
    all_status[:, [fpga.WAKE, fpga.FIRST_ARRIVAL]] = fpga.NEVER
    tiles = np.zeros(cluster.fpgas * cluster.tiles_per_fpga, fpga.TILE)
    tiles["fpga"] = np.arange(len(tiles)) // cluster.tiles_per_fpga
    current = job.program.packets(len(threads) + 1, fpga.ENVELOPE)
    most_sends = 2 * (window // int(costs.alone[EDGE]) + 1)  # a thread may begin a window late
    totalling = costs.totalling(cluster, len(job.program.totals), int(layout.hosted.max()))
    return fpga.State(
        first_fpga=own.start,
        first_thread=layout.first_thread,
        first_position=layout.first,
        pins=job.program.pins,
        receive_slots=costs.platform["receive_slots"],
        window=window,
        most_sends=most_sends,
        durations=costs.durations,
        paces=costs.paces,
        cache=layout.memory.cache,
        sweeps=_sweeps(layout, cluster, costs, job.program.has_quiet_steps),
        clock=np.array([0, fpga.INITS, 0, 0]),
        all_status=all_status,
        links=empty_links(cluster, costs),
        tiles=tiles,
        barrier=first_barrier(*costs.token_flights(cluster), totalling),
        log=empty_log(window),
        given=job.given,
        vertices=layout.vertices,
        offsets=layout.offsets,
        edges=layout.edges,
        vertex_fetched=np.zeros(len(layout.vertices), np.int64),
        list_fetched=np.zeros(len(layout.offsets), np.int64),
        status=all_status if job.graph.comm.size == 1 else all_status[own].copy(),
        memory_free_at=np.zeros((own.stop - own.start, 2)),
        fpga_starts=np.searchsorted(threads["fpga"], np.arange(own.stop - own.start + 1)),
        threads=threads,
        wake=np.full(len(threads), fpga.NEVER),
        free_at=np.zeros(len(threads), np.int64),
        due=np.zeros(cluster.threads_per_fpga + 1, np.uint32),
        is_due=np.zeros(cluster.threads_per_fpga + 8, np.uint8),
        is_busy=np.zeros(cluster.threads_per_fpga, np.uint8),
        current=current,
        outbox=np.empty(len(threads) * most_sends, current.dtype),
        pool=np.zeros(1, current.dtype),
        free=np.zeros(1, np.int32),
    )


def _sweeps(layout: Layout, cluster: Cluster, costs: Costs, has_quiet_steps: bool) -> fpga.Sweeps:
    hosted, memory, hosts = layout.hosted, layout.memory, layout.hosts
    on_core = _sharers(hosted, cluster.threads_per_core)[hosts]
    on_tile = _sharers(hosted, cluster.threads_per_tile)[hosts]
    waiting, least = memory.sweep_bounds(cluster)
    return fpga.Sweeps(
        issuing=np.stack([hosted[hosts] * costs.durations[on_core, on_tile, action] for action in (INIT, STEP)]),
        paces=costs.paces[on_core, on_tile],
        waiting=waiting[hosts],
        least=least[hosts],
        counted=np.zeros(len(hosts), np.int64),
        stalled=np.zeros(len(hosts), np.int64),
        fits=memory.vertex_bytes[layout.hosts] <= memory.cache.capacity,
        is_stirred=np.ones(len(layout.hosts) + 8, np.uint8),
        has_quiet_steps=has_quiet_steps,
    )


def _sharers(hosted: np.ndarray, group: int) -> np.ndarray:
    """Count, for each thread, how many of its group host any vertex."""
    return np.count_nonzero(hosted.reshape(-1, group), axis=1).repeat(group)
