"""The pictures that explain a run on the memristive chip: its spikes, and its energy by event."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.ledger import Columns
from mpi_graphs.hardware.memristive import EVENTS, IDLING
from mpi_graphs.report.charts import Axes, Bars, Panel
from mpi_graphs.report.words import percent


def panels(result: StoredResult) -> dict[str, Panel]:
    """Return the pictures of a run on the memristive chip, by heading."""
    ledger, found = result.ledger, dict[str, Panel]()
    if "spikes" in ledger.activity:
        found["Spikes"] = Spikes(ledger.activity["spikes"], ledger.totals["steps"])
    joules = {
        name.replace("_", " "): 1e-12 * ledger.totals[f"{name}s"] * result.platform[f"{name}_pj"]
        for name in (*IDLING, *EVENTS)
    }
    idling = [name.replace("_", " ") for name in IDLING]
    return found | {"Energy by event": Bars("Modelled energy by event", "J", joules, greyed=idling)}


def finding(result: StoredResult) -> str | None:
    joules, context = result.ledger.joules, result.summary["context"]
    if not (whole := sum(column.sum() for column in joules.values())):
        return None
    sentence = f"Idle neurons and synapses take {percent(joules['waiting'].sum() / whole)} of the energy."
    needed, steps = context["steps_to_last_spike"], result.ledger.totals["steps"]
    return sentence + (f" The spikes are over after {needed:,} of the {steps:,} steps." if needed < steps else "")


class Spikes(NamedTuple):
    table: Columns
    #: Of the whole run.
    steps: int

    def draw(self, axes: Axes) -> None:
        starts, stops = self.table["start_step"], self.table["stop_step"]
        edges = np.append(starts, stops[-1]) - 0.5
        axes.stairs(self.table["spikes"] / (stops - starts), edges, fill=True, color="#009e73")
        rest = f"; the run then idles until step {self.steps:,}" if self.steps > stops[-1] else ""
        axes.set(title="Spikes over time", xlabel=f"step{rest}", ylabel="spikes a step")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
