"""The Two-Step accelerator's limits, traffic, time and energy (Sadi et al. 2018)."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.errors import CapacityError
from mpi_graphs.hardware.ledger import Ledger, one_part
from mpi_graphs.hardware.values import Platform
from mpi_graphs.messages.message import Message


class Counts(NamedTuple):
    """The entries that a run moved between the chip and its memory."""

    matrix: int
    intermediate_written: int
    intermediate_read: int
    vector_read: int
    vector_written: int


class SpmvJob(NamedTuple):
    vertices: int
    edges: int
    iterations: int
    overlaps: bool
    counts: Counts
    is_weighted: bool = False


def segment_width(platform: Platform, overlaps: bool) -> int:
    """Return the number of values in a segment of the vector. Overlapping takes two segments, in the same buffer."""
    return max(platform["vector_buffer_bytes"] // platform["value_bytes"] // (1 + overlaps), 1)


def max_vertices(platform: Platform, overlaps: bool) -> int:
    return segment_width(platform, overlaps) * platform["merge_lists"]


def fast_memory(platform: Platform, vertices: int, overlaps: bool) -> int:
    """The bytes that a graph needs on the chip. Refuses one that exceeds a limit."""
    lists = -(-vertices // segment_width(platform, overlaps))
    if lists > platform["merge_lists"]:
        way_out = Message("; {method='two-step'} takes twice as many") if overlaps else ""
        raise CapacityError(
            f"{vertices:,} vertices make {lists:,} lists, and {platform.name} merges {platform['merge_lists']:,}, so"
            f" at most {max_vertices(platform, overlaps):,} vertices" + way_out
        )
    needed = platform["core_sram_bytes"] + platform["vector_buffer_bytes"] + lists * platform["prefetch_bytes_per_list"]
    if needed > platform["fast_memory_bytes"]:
        raise CapacityError(
            f"the job needs {needed:,} bytes of fast memory, and {platform.name} has {platform['fast_memory_bytes']:,}"
        )
    return needed


def random_graph_job(platform: Platform, vertices: int, edges: int, iterations: int, overlaps: bool) -> SpmvJob:
    """The expected counts for a uniformly random graph. A block's list has each row that any of its edges hits."""
    width = segment_width(platform, overlaps)
    blocks, rest = divmod(vertices, width)
    miss = np.log1p(-min(edges / vertices**2, 1 - 1e-16))
    listed = round(-vertices * (blocks * np.expm1(width * miss) + np.expm1(rest * miss))) * iterations
    vector = vertices * (1 if overlaps else iterations)
    return SpmvJob(vertices, edges, iterations, overlaps, Counts(edges * iterations, listed, listed, vector, vector))


def traffic(platform: Platform, job: SpmvJob) -> dict[str, int]:
    value = platform["value_bytes"]
    entry = platform["matrix_entry_bytes"] + value * job.is_weighted
    pair = value + platform["index_bytes"]
    sizes = (entry, pair, pair, value, value)
    return {f"{name}_bytes": count * size for name, count, size in zip(Counts._fields, job.counts, sizes, strict=True)}


def baseline_traffic(platform: Platform, job: SpmvJob) -> dict[str, int]:
    """Return the traffic of SpMV row by row: fast memory caches the vector, with no locality; a miss moves a line."""
    value, vector = platform["value_bytes"], job.vertices * platform["value_bytes"]
    misses = job.edges * max(1 - platform["fast_memory_bytes"] / vector, 0)
    used, moved = (round(max(misses * size, vector)) for size in (value, platform["baseline_line_bytes"]))
    each = {"matrix_bytes": job.edges * (platform["matrix_entry_bytes"] + value * job.is_weighted)}
    each |= {"vector_read_bytes": used, "unused_line_bytes": max(moved - used, 0), "vector_written_bytes": vector}
    return {name: size * job.iterations for name, size in each.items()}


def build_ledger(platform: Platform, job: SpmvJob, ranks: int) -> tuple[Ledger, dict[str, Any]]:
    """Return the ledger and context. Loading, step 1 and step 2 each take the longer of their logic's and traffic's
    time, in turn. With overlap, all but the first step 1 and the last step 2 run side by side."""
    moved = traffic(platform, job)
    counts = job.counts
    hertz = platform["clock_mhz"] * 1e6
    matrix, written, read, vector_read, vector_written = moved.values()
    merged = max(counts.intermediate_read, job.vertices * job.iterations)
    cycles = [
        counts.vector_read / platform["load_lanes"],
        counts.matrix / platform["multiply_lanes"],
        merged / platform["merge_lanes"],
    ]
    logic, bandwidth = np.array(cycles) / hertz, platform["dram_bandwidth_gb_per_s"] * 1e9
    wire = np.array([vector_read, matrix + written, read + vector_written]) / bandwidth
    seconds = float(np.maximum(logic, wire).sum())
    if job.overlaps:
        alone = np.maximum(logic, wire)[1:].sum() / job.iterations
        seconds = float(max(alone + max(logic.max(), wire[1:].sum()) * (1 - 1 / job.iterations) + wire[0], wire.sum()))

    total = sum(moved.values())
    phases = {"memory": float(wire.sum()), "compute": seconds - float(wire.sum())}
    joules = {}
    if platform.knows("chip_w", "dram_pj_per_bit"):
        joules = {phase: each * platform["chip_w"] for phase, each in phases.items()}
        joules["memory"] += 8e-12 * total * platform["dram_pj_per_bit"]
    ledger = one_part(
        phases, joules, {**moved, "off_chip_bytes": total}, {"fast": fast_memory(platform, job.vertices, job.overlaps)}
    )
    baseline = baseline_traffic(platform, job)
    context = {
        "lists": -(-job.vertices // segment_width(platform, job.overlaps)),
        "bandwidth_use": total / bandwidth / seconds,
        "edges_per_second": job.edges * job.iterations / seconds,
        "bottleneck": "memory bandwidth" if total / bandwidth > 0.9 * seconds else "the logic's lanes",
        "baseline": {**baseline, "off_chip_bytes": sum(baseline.values())},
    }
    return ledger.grouped(np.minimum(np.arange(ranks + 1), 1)), context
