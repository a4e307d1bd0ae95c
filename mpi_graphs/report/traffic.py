"""The pictures of who sends how much to whom, and of each link's load."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.report.charts import Axes
from mpi_graphs.report.machine import colour_scale, draw_colour_bar
from mpi_graphs.report.words import quantity


class Pairs(NamedTuple):
    """A receiver of -1 stands for every part."""

    senders: np.ndarray
    receivers: np.ndarray
    counts: np.ndarray
    parts: int
    part_name: str
    unit: str

    def draw(self, axes: Axes) -> None:
        sent, is_to_all = np.zeros((self.parts, self.parts)), self.receivers < 0
        sent[self.senders[is_to_all]] += self.counts[is_to_all, None]
        sent[np.diag_indices(self.parts)] = 0
        sent[self.senders[~is_to_all], self.receivers[~is_to_all]] += self.counts[~is_to_all]
        scale = colour_scale(sent, is_logarithmic=sent.max() > 30 * np.median(sent[sent > 0]))
        axes.imshow(np.ma.masked_equal(sent, 0), scale.cmap, scale.norm, interpolation="nearest")
        axes.set(title=f"{self.unit.capitalize()} from each {self.part_name} to each")
        axes.set(xlabel=f"receiving {self.part_name}", ylabel=f"sending {self.part_name}")
        axes.locator_params(integer=True, min_n_ticks=1, nbins=6)
        draw_colour_bar(axes, scale, lambda value: quantity(value, ""))


class Links(NamedTuple):
    """Arrows between the `places` of parts, from each of `starts` to each of `ends`."""

    places: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    busy_shares: np.ndarray
    caption: str
    is_numbered: bool = False

    def draw(self, axes: Axes) -> None:
        scale = colour_scale(100 * self.busy_shares)
        for start, end, share in zip(self.starts, self.ends, self.busy_shares, strict=True):
            way = end - start
            look = {"facecolor": scale.to_rgba(100 * share), "edgecolor": "#777777", "linewidth": 0.2}
            look |= {"width": 0.08, "head_width": 0.17, "head_length": 0.15, "length_includes_head": True}
            axes.arrow(*(start + 0.2 * way + 0.09 * np.array([way[1], -way[0]])), *(0.6 * way), **look)  # on the right
        for number, place in enumerate(self.places):
            axes.text(*place, str(number) if self.is_numbered else "•", ha="center", va="center", size="small")
        (left, bottom), (right, top) = self.places.min(axis=0) - 0.4, self.places.max(axis=0) + 0.4
        axes.set(title="Each link's load, as a share of the run", aspect="equal", xticks=[], yticks=[])
        axes.set(xlim=(left, right), ylim=(bottom, top), frame_on=False)
        axes.set_xlabel(f"{self.caption}; idle links are not drawn", fontsize="small")
        draw_colour_bar(axes, scale, lambda value: f"{value:.3g}%")
