"""Running a stored job again, and telling whether it comes out the same."""

import copy
import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.algorithms.differences import are_alike
from mpi_graphs.algorithms.job import digest_of_value
from mpi_graphs.algorithms.planner import run_on
from mpi_graphs.algorithms.problem import Problem
from mpi_graphs.algorithms.programs import ProblemSource
from mpi_graphs.comm.plain import collective, communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored.hdf5 import storable
from mpi_graphs.formats.stored.results import StoredResult, read_result
from mpi_graphs.formats.stored.study_file import is_study_file
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import parallel
from mpi_graphs.report.words import FIGURES, quantity
from mpi_graphs.studies.compare import compare
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.sensitivity import sensitivity
from mpi_graphs.studies.stored_job import StoredJob, restore
from mpi_graphs.studies.study import Study, read_study
from mpi_graphs.studies.sweep import sweep

_STUDIES: Mapping[str, Any] = {"sweep": sweep, "compare": compare, "sensitivity": sensitivity}
#: Modelled figures are the same on every host, but for the order in which ranks add floats.
_SAME_COST = 1e-9
_MOST_ROWS_NAMED = 5


@collective
@parallel.heeds_threads
def rerun(
    path: str | PathLike[str], *, graph: Graph | Any = None, program: ProblemSource | None = None, **options: Any
) -> Any:
    """Run the job of a result file or of a study file again, on any number of ranks.

    The platform is the stored one. Collective.

    Parameters
    ----------
    path : str or path
        An `.h5` file.
    graph : Graph or source, optional
        For a graph that has moved, or came from memory. Another graph is refused.
    program : class, function or str, optional
        If the job ran your own. The source that the file holds is never executed; only its digest is compared.
    **options
        Those that the file could not store, such as `initial`.

    Returns
    -------
    Result or Study
        The new one. A result's `summary["rerun"]`, or a study's `rerun`, has `values_agree`, `costs_agree` and a list
        of what has `changed`. The first two are None where there is nothing to compare, as with measured times.

    Examples
    --------
    >>> import tempfile
    >>> from mpi_graphs import sssp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sssp("ring:vertices=9", "poets").save(f"{folder}/run.h5")
    ...     rerun(f"{folder}/run.h5").summary["rerun"]["costs_agree"]
    True
    """
    path, comm = Path(path), graph.comm if isinstance(graph, Graph) else communicator()
    earlier = comm.bcast(lambda: read_study(path) if is_study_file(path) else read_result(path, values=False))
    if isinstance(earlier, Study) and not earlier.job:
        raise InputError(f"{path}: only a run, a sweep, a comparison or a sensitivity can be run again")
    job = restore(path, earlier.job, comm, graph, program, options)
    if isinstance(earlier, Study):
        return _rerun_study(path, earlier, job)

    if earlier.summary.get("estimated"):
        result = estimate(job.graph, earlier.platform, **job.options)
    else:
        result = run_on(job.graph, job.problem, earlier.platform, **job.options)
    result.summary["algorithm"], whole = earlier.summary["algorithm"], result.on_root()
    difference = comm.bcast(lambda: _difference(read_result(path), whole, job.problem))
    values_agree = None if difference is None else difference <= job.problem.agreement.allowed
    costs = _changed_costs(earlier.summary, result.summary)
    values = [f"the values, by {difference:.3g}"] if values_agree is False else []
    result.summary["rerun"] = {
        "values_agree": values_agree,
        "difference": difference,
        "costs_agree": not costs if earlier.summary["modelled"] else None,
        "changed": [*job.changes, *values, *costs],
    }
    return result


def _difference(earlier: StoredResult, result: Any, problem: Problem) -> float | None:
    """Return how far the answers differ, by the problem's own measure; None if the file holds none."""
    if not problem.needs_graph and "returned" not in earlier.summary["result"]:  # it was too long for that
        digest = (earlier.job or {}).get("returned")
        return digest and float(digest != digest_of_value(result.returned[0]))
    if not earlier.columns:
        if earlier.summary.get("estimated"):
            return None
        return float(not are_alike(earlier.summary["result"], json.loads(json.dumps(result.facts, default=str))))
    now = {name: column if column.dtype != object else storable(column) for name, column in result.columns.items()}
    shapes = [{name: column.shape for name, column in each.items()} for each in (earlier.columns, now)]
    if shapes[0] != shapes[1] or not np.array_equal(earlier.labels, storable(result.labels)):
        return float(len(earlier.labels))
    pair = copy.copy(result), copy.copy(result)
    for each, columns in zip(pair, (dict(earlier.columns), now), strict=True):
        each.columns, each.values = columns, next(iter(columns.values()))
    return problem.agreement.difference(*pair)


def _changed_costs(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    if not earlier["modelled"]:
        return []
    changes = [
        f"the modelled {name}: it was {quantity(before or 0, unit, 6)}, and is {quantity(after or 0, unit, 6)}"
        for figure, (name, unit) in FIGURES.items()
        if not are_alike(before := earlier["modelled"][figure], after := now["modelled"][figure], _SAME_COST)
    ]
    counts = {name: (count, now["counters"].get(name, 0)) for name, count in earlier["counters"].items()}
    return changes + [
        f"{name}: there were {was:,}, and are {count:,}" for name, (was, count) in counts.items() if was != count
    ]


def _rerun_study(path: Path, earlier: Any, job: StoredJob) -> Study:
    if job.call not in _STUDIES:
        raise InputError(f"{path}: its study, {job.call}, is unknown to this release")
    study = _STUDIES[job.call](problem=job.problem, graph=job.graph, **job.options)
    modelled = [[row for row in each.rows if row.get("timing") != "measured"] for each in (earlier, study)]
    changes = [] if len(modelled[0]) == len(modelled[1]) else ["the number of rows"]
    for number, (before, after) in enumerate(zip(*modelled, strict=False), 1):
        costs = [name for name in before if "seconds" in name or "joules" in name]
        if unequal := [name for name in costs if not are_alike(before[name], after.get(name), _SAME_COST)]:
            changes.append(
                f"{unequal[0]} in modelled row {number}: it was {before[unequal[0]]}, and is {after.get(unequal[0])}"
            )
    if len(changes) > _MOST_ROWS_NAMED:
        changes[_MOST_ROWS_NAMED:] = [f"{len(changes) - _MOST_ROWS_NAMED:,} more rows"]
    study.rerun = {"values_agree": None, "costs_agree": not changes, "changed": [*job.changes, *changes]}
    return study
