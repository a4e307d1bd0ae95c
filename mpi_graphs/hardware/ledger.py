"""What a run cost, rank by rank. Every platform fills the same ledger."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

PHASES = ("load", "setup", "compute", "memory", "communication", "waiting")
#: The phases in which the graph is put in place, for most methods.
LOADING = ("load",)

#: Counters whose value for a machine is the largest of its parts', not their sum.
_PEAKS = (
    "barriers",
    "steps",
    "active_steps",
    "token_rounds",
    "max_visits",
    "max_thread_edges",
    "network_loads",
    "network_reads",
)

Columns = dict[str, np.ndarray]


def columns(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def machine_totals(counters: Columns) -> dict[str, int]:
    return {name: _combined(name, column) for name, column in counters.items()}


def _combined(name: str, counts: np.ndarray) -> int:
    return int(counts.max(initial=0) if name in _PEAKS else counts.sum())


def _spread(column: np.ndarray) -> dict[str, float]:
    ordered = sorted(column.tolist())
    median = (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
    return {"least": ordered[0], "median": median, "most": ordered[-1]}


@dataclass
class Ledger:
    """Tables of named columns, with one entry a rank. `ledger[rank]` gives a rank's row as a dictionary."""

    #: False on native, where the times are measured.
    modelled: bool
    clock_seconds: np.ndarray
    #: By phase. A rank's phases add up to its clock. Empty, and the clock NaN, where the clock rate is unknown.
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
    #: Where a rank emulates several parts of the machine, such as FPGAs: the same tables with one entry a part.
    parts: Ledger | None = None
    #: Tables about the whole machine that explain the run, such as its traffic over time.
    activity: dict[str, Columns] = field(default_factory=dict)

    TABLES = ("place", "seconds", "joules", "counters", "memory_bytes", "array_tier", "array_bytes")

    def __len__(self) -> int:
        return len(self.clock_seconds)

    def __getitem__(self, rank: int) -> dict[str, Any]:
        row: dict[str, Any] = {"clock_seconds": self.clock_seconds[rank].item()}
        for table in self.TABLES:
            row[table] = {name: column[rank].item() for name, column in getattr(self, table).items()}
        return row

    def flat_rows(self) -> list[dict[str, Any]]:
        """One row a rank, with columns such as `seconds.compute`."""
        named = {f"{table}.{name}": column for table in self.TABLES for name, column in getattr(self, table).items()}
        named = {"rank": np.arange(len(self)), "clock_seconds": self.clock_seconds, **named}
        return [
            dict(zip(named, row, strict=True)) for row in zip(*(each.tolist() for each in named.values()), strict=True)
        ]

    def to_pandas(self) -> Any:
        """Return a pandas frame with a row for each rank, and the columns of `flat_rows`."""
        import pandas as pd

        return pd.DataFrame(self.flat_rows()).set_index("rank", drop=False).rename_axis(None)

    def overview(self, loading_phases: Collection[str] = LOADING) -> dict[str, Any]:
        """Return the time and phases of the rank that ends last (their mean, if several do), and the energy of all.

        Each is also split into loading, which is None where the model has none, and solving.
        """
        if self.parts:
            return self.parts.overview(loading_phases)
        last = self.clock_seconds == self.clock_seconds.max()
        phases = {phase: float(column[last].mean()) for phase, column in self.seconds.items()}
        phase_joules = {phase: float(column.sum()) for phase, column in self.joules.items()}
        overview: dict[str, Any] = {
            "seconds": float(self.clock_seconds.max()) if phases else None,
            "joules": sum(phase_joules.values()) if phase_joules else None,
            "phases": phases,
            "phase_joules": phase_joules or None,
            "phase_spread": {phase: _spread(column) for phase, column in self.seconds.items()},
        }
        for figure, parts in (("seconds", phases), ("joules", phase_joules)):
            loading = sum(each for phase, each in parts.items() if phase in loading_phases)
            overview[f"loading_{figure}"] = loading or None
            overview[f"solve_{figure}"] = overview[figure] - loading if parts else None
        return overview

    @staticmethod
    def in_turn(runs: Sequence[Ledger]) -> Ledger:
        """Return the joint ledger of runs that follow each other on the same machine."""
        if len(runs) == 1:
            return runs[0]

        def joined(table: str, combine: Callable[[str], Any]) -> Columns:
            tables = [getattr(run, table) for run in runs]
            return {name: combine(name)([each[name] for each in tables], axis=0) for name in tables[0]}

        counters = joined("counters", lambda name: np.max if name == "max_visits" else np.sum)
        seconds, joules = (joined(table, lambda name: np.sum) for table in ("seconds", "joules"))
        clocks = np.sum([run.clock_seconds for run in runs], axis=0)
        memory = joined("memory_bytes", lambda name: np.max)
        return Ledger(True, clocks, seconds, joules, counters, memory, runs[0].place, totals=machine_totals(counters))

    def grouped(self, bounds: np.ndarray) -> Ledger:
        """The ledger of ranks that each emulate a run of these rows. A rank without any has only zeros."""

        def by_rank(table: Columns, combine: Callable[[str, np.ndarray], Any]) -> Columns:
            runs = list(itertools.pairwise(bounds))
            return {name: np.array([combine(name, rows[a:b]) for a, b in runs]) for name, rows in table.items()}

        seconds = by_rank(self.seconds, lambda name, rows: rows.sum() / max(len(rows), 1))
        return Ledger(
            modelled=self.modelled,
            clock_seconds=np.sum(list(seconds.values()), axis=0),
            seconds=seconds,
            joules=by_rank(self.joules, lambda name, rows: rows.sum()),
            counters=by_rank(self.counters, _combined),
            memory_bytes=by_rank(self.memory_bytes, _combined),
            place={"first_part": bounds[:-1], "parts": np.diff(bounds)},
            totals=self.totals,
            parts=self,
        )


def one_part(
    seconds: Mapping[str, float], joules: Mapping[str, float], counters: Mapping[str, int], memory: Mapping[str, int]
) -> Ledger:
    """Return the ledger of a machine that is modelled as a whole. Phases that are left out cost nothing."""
    times, energies = (columns([dict.fromkeys(PHASES, 0.0) | dict(each)]) if each else {} for each in (seconds, joules))
    return Ledger(
        True,
        np.array([sum(seconds.values())]),
        times,
        energies,
        columns([counters]),
        columns([memory]),
        totals=dict(counters),
    )
