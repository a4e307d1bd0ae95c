"""One plot of a result's values, for a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mpi_graphs.report.charts import Axes, axes_or_new
from mpi_graphs.report.preview import short
from mpi_graphs.report.words import counted

KINDS = ("top", "histogram")
_LENGTHS = ("distance", "hops", "eccentricity")
_MOST_BINS = 50


def chosen_kind(kind: str | None, column: str) -> str:
    """Return the kind of plot. By default lengths are seen all together, and scores by their leaders."""
    return kind or ("histogram" if column in _LENGTHS else "top")


def draw_top(
    summary: Mapping[str, Any], name: str, ranked: str, top: Sequence[tuple[Any, Any]], axes: Axes | None
) -> Axes:
    axes = _prepared(summary, name, axes)
    axes.barh(range(len(top)), [value for _, value in top])
    axes.set_yticks(range(len(top)), [short(label) for label, _ in top], parse_math=False)
    axes.yaxis.set_inverted(True)
    axes.set_ylabel(ranked)
    return axes


def draw_histogram(summary: Mapping[str, Any], name: str, values: np.ndarray, axes: Axes | None) -> Axes:
    axes, shown = _prepared(summary, name, axes), np.ma.masked_invalid(values).compressed().astype(float)
    is_few_and_whole = len(shown) and np.ptp(shown) < _MOST_BINS and (shown == np.floor(shown)).all()
    axes.hist(shown, np.arange(shown.min() - 0.5, shown.max() + 1) if is_few_and_whole else _MOST_BINS)
    axes.locator_params("x", integer=bool(is_few_and_whole))
    left_out = len(values) - len(shown)
    axes.set_ylabel(f"vertices ({left_out:,} with no finite value are left out)" if left_out else "vertices")
    return axes


def _prepared(summary: Mapping[str, Any], name: str, axes: Axes | None) -> Axes:
    axes = axes_or_new(axes)
    size = counted(summary["vertices"], "vertex", "vertices")
    axes.set_title(f"{name} in a graph of {size}", parse_math=False)
    axes.set_xlabel(name)
    return axes
