"""The price of each thing that a POETS thread does, for one program's state, messages and handlers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.hardware.values import Platform

#: What a thread can do: receive; call `send`; send along one edge, to another thread or within its own; and call
#: `step` or `init` on one vertex.
RECEIVE, SEND, EDGE, LOCAL, STEP, INIT = range(6)
#: For each of those, the platform's key and the handler that it calls.
_ACTIONS = (
    ("receive_instructions", "recv"),
    ("send_instructions", "send"),
    ("edge_instructions", ""),
    ("local_instructions", "recv"),
    ("step_instructions", "step"),
    ("step_instructions", "init"),
)
_BYTES_IN_BASE_COUNTS = 8
_MEAN_VALUE_ROUNDS = 200
#: For each vertex: a step and a branch; and a load and an operation.
_LOOP_INSTRUCTIONS = _INSTRUCTIONS_PER_TOTAL = 2
_TOTALS_PER_MESSAGE = 7


class Costs:
    """The cycles of one program's actions and messages.

    `declared` has the instructions of a handler's call: 0 for one that counts its own as it runs.
    """

    def __init__(self, platform: Platform, message_bytes: int, declared: Mapping[str, int]) -> None:
        self.platform, self.hertz = platform, platform["clock_mhz"] * 1e6
        instructions = [self._instructions(key, handler, message_bytes, declared) for key, handler in _ACTIONS]
        #: The cycles of an instruction, by the numbers of busy threads on the core and on the tile.
        self.paces = _paces(platform)
        #: Likewise those of each action; and of a lone thread's.
        self.durations = np.rint(self.paces[:, :, None] * instructions).astype(np.int64)
        self.alone = self.durations[1, 1]

        self.latency = max(self.cycles("message_latency_ns"), 1)
        self.link_hop = self.cycles("link_hop_ns")
        flits = -(-(message_bytes + platform["message_header_bytes"]) // platform["flit_bytes"])
        padded_flit = platform["flit_bytes"] + platform["link_flit_padding_bytes"]
        link_bytes_per_s = platform["link_gbit_per_s"] * 1e9 / 8 * platform["link_efficiency"]
        #: How long one message occupies a link, and a network on chip.
        self.link_time = flits * padded_flit / link_bytes_per_s * self.hertz
        self.noc_time = flits * platform["flit_bytes"] / (platform["noc_bandwidth_gb_per_s"] * 1e9) * self.hertz
        self.link_buffer_time = platform["link_buffer_bytes"] / link_bytes_per_s * self.hertz

    def _instructions(self, key: str, handler: str, message_bytes: int, declared: Mapping[str, int]) -> int:
        """Return an action's instructions. The platform's counts include a usual handler, with a two-word message."""
        platform = self.platform
        if handler in declared:
            return max(platform[key] - platform["usual_handler_instructions"], 1) + declared[handler]
        more_words = -(-max(message_bytes - _BYTES_IN_BASE_COUNTS, 0) // 4) if handler in ("recv", "send") else 0
        return platform[key] + more_words * platform["instructions_per_message_word"]

    def cycles(self, key: str) -> int:
        return round(self.platform[key] * 1e-9 * self.hertz)

    def flights(self, cluster: Cluster) -> np.ndarray:
        """Return the cycles that a message takes from each FPGA to each, with empty queues."""
        return self.latency + cluster.hops * self.link_hop

    def totalling(self, cluster: Cluster, totals: int, most_vertices: int) -> int:
        """Return the cycles that totals add to a barrier's release, which is our design.

        They take one more round trip of the master's. On its way each thread adds up its vertices, and an FPGA's
        threads join their results up a binary tree of messages. The release brings the totals down.
        """
        if not totals:
            return 0
        adding = most_vertices * (_LOOP_INSTRUCTIONS + _INSTRUCTIONS_PER_TOTAL * totals) * self.paces[-1, -1]
        one_level = self.alone[[SEND, EDGE, RECEIVE]].sum() + self.latency
        levels = (cluster.threads_per_fpga - 1).bit_length() * -(-totals // _TOTALS_PER_MESSAGE)
        return int(adding + levels * one_level + np.add(*self.token_flights(cluster)).max())

    def token_flights(self, cluster: Cluster) -> tuple[Any, Any]:
        """Return a token's cycles to each FPGA's threads from the barrier's master, a hop beyond the mesh's origin; and
        back. The master's tokens leave one at a time."""
        one_way = (cluster.x + cluster.y + 1) * self.link_hop + self.cycles("barrier_phase_ns") // 2
        spacing = self.platform["token_spacing_ns"] * 1e-9 * self.hertz
        return one_way + np.rint(np.arange(cluster.fpgas) * spacing).astype(np.int64), one_way


def _paces(platform: Platform) -> np.ndarray:
    """A thread's cycles an instruction, by the busy threads on its core and on its tile.

    A core issues one instruction a cycle, and a tile's cache takes one access. The waits for both come from mean-value
    analysis, in Schweitzer's form: a thread finds the mean queue of the others, whose head is half served.
    """
    alone = platform["thread_issue_cycles"] + platform["instruction_stall_cycles"]
    accesses = platform["cache_accesses_per_instruction"]
    per_core = platform["threads_per_core"]
    on_core, on_tile = np.indices((per_core + 1, per_core * platform["cores_per_tile"] + 1))
    others_on_core, others_on_tile = np.maximum(on_core - 1, 0), np.maximum(on_tile - 1, 0)
    least = np.maximum(alone, np.maximum(on_core, on_tile * accesses))
    paces = least
    core_wait = 0 * least
    cache_wait = 0 * least
    for _ in range(_MEAN_VALUE_ROUNDS):
        core_wait = others_on_core * (core_wait + 0.5) / paces
        cache_wait = others_on_tile * accesses * (cache_wait + 0.5) / paces
        paces = np.maximum(alone + core_wait + accesses * cache_wait, least)
    return paces
