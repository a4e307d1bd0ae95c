"""Fitting the time model to a platform's runs, and judging it on runs that it has not seen."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.algorithms.sssp.features import Features, measure
from mpi_graphs.algorithms.sssp.time_model import Observation, TimeModel, fit
from mpi_graphs.comm.plain import Communicator, alone
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import load_graph
from mpi_graphs.formats.text.head import split
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.studies.topologies import TOPOLOGIES, TREE, Topology, both_modes

COLUMNS = (*Features._fields, "boxes", "sync_seconds", "async_seconds")
_LEAST_RUNS = 10
_LARGEST_SMALL_SCALE = 16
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


class _Job(NamedTuple):
    vertices: float
    spec: str
    source: int
    boxes: int
    weighted: bool


def fit_on_platform(comm: Communicator, platform: Platform, scales: Sequence[int]) -> tuple[TimeModel, dict[str, Any]]:
    """Fit on graphs of 2^scale vertices, and test on other seeds, sizes, sources, boxes and kinds. Collective."""
    if platform.kind not in ("poets", "native"):
        raise InputError(f"the advisor is fitted on native or on poets, and not on {platform.name}")
    is_native = platform.kind == "native"
    most_boxes = 1 if is_native else platform["boxes_x"] * platform["boxes_y"]
    training, testing = list(_training(scales, most_boxes)), list(_testing(scales, most_boxes))

    def observe(job: _Job) -> Observation:
        # On native the ranks are the machine, so all take part in each run.
        graph = load_graph(job.spec, comm if is_native else alone(), weights=job.weighted)
        times = both_modes(graph, platform, job.source, boxes=None if is_native else job.boxes)
        return Observation(measure(graph, graph.weights, job.source), job.boxes, *times)

    # Neighbours in this order take about as long, so ranks that take turns finish together.
    jobs = sorted([*training, *testing], key=lambda job: (-job.vertices, job.weighted, job.spec))
    observed = dict(
        zip(jobs, shared_map(alone() if is_native else comm, observe, jobs, "running both modes"), strict=True)
    )
    model = fit(platform.name, [observed[job] for job in training])
    return model, {"fitted_on": len(training), **judge_model(model, [observed[job] for job in testing])}


def _training(scales: Sequence[int], most_boxes: int) -> Iterator[_Job]:
    """Yield the jobs to fit on. A small graph runs on all three machine sizes; large ones, being slow, take turns."""
    sizes = sorted({1, -(-most_boxes // 3), most_boxes})
    for (row, topology), (column, scale) in itertools.product(enumerate(_FITTED), enumerate(scales)):
        vertices = 2**scale
        for weighted in (False, True):
            in_turn = sizes[(row + column + weighted) % len(sizes)]
            for boxes in sizes if scale <= _LARGEST_SMALL_SCALE else [in_turn]:
                yield _Job(vertices, topology.spec(vertices), topology.source(vertices), boxes, weighted)


def _testing(scales: Sequence[int], most_boxes: int) -> Iterator[_Job]:
    between = sorted({scales[0] + 0.7, (scales[0] + scales[-1]) / 2 + 0.7, max(scales[-1] - 1.3, scales[0] + 0.7)})
    sizes = itertools.cycle([1, -(-most_boxes // 4), -(-most_boxes // 2), most_boxes])
    for topology, scale in itertools.product([*TOPOLOGIES, *_UNSEEN], between):
        boxes = next(sizes)
        for weighted in (False, True):
            yield _Job(2**scale, topology.spec(2**scale, "seed=1"), 0, boxes, weighted)


def fit_on_table(path: Path) -> tuple[TimeModel, dict[str, Any]]:
    """Fit the model on all of the runs measured elsewhere, and judge it on every fourth, by a fit without those."""
    observations = _read_runs(path)
    trial = fit(path.stem, [each for index, each in enumerate(observations) if index % 4 != 3])
    return fit(path.stem, observations), {"fitted_on": len(observations), **judge_model(trial, observations[3::4])}


def judge_model(model: TimeModel, observations: Sequence[Observation]) -> dict[str, Any]:
    """Score a model's choices. As in the paper, speed-up is of the chosen mode over the other: below 1 if wrong."""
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
