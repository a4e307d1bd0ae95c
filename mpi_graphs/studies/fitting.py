"""Fitting the time model to a platform's runs, and judging it on runs that it has not seen."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.algorithms.sharing import alone, shared_map
from mpi_graphs.algorithms.sssp.features import Features, measure
from mpi_graphs.algorithms.sssp.time_model import Observation, TimeModel, fit
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import load_graph
from mpi_graphs.formats.text.head import split
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.studies.topologies import TOPOLOGIES, TREE, Topology, both_modes

COLUMNS = (*Features._fields, "boxes", "sync_seconds", "async_seconds")
_LEAST_RUNS = 10
_FITTED = (*TOPOLOGIES, TREE, Topology("rewired", "grid2d:side={square},rewire=0.05", 0, 0, 0))
#: Kinds of graph that the fit never sees.
_UNSEEN = [
    Topology(generator, generator, 0, 0, 0)
    for generator in (
        "normal:vertices={vertices},degree=3",
        "scale-free:vertices={vertices},degree=4",
        "grid2d:side={square},neighbors=8,rewire=0.002",
        "grid3d:side={cube},rewire=0.1",
    )
]


def fit_on_platform(comm: Communicator, platform: Platform, scales: Sequence[int]) -> tuple[TimeModel, dict[str, Any]]:
    """Fits on graphs of 2^scale vertices. The test has other seeds, sizes, boxes and kinds of graph. Collective."""
    if platform.kind not in ("poets", "native"):
        raise InputError(f"vertex programs run on native and on poets, not on {platform.name}")
    most = platform["boxes_x"] * platform["boxes_y"] if platform.kind == "poets" else 1
    training = itertools.product(_FITTED, scales, sorted({1, -(-most // 3), most}), [""])
    between = [scale + 0.7 for scale in (scales[0], scales[-1] - 1, scales[-1])]
    testing = itertools.product([*TOPOLOGIES, *_UNSEEN], between, [None], ["seed=1"])
    cases = [
        (each.spec(2**scale, more), boxes, unweighted)
        for each, scale, boxes, more in [*training, *testing]
        for unweighted in (True, False)
    ]
    seen = sum(boxes is not None for _, boxes, _ in cases)
    cases[seen:] = [
        (spec, (1, -(-most // 4), -(-most // 2), most)[n // 2 % 4], u) for n, (spec, _, u) in enumerate(cases[seen:])
    ]

    def observe(case: tuple[str, Any, bool]) -> Observation:
        spec, boxes, unweighted = case
        # On native the ranks are the machine, so all take part in each run.
        graph = load_graph(spec, comm if platform.kind == "native" else alone(), weights=not unweighted)
        times = both_modes(graph, platform, boxes=boxes if platform.kind == "poets" else None)
        return Observation(measure(graph, graph.weights, 0), boxes, *times)

    observations = shared_map(alone() if platform.kind == "native" else comm, observe, cases, "running both modes")
    model = fit(platform.name, observations[:seen])
    return model, {"fitted_on": seen, **judge_model(model, observations[seen:])}


def fit_on_table(path: Path) -> tuple[TimeModel, dict[str, Any]]:
    """Runs measured elsewhere. It is judged on every fourth, by a fit without those; the model is fitted on all."""
    observations = _read_runs(path)
    trial = fit(path.stem, [each for index, each in enumerate(observations) if index % 4 != 3])
    return fit(path.stem, observations), {"fitted_on": len(observations), **judge_model(trial, observations[3::4])}


def judge_model(model: TimeModel, observations: Sequence[Observation]) -> dict[str, Any]:
    """The speed-up is that of the chosen mode over the other, as in the paper; below 1 where it chose wrongly."""
    ratios = np.array([each.sync_seconds / each.async_seconds for each in observations])
    chose_async = np.array([model.choose(each.features, each.boxes) == "async" for each in observations])
    speedups = np.where(chose_async, ratios, 1 / ratios)
    return {
        "tested_on": len(observations),
        "accuracy": float(np.mean(speedups >= 1)),
        "mean_speedup": float(speedups.mean()),
        "best_possible_speedup": float(np.maximum(ratios, 1 / ratios).mean()),
    }


def _read_runs(path: Path) -> list[Observation]:
    source = TextSource(path)
    lines = [line for line in source.lines() if line.text.strip(" \t,;") and not line.text.startswith("#")]
    delimiter = next((each for each in "\t;" if lines and each in lines[0].text), ",")
    header = [name.lower() for name in split(lines[0].text, delimiter)] if lines else []
    if not set(COLUMNS) <= set(header) or len(lines) <= _LEAST_RUNS:
        raise InputError(
            f"{path}: a table of runs has {_LEAST_RUNS} or more rows, under the header {','.join(COLUMNS)}"
        )
    observations = []
    for line in lines[1:]:
        row = dict(
            zip(header, split(line.text.lower().replace("true", "1").replace("false", "0"), delimiter), strict=False)
        )
        try:
            values: Any = [float(row[name].replace(",", ".")) for name in COLUMNS]
        except (KeyError, ValueError):
            values = [np.nan] * len(COLUMNS)
        if not all(
            0 < value < np.inf or (name, value) == ("weighted", 0) for name, value in zip(COLUMNS, values, strict=True)
        ):
            raise source.error(line.offset, "each column needs a number above 0, and weighted 0 or 1")
        observations.append(Observation(Features(*values[:-3]), *values[-3:]))
    return observations
