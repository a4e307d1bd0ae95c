"""Estimates over rings, cores and platform values."""

import itertools
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.algorithms.checkpoint import CheckpointSource, Saver, describe_job
from mpi_graphs.algorithms.dispatch import PlatformSource
from mpi_graphs.algorithms.pagerank.problem import Settings
from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.arguments import as_list
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.formats.stored.checkpoint_file import read_state
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.ledger import PHASES
from mpi_graphs.hardware.platform import Platform, load_platform
from mpi_graphs.hardware.spinnaker.context import Context, board_chips, capacity
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.studies.estimate import Estimator, require_board

Row = dict[str, Any]
_FIGURES = (
    "seconds",
    "joules",
    *(f"{phase}_seconds" for phase in (*PHASES, "exchange")),
    "barriers",
    "chunks",
    "data_packets",
)
_MOST_POINTS = 100_000


class Sweep(NamedTuple):
    """A row for each point: its coordinates, then its modelled figures or else the `problem` that it has."""

    rows: list[Row]
    notes: Sequence[str] = ()

    @property
    def axes(self) -> list[str]:
        return list(itertools.takewhile(lambda name: name != "ranks", self.rows[0]))

    def best(self, figure: str) -> Row | None:
        sound = [row for row in self.rows if not row["problem"] and row[figure] is not None]
        return min(sound, key=lambda row: row[figure], default=None)

    def charts(self) -> list[Chart]:
        """Over the last axis that varies, with a line for each setting of the others."""
        *others, along = [axis for axis in self.axes if len({row[axis] for row in self.rows}) > 1] or ["cores"]
        lines: dict[str, list[Row]] = {}
        for row in self.rows:
            if not row["problem"]:
                lines.setdefault(", ".join(f"{axis} {row[axis]}" for axis in others), []).append(row)

        def chart(figure: str) -> Chart:
            series = [
                Series(name, [row[along] for row in rows], [row[figure] for row in rows])
                for name, rows in lines.items()
            ]
            return Chart(f"Modelled {figure}", along, figure, series, log_y=True)

        return [chart(figure) for figure in ("seconds", "joules") if self.best(figure)]


def sweep(
    graph: Graph,
    platform: PlatformSource = "spin5",
    *,
    rings: Sequence[int] | None = None,
    cores: Sequence[int] | None = None,
    values: Mapping[str, Sequence[Any]] | None = None,
    method: str | None = None,
    pin: Mapping[str, str] | None = None,
    checkpoint: CheckpointSource = None,
    shard: tuple[int, int] | None = None,
    gather: Sequence[str | PathLike[str]] = (),
    **settings: Any,
) -> Sweep:
    """Estimate PageRank on every combination of `rings`, `cores` (by default all) and the platform's `values`.
    The ranks share the points. `settings` are PageRank's. Collective.

    `shard=(i, n)` takes only every n-th point, from point i on. `gather` computes nothing, and joins the checkpoints
    that all the shards of this sweep have left.
    """
    comm, gather = graph.comm, as_list(gather)
    values = {key: as_list(each) for key, each in (values or {}).items()}
    machine = comm.from_root(lambda: load_platform(platform))
    require_board(machine)
    points, saver = _points(machine, rings, cores, values), None
    first, step = shard or (0, 1)
    if not 0 <= first < step <= len(points):
        raise InputError(f"--shard I/N needs I from 0 to N - 1, and N from 1 to the number of points, {len(points)}")
    if checkpoint is not None or gather:
        constants = {key: entry.value for key, entry in machine.entries.items()}
        options = {"platform": constants, "points": points, "method": method, "pin": pin or {}}
        job = describe_job("sweep", graph, None, options | vars(Settings(**settings)))
        if checkpoint is None or gather:
            return Sweep(comm.from_root(lambda: _gathered(gather, job, points)))
        saver = Saver(checkpoint, graph, job | {"shard": f"{first}/{step}"})
    estimator = Estimator(graph, machine, Settings(**settings), method)

    def row(point: Row) -> Row:
        changed = load_platform(machine, {key: point[key] for key in values})
        ranks = capacity(changed, point["rings"], point["cores"])
        result = {**point, "ranks": ranks, **dict.fromkeys(_FIGURES), "problem": ""}
        try:
            ledger, placement, _ = estimator(
                changed, Context(changed, ranks, point["rings"], point["cores"]), pin or {}
            )
        except CapacityError as error:
            return result | {"problem": str(error)}
        overview, lost = ledger.overview(), ledger.totals.get("packets_lost")
        known = (
            overview
            | placement
            | ledger.totals
            | {f"{name}_seconds": each for name, each in overview["phases"].items()}
        )
        return (
            result
            | {name: known.get(name) for name in _FIGURES}
            | {"problem": f"{lost:,} packets lost" if lost else ""}
        )

    return Sweep(shared_map(comm, row, points[first::step], "estimating", saver), saver.notes if saver else ())


def _gathered(paths: Sequence[str | PathLike[str]], job: dict[str, Any], points: list[Row]) -> list[Row]:
    found = {tuple(row[axis] for axis in points[0]): row for path in paths for _, row in read_state(Path(path), job)}
    if missing := [point for point in points if tuple(point.values()) not in found]:
        raise InputError(f"the shards lack {len(missing):,} of the {len(points):,} points, the first at {missing[0]}")
    return [found[tuple(point.values())] for point in points]


def _points(
    machine: Platform, rings: Sequence[int] | None, cores: Sequence[int] | None, values: Mapping[str, Sequence[Any]]
) -> list[Row]:
    axes = {
        "rings": range(board_chips(machine)[-1].ring + 1) if rings is None else as_list(rings),
        "cores": range(1, machine["cores_per_chip"] + 1) if cores is None else as_list(cores),
        **{key: [load_platform(machine, {key: value})[key] for value in each] for key, each in values.items()},
    }
    points = list(itertools.islice(itertools.product(*axes.values()), _MOST_POINTS + 1))
    if not 0 < len(points) <= _MOST_POINTS:
        raise InputError(f"a sweep has from 1 to {_MOST_POINTS:,} points")
    return [dict(zip(axes, point, strict=True)) for point in points]
