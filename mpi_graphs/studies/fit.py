"""Fitting a platform's values to times that were measured on the real machine."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.programs import ProblemSource
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.plain import collective, communicator
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.kinds import KINDS, SIZES
from mpi_graphs.hardware.platform import PlatformSource, load_platform
from mpi_graphs.hardware.values import Entry, Platform, Range
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import option
from mpi_graphs.messages.suggestions import did_you_mean
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.report.words import counted
from mpi_graphs.studies.compare.setups import as_flags
from mpi_graphs.studies.inputs import to_study
from mpi_graphs.studies.study import Study
from mpi_graphs.studies.trials import Trial, split_sizes

TIMES = ("seconds", "solve_seconds")
_MOST_FOLDS = 5
_CONFIDENCE = 0.95
#: As a share of a value. Models count whole cycles, so a small step would see only their rounding.
_STEP = 0.05
#: The multiples of a value that are tried before any slope is followed.
_SCANNED = (1 / 8, 1 / 4, 1 / 2, 2, 4, 8)
#: Times that are further than this factor from the modelled ones are taken to be in another unit.
_MOST_FACTOR = 200
#: A fit that leaves a larger median error gets a note.
_MOST_ERROR = 0.2
#: No clock is taken to be better than this, so that exact times still give a range.
_LEAST_NOISE = 1e-3
#: A value has no effect if neither doubling nor halving it changes any time by this share.
_LEAST_EFFECT = 1e-4
#: Two values whose errors are correlated beyond this cannot be told apart.
_MOST_CORRELATION = 0.99


class Measurement(NamedTuple):
    job: str
    seconds: float
    #: Gives the modelled time of the same on a machine.
    predict: Callable[[Platform], float]


class _Fields(NamedTuple):
    #: With the fitted values, marked so, and their ranges.
    platform: Platform
    #: The keys that were fitted.
    keys: list[str]
    #: Each job's time: measured; and predicted before the fit, after it, and by a fit that left this row out.
    rows: list[dict[str, Any]]
    notes: list[str]


class Fit(_Fields, Study):
    def errors(self, which: str) -> dict[str, float]:
        """Return the median and the worst relative error of the predictions "before", "fitted" or "left_out"."""
        errors = [abs(row[f"{which}_seconds"] / row["measured_seconds"] - 1) for row in self.rows]
        return {"median": float(np.median(errors)), "worst": max(errors)}

    def panels(self) -> dict[str, Chart]:  # type: ignore[override]
        measured = [row["measured_seconds"] for row in self.rows]
        names = {"before": "before the fit", "left_out": "by a fit that left the row out"}
        series = [
            Series(name, measured, [row[f"{which}_seconds"] for row in self.rows], is_loose=True)
            for which, name in names.items()
        ]
        ends = [min(measured), max(measured)]
        series.append(Series("equal", ends, ends, is_dashed=True))
        labels = "The model against the machine", "measured seconds", "predicted seconds"
        return {"times": Chart(*labels, series, log_x=True, log_y=True)}


def check_keys(machine: Platform, keys: Sequence[str]) -> None:
    """Refuse keys that cannot be fitted."""
    rules = KINDS[machine.kind].keys
    for key in keys:
        if key in rules and key not in machine.entries:
            first = option("overrides", {key: "..."})
            raise InputError(f"{machine.name} has no {key} to start from; give a first guess with " + first)
        if key not in machine.entries:
            raise InputError(option("vary") + f": {machine.name} has no value {key!r}{did_you_mean(key, rules)}")
        if keys.count(key) > 1:
            raise InputError(option("vary") + f" names {key} twice")


@collective
@parallel.heeds_threads
def fit(
    problem: ProblemSource,
    measured: Sequence[Mapping[str, Any]],
    platform: PlatformSource = "spin5",
    *,
    vary: Sequence[str],
    **options: Any,
) -> Fit:
    """Fit some of a platform's values to the times of a problem on the real machine.

    Collective.

    Parameters
    ----------
    problem : str, class or function
        As `sweep` takes it.
    measured : list of dicts
        Each has a run's `seconds` or `solve_seconds`, its `graph`, and any of the problem's and the machine's keywords.
    platform : str, path or Platform
    vary : list
        The keys to fit.
    **options
        What all the runs have in common, such as the `graph`.

    Returns
    -------
    Fit
        A `Study`. Its `platform` has the fitted values, and `errors("left_out")` says how well they predict.

    Examples
    --------
    >>> times = [{"workers": workers, "seconds": 0.001 + workers * 1e-4} for workers in (2, 4, 8)]
    >>> fit("pagerank", times, vary=["pacing_ns"], graph="ring:vertices=40", iterations=2).keys
    ['pacing_ns']
    """
    overrides = options.pop("overrides", None)
    machine = communicator().bcast(lambda: load_platform(platform, overrides))
    split_sizes(machine, {})  # which refuses native
    runs = [_measurement(problem, options | dict(row), number) for number, row in enumerate(measured)]
    return fit_values(runs, machine, as_list(vary), "the measured times")


def _measurement(named: ProblemSource, row: dict[str, Any], number: int) -> Measurement:
    times = {figure: row.pop(figure) for figure in TIMES if row.get(figure) is not None}
    if len(times) != 1 or not all(isinstance(each, Real) and 0 < float(each) < math.inf for each in times.values()):
        raise InputError(f"`measured[{number}]` must have one time above 0, as {' or as '.join(TIMES)}")
    ((figure, seconds),) = times.items()
    options = {name: each for name, each in row.items() if name not in ("graph", *TIMES)}
    problem, graph = to_study(row.get("graph"), named, options)
    place = {name: options.pop(name) for name in (*SIZES, "workers") if name in options}
    trial = Trial(problem, graph, options)

    def predict(machine: Platform) -> float:
        if seconds := trial.emulate(machine, place).modelled[figure]:
            return seconds
        raise InputError(f"{machine.name} gives `measured[{number}]` no time")

    return Measurement(f"{problem.name} {as_flags(place | options)}".strip(), seconds, predict)


def fit_values(measurements: Sequence[Measurement], machine: Platform, keys: Sequence[str], source: str) -> Fit:
    """Choose the values of these keys that make the relative errors of the times least, by least squares.

    The errors on rows that were left out come from further fits, each without every fifth row in order of time.
    """
    check_keys(machine, keys)
    if len(measurements) < len(keys) + 2:
        needed = f"{len(keys) + 2} rows or more, so that some can be left out"
        raise InputError(f"{source}: fitting {counted(len(keys), 'value')} takes {needed}; it has {len(measurements)}")
    with progress.track("pricing jobs") as advance, progress.hidden():
        return _fit(_Model(measurements, machine, keys, advance), source)


class _Model:
    """The logarithms of predicted over measured times, as a function of the values. Each counts in its own `scale`."""

    def __init__(
        self, measurements: Sequence[Measurement], machine: Platform, keys: Sequence[str], advance: progress.Advance
    ) -> None:
        self.measurements, self.machine, self.keys, self._advance = measurements, machine, list(keys), advance
        self._rules = [KINDS[machine.kind].keys[key] for key in keys]
        self.scale = np.array([machine[key] or self._scale_from_zero(key) for key in keys], float)
        self.start = np.array([machine[key] for key in keys]) / self.scale
        self.least, self.most = np.array([(rule.least, rule.most) for rule in self._rules]).T / self.scale
        self._predict = functools.cache(self._run)

    def _scale_from_zero(self, key: str) -> float:
        """Return the least power of ten that changes some time clearly, as the value of a key that is 0."""
        before = np.array([each.predict(self.machine) for each in self.measurements])
        for value in (10**power for power in range(7) if KINDS[self.machine.kind].keys[key].accepts(10**power)):
            changed = load_platform(self.machine, {key: value})
            if abs([each.predict(changed) for each in self.measurements] / before - 1).max() > _STEP:
                return value
        return 1

    def only(self, keys: Sequence[str]) -> "_Model":
        return _Model(self.measurements, self.machine, keys, self._advance)

    def values(self, point: np.ndarray) -> tuple[float, ...]:
        """Return the nearest values that a platform file can hold."""
        values = zip(self._rules, (point * self.scale).tolist(), strict=True)
        rounded = [(rule, round(value) if rule.whole else float(f"{value:.6g}")) for rule, value in values]
        return tuple(type(value)(min(max(value, rule.least), rule.most)) for rule, value in rounded)

    def predictions(self, point: np.ndarray, rows: Sequence[int]) -> np.ndarray:
        values = self.values(point)
        return np.array([self._predict(values, row) for row in rows])

    def residuals(self, point: np.ndarray, rows: Sequence[int]) -> np.ndarray:
        return np.log(self.predictions(point, rows) / [self.measurements[row].seconds for row in rows])

    def slopes(self, point: np.ndarray, rows: Sequence[int]) -> np.ndarray:
        columns = []
        for place, rule in enumerate(self._rules):
            step = max(_STEP * max(point[place], 0.2), rule.whole / self.scale[place])
            moved = point.copy()
            moved[place] += step if point[place] + step <= self.most[place] else -step
            change = (self.values(moved)[place] - self.values(point)[place]) / self.scale[place]
            columns.append((self.residuals(moved, rows) - self.residuals(point, rows)) / change)
        return np.transpose(columns)

    def effect(self, place: int) -> float:
        """Return the most that doubling or halving one value changes the logarithm of a time."""
        every, changes = range(len(self.measurements)), [0.0]
        for multiple in (2, 1 / 2):
            moved = self.start.copy()
            moved[place] = multiple
            with suppress(InputError):
                changes.append(abs(self.residuals(moved, every) - self.residuals(self.start, every)).max())
        return max(changes)

    def best(self, start: np.ndarray, rows: Sequence[int]) -> np.ndarray:
        from scipy.optimize import least_squares

        limits = {"bounds": (self.least, self.most), "ftol": 1e-3, "xtol": 1e-3, "max_nfev": 30}
        start = self._scanned(start, rows)
        return least_squares(self.residuals, start, self.slopes, method="dogbox", args=(rows,), **limits).x

    def _scanned(self, point: np.ndarray, rows: Sequence[int]) -> np.ndarray:
        """Try each value in turn over a wide range. Times may be flat or go in steps, which no slope shows."""

        def error(tried: np.ndarray) -> float:
            try:
                return float(np.sum(self.residuals(tried, rows) ** 2))
            except InputError:  # the job does not fit such a machine
                return np.inf

        for place in range(len(point)):
            tried = np.tile(point, (len(_SCANNED) + 1, 1))
            tried[1:, place] = np.clip(_SCANNED, self.least[place], self.most[place])
            point = min(tried, key=error)
        return point

    def _run(self, values: tuple[float, ...], row: int) -> float:
        self._advance(1)
        return self.measurements[row].predict(load_platform(self.machine, dict(zip(self.keys, values, strict=True))))


def _fit(model: _Model, source: str) -> Fit:
    every = range(len(model.measurements))
    factor = np.exp(-np.median(model.residuals(model.start, every)))
    if not 1 / _MOST_FACTOR < factor < _MOST_FACTOR:
        raise InputError(f"{source}: its times are {factor:.3g} times the modelled ones; give them in seconds")
    effects = [model.effect(place) for place in range(len(model.keys))]
    idle = [key for key, effect in zip(model.keys, effects, strict=True) if effect < _LEAST_EFFECT]
    if len(idle) == len(model.keys):
        raise InputError(f"{source}: no job's time depends on {' or '.join(idle)}")
    notes = [f"no job's time depends on {key}, so it stays as it was" for key in idle]
    if idle:
        model = model.only([key for key in model.keys if key not in idle])

    best = model.best(model.start, every)
    left_out = np.empty(len(every))
    by_time = sorted(every, key=lambda row: model.measurements[row].seconds)
    for fold in (by_time[first::_MOST_FOLDS] for first in range(min(_MOST_FOLDS, len(every)))):
        left_out[fold] = model.predictions(model.best(model.start, [row for row in every if row not in fold]), fold)
    columns = {"before": model.predictions(model.start, every), "fitted": model.predictions(best, every)}
    rows = [
        {"job": each.job, "measured_seconds": each.seconds}
        | {f"{name}_seconds": float(column[row]) for name, column in (columns | {"left_out": left_out}).items()}
        for row, each in enumerate(model.measurements)
    ]

    margins, correlations = _uncertainty(model.slopes(best, every), model.residuals(best, every))
    _, at_start = _uncertainty(model.slopes(model.start, every), model.residuals(model.start, every))
    for one, other in itertools.combinations(range(len(best)), 2):
        if max(abs(correlations[one, other]), abs(at_start[one, other])) > _MOST_CORRELATION:
            pair = f"{model.keys[one]} and {model.keys[other]}"
            notes.append(f"these times cannot tell {pair} apart; vary one of them, or add jobs in which they differ")
    notes += [
        f"{key} ended at its limit of {value:g}, so the model errs in some other way"
        for key, value, is_held in zip(
            model.keys, model.values(best), (best <= model.least) | (best >= model.most), strict=True
        )
        if is_held
    ]
    found = Fit(_with_fitted(model, best, margins, f"to {len(rows)} times in {source}"), model.keys, rows, notes)
    if (error := found.errors("fitted")["median"]) > _MOST_ERROR:
        notes.append(f"these values do not explain the times, whose median error stays {error:.0%}; vary others")
    found.title, found.cautions = f"{model.machine.name}, with {', '.join(model.keys)} fitted to {source}", notes
    return found


def _uncertainty(slopes: np.ndarray, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the half widths of the values' confidence intervals, and the correlations of their errors."""
    from scipy.stats import t

    freedom = len(residuals) - slopes.shape[1]
    noise = max(np.sqrt(residuals @ residuals / freedom), _LEAST_NOISE)
    _, strengths, directions = np.linalg.svd(slopes, full_matrices=False)
    covariance = directions.T / np.maximum(strengths, 1e-9) ** 2 @ directions
    deviations = np.sqrt(np.diag(covariance))
    return t.ppf((1 + _CONFIDENCE) / 2, freedom) * noise * deviations, covariance / np.outer(deviations, deviations)


def _with_fitted(model: _Model, best: np.ndarray, margins: np.ndarray, source: str) -> Platform:
    entries, ranges = dict(model.machine.entries), dict(model.machine.ranges)
    entries |= {key: entries[key]._replace(source="set for the fit") for key in model.machine.overridden}
    reason = f"an end of its {_CONFIDENCE:.0%} confidence interval, if the model is right"
    ends = zip(model.keys, *map(model.values, (best, best - margins, best + margins)), strict=True)
    for key, value, low, high in ends:
        entries[key], ranges[key] = Entry(value, "fitted", source), Range(low, high, reason, reason)
    return replace(model.machine, entries=entries, ranges=ranges)
