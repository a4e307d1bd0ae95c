"""The pictures of one run, and why it took that long.

Each kind of machine names a module here. Whatever that lacks of `panels`, `finding`, `advice` and `critical_path` is
taken from `phases`.
"""

import importlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.report import phases
from mpi_graphs.report.charts import Bars, Chart, Panel, Series, chosen_panel
from mpi_graphs.report.machine import Machine, measures
from mpi_graphs.report.words import modelled_words, quantity


def panels_of(result: StoredResult, loading: bool = False) -> dict[str, Panel]:
    """Return all of a run's pictures but that of the machine, by heading."""
    found = _from_its_kind("panels", _as_drawn(result, loading))
    if any(causes := time_by_cause(critical_path(result))) and KINDS[result.platform.kind].drawing:
        found = {"Critical path": Bars("What sets the run's time", "s", causes)} | found
    return found | {chart.title: chart for chart in _progress_charts(result)}


def views_of(result: StoredResult, loading: bool = False) -> dict[str, Machine]:
    """Return the pictures of the machine, by what colours it."""
    ledger = _as_drawn(result, loading).ledger
    return {name: Machine(result.platform, ledger, each) for name, each in measures(ledger).items()}


def panel_named(result: StoredResult, name: str, loading: bool, others: Sequence[str] = (), colour: str = "") -> Panel:
    views = views_of(result, loading)
    machine: dict[str, Panel] = {"Machine": views[colour or next(iter(views))]} if views else {}
    return chosen_panel(machine | panels_of(result, loading), name, others)


def critical_path(result: StoredResult) -> list[dict[str, Any]]:
    """Return rows of a `cause` and its `seconds`, which add up to the run's time."""
    return [row for row in _from_its_kind("critical_path", result) if row["seconds"] != 0]


def time_by_cause(path: Sequence[dict[str, Any]]) -> dict[str, float]:
    """Add up the rows of a critical path that differ only in their step; the longest first."""
    times: Counter[str] = Counter()
    for row in path:
        times[row["cause"]] += row["seconds"] or 0
    return dict((+times).most_common())


def sentences(result: StoredResult) -> list[str]:
    """Say how long the run took, why, and what would help."""
    return [_duration(result), _from_its_kind("finding", result), _from_its_kind("advice", result)]


def _duration(result: StoredResult) -> str:
    summary, modelled = result.summary, result.summary["modelled"]
    if modelled:
        loading = modelled.get("loading_seconds")
        costs = (
            f"On {summary['platform']}, {summary['algorithm']} takes {modelled_words(summary, result.platform.kind)}"
        )
    else:
        loading = summary["measured"]["read_seconds"] + summary["measured"]["build_seconds"]
        costs = f"On this host, {summary['algorithm']} took {quantity(result.ledger.clock_seconds.max(), 's')}"
    steps = "loading the graph" if modelled else "loading the graph and setting up"
    return costs + (f", with {quantity(loading, 's')} for {steps}." if loading else ".")


def _from_its_kind(name: str, result: StoredResult) -> Any:
    if result.platform.kind not in KINDS:
        raise InputError(f"it ran on a machine of kind {result.platform.kind!r}, which this release lacks")
    own = getattr(importlib.import_module(KINDS[result.platform.kind].report, __package__), name, None)
    found = own(result) if own else None
    return getattr(phases, name)(result) if found is None else found


def _as_drawn(result: StoredResult, loading: bool) -> StoredResult:
    if loading:
        return result
    return replace(result, ledger=phases.without_phases(result.ledger, phases.loading_phases(result)))


def _progress_charts(result: StoredResult) -> list[Chart]:
    """Chart the convergence, or else the spread of the distances."""
    charts = [
        Chart("Convergence", "iteration", name, [Series(name, np.arange(len(column)) + 1, column)], log_y=True)
        for name, column in result.history.items()
        if (column > 0).any()
    ]
    if histogram := result.summary["result"].get("histogram"):
        series = Series("pairs", np.arange(len(histogram["counts"])) * histogram["width"], histogram["counts"])
        charts.append(Chart("Distances", "distance", "pairs", [series]))
    return charts
