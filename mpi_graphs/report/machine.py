"""Drawing a machine as it is, with each part coloured by a figure from the ledger."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mpi_graphs.hardware.kind import named_function
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.ledger import Columns, Ledger
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.spinnaker.context import Chip, board_chips
from mpi_graphs.report.charts import Axes
from mpi_graphs.report.words import quantity

COLOURINGS = ("time", "traffic", "memory")
#: A ledger's traffic is the first of these that it counts.
_TRAFFIC = {"data_packets": "data packets sent", "messages": "messages sent", "bytes_sent": "bytes sent"}
_LINKS = ((1, 0), (1, 1), (0, 1), (-1, 0), (-1, -1), (0, -1))
_UNUSED, _INK = "#eeeeee", "#222222"
_MOST_NAMED = 64

#: Matplotlib's `ScalarMappable`.
ColourScale: TypeAlias = Any


class Measure(NamedTuple):
    title: str
    unit: str
    values: np.ndarray
    #: The top of the scale, if not the highest value.
    most: float = 0


def measures(ledger: Ledger) -> dict[str, Measure]:
    """Return those measures of `COLOURINGS` that the ledger has, for each part of the machine."""
    parts, found = ledger.parts or ledger, {}
    if parts.seconds:
        title = "time at work" if "load" in parts.seconds else "time at work, without loading"
        # A POETS thread is seldom at work, so the whole run would leave all FPGAs blank.
        whole = 0 if ledger.parts else parts.clock_seconds.max()
        found["time"] = Measure(title, "s", parts.clock_seconds - parts.seconds["waiting"], whole)
    if name := next((name for name in _TRAFFIC if name in parts.counters), None):
        found["traffic"] = Measure(_TRAFFIC[name], "", parts.counters[name])
    if parts.memory_bytes:
        found["memory"] = Measure("memory in use", "B", np.sum(list(parts.memory_bytes.values()), axis=0))
    return found


class Machine(NamedTuple):
    platform: Platform
    ledger: Ledger
    measure: Measure

    def draw(self, axes: Axes) -> None:
        title, unit, values, most = self.measure
        scale = colour_scale(np.append(values, most))
        place, colours = (self.ledger.parts or self.ledger).place, scale.to_rgba(values)
        draw = named_function(KINDS[self.platform.kind].drawing or ".machine:draw_ranks", __package__)
        axes.set(title=f"{self.platform.name}: {title}", aspect="equal", xticks=[], yticks=[], frame_on=False)
        axes.set_xlabel(draw(axes, self.platform, place, colours), fontsize="small")
        axes.autoscale_view()
        draw_colour_bar(axes, scale, lambda value: quantity(value, unit))


def colour_scale(values: np.ndarray, is_logarithmic: bool = False) -> ColourScale:
    """Return a scale from light to dark. It starts at zero, so that values that are nearly equal look so."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm, Normalize

    most = values.max() or 1
    return ScalarMappable(LogNorm(1, most) if is_logarithmic else Normalize(0, most), "YlGnBu")


def draw_colour_bar(axes: Axes, scale: ColourScale, words: Callable[[float], str]) -> None:
    axes.figure.colorbar(scale, ax=axes, shrink=0.85, format=lambda value, _: words(value))


def chip_centre(x: Any, y: Any) -> np.ndarray:
    """Return where a chip is drawn. Slanting the y axis puts its six neighbours equally far from it."""
    return np.array([x - y / 2, y * 3**0.5 / 2])


def draw_board(axes: Axes, platform: Platform, place: Columns, colours: np.ndarray) -> str:
    from matplotlib.patches import Rectangle, RegularPolygon

    chips, is_one_each = set(board_chips(platform)), place["core"].max() == 1
    fills = {Chip(x, y): colour for x, y, colour in zip(place["x"], place["y"], colours, strict=True)}
    for chip in sorted(chips):
        centre, fill = chip_centre(*chip), fills.get(chip, _UNUSED)
        if chip in fills and not is_one_each:
            fill = "white"  # its cores get the colours
        axes.add_patch(
            RegularPolygon(tuple(centre), 6, radius=3**-0.5, facecolor=fill, edgecolor="#bbbbbb", linewidth=0.6)
        )
        for east, north in _LINKS:
            if (neighbour := Chip(chip.x + east, chip.y + north)) in chips and neighbour.ring > chip.ring:
                step = chip_centre(east, north)
                along = np.array([-step[1], step[0]]) / 12**0.5
                axes.plot(*np.transpose([centre + step / 2 - along, centre + step / 2 + along]), color=_INK, lw=1.2)
        if chip.x == chip.y:
            box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0}
            spot = centre[0], centre[1] + (0 if is_one_each else 0.43)
            axes.text(
                *spot, str(chip.ring), ha="center", va="center", size="small" if is_one_each else "xx-small", bbox=box
            )
    side = int(np.ceil(place["core"].max() ** 0.5))
    for x, y, core, colour in () if is_one_each else zip(place["x"], place["y"], place["core"], colours, strict=True):
        corner = chip_centre(x, y) - 0.33 + np.array(divmod(core - 1, side)[::-1]) * 0.66 / side
        axes.add_patch(Rectangle(corner, 0.66 / side, 0.66 / side, facecolor=colour, edgecolor="#999999", lw=0.2))
    return f"hexagons are chips{'' if is_one_each else ', squares cores'}; lines part the rings"


def draw_mesh(axes: Axes, platform: Platform, place: Columns, colours: np.ndarray) -> str:
    from matplotlib.patches import Rectangle

    fpgas = list(zip(place["x"].tolist(), place["y"].tolist(), strict=True))
    wide, high = platform["fpgas_per_box_x"], platform["fpgas_per_box_y"]
    for x, y in fpgas:
        for other in {(x + 1, y), (x, y + 1)} & set(fpgas):
            axes.plot([x, other[0]], [y, other[1]], color=_INK, linewidth=1.2, zorder=0)
        if x % wide == y % high == 0:
            axes.add_patch(Rectangle((x - 0.45, y - 0.45), wide - 0.1, high - 0.1, fill=False, ls=":", color="#777777"))
    _squares(axes, fpgas, colours)
    return "squares are FPGAs, and dotted frames boxes"


def draw_ranks(axes: Axes, platform: Platform, place: Columns, colours: np.ndarray) -> str:
    across = int(np.ceil(len(colours) ** 0.5))
    _squares(axes, [(rank % across, -(rank // across)) for rank in range(len(colours))], colours)
    return "squares are ranks" if platform.kind == "native" else "the machine is modelled as a whole"


def _squares(axes: Axes, places: list[tuple[int, int]], colours: np.ndarray) -> None:
    from matplotlib.patches import Rectangle

    for number, ((x, y), colour) in enumerate(zip(places, colours, strict=True)):
        axes.add_patch(Rectangle((x - 0.34, y - 0.34), 0.68, 0.68, facecolor=colour, edgecolor="#777777", lw=0.6))
        if len(places) <= _MOST_NAMED:
            axes.text(
                x, y, str(number), ha="center", va="center", size="small", color=_INK if colour[1] > 0.6 else "white"
            )
