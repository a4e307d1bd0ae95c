"""The pictures that explain a run on the memristive chip: its spikes, and its energy by event."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.ledger import Columns
from mpi_graphs.hardware.memristive import EVENTS, IDLING
from mpi_graphs.report.charts import BLUE, Axes, Bars, Panel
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
    sentence = f"Idle neurons and synapses take {percent(joules['waiting'].sum() / whole)} of the energy"
    needed, steps = context["steps_to_last_spike"], result.ledger.totals["steps"]
    return sentence + (f"; the spikes are over after {needed:,} of the {steps:,} steps." if needed < steps else ".")


def advice(result: StoredResult) -> str:
    if result.summary["context"]["steps_to_last_spike"] < result.ledger.totals["steps"]:
        return "Stopping at the last spike would help most, since every step costs every neuron and synapse."
    return "Lighter weights would help most, since each unit of distance takes a step."


def critical_path(result: StoredResult) -> list[dict[str, Any]]:
    """Return the steps until the last spike, and those after it. Without a clock rate they have no seconds."""
    seconds, steps = result.summary["modelled"]["seconds"], result.ledger.totals["steps"]
    needed = min(result.summary["context"]["steps_to_last_spike"], steps)
    counts = {"steps until the last spike": needed, "steps after the last spike": steps - needed}
    return [
        {"cause": cause, "seconds": seconds and seconds * count / steps, "steps": count}
        for cause, count in counts.items()
        if count
    ]


class Spikes(NamedTuple):
    table: Columns
    #: Of the whole run.
    steps: int

    def draw(self, axes: Axes) -> None:
        starts, stops = self.table["start_step"], self.table["stop_step"]
        edges = np.append(starts, stops[-1]) - 0.5
        axes.stairs(self.table["spikes"] / (stops - starts), edges, fill=True, color=BLUE)
        rest = f"; the run then idles until step {self.steps:,}" if self.steps > stops[-1] else ""
        axes.set(title="Spikes over time", xlabel=f"step{rest}", ylabel="spikes a step")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
