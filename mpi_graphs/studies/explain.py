"""Why a run took as long as it did, and what would help."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from mpi_graphs.algorithms.differences import are_alike
from mpi_graphs.algorithms.options import MODE
from mpi_graphs.algorithms.programs import ProblemSource
from mpi_graphs.algorithms.result import Result
from mpi_graphs.comm.plain import Communicator, collective, communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.stored.results import StoredResult, read_result
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import caution_of, load_platform
from mpi_graphs.messages.message import Message
from mpi_graphs.report import panels
from mpi_graphs.report.charts import Bars, Panel, Spans
from mpi_graphs.report.words import FIGURES, graph_words, machine_words
from mpi_graphs.studies.levers import CHANGES, Levers
from mpi_graphs.studies.stored_job import StoredJob, restore
from mpi_graphs.studies.study import Study
from mpi_graphs.studies.trials import Row

_MOST_BARS = 8


class _Fields(NamedTuple):
    sentences: list[str]
    #: Of the whole run; None where the machine has no clock rate, or no known power.
    seconds: float | None
    joules: float | None
    critical_path: list[Row]
    levers: list[Row]
    alternatives: list[Row]
    pairs: list[Row]
    links: list[Row]
    notes: list[str]


class Explanation(_Fields, Study):
    @property
    def rows(self) -> list[Row]:
        return self.levers or self.critical_path

    @property
    def figure(self) -> str:
        """The cost that the levers are ranked by."""
        return "joules" if self.seconds is None else "seconds"

    def main_columns(self) -> list[str]:
        if not self.levers:
            return super().main_columns()
        return ["key", "value", *(f"{self.figure}_at_{change}" for change in CHANGES), "saving"]

    def panels(self) -> dict[str, Panel]:  # type: ignore[override]
        found: dict[str, Panel] = {}
        if causes := panels.time_by_cause(self.critical_path):
            found["critical path"] = Bars("What sets the run's time", "s", causes)
        if rows := [row for row in self.levers[:_MOST_BARS] if row["saving"]]:
            (name, unit), now = FIGURES[self.figure], getattr(self, self.figure)
            ends: Any = {f"at {each}": [row[f"{self.figure}_at_{each}"] or now for row in rows] for each in CHANGES}
            found["levers"] = Spans(f"Modelled {name}", unit, now, [row["key"] for row in rows], ends)
        return found


@collective
def explain(
    result: Result | str | PathLike[str],
    *,
    graph: Graph | Any = None,
    program: ProblemSource | None = None,
    levers: bool = True,
) -> Explanation:
    """Say why a run took as long as it did, and what would help.

    Collective.

    Parameters
    ----------
    result : Result, or the path of its `.h5` file
    graph, program : optional
        For a file, as `rerun` takes them. If its job cannot be run again, there are no levers, and a note says why.
    levers : bool
        Whether to find them, which takes two more runs for each of the platform's values. The ranks share those.

    Returns
    -------
    Explanation
        A `Study`, whose rows are the `levers`, or without any the `critical_path`. It also has three `sentences`, the
        `alternatives` among methods, modes and sizes, and the traffic in `pairs` and `links`.

    Examples
    --------
    >>> from mpi_graphs import pagerank
    >>> explain(pagerank("random:vertices=96,edges=300", "spin5", workers=4), levers=False).critical_path[0]["cause"]
    'pauses between packets'
    """
    if isinstance(result, Result) and result.plan and (graph is not None or program is not None):
        raise InputError("this result has its graph and its program, so give neither")
    if not levers and (graph is not None or program is not None):
        raise InputError(Message("{graph} and {program} serve only to find the levers"))
    comm = graph.comm if isinstance(graph, Graph) else result.comm if isinstance(result, Result) else communicator()
    run = result.as_stored() if isinstance(result, Result) else comm.bcast(lambda: read_result(result, values=False))
    modelled, activity = run.summary["modelled"] or {}, (run.ledger.parts or run.ledger).activity
    found = Explanation(
        panels.sentences(run),
        modelled["seconds"] if modelled else float(run.ledger.clock_seconds.max()),
        modelled.get("joules"),
        panels.critical_path(run),
        levers=[],
        alternatives=[],
        pairs=_as_rows(activity.get("pairs", {})),
        links=_as_rows(activity.get("links", {})),
        notes=[],
    )
    found.title = f"{run.summary['algorithm']} on {machine_words(run.summary, with_host=False)}"
    found.title += f"; {graph_words(run.summary)}" if run.summary["vertices"] else ""
    found.cautions = [f"Caution: {caution_of(run.platform)}"] if modelled else []
    if run.platform.kind == "spinnaker" and not activity:
        found.notes.append("this file lacks the critical path and the traffic, so the path is the last core's phases")
    if levers and not modelled:
        found.notes.append("native is measured, so it has no values to vary; `compare` finds its fastest method")
    elif levers and (job := _job_of(result, run, comm, graph, program, found.notes)):
        _add_levers(found, run, job)
    return found


def _as_rows(table: Mapping[str, Any]) -> list[Row]:
    """Return a table of traffic as rows, the busiest first."""
    rows = [dict(zip(table, row, strict=True)) for row in zip(*(each.tolist() for each in table.values()), strict=True)]
    return sorted(rows, key=lambda row: -row["packets" if "packets" in row else "messages"])


def _job_of(
    result: Any, run: StoredResult, comm: Communicator, graph: Any, program: ProblemSource | None, notes: list[str]
) -> StoredJob | None:
    if isinstance(result, Result) and result.plan:
        return StoredJob("run", result.plan.problem, result.graph, result.plan.options_to_repeat(result), [])
    path, record = (Path("the result"), result.job()) if isinstance(result, Result) else (Path(result), run.job)
    try:
        return restore(path, record, comm, graph, program)
    except InputError as error:
        if comm.any(graph is not None or program is not None):
            raise
        notes.append("there are no levers, which need more runs: " + error.message)
        return None


def _add_levers(found: Explanation, run: StoredResult, job: StoredJob) -> None:
    options = dict(job.options)
    mode = run.summary["result"].get("mode")
    if "mode" in job.problem.options and mode in MODE.choices:  # or else a variant might choose another
        options["mode"] = mode
    variants = Levers(job.problem, job.graph, load_platform(run.platform), options, run.summary["context"] or {})
    found.levers.extend(variants.of_values())
    found.alternatives.extend(variants.of_setups(mode))
    found.notes.extend(f"this has changed since the run: {each}" for each in job.changes)
    if not are_alike(variants.base[found.figure], getattr(found, found.figure), 1e-9):
        found.notes.append("the job no longer costs what it did, and the savings are against today's figure")
