"""The pictures of one run, and its bottleneck in a sentence."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.ledger import PHASES, Ledger
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.report.words import quantity

_COLOURS = dict(zip(PHASES, ("#999999", "#cc79a7", "#009e73", "#e69f00", "#0072b2", "#c9dff0"), strict=True))
_DOING = {
    "load": "loading the graph",
    "setup": "setting up",
    "compute": "computing",
    "memory": "memory accesses",
    "communication": "communication",
    "waiting": "waiting",
}


class Phases(NamedTuple):
    """Each rank's time or, where the clock rate is unknown, its energy."""

    ledger: Ledger

    def draw(self, axes: Any) -> None:
        parts = self.ledger.parts or self.ledger
        table, name, unit = (parts.seconds, "time", "s") if parts.seconds else (parts.joules, "energy", "J")
        sides, floor = np.arange(len(parts) + 1) - 0.5, np.zeros(len(parts))
        for phase, column in table.items():
            if column.any():
                axes.stairs(floor + column, sides, baseline=floor, fill=True, color=_COLOURS[phase], label=phase, lw=0)
                floor = floor + column
        title = f"{'Modelled' if parts.modelled else 'Measured'} {name} by phase"
        axes.set(title=title, xlabel="FPGA (its mean thread)" if self.ledger.parts else "rank", xlim=sides[[0, -1]])
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.yaxis.set_major_formatter(lambda value, _: quantity(value, unit))
        if floor.any():
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)


def progress_charts(result: StoredResult) -> list[Chart]:
    """Convergence, or else the spread of the distances."""
    charts = [
        Chart("Convergence", "iteration", name, [Series(name, np.arange(len(column)) + 1, column)], log_y=True)
        for name, column in result.history.items()
        if (column > 0).any()
    ]
    if histogram := result.summary["result"].get("histogram"):
        series = Series("pairs", np.arange(len(histogram["counts"])) * histogram["width"], histogram["counts"])
        charts.append(Chart("Distances", "distance", "pairs", [series]))
    return charts


def bottleneck(result: StoredResult) -> str:
    parts, context = result.ledger.parts or result.ledger, result.summary.get("context") or {}
    if "bottleneck" in context:
        return f"The run is bound by {context['bottleneck']}."
    table, name = (parts.seconds, "time") if parts.seconds else (parts.joules, "energy")
    totals = {phase: float(column.sum()) for phase, column in table.items()}
    if not (whole := sum(totals.values())):
        return "The run took no time that the model counts."
    if name == "energy":
        return f"Idle neurons and synapses take {totals['waiting'] / whole:.0%} of the energy."
    largest = max(totals, key=totals.__getitem__)
    sentence = f"The largest share of the time, {totals[largest] / whole:.0%}, goes to {_DOING[largest]}"
    if largest != "waiting":
        return f"{sentence}."
    working = (parts.clock_seconds - parts.seconds["waiting"]) / parts.clock_seconds.max()
    part = "the mean thread of the busiest FPGA" if result.ledger.parts else "the busiest rank"
    return f"{sentence}: {part}, number {working.argmax()}, works for {working.max():.0%} of the run."
