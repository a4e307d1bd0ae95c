"""Building the ledger from the cores' tallies: time by phase, and the energy that follows from it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from mpi_graphs.hardware.ledger import PHASES, Columns, Ledger, columns, machine_totals
from mpi_graphs.hardware.spinnaker.context import Context, board_chips
from mpi_graphs.hardware.spinnaker.costs import PS_PER_S
from mpi_graphs.hardware.spinnaker.memory import CoreMemory
from mpi_graphs.hardware.spinnaker.tally import BUSY_PHASES, COUNTERS, PATH
from mpi_graphs.hardware.spinnaker.traffic import EVERY_CORE, link_loads, traffic_tables
from mpi_graphs.hardware.values import Platform

#: Phases that take all the time of a stretch of the program, whatever the core does in it.
STAGES = ("load", "setup")


class Account(NamedTuple):
    tally: Counter[str]
    #: The part of `tally` that accrued within each stage.
    staged: Mapping[str, Counter[str]]
    memory: CoreMemory
    #: What the program counted.
    counters: Mapping[str, int] = MappingProxyType({})
    #: Its data packets for single cores, by receiver. All its others are multicasts.
    sent_to: Mapping[int, int] = MappingProxyType({})

    def by_phase(self) -> dict[str, Counter[str]]:
        """Return each phase's time (as `clock`) and the packets that it routed."""
        rest = self.tally - sum(self.staged.values(), Counter[str]())
        phases = {**self.staged, **{phase: Counter(clock=rest[phase]) for phase in BUSY_PHASES}}
        phases["communication"].update({key: rest[key] for key in COUNTERS})
        phases["waiting"] = Counter(clock=rest["clock"] - sum(rest[phase] for phase in BUSY_PHASES))
        return phases


def build_ledger(platform: Platform, context: Context, accounts: Sequence[Account]) -> Ledger:
    by_phase = [account.by_phase() for account in accounts]

    def phase_columns(key: str) -> Columns:
        return {phase: np.array([row[phase][key] for row in by_phase]) for phase in PHASES}

    clocks = np.array([account.tally["clock"] / PS_PER_S for account in accounts])
    seconds = {phase: column / PS_PER_S for phase, column in phase_columns("clock").items()}
    counters = columns([{key: account.tally[key] for key in COUNTERS} for account in accounts])
    for key in dict.fromkeys(key for account in accounts for key in account.counters):
        counters[key] = np.array([account.counters.get(key, 0) for account in accounts])
    names = list(dict.fromkeys(name for account in accounts for name in account.memory.tier))
    pairs = _pairs(accounts)
    return Ledger(
        modelled=True,
        clock_seconds=clocks,
        seconds=seconds,
        joules=_joules(
            platform, clocks, seconds, phase_columns("router_passes"), phase_columns("payload_router_passes")
        ),
        counters=counters,
        memory_bytes=columns([account.memory.used for account in accounts]),
        place=columns(
            [{**chip._asdict(), "core": core} for chip, core in zip(context.chip, context.core, strict=True)]
        ),
        array_tier=columns([{name: account.memory.tier.get(name, "") for name in names} for account in accounts]),
        array_bytes=columns([{name: account.memory.size.get(name, 0) for name in names} for account in accounts]),
        totals=machine_totals(counters),
        activity={
            "critical_path": _critical_path(accounts[int(clocks.argmax())].tally),
            **traffic_tables(platform, pairs, link_loads(platform, context, pairs), float(clocks.max())),
        },
    )


def _critical_path(tally: Counter[str]) -> Columns:
    times = {key.removeprefix("path_"): tally[key] for key in PATH}
    times["messages"] = tally["clock"] - sum(times.values())
    return {"cause": np.array(list(times)), "seconds": np.array(list(times.values())) / PS_PER_S}


def _pairs(accounts: Sequence[Account]) -> np.ndarray:
    """Return rows of a sender, a receiver and their data packets."""
    rows = [np.empty((0, 3), np.int64)]
    for sender, account in enumerate(accounts):
        receivers = [*account.sent_to, EVERY_CORE]
        packets = [*account.sent_to.values(), account.tally["data_packets"] - sum(account.sent_to.values())]
        rows.append(np.column_stack([np.full(len(packets), sender), receivers, packets]))
    return np.concatenate(rows)


def _joules(platform: Platform, clocks: np.ndarray, seconds: Columns, plain: Columns, payload: Columns) -> Columns:
    """Return each rank's energy by phase. The ranks share equally the board's idling until the last ends. Waiting is
    polling, so a core is active for all of its own clock. A packet's routers are charged to its sender."""
    if not platform.knows("idle_board_w", "active_core_mw", "router_packet_nj", "router_payload_packet_nj"):
        return {}
    idle_w = platform["idle_board_w"] * (len(board_chips(platform)) / platform["idle_board_chips"]) / len(clocks)
    joules = {
        phase: seconds[phase] * (idle_w + platform["active_core_mw"] * 1e-3)
        + (plain[phase] * platform["router_packet_nj"] + payload[phase] * platform["router_payload_packet_nj"]) * 1e-9
        for phase in PHASES
    }
    joules["waiting"] += (clocks.max() - clocks) * idle_w
    return joules
