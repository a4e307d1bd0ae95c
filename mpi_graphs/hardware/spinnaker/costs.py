"""The price of each thing that a core does, from the platform's values."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

from mpi_graphs.hardware.spinnaker.memory import DTCM, SDRAM
from mpi_graphs.hardware.spinnaker.protocol import Chunk, Timing, flight
from mpi_graphs.hardware.values import Platform

PS_PER_NS = 1_000
PS_PER_S = 10**12


@dataclass(frozen=True)
class Work:
    """Counted instructions, and the loads and stores that go to each named array."""

    alu: int = 0
    branches: int = 0
    multiplies: int = 0
    divides: int = 0
    accesses: Mapping[str, int] = field(default_factory=dict)
    #: Operations in single and in double precision, which are software on this core.
    floats: int = 0
    doubles: int = 0

    def __add__(self, other: "Work") -> "Work":
        counts = {name: count + vars(other)[name] for name, count in vars(self).items() if name != "accesses"}
        names = {**self.accesses, **other.accesses}
        return Work(
            **counts, accesses={name: self.accesses.get(name, 0) + other.accesses.get(name, 0) for name in names}
        )


class Costs:
    def __init__(self, platform: Platform) -> None:
        self.platform = platform
        self.chunk_bytes: int = platform["chunk_bytes"]
        self.cycle = PS_PER_S / (platform["clock_mhz"] * 1e6)
        packet_cpu, link = self._ps("packet_cpu_ns"), round(PS_PER_S / platform["link_packets_per_s"])
        sending = max(self._cycles("library_send_cycles"), packet_cpu)
        self.timing = Timing(
            packet_cpu=packet_cpu,
            semaphore=self._ps("semaphore_ns"),
            router=self._ps("router_latency_ns"),
            link=link,
            poll=self._ps("poll_ns"),
            packet_interval=max(self._ps("pacing_ns") + sending, link),
            packet_handling=packet_cpu + self._cycles("library_receive_cycles"),
            read_call=self._cycles("library_read_cycles"),
            delivery=self._cycles("library_deliver_cycles"),
            pacing=self._ps("pacing_ns"),
        )
        self.chunk = functools.cache(self._chunk)

    def _ps(self, key: str) -> int:
        return round(self.platform[key] * PS_PER_NS)

    def _cycles(self, key: str) -> int:
        return round(self.platform[key] * self.cycle)

    def chunk_sizes(self, size: int) -> list[int]:
        full, rest = divmod(size, self.chunk_bytes)
        return [self.chunk_bytes] * full + ([rest] if rest else [])

    def _chunk(self, size: int, tier: str, is_multicast: bool = False, sharers: int = 1) -> Chunk:
        """Price these bytes of an array: their packets, and a byte-by-byte copy from or to the library's buffer."""
        platform, far = self.platform, size if tier == SDRAM else 0
        payload = platform["multicast_payload_bytes" if is_multicast else "unicast_payload_bytes"]
        copying = self._priced(size * platform["copy_cycles_per_byte"], 2 * size - far, far, sharers)
        return Chunk(-(-(platform["header_bytes"] + size) // payload), *copying)

    def packets(self, size: int) -> int:
        """Count the data packets of a Send of this many bytes."""
        full, rest = divmod(size, self.chunk_bytes)
        last = self.chunk(rest, DTCM).packets if rest or not full else 0
        return full * self.chunk(self.chunk_bytes, DTCM).packets + last

    def signalling(self, hops: int) -> int:
        """Return the time from when a core begins to send a packet until it arrives."""
        return self.timing.packet_cpu + flight(self.timing, hops)

    def host_load(self, size: int) -> int:
        return round(size * 8 / (self.platform["host_link_mbit_per_s"] * 1e6) * PS_PER_S)

    def work(self, work: Work, tier_of: Mapping[str, str], sharers: int) -> tuple[int, int]:
        """The time of the instructions, and the time of the memory accesses."""
        platform = self.platform
        cycles = (
            work.alu * platform["alu_cycles"]
            + work.branches * platform["branch_cycles"]
            + work.multiplies * platform["multiply_cycles"]
            + work.divides * platform["divide_cycles"]
            + work.floats * platform["float_cycles"]
            + work.doubles * platform["double_cycles"]
        )
        far = sum(count for name, count in work.accesses.items() if tier_of[name] == SDRAM)
        return self._priced(cycles, sum(work.accesses.values()) - far, far, sharers)

    def _priced(self, cycles: float, near: int, far: int, sharers: int) -> tuple[int, int]:
        instructions, dtcm = cycles * self.cycle, near * self._ps("dtcm_access_ns")
        sdram = far * self._sdram_access((instructions + dtcm) / far, sharers) if far else 0
        return round(instructions), round(dtcm + sdram)

    def _sdram_access(self, time_between: float, sharers: int) -> float:
        """Return one access's time when `sharers` cores do alike, by mean-value analysis of the controller's queue."""
        service = self.platform["sdram_burst_bytes"] / (self.platform["sdram_bandwidth_mb_per_s"] * 1e6) * PS_PER_S
        travel = max(self._ps("sdram_access_ns") - service, 0)
        queue = residence = 0.0
        for cores in range(1, sharers + 1):
            residence = service * (1 + queue)
            queue = cores * residence / (time_between + travel + residence)
        return travel + residence
