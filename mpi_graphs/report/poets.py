"""The pictures that explain a run on POETS: its traffic, its steps, its visits and its links."""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.ledger import Columns
from mpi_graphs.report import phases
from mpi_graphs.report.charts import BLUE, YELLOW, Axes, Panel, label_in_units
from mpi_graphs.report.traffic import Links, Pairs
from mpi_graphs.report.words import counted, percent, quantity

_WORK, _WASTE, _BARRIER = BLUE, YELLOW, YELLOW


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
    }
    if parts.totals["head_messages"]:
        found["Visits"] = Visits(activity["visits"], result.summary["context"].get("collectors", 0))
    if len(activity["links"]["messages"]):
        links, places = activity["links"], np.column_stack([parts.place["x"], parts.place["y"]])
        ends = places[links["from_fpga"]], places[links["to_fpga"]]
        found["Links"] = Links(places, *ends, links["busy_share"], "numbers are FPGAs", is_numbered=True)
    if len((pairs := activity.get("pairs", {})).get("messages", ())):
        found["Pairs"] = Pairs(pairs["from"], pairs["to"], pairs["messages"], len(parts), "FPGA", "messages")
    return found | by_phase


def finding(result: StoredResult) -> str:
    parts = result.ledger.parts
    if not parts or not parts.activity:
        return phases.finding(result, "the mean thread of the busiest FPGA")
    totals, busiest = parts.totals, parts.activity["links"]["busy_share"].max(initial=0)
    barriers = counted(totals["steps"] + 1, "barrier")
    sentence = f"The time in {barriers} is {percent(result.summary['context']['barrier_share'])} of the run"
    if totals["head_messages"]:  # a `recv` need not tell
        sentence += f"; of {counted(totals['messages'], 'message')}, "
        sentence += f"{percent(totals['tail_messages'] / totals['messages'])} brought no news"
    return sentence + (f"; the busiest link is in use for {percent(busiest)} of the run." if busiest else ".")


def advice(result: StoredResult) -> str | None:
    parts = result.ledger.parts
    if not parts or not parts.activity:
        return None
    seconds, in_barriers = result.summary["modelled"]["seconds"], result.summary["context"]["barrier_share"]
    if in_barriers > 0.5:
        remedy, share = "Fewer steps, or fewer boxes in each barrier,", in_barriers
    elif parts.activity["links"]["busy_share"].max(initial=0) > (1 - in_barriers) / 2:
        remedy, share = "Faster links (link_gbit_per_s), or METIS's mapping,", 1 - in_barriers
    else:
        remedy, share = "Less work for the busiest thread, or a faster clock (clock_mhz),", 1 - in_barriers
    return f"{remedy} would shorten the largest part, by up to {quantity(share * seconds, 's')}."


def critical_path(result: StoredResult) -> list[dict[str, Any]] | None:
    """Return for each step the time until its slowest FPGA is done, and then its barrier."""
    parts = result.ledger.parts
    if not parts or not parts.activity:
        return None
    steps, rows = {name: column.tolist() for name, column in parts.activity["steps"].items()}, []
    for step, (working, barrier) in enumerate(zip(steps["working_seconds"], steps["barrier_seconds"], strict=True)):
        slowest = steps["slowest_fpga"][step] if "slowest_fpga" in steps else None
        rows.append({"cause": "the slowest FPGA's work", "seconds": working, "step": step, "fpga": slowest})
        rows.append({"cause": "barriers", "seconds": barrier, "step": step, "fpga": None})
    if len(rows) // 2 <= parts.totals["steps"]:
        rest = result.summary["modelled"]["seconds"] - sum(row["seconds"] for row in rows)
        rows.append({"cause": "later steps and barriers", "seconds": rest, "step": None, "fpga": None})
    return rows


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
        if head.any():  # a `recv` need not tell which messages brought news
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
        axes.set(title=f"Time of {which}", xlabel="step, where 0 is the start")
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
