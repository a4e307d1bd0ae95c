"""The pictures that explain a run on POETS: its traffic, its steps, its visits and its links."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.ledger import Columns, Ledger
from mpi_graphs.report import phases
from mpi_graphs.report.charts import Axes, Panel, label_in_units
from mpi_graphs.report.machine import colour_scale, draw_colour_bar
from mpi_graphs.report.words import counted, percent

_WORK, _WASTE, _BARRIER = "#009e73", "#d55e00", "#0072b2"


def panels(result: StoredResult) -> dict[str, Panel]:
    """Return the pictures of a run on POETS, by heading."""
    parts = result.ledger.parts
    by_phase: dict[str, Panel] = {"Phases": phases.Phases(result.ledger, "FPGA", shows_waiting=False)}
    if not parts or not parts.activity:
        return by_phase
    activity = parts.activity
    found: dict[str, Panel] = {
        "Traffic": Traffic(activity["traffic"]),
        "Steps and barriers": Steps(activity["steps"], parts.totals["steps"] + 1),
        "Visits": Visits(activity["visits"], result.summary["context"].get("collectors", 0)),
    }
    if len(activity["links"]["messages"]):
        found["Links"] = Links(parts)
    return found | by_phase


def finding(result: StoredResult) -> str:
    parts = result.ledger.parts
    if not parts or not parts.activity:
        return phases.finding(result, "the mean thread of the busiest FPGA")
    totals, busiest = parts.totals, parts.activity["links"]["busy_share"].max(initial=0)
    barriers = counted(totals["steps"] + 1, "barrier")
    sentence = f"The time in {barriers} is {percent(result.summary['context']['barrier_share'])} of the run."
    if totals["messages"]:
        sentence += f" Of {counted(totals['messages'], 'message')}, "
        sentence += f"{percent(totals['tail_messages'] / totals['messages'])} brought no news."
    return sentence + (f" The busiest link is in use for {percent(busiest)} of the run." if busiest else "")


class Traffic(NamedTuple):
    table: Columns

    def draw(self, axes: Axes) -> None:
        starts, stops = self.table["start_seconds"], self.table["stop_seconds"]
        edges, span = np.append(starts, stops[-1]), stops[0] - starts[0]
        head, tail = (self.table[f"{kind}_messages"] / span / 1e6 for kind in ("head", "tail"))
        axes.stairs(head, edges, fill=True, color=_WORK, label="head: brought news")
        axes.stairs(head + tail, edges, baseline=head, fill=True, color=_WASTE, label="tail: brought none")
        axes.set(title="Messages received over time", xlabel="modelled time", ylabel="messages a microsecond")
        axes.set(xlim=(0, edges[-1]), ylim=(0, 1.25 * (head + tail).max() or 1))
        label_in_units(axes.xaxis, "s")
        axes.legend(fontsize="small", loc="upper right", ncols=2)


class Steps(NamedTuple):
    table: Columns
    #: Of the whole run, of which the table may hold only the first.
    steps: int

    def draw(self, axes: Axes) -> None:
        working, barrier = self.table["working_seconds"], self.table["barrier_seconds"]
        edges = np.arange(len(working) + 1) - 0.5
        axes.stairs(working, edges, fill=True, color=_WORK, label="until its last handler ends")
        axes.stairs(working + barrier, edges, baseline=working, fill=True, color=_BARRIER, label="its barrier")
        which = "each step" if len(working) == self.steps else f"the first {len(working):,} of {self.steps:,} steps"
        axes.set(title=f"Modelled time of {which}", xlabel="step, where 0 is the start")
        axes.set(xlim=edges[[0, -1]], ylim=(0, 1.25 * (working + barrier).max()))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        label_in_units(axes.yaxis, "s")
        axes.legend(fontsize="small", loc="upper right", ncols=2)


class Visits(NamedTuple):
    table: Columns
    #: The vertices that PageRank adds to the graph.
    collectors: int

    def draw(self, axes: Axes) -> None:
        visits, vertices = self.table["visits"], self.table["vertices"]
        axes.bar(visits, vertices, color=_WORK, edgecolor=_WORK)  # the edge keeps a thin bar visible
        mean = np.average(visits, weights=vertices)
        axes.set(title=f"Visits to a vertex: {mean:.3g} on average, {visits.max():,} at most")
        counted_in = f"vertices, with the {self.collectors:,} that collect sums" if self.collectors else "vertices"
        axes.set(xlabel="messages that brought it news", ylabel=counted_in, xlim=(-0.6, 1.02 * visits.max() + 0.6))
        axes.locator_params(integer=True, min_n_ticks=1)


class Links(NamedTuple):
    fpgas: Ledger

    def draw(self, axes: Axes) -> None:
        links, x, y = self.fpgas.activity["links"], self.fpgas.place["x"], self.fpgas.place["y"]
        scale, places = colour_scale(100 * links["busy_share"]), np.column_stack([x, y])
        for sender, receiver, share in zip(links["from_fpga"], links["to_fpga"], links["busy_share"], strict=True):
            way = places[receiver] - places[sender]
            start = places[sender] + 0.2 * way + 0.09 * np.array([way[1], -way[0]])  # keep to the right
            look = {"facecolor": scale.to_rgba(100 * share), "edgecolor": "#777777", "linewidth": 0.3}
            look |= {"width": 0.08, "head_width": 0.17, "head_length": 0.15, "length_includes_head": True}
            axes.arrow(*start, *(0.6 * way), **look)
        for number, place in enumerate(places):
            axes.text(*place, str(number), ha="center", va="center", size=8)
        axes.set(title="Share of the run in which each link is in use", aspect="equal", xticks=[], yticks=[])
        axes.set(xlim=(x.min() - 0.4, x.max() + 0.4), ylim=(y.min() - 0.4, y.max() + 0.4), frame_on=False)
        axes.set_xlabel("numbers are FPGAs; a link that carried nothing is not drawn", fontsize="small")
        draw_colour_bar(axes, scale, lambda value: f"{value:.3g}%")
