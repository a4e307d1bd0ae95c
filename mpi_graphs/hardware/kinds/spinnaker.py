"""SpiNNaker boards, under SpinMPI or the spiking tool chain."""

from mpi_graphs.hardware.keys import AMOUNT, COUNT, COUNT_OR_ZERO, POWER, RATE, Key, added
from mpi_graphs.hardware.kind import Assessment, Kind, Option, Sizes
from mpi_graphs.hardware.kinds._shared import MAPPING
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.values import Platform


def _chips(platform: Platform) -> int:
    from mpi_graphs.hardware.spinnaker.context import board_chips

    return len(board_chips(platform))


_KEYS = {
    "side_chips": Key(whole=True, least=1, most=256),
    "max_x_minus_y": COUNT_OR_ZERO,
    "max_y_minus_x": COUNT_OR_ZERO,
    "cores_per_chip": Key(whole=True, least=1, most=1024),
    "clock_mhz": RATE,
    "alu_cycles": AMOUNT,
    "branch_cycles": AMOUNT,
    "multiply_cycles": AMOUNT,
    "divide_cycles": AMOUNT,
    **dict.fromkeys(("float_cycles", "double_cycles"), added(AMOUNT, "spin5")),
    "dtcm_bytes": COUNT,
    "dtcm_access_ns": AMOUNT,
    "sdram_bytes": COUNT,
    "sdram_access_ns": AMOUNT,
    "sdram_bandwidth_mb_per_s": RATE,
    "sdram_burst_bytes": COUNT,
    "router_latency_ns": AMOUNT,
    "link_packets_per_s": Key(least=1, most=1e12),
    "packet_cpu_ns": AMOUNT,
    "host_link_mbit_per_s": RATE,
    "chunk_bytes": COUNT,
    "header_bytes": COUNT_OR_ZERO,
    "multicast_payload_bytes": COUNT,
    "unicast_payload_bytes": COUNT,
    "pacing_ns": AMOUNT,
    "poll_ns": AMOUNT,
    "semaphore_ns": AMOUNT,
    "copy_cycles_per_byte": AMOUNT,
    **{f"library_{task}_cycles": added(AMOUNT, "spin5") for task in ("send", "receive", "read", "deliver")},
    "library_dtcm_bytes": COUNT_OR_ZERO,
    "library_dtcm_bytes_per_rank": COUNT_OR_ZERO,
    **dict.fromkeys(("library_buffers", "library_lock_table_bytes"), added(COUNT_OR_ZERO, "spin5")),
    "router_entries": COUNT,
    "snn_neurons_per_core": COUNT,
    "snn_time_step_ms": Key(least=1e-4, most=1e4),
    "snn_row_fetch_ns": AMOUNT,
    "snn_synapse_ns": added(AMOUNT, "spin5"),
    "snn_queue_packets": COUNT,
    "snn_timeout_steps": Key(whole=True, least=1, most=1000),
    "saturation_multicast_packets_per_s": added(RATE, "spin5"),
    "saturation_link_share": added(RATE, "spin5"),
    "idle_board_w": POWER,
    "idle_board_chips": COUNT._replace(required=False, derived=_chips, goes_with="idle_board_w"),
    "active_core_mw": POWER,
    "router_packet_nj": POWER,
    "router_payload_packet_nj": POWER,
}
_OPTIONS = {
    "workers": Option(
        "count",
        "run the job on this many of the board's cores; with fewer ranks, each plays a run of them",
        "N",
        default="one for each rank",
        parsing={"type": int},
    ),
    "rings": Option("size", "use the chips up to this distance from the board's corner, 0 to 7", "R"),
    "cores": Option("size", "use this many cores on each chip, 1 to 16", "C", slows_emulation=True),
    "wire": Option(
        "choice",
        "how the board's traffic is emulated, which changes no figure: each chunk, handshake and sync as a message "
        "between ranks (packets), many in one (bulk), or all within rank 0 (none)",
        choices=("auto", "packets", "bulk", "none"),
        default="auto",
    ),
    "pin": Option(
        "assignments",
        "keep an array in the core's own memory (dtcm) or the chip's (sdram): edges=sdram",
        "ARRAY=MEMORY",
    ),
    "mapping": MAPPING,
}


def _sizes(platform: Platform) -> Sizes:
    from mpi_graphs.hardware.spinnaker.context import board_chips

    last_ring = board_chips(platform)[-1].ring
    return {"rings": range(last_ring + 1), "cores": range(1, platform["cores_per_chip"] + 1)}


def _ranks(platform: Platform, rings: int, cores: int) -> int:
    from mpi_graphs.hardware.spinnaker.context import capacity

    return capacity(platform, rings, cores)


def _assess(platform: Platform, ledger: Ledger) -> Assessment:
    from mpi_graphs.hardware.spinnaker.limits import assess

    return assess(platform, ledger)


KIND = Kind(
    name="spinnaker",
    title="SpiNNaker",
    keys=_KEYS,
    validation=(
        "SpinMPI's messages are counted as its own library sends them; "
        "no time has been compared with a real board, so that error is unknown"
    ),
    unpriced={
        "the power and the area of faster or larger parts": (
            *("clock_mhz", "dtcm_bytes", "sdram_bytes", "sdram_bandwidth_mb_per_s", "router_entries"),
            *("link_packets_per_s", "host_link_mbit_per_s", "snn_queue_packets"),
        ),
        "the idle power of further cores": ("cores_per_chip",),
        "the time that longer packets take on a link": ("multicast_payload_bytes", "unicast_payload_bytes"),
        "the packets that a quicker sender loses": ("pacing_ns",),
    },
    assess=_assess,
    vertex_engine=".spinnaker.emulator:run_on_board",
    options=_OPTIONS,
    sizes=_sizes,
    ranks=_ranks,
    on_one_rank={"wire": "none", "workers": None},
    counters=("exchange_seconds", "barriers", "chunks", "data_packets"),
    report=".board",
    drawing=".machine:draw_board",
)
