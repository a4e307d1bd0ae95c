"""The Two-Step accelerator of Sadi et al. (2018)."""

from mpi_graphs.hardware.keys import COUNT, CYCLES, POWER, RATE
from mpi_graphs.hardware.kind import Kind

_KEYS = {
    **dict.fromkeys(("clock_mhz", "dram_bandwidth_gb_per_s"), RATE),
    **dict.fromkeys(("multiply_lanes", "merge_lanes", "load_lanes", "merge_lists"), COUNT),
    **dict.fromkeys(("fast_memory_bytes", "core_sram_bytes", "vector_buffer_bytes", "prefetch_bytes_per_list"), COUNT),
    **dict.fromkeys(("value_bytes", "index_bytes", "matrix_entry_bytes", "baseline_line_bytes"), CYCLES),
    **dict.fromkeys(("chip_w", "dram_pj_per_bit"), POWER),
}

KIND = Kind(
    name="two-step",
    title="Two-Step",
    keys=_KEYS,
    validation=(
        "no such chip has been measured; the use of bandwidth is within 2% of the paper's simulation; "
        "times and energies are lower bounds"
    ),
    unpriced={
        "the power and the area of more, faster or larger parts": (
            *("clock_mhz", "multiply_lanes", "merge_lanes", "load_lanes", "merge_lists"),
            *("fast_memory_bytes", "vector_buffer_bytes"),
        ),
        "the idle power of further memory stacks": ("dram_bandwidth_gb_per_s",),
        "the accuracy and the range that narrower numbers lose": ("value_bytes", "index_bytes", "matrix_entry_bytes"),
        "the stalls of a shorter prefetch": ("prefetch_bytes_per_list",),
    },
    bounds={"seconds": "at least", "joules": "at least"},  # the model has no stalls
    counters=("off_chip_bytes",),
    part="chip",
    report=".streams",
)
