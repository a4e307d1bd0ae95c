"""A fitted model of the vertex program's time in each mode, and the choice that follows.

It is the paper's hypothesis of pairwise terms, but between the logarithms of the features and of the time. So it cannot
predict a negative time. Features are held within the range that it was fitted on.
"""

import itertools
import json
import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.sssp.features import Features
from mpi_graphs.errors import InputError
from mpi_graphs.formats.plumbing.files import open_input, write_bytes
from mpi_graphs.hardware.platform import platform_folder

FORMAT_VERSION = 1
MODES = ("sync", "async")
VARIABLES = ("vertices", "fanout", "diameter", "reconvergence", "largest_fanout", "boxes")


class Observation(NamedTuple):
    features: Features
    boxes: int
    sync_seconds: float
    async_seconds: float


class TimeModel(NamedTuple):
    platform: str
    #: For "weighted" and "unweighted": each variable's range, and for each mode the coefficient of each term.
    cases: dict[str, Any]

    def seconds(self, features: Features, boxes: int) -> dict[str, float]:
        case, logs = self._case(features), _logarithms(features, boxes)
        held = {name: float(np.clip(logs[name], *np.log(case["ranges"][name]))) for name in VARIABLES}
        sums = {mode: sum(weight * _term(term, held) for term, weight in case[mode].items()) for mode in MODES}
        return {mode: math.exp(np.clip(total, -700, 700)) for mode, total in sums.items()}

    def choose(self, features: Features, boxes: int) -> str:
        seconds = self.seconds(features, boxes)
        return min(MODES, key=seconds.__getitem__)

    def out_of_range(self, features: Features, boxes: int) -> list[str]:
        ranges, logs = self._case(features)["ranges"], _logarithms(features, boxes)
        return [
            name for name in VARIABLES if not ranges[name][0] / 1.2 <= math.exp(logs[name]) <= ranges[name][1] * 1.2
        ]

    def save(self, path: Path) -> None:
        write_bytes(path, [json.dumps({"format_version": FORMAT_VERSION, **self._asdict()}, indent=1).encode() + b"\n"])

    def _case(self, features: Features) -> Any:
        name = "weighted" if features.weighted else "unweighted"
        if name not in self.cases:
            raise InputError(f"the model for {self.platform} was fitted on no {name} graph")
        return self.cases[name]


def load_model(path: str | PathLike[str] | None = None) -> TimeModel:
    """Load a fitted model: by default the one that is shipped for POETS."""
    path = platform_folder() / "poets.fit.json" if path is None else Path(path)
    with open_input(path) as file:
        text = file.read()
    try:
        stored = json.loads(text)
        if stored["format_version"] != FORMAT_VERSION:
            raise ValueError(f"version {stored['format_version']} is unknown to this release")
        model = TimeModel(str(stored["platform"]), stored["cases"])
        for name in model.cases:
            model.seconds(Features(1, 1, 1, 1, name == "weighted", 1), 1)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: not a model from `advise --fit`: {error!r}") from None
    return model


def fit(platform: str, observations: Sequence[Observation]) -> TimeModel:
    cases = {}
    for name, weighted in (("unweighted", False), ("weighted", True)):
        if runs := [each for each in observations if each.features.weighted == weighted]:
            logs = [_logarithms(each.features, each.boxes) for each in runs]
            ranges = {v: [round(math.exp(end(row[v] for row in logs)), 4) for end in (min, max)] for v in VARIABLES}
            times = {mode: np.log([getattr(each, f"{mode}_seconds") for each in runs]) for mode in MODES}
            varied = [variable for variable in VARIABLES if len(set(ranges[variable])) > 1]
            cases[name] = {"ranges": ranges, **{mode: _least_squares(logs, varied, times[mode]) for mode in MODES}}
    return TimeModel(platform, cases)


def _least_squares(logs: list[dict[str, float]], variables: list[str], times: np.ndarray) -> dict[str, float]:
    """Fit all single and pairwise terms, then drop the least useful while that improves the Bayesian criterion."""
    pairs = map("*".join, itertools.combinations_with_replacement(variables, 2))
    terms = ["1", *variables, *pairs][: max(len(times) // 2, 1)]
    columns = {term: np.array([_term(term, row) for row in logs]) for term in terms}

    def solved(kept: list[str]) -> tuple[float, list[str], np.ndarray]:
        matrix = np.column_stack([columns[term] for term in kept])
        weights = np.linalg.lstsq(matrix, times)[0]
        error = max(np.mean((matrix @ weights - times) ** 2), 1e-12)
        return len(times) * math.log(error) + len(kept) * math.log(len(times)), kept, weights

    best = solved(terms)
    while len(best[1]) > 1:
        trial = min(
            (solved([term for term in best[1] if term != gone]) for gone in best[1][1:]), key=lambda each: each[0]
        )
        if trial[0] > best[0]:
            break
        best = trial
    return {term: float(f"{weight:.6g}") for term, weight in zip(best[1], best[2], strict=True)}


def _logarithms(features: Features, boxes: int) -> dict[str, float]:
    values = {**features._asdict(), "boxes": boxes}
    return {name: math.log(max(values[name], 1e-3)) for name in VARIABLES}


def _term(term: str, logs: dict[str, float]) -> float:
    return math.prod(logs[name] for name in term.split("*") if name != "1")
