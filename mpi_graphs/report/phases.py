"""A run's time by phase, which explains it unless its machine has pictures of its own."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.ledger import PHASES, Ledger
from mpi_graphs.report.charts import Axes, Panel, label_in_units
from mpi_graphs.report.words import percent

_COLOURS = dict(zip(PHASES, ("#999999", "#cc79a7", "#009e73", "#e69f00", "#0072b2", "#c9dff0"), strict=True))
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
    part_name = KINDS[result.platform.kind].part if result.ledger.parts else "rank"
    return {"Phases": Phases(result.ledger, part_name)}


def finding(result: StoredResult, busiest_part: str = "the busiest rank") -> str:
    parts = result.ledger.parts or result.ledger
    totals = {phase: float(column.sum()) for phase, column in parts.seconds.items()}
    if not (whole := sum(totals.values())):
        return "The run took no time that the model counts."
    largest = max(totals, key=totals.__getitem__)
    sentence = f"The largest share of the time, {percent(totals[largest] / whole)}, goes to {_DOING[largest]}"
    if largest != "waiting":
        return f"{sentence}."
    working = (parts.clock_seconds - parts.seconds["waiting"]) / parts.clock_seconds.max()
    return f"{sentence}: {busiest_part}, number {working.argmax()}, works for {percent(working.max())} of the run."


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
                axes.stairs(floor + column, sides, baseline=floor, fill=True, color=_COLOURS[phase], label=phase, lw=0)
                floor = floor + column
        title, below = f"{'Modelled' if parts.modelled else 'Measured'} time by phase", self.part_name
        if not self.shows_waiting:
            title = "Modelled work of each FPGA's mean thread"
            below += f"; threads wait {percent(1 - floor.sum() / parts.clock_seconds.sum())} of the time"
        axes.set(title=title, xlabel=below, xlim=sides[[0, -1]], ylim=(0, None))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        label_in_units(axes.yaxis, "s")
        if floor.any():
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
