"""The pictures of several runs, set side by side."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.report.charts import Axes, Bars, Panel
from mpi_graphs.report.phases import Phases, loading_phases, without_phases


class Blank:
    def draw(self, axes: Axes) -> None:
        axes.set_axis_off()


class _Named(NamedTuple):
    """One run's panel, under that run's name. Phases share one scale."""

    name: str
    panel: Panel
    longest: float = 0

    def draw(self, axes: Axes) -> None:
        self.panel.draw(axes)
        axes.set_title(f"{self.name}\n{axes.get_title()}")
        if self.longest:
            axes.set_ylim(0, 1.05 * self.longest)


def side_by_side(
    runs: Mapping[str, StoredResult], panels: Mapping[str, Mapping[str, Panel]], loading: bool
) -> dict[str, list[Panel]]:
    """Return rows of pictures by heading: first all runs' times, and then each kind of panel, run by run."""
    ledgers = {name: without_phases(run.ledger, () if loading else loading_phases(run)) for name, run in runs.items()}
    times = {name: float(np.nan_to_num(ledger.clock_seconds).max()) for name, ledger in ledgers.items()}
    measured = [name for name, ledger in ledgers.items() if not ledger.modelled]
    title = ("Time" if loading else "Time without loading") + (" (grey: measured)" if measured else ", modelled")
    rows: dict[str, list[Panel]] = {
        "Time": [Bars(title, "s", {name: each for name, each in times.items() if each} or times, measured)]
    }
    for heading in dict.fromkeys(heading for each in panels.values() for heading in each):
        row = {name: each.get(heading) for name, each in panels.items()}
        is_one_scale = all(isinstance(each, Phases) and each.shows_waiting for each in row.values())
        longest = max(times.values()) if is_one_scale else 0
        rows[heading] = [_Named(name, each, longest) if each else Blank() for name, each in row.items()]
    return rows
