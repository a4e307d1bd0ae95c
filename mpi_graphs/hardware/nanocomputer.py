"""The time of a streamed graph algorithm on a small computer (Rainey and Gleich 2016, Equation 3).

The equation has no term for computing. A platform may add one, which then comes on top of the time in memory.
"""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.errors import CapacityError
from mpi_graphs.hardware.ledger import Ledger, one_part
from mpi_graphs.hardware.values import Platform
from mpi_graphs.messages.message import Message

MIB = 2**20


class StreamingJob(NamedTuple):
    vertices: int
    edges: int
    #: R: the share of edges whose target's entry lies far from the one before.
    remote_share: float
    #: What all vectors together hold for a vertex.
    bytes_per_vertex: int

    @property
    def file_bytes(self) -> int:
        return 4 * (self.vertices + self.edges) + 16


def check_fits(platform: Platform, vertices: int, bytes_per_vertex: int) -> None:
    if vertices * bytes_per_vertex > platform["memory_bytes"]:
        raise CapacityError(
            f"the vectors take {vertices * bytes_per_vertex:,} bytes, and {platform.name} has "
            f"{platform['memory_bytes']:,}; " + Message("use {platform='native'}")
        )


def is_resident(platform: Platform, job: StreamingJob) -> bool:
    """Tell whether the graph stays in memory after its first reading. The paper allows that only on some machines."""
    size = job.file_bytes + job.vertices * job.bytes_per_vertex
    return platform.knows("resident_latency_ns") and size <= platform["memory_bytes"]


def iteration_bounds(platform: Platform, job: StreamingJob) -> dict[str, float]:
    """The seconds that each bottleneck allows an iteration. Without computing, it takes the longest."""
    resident, remote = is_resident(platform, job), job.edges * job.remote_share
    return {
        "I/O bandwidth": 0 if resident else job.file_bytes / (platform["io_bandwidth_mib_per_s"] * MIB),
        "memory bandwidth": remote * platform["cache_line_bytes"] / (platform["memory_bandwidth_mib_per_s"] * MIB),
        "memory latency": remote * platform["resident_latency_ns" if resident else "memory_latency_ns"] * 1e-9,
    }


def computing_seconds(platform: Platform, job: StreamingJob) -> float:
    """Return the seconds that one iteration spends computing."""
    counts = {"compute_ns_per_edge": job.edges, "compute_ns_per_vertex": job.vertices}
    return sum(1e-9 * platform[key] * count for key, count in counts.items() if platform.knows(key))


def build_ledger(platform: Platform, job: StreamingJob, iterations: int, ranks: int) -> tuple[Ledger, dict[str, Any]]:
    """Return the ledger, and what bounds the run. `waiting` is for the disk; `load` reads a resident graph once."""
    bounds, resident = iteration_bounds(platform, job), is_resident(platform, job)
    io, *in_memory = bounds.values()
    computing, memory = computing_seconds(platform, job), max(in_memory)
    seconds = {
        "load": resident * job.file_bytes / (platform["io_bandwidth_mib_per_s"] * MIB),
        "compute": iterations * computing,
        "memory": iterations * memory,
        "waiting": iterations * max(io - computing - memory, 0),
    }
    joules = {phase: each * platform["power_w"] for phase, each in seconds.items()} if platform.knows("power_w") else {}
    counters = {
        "bytes_read": job.file_bytes * (1 if resident else iterations),
        "remote_accesses": round(job.edges * job.remote_share) * iterations,
    }
    ledger = one_part(
        seconds, joules, counters, {"ram": job.vertices * job.bytes_per_vertex + resident * job.file_bytes}
    )
    if computing:
        bounds["computing"] = computing
    is_waiting = io >= computing + memory
    busy = {name: each for name, each in bounds.items() if name != "I/O bandwidth"}
    context = {
        "bottleneck": "I/O bandwidth" if is_waiting else max(busy, key=busy.__getitem__),
        "remote_share": job.remote_share,
        "resident": resident,
        "iteration_bounds": bounds,
    }
    return ledger.grouped(np.minimum(np.arange(ranks + 1), 1)), context
