"""The POETS cluster: boxes of FPGAs that run Tinsel."""

from mpi_graphs.hardware.keys import AMOUNT, COUNT, COUNT_OR_ZERO, CYCLES, EXTRA_COST, FEW, POWER, RATE, Key, added
from mpi_graphs.hardware.kind import Kind, Option, Sizes
from mpi_graphs.hardware.kinds._shared import MAPPING
from mpi_graphs.hardware.values import Platform

_KEYS = {
    **dict.fromkeys(("boxes_x", "boxes_y", "fpgas_per_box_x", "fpgas_per_box_y"), Key(whole=True, least=1, most=4)),
    **dict.fromkeys(("tiles_x", "tiles_y", "cores_per_tile"), Key(whole=True, least=1, most=8)),
    "threads_per_core": FEW,
    "clock_mhz": Key(least=1, most=1e5),
    "thread_issue_cycles": FEW,
    **dict.fromkeys((f"{kind}_instructions" for kind in ("receive", "edge", "send", "step")), CYCLES),
    "local_instructions": added(CYCLES, "poets"),
    "usual_handler_instructions": added(Key(whole=True, most=10**6), "poets"),
    "instruction_stall_cycles": EXTRA_COST,
    "instructions_per_message_word": Key(whole=True, most=10**6),
    "most_edges_per_vertex": Key(whole=True, least=2, most=2**40),
    "cache_bytes": COUNT_OR_ZERO,
    "cache_line_bytes": COUNT,
    "runtime_cache_bytes": added(COUNT_OR_ZERO, "poets"),
    "cache_accesses_per_instruction": added(Key(most=10), "poets"),
    "dram_bytes": COUNT,
    "dram_bandwidth_gb_per_s": RATE,
    "dram_latency_ns": AMOUNT,
    "sram_bytes_per_thread": added(COUNT_OR_ZERO, "poets"),
    "sram_bandwidth_gb_per_s": added(RATE, "poets"),
    "sram_latency_ns": added(AMOUNT, "poets"),
    "vertex_header_bytes": COUNT_OR_ZERO,
    "edge_bytes": COUNT,
    "flit_bytes": COUNT,
    "link_flit_padding_bytes": added(COUNT_OR_ZERO, "poets"),
    "receive_slots": added(COUNT, "poets"),
    "message_header_bytes": COUNT_OR_ZERO,
    "message_latency_ns": Key(least=1, most=1e6),
    "tile_hop_cycles": Key(whole=True, most=10**6),
    "noc_bandwidth_gb_per_s": RATE,
    "link_gbit_per_s": RATE,
    "link_efficiency": Key(least=1e-3, most=1),
    "link_hop_ns": Key(most=1e6),
    "link_buffer_bytes": COUNT,
    "barrier_phase_ns": Key(least=10),
    "token_spacing_ns": EXTRA_COST,
    "fpga_w": POWER,
}
_OPTIONS = {
    "boxes": Option("size", "use this many boxes of 6 FPGAs, 1 to 8", "N", default="all"),
    "mapping": MAPPING,
}


def _sizes(platform: Platform) -> Sizes:
    return {"boxes": range(1, platform["boxes_x"] * platform["boxes_y"] + 1)}


KIND = Kind(
    name="poets",
    title="POETS",
    keys=_KEYS,
    validation=(
        "real runs of other programs took 0.66 to 1.5 times the modelled time, so it errs both ways; "
        "energies are upper bounds"
    ),
    unpriced={
        "the power and the area of more, faster or larger parts on an FPGA": (
            *("tiles_x", "tiles_y", "cores_per_tile", "threads_per_core", "clock_mhz", "thread_issue_cycles"),
            *("cache_bytes", "receive_slots", "flit_bytes", "noc_bandwidth_gb_per_s", "link_buffer_bytes"),
        ),
        "the power of larger or faster memories and links": (
            *("dram_bytes", "dram_bandwidth_gb_per_s", "sram_bytes_per_thread", "sram_bandwidth_gb_per_s"),
            "link_gbit_per_s",
        ),
    },
    bounds={"joules": "at most"},  # only its power when busy is published
    vertex_engine=".poets.emulator:emulate",
    options=_OPTIONS,
    sizes=_sizes,
    counters=("steps", "messages"),
    part="FPGA",
    report=".poets",
    drawing=".machine:draw_mesh",
)
