"""A job's modelled costs over a machine's sizes and values."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.algorithms.checkpoint import CheckpointSource, Saver, describe_job
from mpi_graphs.algorithms.job import job_record, program_record
from mpi_graphs.algorithms.problem import Problem
from mpi_graphs.algorithms.programs import ProblemSource
from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.plain import collective
from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored.checkpoint_file import read_state
from mpi_graphs.formats.stored.plain_data import encoded
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kinds import KINDS, SIZES
from mpi_graphs.hardware.platform import Platform, PlatformSource, caution_of, load_platform
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import Message, option, worded
from mpi_graphs.messages.suggestions import not_among
from mpi_graphs.report.charts import Panel
from mpi_graphs.studies.inputs import title_of, to_study, without_none
from mpi_graphs.studies.study import Study
from mpi_graphs.studies.sweep_panels import Axes, sweep_panels
from mpi_graphs.studies.trials import Row, Trial, split_sizes, usual_sizes

_MOST_POINTS = 100_000


class _Fields(NamedTuple):
    rows: list[Row]
    notes: Sequence[str] = ()


class Sweep(_Fields, Study):
    """A row for each point: its coordinates, then its modelled figures or else the `problem` that it has."""

    @property
    def axes(self) -> list[str]:
        return list(itertools.takewhile(lambda name: name not in ("ranks", "seconds"), self.rows[0]))

    def best(self, figure: str) -> Row | None:
        sound = [row for row in self.rows if not row["problem"] and row[figure] is not None]
        return min(sound, key=lambda row: row[figure], default=None)

    def main_columns(self) -> list[str]:
        costs = ["seconds_bound", "seconds", "solve_seconds", "joules_bound", "joules"]
        return self._filled([*self.axes, "ranks", *costs, "problem"])

    def panels(  # type: ignore[override]
        self, x: str | None = None, lines: Axes = None, panels: Axes = None, loading: bool = False
    ) -> Mapping[str, Panel]:
        """Return the pictures "time" and "energy", which leave `loading` out unless it is asked for.

        `x` is one of the sweep's axes, or "ranks". There is a line for each setting of the axes in `lines`, and a
        picture for each of those in `panels`. Over any further axes the best point is drawn.
        """
        return sweep_panels(self.rows, self.axes, x, lines, panels, loading)


class _Part(NamedTuple):
    """The points of one method on one machine."""

    machine: Platform
    trial: Trial
    points: list[Row]
    #: The axes that are its sizes, and those that are its keys.
    sizes: list[str]
    keys: list[str]


@collective
@parallel.heeds_threads
def sweep(
    graph: Graph | Any,
    platform: PlatformSource | Sequence[PlatformSource] = "spin5",
    *,
    problem: ProblemSource = "pagerank",
    values: Mapping[str, Sequence[Any]] | None = None,
    rings: int | Iterable[int] | None = None,
    cores: int | Iterable[int] | None = None,
    boxes: int | Iterable[int] | None = None,
    method: str | Sequence[str] | None = None,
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
        A `Graph`, or any source that needs no reading options. None for an MPI program that takes none.
    platform : str, path or Platform; or a list of them
        Each gets those of the sizes, values and methods that it has.
    problem : str, class or function
        The name of its command; or your own vertex program or MPI function.
    values : dict, optional
        For some of the platform's keys, the values to try.
    rings, cores, boxes : int or list, optional
        The sizes to try. By default all, but a vertex program on SpiNNaker gets one core a chip.
    method : str or list, optional
    pin : dict, optional
        As the problem's function takes it.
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
        A `Study`. Its `rows` have one dictionary a point, and `best("seconds")` or `best("joules")` picks one.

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
    sizes = {name: settings.pop(name, None) for name in SIZES} | {"rings": rings, "cores": cores, "boxes": boxes}
    declared, graph = to_study(graph, problem, {**own, **swept, **settings, **sizes})
    comm, sizes = graph.comm, {name: as_list(each) for name, each in without_none(sizes).items()}
    is_a_list = {"platform": isinstance(platform, list | tuple), "method": isinstance(method, list | tuple)}
    machines = comm.bcast(lambda: list(map(load_platform, as_list(platform))))
    _refuse_what_none_has(machines, sizes, values)

    parts = []
    for machine, name in methods_on(declared, machines, method):
        trial = Trial(declared, graph, {"method": name, "pin": pin, **settings}).for_each_rank(machine)
        named = {"platform": machine.name, "method": name}
        parts.append(_part(machine, trial, {axis: named[axis] for axis in named if is_a_list[axis]}, sizes, values))
    blank = dict.fromkeys(axis for part in parts for axis in part.points[0])
    points = [(part, blank | point) for part in parts for point in part.points]
    if not 0 <= first < step <= len(points):
        raise InputError(
            Message("{shard='I/N'} needs I from 0 to N - 1, and N from 1 to the number of points, {}", len(points))
        )

    def row(part: _Part, point: Row) -> Row:
        changed = load_platform(part.machine, {key: point[key] for key in part.keys})
        return point | part.trial.row(changed, {name: point[name] for name in part.sizes})

    saver = None
    if checkpoint is not None or gather:
        described = [_described(part, {"pin": pin or {}}, settings) for part in parts]
        weights = None if all(part.trial.estimator(part.machine) for part in parts) else graph.weights
        job = describe_job("sweep", graph, weights, described[0] if len(parts) == 1 else {"parts": described})
        saver = None if checkpoint is None or gather else Saver(checkpoint, graph, job | {"shard": f"{first}/{step}"})
    if gather:
        rows = comm.bcast(lambda: _gathered(gather, job, [point for _, point in points]))
    else:
        rows = shared_map(comm, lambda each: row(*each), points[first::step], "estimating", saver)
    found = _with_all_columns(rows, saver.notes if saver else [])
    asked = {"platform": machines if is_a_list["platform"] else machines[0], "values": values, "shard": shard}
    found.job = job_record(
        "sweep", declared, graph, without_none({**asked, "method": method, "pin": pin, **sizes, **settings})
    )
    found.title = title_of(declared, graph, ", ".join(each.name for each in machines))
    found.cautions = [
        "Caution: " + f"{each.name}: " * (len(machines) > 1) + caution_of(each, values) for each in machines
    ]
    return found


def methods_on(problem: Problem, machines: Sequence[Platform], method: Any) -> list[tuple[Platform, str | None]]:
    """Pair each machine with those of the methods that it has, or else with its default."""
    if not isinstance(method, list | tuple):
        return [(machine, method) for machine in machines]
    own = [list(problem.methods_by_kind.get(machine.kind, ())) for machine in machines]
    for name in method or [None]:
        if not any(name in names for names in own):
            raise InputError(not_among(option("method"), name, dict.fromkeys(itertools.chain(*own))))
    chosen = [[name for name in dict.fromkeys(method) if name in names] or names[:1] or [None] for names in own]
    return [(machine, name) for machine, names in zip(machines, chosen, strict=True) for name in names]


def _refuse_what_none_has(machines: Sequence[Platform], sizes: Mapping[str, Any], values: Mapping[str, Any]) -> None:
    if not machines or len({each.name for each in machines}) < len(machines):
        raise InputError(Message("{platform} must name one or more machines, each with a name of its own"))
    for machine in machines:
        split_sizes(machine, {})  # which refuses native
    for name in sizes:
        if not any(name in KINDS[each.kind].options for each in machines):
            raise InputError(option(name) + f" does not apply to {' or '.join(each.name for each in machines)}")
    for key in values:
        if not any(key in KINDS[each.kind].keys for each in machines):
            load_platform(machines[0], {key: 0})  # which refuses it, with a hint


def _part(machine: Platform, trial: Trial, named: Row, sizes: Mapping[str, Any], values: Mapping[str, Any]) -> _Part:
    kind = KINDS[machine.kind]
    usual = usual_sizes(machine, trial.estimator(machine) is None)
    places = {name: sizes.get(name, list(each)) for name, each in usual.items()}
    own = {key: each for key, each in values.items() if key in kind.keys}
    points = _points(machine, {axis: [each] for axis, each in named.items()} | places, own)
    return _Part(machine, trial, points, list(places), list(own))


def _described(part: _Part, placement: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return all that decides a part's rows but the graph, for a checkpoint."""
    trial, estimator = part.trial, part.trial.estimator(part.machine)
    asked = dict(estimator.settings) if estimator else {"problem": trial.problem.name, **settings}
    # As ids, since a set or a file cannot be stored.
    as_ids = [name for name, each in trial.problem.options.items() if each.as_ids and name in trial.options]
    asked |= {name: encoded(trial.options[name]) for name in as_ids}
    if program := program_record(trial.problem):
        asked["program"] = program["digest"]
    constants = {key: entry.value for key, entry in part.machine.entries.items()}
    return {"platform": constants, "points": part.points, "method": trial.options.get("method"), **placement, **asked}


def _with_all_columns(rows: list[Row], notes: list[str]) -> Sweep:
    """Return the sweep. Rows that an earlier release has left in a checkpoint lack some columns."""
    if earlier := sum("solve_seconds" not in row for row in rows):
        notes = [*notes, f"{earlier:,} points were priced by an earlier release; delete the checkpoint to renew them"]
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    blank = dict.fromkeys(sorted(names, key=lambda name: name == "problem"))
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
