"""Figures 12 and 13. Neither input is published, so graphs of the same kind stand in."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mpi_graphs.algorithms import apsp, sssp
from mpi_graphs.comm.plain import alone
from mpi_graphs.formats.load import load_graph
from mpi_graphs.report.charts import Series
from mpi_graphs.studies.papers import Claim, Figures, is_within, judge
from mpi_graphs.studies.papers.cases import Case
from mpi_graphs.studies.papers.rafiev2022.plan import MODES, Experiment, Sizes, by_mode, modes_chart, rough_messages
from mpi_graphs.studies.topologies import TOPOLOGIES, seconds_of

_GRID_26 = TOPOLOGIES[7]
_ASYNC_SLOWDOWN = 90  # the middle of the paper's 80 to 100


def seismic_seconds(side: int, mode: str) -> float:
    """Time a search through rock that gets faster with depth, from a source at the middle of its surface."""
    depth = np.linspace(0, 1, side)[:, None, None]
    velocities = (2000 + 4000 * depth) * np.random.RandomState(0).uniform(0.9, 1.1, (side,) * 3)
    graph, source = load_graph(velocities, alone(), spacing=100), side // 2 * (side + 1)
    return seconds_of(sssp(graph, "poets", source=source, mode=mode, boxes=1, weight_scale=1e4))


def seismic(sizes: Sizes) -> Experiment:
    points = [side**3 for side in sizes.seismic_sides]

    def conclude(answers: list[Any], figures: Figures) -> Iterator[Claim]:
        times = by_mode(answers)
        figures["figure12"] = [modes_chart("Figure 12: seismic ray tracing", "points", points, times)]
        first, last = (times[1] / times[0])[[0, -1]]
        ours = f"{first:.2f} at {points[0]:,} points and {last:.2f} at {points[-1]:,}, on rock of our own"
        claim = "Figure 12: sync wins on the largest seismic grid, and by more than on the smallest"
        yield judge(claim, "better scaling", f"its speed-up is {ours}", last > max(first, 1))

    cases = [
        Case(seismic_seconds, (side, mode), rough_messages(_GRID_26, side**3, True, mode))
        for side in sizes.seismic_sides
        for mode in MODES
    ]
    return Experiment(cases, conclude)


def apsp_seconds(proteins: int, mode: str) -> float:
    graph = load_graph(f"normal:vertices={proteins},degree=8", alone())
    return seconds_of(apsp(graph, "poets", mode=mode, scaling="data", boxes=1))


def drugs(sizes: Sizes) -> Experiment:
    counts = sizes.proteins

    def conclude(answers: list[Any], figures: Figures) -> Iterator[Claim]:
        times = by_mode(answers)
        chart = modes_chart("Figure 13: all pairs, by data scaling", "vertices", counts, times)
        theirs = Series(f"sync x {_ASYNC_SLOWDOWN}, as in the paper", counts, 1e3 * _ASYNC_SLOWDOWN * times[0], True)
        figures["figure13"] = [chart._replace(series=[*chart.series, theirs])]
        ratios = times[1] / times[0]
        ours = f"{ratios.min():.0f} to {ratios.max():.0f} times, on {counts[0]:,} to {counts[-1]:,} vertices"
        ours += f"; {ratios.mean():.0f} on average"
        holds = is_within(2, ratios.mean(), _ASYNC_SLOWDOWN)
        yield judge("Figure 13: async APSP is slower than sync", "80 to 100 times", ours, holds)

    effort = {"sync": 4e-5, "async": 1.3e-3}  # the messages grow with the square, and each misses more caches
    cases = [Case(apsp_seconds, (count, mode), effort[mode] * count**3) for count in counts for mode in MODES]
    return Experiment(cases, conclude)
