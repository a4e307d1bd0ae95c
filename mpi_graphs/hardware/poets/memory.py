"""Where a thread's vertices and edges lie, and what it costs to fetch them into its cache."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.errors import CapacityError
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.hardware.poets.costs import Costs
from mpi_graphs.messages.message import Message

DRAM, SRAM = range(2)
_TIERS = ("dram", "sram")


class Cache(NamedTuple):
    """A thread's cache as kernels see it. A line stays until the thread has fetched `capacity` bytes more."""

    capacity: int
    line: int
    edge_bytes: int
    vertex_bytes: int
    #: The bytes of a vertex that one handler touches, and the capacity as it counts for them.
    touched: int
    vertex_capacity: int
    #: 1 where two vertices share a line, or else 0.
    sharing_shift: int
    vertex_tier: int
    #: By tier, in cycles: a line's latency, and how long a byte occupies the FPGA's memory.
    latency: tuple[float, float]
    service: tuple[float, float]


class Memory:
    """The threads' memory. Edges lie in DRAM; vertices (`hosted` on each thread) in SRAM if all threads' fit."""

    def __init__(
        self, costs: Costs, state_bytes: int, message_bytes: int, hosted: np.ndarray, extra_edge_bytes: int = 0
    ) -> None:
        self._platform = platform = costs.platform
        line, header = platform["cache_line_bytes"], platform["vertex_header_bytes"]
        vertex_bytes = _rounded_up(max(state_bytes + header, 1), -(-line // 2))
        #: Of each thread's vertices.
        self.vertex_bytes = hosted * vertex_bytes
        touched = _rounded_up(min(vertex_bytes, max(message_bytes + header, 1)), line)
        latencies = [float(platform[f"{tier}_latency_ns"] * 1e-9 * costs.hertz) for tier in _TIERS]
        services = [costs.hertz / (platform[f"{tier}_bandwidth_gb_per_s"] * 1e9) for tier in _TIERS]
        capacity = max(platform["cache_bytes"] - platform["runtime_cache_bytes"], 0)
        self.cache = Cache(
            capacity=capacity,
            line=line,
            edge_bytes=platform["edge_bytes"] + extra_edge_bytes,
            vertex_bytes=vertex_bytes,
            touched=touched,
            vertex_capacity=capacity * touched // max(vertex_bytes, touched),
            sharing_shift=int(2 * vertex_bytes <= line),
            vertex_tier=SRAM if self.vertex_bytes.max() <= platform["sram_bytes_per_thread"] else DRAM,
            latency=(latencies[DRAM], latencies[SRAM]),
            service=(services[DRAM], services[SRAM]),
        )

    def list_bytes(self, lengths: np.ndarray) -> np.ndarray:
        """Return the bytes of edge lists of these lengths. Each begins on a line of its own, and ends with a mark."""
        return _rounded_up((lengths + 1) * self.cache.edge_bytes, self.cache.line)

    def used(self, edge_bytes: np.ndarray, cluster: Cluster) -> dict[str, np.ndarray]:
        """Return the bytes used by tier and FPGA, given those of each thread's edges. Refuse what exceeds the DRAM."""
        used = np.stack([edge_bytes, np.zeros_like(edge_bytes)])
        used[self.cache.vertex_tier] += self.vertex_bytes
        by_fpga = used.reshape(len(_TIERS), cluster.fpgas, -1).sum(axis=2)
        if (most := by_fpga[DRAM].max()) > self._platform["dram_bytes"]:
            raise CapacityError(
                f"out of memory on {self._platform.name}: an FPGA needs {most:,} bytes and has "
                f"{self._platform['dram_bytes']:,}; "
                + Message("use more {boxes}, a smaller job, or {platform='native'}")
            )
        return dict(zip(_TIERS, by_fpga, strict=True))

    def sweep_bounds(self, cluster: Cluster) -> tuple[np.ndarray, np.ndarray]:
        """Return the cycles that each thread waits in a pass over all its vertices, and the least that the pass takes.

        If they exceed its cache it misses every line, and cannot end before the memory has served all such threads.
        """
        cache, tier = self.cache, self.cache.vertex_tier
        missed = np.where(self.vertex_bytes > cache.capacity, self.vertex_bytes, 0)
        sharers = np.count_nonzero(missed.reshape(cluster.fpgas, -1), axis=1).repeat(cluster.threads_per_fpga)
        waiting, least = missed / cache.line * cache.latency[tier], missed * sharers * cache.service[tier]
        return waiting.astype(np.int64), least.astype(np.int64)


def _rounded_up(size: Any, unit: int) -> Any:
    return -(-size // unit) * unit
