"""The keys that each kind of platform file has, and the values that they may take."""

import math
from typing import Any, NamedTuple


class Key(NamedTuple):
    whole: bool = False
    least: float = 0
    most: float = 1e9
    required: bool = True

    def accepts(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, int if self.whole else int | float):
            return False
        return self.least <= value <= self.most and math.isfinite(value)

    def describe(self) -> str:
        return f"a {'whole ' if self.whole else ''}number from {self.least:g} to {self.most:g}"


AMOUNT = Key()
RATE = Key(least=1e-3)
COUNT = Key(whole=True, least=1, most=2**50)
COUNT_OR_ZERO = Key(whole=True, most=2**50)
POWER = Key(required=False)  # without it the ledger has no energy

KINDS: dict[str, dict[str, Key]] = {
    "native": {},
    "spinnaker": {
        "side_chips": Key(whole=True, least=1, most=256),
        "max_x_minus_y": COUNT_OR_ZERO,
        "max_y_minus_x": COUNT_OR_ZERO,
        "cores_per_chip": Key(whole=True, least=1, most=1024),
        "clock_mhz": RATE,
        "alu_cycles": AMOUNT,
        "branch_cycles": AMOUNT,
        "multiply_cycles": AMOUNT,
        "divide_cycles": AMOUNT,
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
        "library_dtcm_bytes": COUNT_OR_ZERO,
        "library_dtcm_bytes_per_rank": COUNT_OR_ZERO,
        "idle_board_w": POWER,
        "active_core_mw": POWER,
        "router_packet_nj": POWER,
        "router_payload_packet_nj": POWER,
    },
}
