"""Charts as plain data, and drawing them with Matplotlib."""

import importlib.util
import io
import re
import textwrap
import threading
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TextIO, TypeAlias

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import check_output, replacing
from mpi_graphs.messages.message import Message
from mpi_graphs.messages.printable import printable
from mpi_graphs.messages.suggestions import not_among
from mpi_graphs.report.words import quantity

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_IN_LEGEND, _MOST_MARKED = 16, 32
#: Colours whose greys differ clearly, from dark to light (Tol 2021, "high contrast").
BLUE, RED, YELLOW, PALE = "#004488", "#bb5566", "#ddaa33", "#e4e4e4"
#: No two of the first 28 lines have the same colour and mark; none of the first 7 the same mark or dashes.
_COLOURS, _MARKS = (BLUE, RED, YELLOW, "black"), "os^Dv<P"
_DASHES = ("-", "--", "-.", ":", (0, (6, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
_HATCHES = ("", "//", "..", "xx", "\\\\")
#: Type 42 embeds TrueType fonts, which publishers ask for.
_SETTINGS: Any = {
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
_FOR_PRINT = {
    "font.size": 7.5,
    "axes.titlesize": 8,
    "svg.fonttype": "path",
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
}
COLUMN_INCHES = 3.4
NO_MATPLOTLIB = "plots need Matplotlib: pip install matplotlib"
_PANEL_INCHES = (6.4, 4.6)
_LETTERS_ACROSS_A_PANEL = 105
#: Matplotlib's settings belong to the process.
_drawing = threading.Lock()

#: Matplotlib's, which is optional.
Axes: TypeAlias = Any


class Panel(Protocol):
    def draw(self, axes: Axes) -> None: ...


class Point(NamedTuple):
    x: float
    y: float
    words: str


class Series(NamedTuple):
    name: str
    x: Any
    y: Any
    is_dashed: bool = False
    #: Marks with no line between them.
    is_loose: bool = False


class Chart(NamedTuple):
    """A chart of lines or, where the x values are names, of bars."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    #: Upright lines, each at an x and with its words.
    marks: Mapping[str, float] | None = None
    #: Drawn as a star.
    best: Point | None = None
    #: If given, y starts at zero unless it is logarithmic, and its ticks have this unit.
    y_unit: str = ""

    def draw(self, axes: Axes) -> None:
        for words, place in (self.marks or {}).items():
            axes.axvline(place, color="grey", linestyle=":")
            along = {"transform": axes.get_xaxis_transform(), "rotation": 90, "ha": "right", "va": "top"}
            axes.text(place, 0.98, words, color="dimgrey", fontsize="small", **along)
        for index, (name, x, y, is_dashed, is_loose) in enumerate(self.series):
            if len(x) and isinstance(x[0], str):
                width = 0.8 / len(self.series)
                axes.bar(np.arange(len(x)) + (index + 0.5) * width - 0.4, y, width, label=name, **bar_look(index))
                axes.set_xticks(range(len(x)), x, rotation=40, ha="right")
                continue
            look = {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKS[index % len(_MARKS)]}
            look |= {"marker": ""} if not is_loose and (len(x) > _MOST_MARKED or is_dashed) else {}
            dashes = "" if is_loose else "--" if is_dashed else _DASHES[index % len(_DASHES)]
            axes.plot(x, y, linestyle=dashes, label=name, **look)
        axes.set(title=self.title, xlabel=self.x_label, ylabel=self.y_label)
        axes.set(**({"xscale": "log"} if self.log_x else {}), **({"yscale": "log"} if self.log_y else {}))
        axes.grid(alpha=0.3)
        named = axes.get_legend_handles_labels()[0] if 1 < len(self.series) <= _MOST_IN_LEGEND else []
        if self.best:
            star = {"markersize": 13, "color": "black", "markerfacecolor": "white", "label": self.best.words}
            named += axes.plot(self.best.x, self.best.y, "*", **star)
        if named:
            legend_below(axes, named)
        if self.y_unit:
            label_in_units(axes.yaxis, self.y_unit)
        if self.y_unit and not self.log_y:
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        if not self.log_x and all(np.asarray(series.x).dtype.kind == "i" for series in self.series):
            axes.locator_params(axis="x", integer=True, min_n_ticks=1)


class Picture(NamedTuple):
    """A value for each cell of a grid."""

    title: str
    label: str
    values: np.ndarray

    def draw(self, axes: Axes) -> None:
        axes.figure.colorbar(axes.imshow(self.values, cmap="viridis", interpolation="nearest"), label=self.label)
        axes.set(title=self.title, xticks=[], yticks=[])


class Bars(NamedTuple):
    """A bar for each name, with its value. The first name is on top."""

    title: str
    unit: str
    values: Mapping[str, float]
    greyed: Sequence[str] = ()

    def draw(self, axes: Axes) -> None:
        names, values = list(self.values), list(self.values.values())
        bars = axes.barh(names, values, 0.6, color=["#aaaaaa" if name in self.greyed else BLUE for name in names])
        axes.bar_label(bars, [quantity(value, self.unit) for value in values], padding=3, fontsize="small")
        axes.set(title=self.title, xlim=(0, 1.3 * max(values) or 1), ylim=(max(len(names), 3) - 0.5, -0.5))
        label_in_units(axes.xaxis, self.unit)


class Spans(NamedTuple):
    """For each name, a bar from the centre to each of two ends. The first name is on top."""

    title: str
    unit: str
    centre: float
    names: Sequence[str]
    #: The values at each kind of end, by its name in the legend.
    ends: dict[str, Sequence[float]]

    def draw(self, axes: Axes) -> None:
        places = np.arange(len(self.names))
        for index, (name, values) in enumerate(self.ends.items()):
            lengths, colour = np.subtract(values, self.centre), (BLUE, YELLOW)[index]
            axes.barh(places + 0.4 * index - 0.2, lengths, 0.4, self.centre, label=name, color=colour)
        axes.axvline(self.centre, color="black", linewidth=1)
        axes.set_yticks(places, self.names, fontsize="small")
        axes.use_sticky_edges = False
        axes.invert_yaxis()
        axes.set(title=self.title)
        label_in_units(axes.xaxis, self.unit)
        axes.grid(axis="x", alpha=0.3)
        axes.legend(fontsize="small", loc="lower right")


def can_draw() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def check_plot(path: Path, inputs: Sequence[Path] = ()) -> None:
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"{path}: a plot's name must end in {', '.join(PLOT_SUFFIXES)}")
    if not can_draw():
        raise InputError(NO_MATPLOTLIB)
    check_output(path, inputs)


def check_width(width: object) -> None:
    if width is not None and not (isinstance(width, Real) and 2 <= float(width) <= 30):
        raise InputError(Message("{inches} must be from 2 to 30, not {!r}", width))


def bar_look(index: int) -> dict[str, Any]:
    """Return the look of one kind of bar among several."""
    colours = (BLUE, YELLOW, RED, PALE)
    hatch = _HATCHES[index // len(colours) % len(_HATCHES)]
    return {"facecolor": colours[index % len(colours)], "hatch": hatch * 2, "edgecolor": "white", "linewidth": 0}


def legend_below(axes: Axes, handles: Sequence[Any] | None = None) -> None:
    """Put the legend under the axes' labels, where it hides nothing."""
    from matplotlib.transforms import ScaledTranslation

    handles = axes.get_legend_handles_labels()[0] if handles is None else handles
    em, longest = axes.xaxis.label.get_size() / 72, max(len(each.get_label()) for each in handles)
    is_slanted = any(label.get_rotation() for label in axes.get_xticklabels())
    drop = em * (1.8 + 1.3 * bool(axes.get_xlabel()) + 3.5 * is_slanted)
    below = axes.transAxes + ScaledTranslation(0, -drop, axes.figure.dpi_scale_trans)
    room = axes.get_position().width * axes.figure.get_figwidth() / (0.45 * em)
    columns = max(int(room // (longest + 8)), 1)
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below, "ncols": columns}
    axes.legend(handles=handles, fontsize="small", frameon=False, columnspacing=1.2, **place)


def label_in_units(axis: Any, unit: str) -> None:
    if axis.axis_name == "x" and axis.get_scale() == "linear":  # few, since each has a unit
        axis.axes.locator_params(axis="x", nbins=4)
    axis.set_major_formatter(lambda value, _: quantity(value, unit, digits=4))


def save_panels(
    path: Path, panels: Sequence[Panel], columns: int = 2, title: str = "", notes: Sequence[str] = ()
) -> None:
    """Draw the panels into a file. The `title` stands above them all, and the `notes` below."""
    with replacing(path) as temporary:
        _draw(panels, columns, temporary, path.suffix[1:].lower(), title, notes)


def save_for_print(path: Path, panels: Sequence[Panel], width: float | None = None) -> None:
    """Draw the panels alone, `width` inches wide in all, with embedded fonts at the size of a paper's captions."""
    check_width(width)
    check_plot(path)
    width = width or COLUMN_INCHES
    with replacing(path) as temporary:
        _draw(panels, max(int(width // 3), 1), temporary, path.suffix[1:].lower(), print_width=width)


def axes_or_new(axes: Axes | None) -> Axes:
    if not can_draw():
        raise InputError(NO_MATPLOTLIB)
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def draw_panel(panel: Panel, axes: Axes | None) -> Axes:
    """Draw a panel on the caller's axes, or on new ones, and return them."""
    axes = axes_or_new(axes)
    import matplotlib

    with _drawing, matplotlib.rc_context(_SETTINGS):
        panel.draw(axes)
        _plain_log_ticks(axes)
    return axes


def chosen_panel(panels: Mapping[str, Any], name: str, others: Sequence[str] = ()) -> Any:
    """Return the panel whose heading this is, in lower case and with hyphens. `others` are names to offer too."""
    by_name = {re.sub(r"\W+", "-", heading.lower()): panel for heading, panel in panels.items()}
    if name not in by_name:
        raise InputError(not_among("the panel", name, [*others, *by_name]))
    return by_name[name]


def as_svg(panel: Panel, name: str) -> str:
    """Draw a panel as an SVG element for a page. `name` keeps its ids apart from those of the page's other pictures."""
    _draw([panel], 1, file := io.StringIO(), "svg")
    text = re.sub(r"<metadata>.*</metadata>", "", file.getvalue(), flags=re.DOTALL)
    prefix = re.sub(r"\W", "", name)
    return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{prefix}-", text[text.index("<svg") :])


def _draw(
    panels: Sequence[Panel],
    columns: int,
    file: Path | TextIO,
    kind: str,
    title: str = "",
    notes: Sequence[str] = (),
    print_width: float | None = None,
) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    columns = min(columns, len(panels)) or 1
    rows = -(-len(panels) // columns) or 1
    across, (width, height) = _LETTERS_ACROSS_A_PANEL * columns, _PANEL_INCHES
    above = textwrap.wrap(printable(title), across * 3 // 5)
    below = [line for note in notes for line in textwrap.wrap(printable(note), across, subsequent_indent="    ")]
    if print_width:
        width = print_width / columns
        height = min(0.82 * width, 3.2)
    with _drawing, matplotlib.rc_context(_SETTINGS | (_FOR_PRINT if print_width else {})):
        inches = (width * columns, height * rows + 0.22 * len(above) + 0.14 * len(below))
        figure = Figure(figsize=inches)
        figure.set_layout_engine("constrained", h_pad=0.04 if print_width else 0.1)
        for index, panel in enumerate(panels):
            panel.draw(axes := figure.add_subplot(rows, columns, index + 1))
            _plain_log_ticks(axes)
        if above:
            figure.suptitle("\n".join(above))
        if below:
            figure.supxlabel("\n".join(below), x=0.01, ha="left", size=8)
        figure.savefig(file, format=kind, dpi=300 if print_width else 110)


def _plain_log_ticks(axes: Axes) -> None:
    """Label log axes with plain numbers. Math text is off, since labels are users' text."""
    from matplotlib.ticker import FuncFormatter, NullFormatter

    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            low, high = sorted(axis.get_view_interval())
            if not isinstance(axis.get_major_formatter(), FuncFormatter):
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(FuncFormatter(axis.get_major_formatter()) if high < 10 * low else NullFormatter())
