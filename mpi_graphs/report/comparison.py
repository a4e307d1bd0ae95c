"""The picture of a comparison. A measurement, a modelled figure and a bound must not look alike."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mpi_graphs.report.charts import BLUE, RED, Axes, label_in_units, legend_below
from mpi_graphs.report.words import FIGURES, quantity

_LOOKS = {
    "measured": {"marker": "o", "color": "black"},
    "modelled": {"marker": "s", "color": BLUE, "markerfacecolor": "white"},
    "at least": {"marker": ">", "color": RED, "markerfacecolor": "white"},
    "at most": {"marker": "<", "color": RED, "markerfacecolor": "white"},
}
_LOADING = {"marker": "|", "color": "#888888"}


def cost_words(row: Mapping[str, Any], figure: str) -> str:
    """A figure with its bound and its range."""
    value, bound, unit = row[figure], row[f"{figure}_bound"], FIGURES[figure][1]
    if value is None or (value == 0 and bound):  # "at least 0" says nothing
        return "unknown"
    words = f"{bound} {quantity(value, unit)}".strip()
    low, high = (quantity(row[f"{figure}_{end}"] or 0, unit) for end in ("low", "high"))
    return words if low == high else f"{words} ({low} to {high})"


def _short(flags: str) -> str:
    """Return a set-up's flags in few letters, on two lines if need be."""
    words = re.sub("--(method|mode|mapping) ", "--", flags).replace(" --", ", ").removeprefix("--")
    return textwrap.fill(words, 22)


class Costs(NamedTuple):
    """The "seconds" or the "joules" of each machine."""

    figure: str
    rows: Sequence[Mapping[str, Any]]

    def draw(self, axes: Axes) -> None:
        name, unit = FIGURES[self.figure]
        axes.set_xscale("log")
        for place, row in enumerate(self.rows):
            self._draw_row(axes, place, row)
        names = [f"{row['platform']}\n{_short(row['how'])}" for row in self.rows]
        axes.set_yticks(range(len(names)), names, fontsize="x-small")
        axes.set(title=f"{name.capitalize()} to solve, without loading", ylim=(len(names) - 0.5, -0.8))
        axes.margins(x=0.12)
        for place, row in enumerate(self.rows):
            self._label_row(axes, place, row)
        axes.grid(axis="x", alpha=0.3)
        label_in_units(axes.xaxis, unit)
        marks = dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        axes.xaxis.get_major_locator().set_params(numticks=5)
        legend_below(axes, list(marks.values()))

    def _draw_row(self, axes: Axes, place: int, row: Mapping[str, Any]) -> None:
        value = row[self.figure]
        if loading := row[f"loading_{self.figure}"]:
            axes.plot(loading, place, linestyle="", markersize=9, label="loading, apart", **_LOADING)
        if not value:  # a logarithmic axis has no place for 0
            return
        kind = row[f"{self.figure}_bound"] or row["timing"]
        low, high = row[f"{self.figure}_low"], row[f"{self.figure}_high"]
        if low != high:
            axes.plot([low, high], [place, place], color=_LOOKS[kind]["color"], linewidth=3, alpha=0.45)
        label = f"modelled bound: {kind}" if row[f"{self.figure}_bound"] else kind
        axes.plot(value, place, linestyle="", markersize=7, label=label, **_LOOKS[kind])

    def _label_row(self, axes: Axes, place: int, row: Mapping[str, Any]) -> None:
        value, words = row[self.figure], cost_words(row, self.figure)
        if not value:
            axes.text(
                0.02, place, words, transform=axes.get_yaxis_transform(), va="center", size="small", color="dimgrey"
            )
            return
        left, right = axes.get_xlim()
        third = int(3 * math.log(value / left) / math.log(right / left))
        side = ("left", "center", "right")[third]  # so that the words stay within the frame
        axes.annotate(words, (value, place), (0, 6), textcoords="offset points", ha=side, size="small")
