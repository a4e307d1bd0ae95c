"""What a run cost, rank by rank. Every platform fills the same ledger."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

PHASES = ("load", "setup", "compute", "memory", "communication", "waiting")

Columns = dict[str, np.ndarray]


def columns(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


@dataclass
class Ledger:
    """Tables of named columns, with one entry a rank. `ledger[rank]` gives a rank's row as a dictionary."""

    #: False on native, where the times are measured.
    modelled: bool
    clock_seconds: np.ndarray
    #: By phase. A rank's phases add up to its clock.
    seconds: Columns
    #: By phase. Empty where the machine's power is unknown.
    joules: Columns
    counters: Columns
    #: By memory tier.
    memory_bytes: Columns
    #: Where the rank sits in the machine.
    place: Columns = field(default_factory=dict)
    #: The tier that each named array lies in, and its size.
    array_tier: Columns = field(default_factory=dict)
    array_bytes: Columns = field(default_factory=dict)
    #: The counters of the whole machine.
    totals: dict[str, int] = field(default_factory=dict)

    TABLES = ("place", "seconds", "joules", "counters", "memory_bytes", "array_tier", "array_bytes")

    def __len__(self) -> int:
        return len(self.clock_seconds)

    def __getitem__(self, rank: int) -> dict[str, Any]:
        row: dict[str, Any] = {"clock_seconds": self.clock_seconds[rank].item()}
        for table in self.TABLES:
            row[table] = {name: column[rank].item() for name, column in getattr(self, table).items()}
        return row

    def overview(self) -> dict[str, Any]:
        """The time and phases of the rank that ends last, and the energy of all ranks."""
        last = int(np.argmax(self.clock_seconds))
        phase_joules = {phase: float(column.sum()) for phase, column in self.joules.items()}
        return {
            "seconds": float(self.clock_seconds[last]),
            "joules": sum(phase_joules.values()) if phase_joules else None,
            "phases": {phase: float(column[last]) for phase, column in self.seconds.items()},
            "phase_joules": phase_joules or None,
        }
