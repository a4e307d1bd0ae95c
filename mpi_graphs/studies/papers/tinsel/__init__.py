"""The POETS model beside times that were measured on the machine, which runs the Tinsel overlay."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.kernels import jit
from mpi_graphs.report.charts import Chart, Series
from mpi_graphs.report.words import counted
from mpi_graphs.studies.papers import Claim, Findings, Setting, judge
from mpi_graphs.studies.papers.cases import Case, run_cases
from mpi_graphs.studies.papers.tinsel import workloads
from mpi_graphs.studies.papers.tinsel.measured import (
    BARRIER_SECONDS,
    PAGERANK_SECONDS,
    TREES_CREDIT,
    TREES_FILE,
    Tree,
    boxes_of,
    measured_heat_steps,
    measured_software_barriers,
    measured_trees,
)
from mpi_graphs.studies.trials import Row

_FITTED_BOXES = (1, 8)
_FITTED_CHAIN_DEPTHS = (*range(1, 11), 12, 14, 16)
_MEDIAN_ERROR, _WORST_ERROR, _BARRIER_ERROR, _ERROR_OF_2020 = 0.10, 0.35, 0.10, 0.25
_MOST_QUICK_EDGES = 1_500_000


def reproduce(setting: Setting) -> Findings:
    most_vertices, cores_per_fpga = (2**20, 4) if setting.is_full else (2**17, 1)
    trees = setting.comm.bcast(lambda: measured_trees(setting.data))
    kept = [tree for tree in trees if tree.vertices <= most_vertices]
    if not kept:
        raise InputError(f"--data: every tree has over {most_vertices:,} vertices; --full goes up to 2^20")
    planned = [*_planned(kept, cores_per_fpga), *setting.comm.bcast(lambda: list(_planned_of_2020(setting)))]
    jit.expect(jit.BREAK_EVEN_STEPS + 1)
    answers = run_cases(setting.comm, (case for case, _ in planned), setting.checkpoint)
    rows = [{**row, "predicted_seconds": answers[case]} for case, row in planned]

    source = f"those of {setting.data / TREES_FILE}" if setting.data else f"a selection of those by {TREES_CREDIT}"
    notes = [
        f"The clock trees are {source}. Only instruction_stall_cycles was fitted to any, and only to chains.",
        "The barriers are from Naylor et al. 2020, Figure 6. Two constants were fitted to those on 1 and 8 boxes.",
        f"PageRank is from Naylor et al. 2019, Figure 12. We run 1/{64 // cores_per_fpga} of its vertices on as much "
        "of the machine, with a random graph that has its traffic. That program counts its messages, "
        "and is charged for it.",
        "Heat and the software barrier are from Naylor et al. 2020, Figures 6 and 7. No constant is fitted to them. "
        "How far the graphs' edges reach, and the tree's fan-out, are not published, so --full tries two of each.",
    ]
    if left_out := len(trees) - len(kept):
        hint = "" if setting.is_full else "; --full goes up to 2^20"
        notes.append(f"Trees of over {most_vertices:,} vertices were left out, {left_out} in all{hint}.")
    return Findings(list(_claims(rows)), {"predicted": [_against_measured(rows), _by_size(rows)]}, notes, rows)


def _planned(trees: Sequence[Tree], cores_per_fpga: int) -> Iterator[tuple[Case, Row]]:
    for tree in trees:
        shape = {"depth": tree.depth, "fanout": tree.fanout, "vertices": tree.vertices}
        row = _row("clock tree", tree.seconds, tree.fanout == 1 and tree.depth in _FITTED_CHAIN_DEPTHS, **shape)
        yield Case(workloads.clock_tree, (tree.depth, tree.fanout), tree.vertices), row
    for boxes, seconds in BARRIER_SECONDS.items():
        yield Case(workloads.barrier, (boxes,), 0), _row("barrier", seconds, boxes in _FITTED_BOXES, boxes=boxes)
    yield Case(workloads.pagerank, (cores_per_fpga,), 1e6 * cores_per_fpga), _row("pagerank", PAGERANK_SECONDS, False)


def _planned_of_2020(setting: Setting) -> Iterator[tuple[Case, Row]]:
    for step in measured_heat_steps(setting.data):
        if setting.is_full or step.vertices * step.mean_fanout <= _MOST_QUICK_EDGES:
            for reach in (3 if step.mean_fanout < 40 else 5, 10)[: 1 + setting.is_full]:
                shape = {"boxes": boxes_of(step), "vertices": step.vertices, "fanout": step.mean_fanout, "reach": reach}
                case = Case(workloads.heat_step, tuple(shape.values()), step.vertices * step.mean_fanout)
                yield case, _row("heat", step.seconds_per_step, False, **shape)
    for tree in measured_software_barriers(setting.data):
        for fanout in (4, 6)[: 1 + setting.is_full]:
            shape = {"boxes": boxes_of(tree), "vertices": tree.threads, "fanout": fanout}
            case = Case(workloads.software_barrier, tuple(shape.values()), tree.threads)
            yield case, _row("software barrier", tree.seconds, False, **shape)


def _row(workload: str, seconds: float, is_fitted: bool, **shape: int) -> Row:
    return {"workload": workload, **shape, "fitted": is_fitted, "measured_seconds": seconds}


def _of(rows: Sequence[Row], workload: str, is_fitted: bool | None = None) -> list[Row]:
    return [row for row in rows if row["workload"] == workload and is_fitted in (None, row["fitted"])]


def _ratios(rows: Sequence[Row]) -> np.ndarray:
    return np.array([row["predicted_seconds"] / row["measured_seconds"] for row in rows])


def _claims(rows: Sequence[Row]) -> Iterator[Claim]:
    for name, is_fitted in (("the fitted chains", True), ("all other trees", False)):
        if not (trees := _of(rows, "clock tree", is_fitted)):
            continue
        ratios, times = _ratios(trees), [1e6 * row["measured_seconds"] for row in trees]
        median, worst = np.median(abs(ratios - 1)), abs(ratios - 1).max()
        spread = f"from {ratios.min():.2f} to {ratios.max():.2f} of the measured"
        yield judge(
            f"Clock tree, {name}: a median error within {_MEDIAN_ERROR:.0%}, and none beyond {_WORST_ERROR:.0%}",
            f"{counted(len(trees), 'run')}, {min(times):,.0f} to {max(times):,.0f} us",
            f"median error {median:.1%}, worst {worst:.1%}; {spread}",
            median <= _MEDIAN_ERROR and worst <= _WORST_ERROR,
            is_fitted,
        )
    for row in _of(rows, "barrier"):
        claim = f"The barrier on {6 * row['boxes']} FPGAs, within {_BARRIER_ERROR:.0%}"
        yield _single(claim, row, _BARRIER_ERROR, 1e6, "us")
    for (vertices, fanout), alike in groupby(_of(rows, "heat"), itemgetter("vertices", "fanout")):
        yield _all_within(f"A step of heat on {vertices:,} vertices at a fan-out of {fanout}", list(alike))
    if trees := _of(rows, "software barrier"):
        yield _all_within("The software barrier", trees)
    for row in _of(rows, "pagerank"):
        yield _single(
            f"PageRank of 200 million edges on 12 FPGAs, within {_WORST_ERROR:.0%}", row, _WORST_ERROR, 1, "s"
        )


def _all_within(claim: str, rows: Sequence[Row]) -> Claim:
    ratios, times = _ratios(rows), [1e6 * row["measured_seconds"] for row in rows]
    measured = " to ".join(dict.fromkeys(f"{pick(times):,.0f}" for pick in (min, max)))
    ours = " to ".join(dict.fromkeys(f"{pick(ratios):.2f}" for pick in (min, max)))
    holds = abs(ratios - 1).max() <= _ERROR_OF_2020
    return judge(f"{claim}, within {_ERROR_OF_2020:.0%}", f"{measured} us", f"{ours} of the measured", holds)


def _single(claim: str, row: Row, margin: float, scale: float, unit: str) -> Claim:
    measured, predicted = scale * row["measured_seconds"], scale * row["predicted_seconds"]
    error = predicted / measured - 1
    ours = f"{predicted:.3g} {unit}, {error:+z.1%}"
    return judge(claim, f"{measured:.3g} {unit}", ours, abs(error) <= margin, row["fitted"])


def _against_measured(rows: Sequence[Row]) -> Chart:
    groups = {
        "clock trees": _of(rows, "clock tree", False),
        "barriers": _of(rows, "barrier", False),
        "PageRank": _of(rows, "pagerank"),
        "heat steps": _of(rows, "heat"),
        "software barriers": _of(rows, "software barrier"),
        "fitted: chains and two barriers": [row for row in rows if row["fitted"]],
    }
    series = [
        Series(name, _milliseconds(group, "measured"), _milliseconds(group, "predicted"), is_loose=True)
        for name, group in groups.items()
    ]
    measured = _milliseconds(rows, "measured")
    ends = [min(measured), max(measured)]
    series.append(Series("equal", ends, ends, is_dashed=True))
    return Chart("POETS: the model against the machine", "measured ms", "predicted ms", series, log_x=True, log_y=True)


def _milliseconds(rows: Sequence[Row], which: str) -> list[float]:
    return [1e3 * row[f"{which}_seconds"] for row in rows]


def _by_size(rows: Sequence[Row]) -> Chart:
    trees, series = sorted(_of(rows, "clock tree"), key=lambda row: row["vertices"]), []
    for fanout in sorted({row["fanout"] for row in trees}):
        alike = [row for row in trees if row["fanout"] == fanout]
        name = "fan-out 1 (fitted to depth 16)" if fanout == 1 else f"fan-out {fanout}"
        series.append(Series(name, [row["vertices"] for row in alike], _ratios(alike)))
    return Chart("Clock trees: the error by size", "vertices", "predicted / measured", series, log_x=True)
