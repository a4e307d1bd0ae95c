"""The price of each thing that a core does. The timing rules take one core's numbers or arrays for many."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.hardware.spinnaker.memory import SDRAM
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


class Burst(NamedTuple):
    """The packets of one chunk, and when the last leaves the sender."""

    packets: int
    last_sent: int


def later(first: Any, second: Any) -> Any:
    """The maximum, of integers and of arrays alike; NumPy's is slow on the former."""
    return (first + second + abs(first - second)) // 2


class Costs:
    def __init__(self, platform: Platform) -> None:
        self.platform = platform
        self.chunk_bytes: int = platform["chunk_bytes"]
        self.packet_cpu = self._ps("packet_cpu_ns")
        self.semaphore = self._ps("semaphore_ns")
        self._router = self._ps("router_latency_ns")
        self.link = round(PS_PER_S / platform["link_packets_per_s"])
        self.poll = self._ps("poll_ns")
        self.cycle = PS_PER_S / (platform["clock_mhz"] * 1e6)
        #: The library's own time: from one data packet to the next, to receive one, and for each chunk that it reads.
        sending = max(self._cycles("library_send_cycles"), self.packet_cpu)
        self.packet_interval = max(self._ps("pacing_ns") + sending, self.link)
        self.packet_handling = self.packet_cpu + self._cycles("library_receive_cycles")
        self.read_call = self._cycles("library_read_cycles")
        self.delivery = self._cycles("library_deliver_cycles")
        self.copy, self.packets = functools.cache(self._copy), functools.cache(self._packets)

    def _ps(self, key: str) -> int:
        return round(self.platform[key] * PS_PER_NS)

    def _cycles(self, key: str) -> int:
        return round(self.platform[key] * self.cycle)

    def chunk_sizes(self, size: int) -> list[int]:
        full, rest = divmod(size, self.chunk_bytes)
        return [self.chunk_bytes] * full + ([rest] if rest else [])

    def _packets(self, size: int, multicast: bool) -> int:
        payload = self.platform["multicast_payload_bytes" if multicast else "unicast_payload_bytes"]
        return -(-(self.platform["header_bytes"] + size) // payload)

    def sending(self, size: int, tier: str) -> int:
        """Return the time from the ACK until the last packet of a chunk for one core has left."""
        return sum(self.copy(size, tier, 1)) + self.packets(size, multicast=False) * self.packet_interval

    def flight(self, hops: Any) -> Any:
        """Return a packet's time in flight: a router on every chip, its own included, and a link between each two."""
        return (hops + 1) * self._router + hops * self.link

    def signalling(self, hops: int) -> int:
        """Return the time from when a core begins to send a packet until it arrives."""
        return self.packet_cpu + self.flight(hops)

    def noticed(self, clock: Any, event: Any) -> Any:
        """Return the time at which a core that starts polling at `clock` sees an event."""
        return later(clock, event + self.poll // 2)

    def signals_received(self, clock: Any, arrivals: Sequence[Any]) -> Any:
        """Return the time by which a core has handled these packets, in order of arrival, one interrupt each."""
        handled = clock
        for arrival in arrivals:
            handled = later(handled, arrival) + self.packet_cpu
        return self.noticed(clock, handled)

    def all_raised(self, raised: Any) -> Any:
        """Return the time at which a chip's semaphore is full. Its cores take the lock one at a time; `raised` has,
        earliest first, when each would be done with the lock to itself. A second axis is for more chips."""
        still_to_come = np.arange(len(raised))[::-1]
        return (np.transpose(raised) + still_to_come * self.semaphore).max(axis=-1)

    def burst_received(self, clock: Any, burst: Burst, hops: Any) -> Any:
        """Return the time at which a chunk lies whole in the receive buffer."""
        last_arrival = burst.last_sent + self.flight(hops)
        first_arrival = last_arrival - (burst.packets - 1) * self.packet_interval
        with_backlog = later(clock, first_arrival) + burst.packets * self.packet_handling
        return self.noticed(clock, later(with_backlog, last_arrival + self.packet_handling))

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

    def _copy(self, size: int, tier: str, sharers: int) -> tuple[int, int]:
        """Return the times, as `work` does, of a byte-by-byte copy between the library's DTCM buffer and an array."""
        far = size if tier == SDRAM else 0
        return self._priced(size * self.platform["copy_cycles_per_byte"], 2 * size - far, far, sharers)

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
