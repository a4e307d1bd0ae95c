"""The pictures of one run, and its bottleneck in a sentence."""

import importlib
from types import ModuleType

import numpy as np

from mpi_graphs.formats.stored.results import StoredResult
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.report import phases
from mpi_graphs.report.charts import Chart, Panel, Series


def panels_of(result: StoredResult) -> dict[str, Panel]:
    """Return all of a run's pictures, by heading."""
    return _explainer(result).panels(result) | {chart.title: chart for chart in _progress_charts(result)}


def bottleneck(result: StoredResult) -> str:
    return _explainer(result).finding(result) or phases.finding(result)


def _explainer(result: StoredResult) -> ModuleType:
    return importlib.import_module(KINDS[result.platform.kind].report, __package__)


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
