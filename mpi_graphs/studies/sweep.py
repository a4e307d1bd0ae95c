"""A job's modelled costs over a machine's sizes and values."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.algorithms.checkpoint import CheckpointSource, Saver, describe_job
from mpi_graphs.algorithms.problem import problem_named
from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.plain import collective
from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored.checkpoint_file import read_state
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import Platform, PlatformSource, load_platform
from mpi_graphs.messages.message import Message, worded
from mpi_graphs.report.charts import Chart, Point, Series
from mpi_graphs.report.words import FIGURES, quantity
from mpi_graphs.studies.inputs import graph_to_study
from mpi_graphs.studies.trials import Row, Trial, split_sizes, usual_sizes

_MOST_POINTS = 100_000


class Sweep(NamedTuple):
    """A row for each point: its coordinates, then its modelled figures or else the `problem` that it has."""

    rows: list[Row]
    notes: Sequence[str] = ()

    @property
    def axes(self) -> list[str]:
        return list(itertools.takewhile(lambda name: name not in ("ranks", "seconds"), self.rows[0]))

    def best(self, figure: str) -> Row | None:
        sound = [row for row in self.rows if not row["problem"] and row[figure] is not None]
        return min(sound, key=lambda row: row[figure], default=None)

    def charts(self) -> list[Chart]:
        """Chart each figure over the last axis that varies, with a line for each setting of the others."""
        *others, along = [axis for axis in self.axes if len({row[axis] for row in self.rows}) > 1] or self.axes[-1:]
        lines: dict[str, list[Row]] = {}
        for row in self.rows:
            if not row["problem"]:
                lines.setdefault(", ".join(f"{axis} {row[axis]}" for axis in others), []).append(row)

        def chart(figure: str, best: Row) -> Chart:
            name, unit = FIGURES[figure]
            series = [
                Series(line, [row[along] for row in rows], [row[figure] for row in rows])
                for line, rows in lines.items()
            ]
            place = ", ".join(f"{axis} {best[axis]}" for axis in (*others, along))
            star = Point(best[along], best[figure], f"best: {place} ({quantity(best[figure], unit)})")
            spans_decades = 0 < 100 * best[figure] < max(max(each.y) for each in series)
            return Chart(f"Modelled {name}", along, "", series, log_y=spans_decades, best=star, y_unit=unit)

        return [chart(figure, best) for figure in FIGURES if (best := self.best(figure))]


@collective
def sweep(
    graph: Graph | Any,
    platform: PlatformSource = "spin5",
    *,
    problem: str = "pagerank",
    values: Mapping[str, Sequence[Any]] | None = None,
    rings: int | Iterable[int] | None = None,
    cores: int | Iterable[int] | None = None,
    boxes: int | Iterable[int] | None = None,
    method: str | None = None,
    pin: Mapping[str, str] | None = None,
    checkpoint: CheckpointSource = None,
    shard: tuple[int, int] | None = None,
    gather: Sequence[str | PathLike[str]] = (),
    **settings: Any,
) -> Sweep:
    """Price a problem on every combination of a machine's sizes and values.

    The ranks share the points. Collective.

    Parameters
    ----------
    graph : Graph or source
        A `Graph`, or any source that needs no reading options.
    platform : str, path or Platform
    problem : str
        The name of its command.
    values : dict, optional
        For some of the platform's keys, the values to try.
    rings, cores, boxes : int or list, optional
        The sizes to try. By default all, but a vertex program on SpiNNaker gets one core a chip.
    method, pin : optional
        As the problem's function takes them.
    checkpoint : path or Checkpoint, optional
        Save here at intervals, and resume from here.
    shard : (int, int), optional
        `(i, n)` takes only every n-th point, from point i on.
    gather : list of paths
        Compute nothing, and join the checkpoints that all this sweep's shards have left.
    **settings
        The problem's other keywords. Of those that name vertices, only `source` and `sources` are taken.

    Returns
    -------
    Sweep
        Its `rows` have one dictionary a point, and `best("seconds")` or `best("joules")` picks one.

    Examples
    --------
    >>> from mpi_graphs import load_graph
    >>> found = sweep(load_graph("ring:vertices=9"), "poets", problem="sssp", boxes=[1, 8], mode="sync")
    >>> found.best("seconds")["boxes"]
    1
    """
    gather = as_list(gather)
    values = {key: as_list(each) for key, each in (values or {}).items()}
    first, step = shard or (0, 1)
    own = {"method": method, "checkpoint": checkpoint, "shard": f"{first}/{step}", "gather": bool(gather)}
    swept = {f"values[{key!r}]": each for key, each in values.items()}
    settings |= {"rings": rings, "cores": cores, "boxes": boxes}
    graph = graph_to_study(graph, problem, {**own, **swept, **settings})
    comm = graph.comm
    machine = comm.bcast(lambda: load_platform(platform))
    sizes, settings = split_sizes(machine, settings)
    trial = Trial(problem_named(problem), graph, {"method": method, "pin": pin, **settings}).for_each_rank(machine)
    estimator = trial.estimator(machine)
    places = {name: as_list(each) for name, each in (usual_sizes(machine, estimator is None) | sizes).items()}
    points, saver = _points(machine, places, values), None
    if not 0 <= first < step <= len(points):
        raise InputError(
            Message("{shard='I/N'} needs I from 0 to N - 1, and N from 1 to the number of points, {}", len(points))
        )
    if checkpoint is not None or gather:
        constants = {key: entry.value for key, entry in machine.entries.items()}
        asked = dict(estimator.settings) if estimator else {"problem": problem, **settings}
        # As ids, since a set or a file cannot be stored.
        asked |= {
            name: trial.options[name]
            for name, each in trial.problem.options.items()
            if each.as_ids and name in trial.options
        }
        described = {"platform": constants, "points": points, "method": method, "pin": pin or {}, **asked}
        job = describe_job("sweep", graph, None if estimator else graph.weights, described)
        if checkpoint is None or gather:
            return _with_all_columns(comm.bcast(lambda: _gathered(gather, job, points)), [])
        saver = Saver(checkpoint, graph, job | {"shard": f"{first}/{step}"})

    def row(point: Row) -> Row:
        changed = load_platform(machine, {key: point[key] for key in values})
        return point | trial.row(changed, {name: point[name] for name in places})

    rows = shared_map(comm, row, points[first::step], "estimating", saver)
    return _with_all_columns(rows, saver.notes if saver else [])


def _with_all_columns(rows: list[Row], notes: list[str]) -> Sweep:
    """Return the sweep. Rows that an earlier release has left in a checkpoint lack some columns."""
    if earlier := sum("solve_seconds" not in row for row in rows):
        notes = [*notes, f"{earlier:,} points were priced by an earlier release; delete the checkpoint to renew them"]
    widest = max(rows, key=len)
    blank = dict.fromkeys(widest)
    return Sweep([blank | row for row in rows], notes or ())


def _gathered(paths: Sequence[str | PathLike[str]], job: dict[str, Any], points: list[Row]) -> list[Row]:
    found = {tuple(row[axis] for axis in points[0]): row for path in paths for _, row in read_state(Path(path), job)}
    if missing := [point for point in points if tuple(point.values()) not in found]:
        raise InputError(f"the shards lack {len(missing):,} of the {len(points):,} points, the first at {missing[0]}")
    return [found[tuple(point.values())] for point in points]


def _points(machine: Platform, places: dict[str, Any], values: Mapping[str, Sequence[Any]]) -> list[Row]:
    axes = places | {key: [load_platform(machine, {key: one})[key] for one in each] for key, each in values.items()}
    if not axes:
        raise InputError(
            f"{machine.name} has one size, so name the values to sweep, as in "
            + worded("--set KEY=1,2,4", "`values={KEY: [1, 2, 4]}`")
        )
    points = list(itertools.islice(itertools.product(*axes.values()), _MOST_POINTS + 1))
    if not 0 < len(points) <= _MOST_POINTS:
        raise InputError(f"a sweep has from 1 to {_MOST_POINTS:,} points")
    return [dict(zip(axes, point, strict=True)) for point in points]
