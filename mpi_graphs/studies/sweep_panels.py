"""The pictures of a sweep, along the axes that the user chooses."""

from collections.abc import Sequence
from numbers import Real

from mpi_graphs.arguments import as_list
from mpi_graphs.errors import InputError
from mpi_graphs.messages.message import Message, option
from mpi_graphs.messages.suggestions import not_among
from mpi_graphs.report.charts import Chart, Point, Series
from mpi_graphs.report.words import FIGURES, quantity
from mpi_graphs.studies.trials import Row

_MOST_LINES_UNASKED, _MOST_LINES, _MOST_PANELS = 8, 16, 12
Axes = str | Sequence[str] | None


def sweep_panels(
    rows: Sequence[Row], axes: Sequence[str], x: str | None, lines: Axes, panels: Axes, loading: bool
) -> dict[str, Chart]:
    """Chart time and energy. Of the points that differ only in the other axes, the best is drawn."""
    sound = [row for row in rows if not row["problem"]]
    x, lines, panels, rest = _roles(rows, axes, x, lines, panels)
    by_panel, found = _grouped(sound, panels), {}
    if len(by_panel) > _MOST_PANELS or len(_grouped(sound, lines)) > _MOST_LINES:
        raise InputError(
            f"a picture has at most {_MOST_LINES} lines and {_MOST_PANELS} panels; choose fewer axes for them"
        )
    for figure, (name, unit) in FIGURES.items():
        has_loading = any(row.get("loading_seconds") for row in sound)
        is_apart = has_loading and not loading and all(f"solve_{figure}" in row for row in sound)
        column, title = (f"solve_{figure}", f"{name} without loading") if is_apart else (figure, name)
        for place, among in by_panel.items():
            if known := [row for row in among if row[column] is not None]:
                chart = _chart(known, column, unit, x, lines, rest)
                found[f"{name} {place}".strip()] = chart._replace(title=f"Modelled {title}" + (place and f"\n{place}"))
    return found


def cost_in(row: Row, column: str, unit: str) -> str:
    """Return a point's cost in words, with its bound."""
    return "unknown" if row[column] is None else f"{_bound(row, column)} {quantity(row[column], unit)}".strip()


def _bound(row: Row, column: str) -> str:
    return row.get(f"{column.removeprefix('solve_')}_bound") or ""


def _roles(
    rows: Sequence[Row], axes: Sequence[str], x: str | None, lines: Axes, panels: Axes
) -> tuple[str, list[str], list[str], list[str]]:
    """Return the axis along x, those of the lines and of the panels, and the others that vary."""
    named = {"x": as_list(x or ()), "lines": as_list(lines or ()), "panels": as_list(panels or ())}
    taken = [axis for each in named.values() for axis in each]
    for role, chosen in named.items():
        for axis in chosen:
            if axis not in (*axes, "ranks") or axis not in rows[0]:
                raise InputError(not_among(option(role), axis, [each for each in (*axes, "ranks") if each in rows[0]]))
            if taken.count(axis) > 1:
                raise InputError(Message("{} can be only one of {x}, {lines} and {panels}", axis))
    free = [axis for axis in axes if axis not in taken and len({row[axis] for row in rows}) > 1]
    numeric = [axis for axis in free if all(isinstance(row[axis], Real) for row in rows)]
    x = x or max(reversed(numeric or free or axes), key=lambda axis: len({row[axis] for row in rows}))
    free = [axis for axis in free if axis != x]
    while lines is None and free and len(_grouped(rows, [*named["lines"], free[0]])) <= _MOST_LINES_UNASKED:
        named["lines"].append(free.pop(0))
    return x, named["lines"], named["panels"], free


def _place(row: Row, axes: Sequence[str]) -> str:
    words = (
        str(row[axis]) if isinstance(row[axis], str) else f"{axis} {row[axis]}"
        for axis in axes
        if row[axis] is not None
    )
    return ", ".join(words)


def _grouped(rows: Sequence[Row], axes: Sequence[str]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(_place(row, axes), []).append(row)
    return groups


def _chart(rows: Sequence[Row], column: str, unit: str, x: str, lines: Sequence[str], rest: Sequence[str]) -> Chart:
    places = list(dict.fromkeys(row[x] for row in rows if row[x] is not None)) or ["any"]
    # A machine that lacks this axis costs the same all along it.
    rows = [row | {x: place} for row in rows for place in (places if row[x] is None else [row[x]])]
    are_names = not all(isinstance(each, Real) for each in places)
    series = []
    for line, among in _grouped(rows, lines).items():
        least = {row[x]: row[column] for row in sorted(among, key=lambda row: -row[column])}
        along = places if are_names else sorted(least)
        ticks = list(map(str, along)) if are_names else along
        bound = _bound(among[0], column)
        name = f"{line} ({bound})" if line and bound else line
        series.append(Series(name, ticks, [least.get(each, float("nan")) for each in along]))
    best = min(rows, key=lambda row: row[column])
    star = None if are_names else Point(best[x], best[column], f"best: {cost_in(best, column, unit)}")
    highest = max(value for each in series for value in each.y if value == value)
    log_x = not are_names and 0 < 30 * min(places) < max(places)
    at_one_point = _grouped(rows, [x, *lines]).values()
    rest = [axis for axis in rest if any(len({row[axis] for row in among}) > 1 for among in at_one_point)]
    label = x + (f" (at the best {', '.join(rest)})" if rest else "")
    return Chart("", label, "", series, log_x, 0 < 30 * best[column] < highest, best=star, y_unit=unit)
