"""A run's time by phase, which explains it unless its machine has pictures of its own."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.report.charts import BLUE, PALE, RED, YELLOW, Axes, Panel, label_in_units, legend_below
from mpi_graphs.report.words import percent

_LOOKS: dict[str, dict[str, Any]] = {
    "load": {"facecolor": "white", "hatch": "////"},
    "setup": {"facecolor": "white", "hatch": "...."},
    "compute": {"facecolor": BLUE},
    "memory": {"facecolor": RED},
    "communication": {"facecolor": YELLOW},
    "waiting": {"facecolor": PALE},
}
_DOING = {
    "load": "loading the graph",
    "setup": "setting up",
    "compute": "computing",
    "memory": "memory accesses",
    "communication": "communication",
    "waiting": "waiting",
}


def panels(result: StoredResult) -> dict[str, Panel]:
    """Return the picture of the phases, by heading."""
    return {"Phases": Phases(result.ledger, part_name(result))}


def part_name(result: StoredResult) -> str:
    if "workers" in (result.summary["context"] or {}):
        return "core"
    return KINDS[result.platform.kind].part if result.ledger.parts else "rank"


def loading_phases(result: StoredResult) -> tuple[str, ...]:
    """Return the phases in which the graph was put in place."""
    modelled = result.summary["modelled"]
    if not modelled:
        return "load", "setup"
    loading = modelled.get("loading_seconds")
    return ("load", "setup") if loading and not math.isclose(loading, modelled["phases"]["load"]) else ("load",)


def without_phases(ledger: Ledger, phases: Collection[str]) -> Ledger:
    seconds = {phase: column for phase, column in ledger.seconds.items() if phase not in phases}
    clocks = np.sum(list(seconds.values()), axis=0) if seconds else ledger.clock_seconds
    parts = ledger.parts and without_phases(ledger.parts, phases)
    return replace(ledger, seconds=seconds, clock_seconds=clocks, parts=parts)


def critical_path(result: StoredResult) -> list[dict[str, Any]]:
    """Return the phases of the part that ends last, for a run that has recorded no more."""
    parts = result.ledger.parts or result.ledger
    last = int(parts.clock_seconds.argmax())
    return [{"cause": _DOING[phase], "seconds": float(column[last])} for phase, column in parts.seconds.items()]


def finding(result: StoredResult, busiest_part: str | None = None) -> str:
    parts = without_phases(result.ledger.parts or result.ledger, loading_phases(result))
    totals = {phase: float(column.sum()) for phase, column in parts.seconds.items()}
    if not (whole := sum(totals.values())):
        return "Solving took no time that the model counts."
    largest = max(totals, key=totals.__getitem__)
    share = percent(totals[largest] / whole)
    sentence = f"Over all {part_name(result)}s, the largest share of solving, {share}, goes to {_DOING[largest]}"
    if largest != "waiting":
        return f"{sentence}."
    working = (parts.clock_seconds - parts.seconds["waiting"]) / parts.clock_seconds.max()
    busiest = busiest_part or f"the busiest {part_name(result)}"
    return f"{sentence}: {busiest}, number {working.argmax()}, works for {percent(working.max())} of it."


def advice(result: StoredResult) -> str:
    rows = critical_path(result)
    if not any(row["seconds"] for row in rows):
        return "There is no time to save."
    longest = max(rows, key=lambda row: row["seconds"])
    share = longest["seconds"] / sum(row["seconds"] for row in rows)
    return (
        f"Cutting the time for {longest['cause']} would help most, since that is {percent(share)} of the critical path."
    )


class Phases(NamedTuple):
    """The time of each part of the machine."""

    ledger: Ledger
    part_name: str
    #: Most of POETS's threads wait for most of a run, which would hide all else.
    shows_waiting: bool = True

    def draw(self, axes: Axes) -> None:
        parts = self.ledger.parts or self.ledger
        sides, floor = np.arange(len(parts) + 1) - 0.5, np.zeros(len(parts))
        for phase, column in parts.seconds.items():
            if column.any() and (self.shows_waiting or phase != "waiting"):
                look = {"edgecolor": "#777777", "linewidth": 0, **_LOOKS[phase]}
                axes.stairs(floor + column, sides, baseline=floor, fill=True, label=phase, **look)
                floor = floor + column
        title, below = f"{'Modelled' if parts.modelled else 'Measured'} time by phase", self.part_name
        if not self.shows_waiting:
            title = "Modelled work of each FPGA's mean thread"
            below += f"; threads wait {percent(1 - floor.sum() / parts.clock_seconds.sum())} of the time"
        elif "load" not in parts.seconds:
            title += ", without loading"
        axes.set(title=title, xlabel=below, xlim=sides[[0, -1]], ylim=(0, None))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        label_in_units(axes.yaxis, "s")
        if floor.any():
            legend_below(axes)
