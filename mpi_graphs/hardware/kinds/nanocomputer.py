"""Small computers that stream a graph from storage (Rainey and Gleich 2016)."""

from mpi_graphs.hardware.keys import AMOUNT, COUNT, POWER, RATE, Key
from mpi_graphs.hardware.kind import Kind

_KEYS = {
    **dict.fromkeys(("memory_bytes", "cache_line_bytes", "remote_distance_bytes"), COUNT),
    **dict.fromkeys(("io_bandwidth_mib_per_s", "memory_bandwidth_mib_per_s"), RATE),
    "memory_latency_ns": AMOUNT,
    "resident_latency_ns": Key(required=False),  # without it the graph is read anew in each iteration
    **dict.fromkeys(("compute_ns_per_edge", "compute_ns_per_vertex"), Key(required=False)),  # the paper has neither
    "power_w": POWER,
}

KIND = Kind(
    name="nanocomputer",
    title="a nanocomputer",
    keys=_KEYS,
    validation=(
        "modelled times were within a factor of 2 in 17 of 18 measured runs, and 2.3 times too long in the other"
    ),
    unpriced={
        "the power of larger or faster parts": (
            *("memory_bytes", "io_bandwidth_mib_per_s", "memory_bandwidth_mib_per_s", "remote_distance_bytes"),
        )
    },
    counters=("bytes_read",),
    part="computer",
    report=".streams",
)
