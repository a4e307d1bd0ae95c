"""The price of each thing that a POETS thread does, for one program's state and message sizes."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs import jit
from mpi_graphs.errors import CapacityError
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.poets.cluster import Cluster

#: What a thread can do: run the receive handler, run the send handler, send along one edge, and run `init` or `step`.
RECEIVE, SEND, EDGE, STEP = range(4)
_BYTES_IN_BASE_COUNTS = 8


class Rates(NamedTuple):
    """What kernels need of the platform, in cycles."""

    thread_issue: int
    dram_latency: float
    #: How long one cache line occupies an FPGA's memory.
    dram_line: float


class Costs:
    def __init__(self, platform: Platform, state_bytes: int, message_bytes: int) -> None:
        self.platform, self.hertz = platform, platform["clock_mhz"] * 1e6
        line, flit = platform["cache_line_bytes"], platform["flit_bytes"]
        self.vertex_bytes = -(-(state_bytes + platform["vertex_header_bytes"]) // line) * line
        self.wire_bytes = -(-(message_bytes + platform["message_header_bytes"]) // flit) * flit
        extra = -(-max(message_bytes - _BYTES_IN_BASE_COUNTS, 0) // 4) * platform["instructions_per_message_word"]
        #: By kind of action, and so are the cache lines that each touches anew.
        self.instructions = np.array([platform[f"{kind}_instructions"] for kind in ("receive", "send", "edge", "step")])
        self.instructions[[RECEIVE, SEND]] += extra
        touched = -(-(message_bytes + platform["vertex_header_bytes"]) // line)
        self.lines = np.array([touched + 1, touched + 1, platform["edge_bytes"] / line, self.vertex_bytes / line])
        self.rates = Rates(
            platform["thread_issue_cycles"],
            float(platform["dram_latency_ns"] * 1e-9 * self.hertz),
            line / (platform["dram_bandwidth_gb_per_s"] * 1e9) * self.hertz,
        )
        self.latency = max(self.cycles("message_latency_ns"), 1)
        self.link_hop = self.cycles("link_hop_ns")
        link_bytes_per_s = platform["link_gbit_per_s"] * 1e9 / 8 * platform["link_efficiency"]
        #: How long one message occupies a link, and a network on chip.
        self.link_time = self.wire_bytes / link_bytes_per_s * self.hertz
        self.noc_time = self.wire_bytes / (platform["noc_bandwidth_gb_per_s"] * 1e9) * self.hertz
        self.link_buffer_time = platform["link_buffer_bytes"] / link_bytes_per_s * self.hertz

    def cycles(self, key: str) -> int:
        return round(self.platform[key] * 1e-9 * self.hertz)

    def footprint(self, vertices: Any, edges: Any) -> Any:
        return vertices * self.vertex_bytes + edges * self.platform["edge_bytes"]

    def miss_rates(self, vertices: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """For each thread, the share of its data that its cache cannot hold."""
        return np.maximum(1 - self.platform["cache_bytes"] / np.maximum(self.footprint(vertices, edges), 1), 0)

    def check_memory(self, bytes_by_fpga: np.ndarray) -> None:
        if bytes_by_fpga.max() > self.platform["dram_bytes"]:
            raise CapacityError(
                f"out of memory on {self.platform.name}: an FPGA needs {bytes_by_fpga.max():,} bytes and has "
                f"{self.platform['dram_bytes']:,}; use more --boxes, a smaller job, or --platform native"
            )

    def flights(self, cluster: Cluster) -> np.ndarray:
        """From each FPGA to each, with empty queues."""
        return self.latency + cluster.hops * self.link_hop

    def token_flights(self, cluster: Cluster) -> np.ndarray:
        """One way between the barrier's master, a hop beyond the mesh's origin, and each FPGA's threads."""
        return (cluster.x + cluster.y + 1) * self.link_hop + self.cycles("barrier_phase_ns") // 2


@jit.helper
def duration(instructions: int, misses: float, on_core: int, on_fpga: int, rates: Rates) -> tuple[int, int]:
    """The cycles that a thread spends issuing, and stalled, while this many threads of its core and its FPGA are busy.

    A core issues one instruction a cycle. An FPGA's memory serves one line at a time, so when all its busy threads do
    alike, none can be done before the lines of all have been served.
    """
    issuing = instructions * max(rates.thread_issue, on_core)
    return issuing, int(max(misses * rates.dram_latency, misses * on_fpga * rates.dram_line - issuing))
