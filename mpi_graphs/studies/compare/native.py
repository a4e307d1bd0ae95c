"""The one row that is measured: compiled code, warmed up, on the ranks that run the comparison or on one."""

import statistics
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from mpi_graphs import progress
from mpi_graphs.algorithms import Result
from mpi_graphs.comm.waiting import is_crowded
from mpi_graphs.hardware.platform import NATIVE, Platform
from mpi_graphs.kernels import jit
from mpi_graphs.report.words import counted
from mpi_graphs.studies.trials import Row, Trial

_REPEATS = 5
#: With fewer, a call of a kernel costs more than the work in it.
_FEW_EDGES = 20_000


class _Timing(NamedTuple):
    seconds: list[float]
    #: Of the run that warmed the code up.
    first: Result
    method: str


def compiled() -> AbstractContextManager[None]:
    """Compile the kernels meanwhile, even for a small graph."""
    return jit.forced(not jit.is_forbidden())


def time_native(asked: Trial, method: str | None) -> tuple[dict[str, Any], Result, Row]:
    """Return the options for the modelled machines, their right answer, and native's row. Collective."""
    graph = asked.graph
    is_small = graph.vertex_count + graph.edge_count < _FEW_EDGES and not graph.is_streamed
    has_local_options = any(
        each.role == "local" and name in asked.options for name, each in asked.problem.options.items()
    )
    with progress.hidden(), compiled():
        options, reference, row = _on_the_graphs_ranks(asked, method)
        if is_small and graph.comm.size > 1 and asked.problem.needs_graph and not has_local_options:
            row = _or_on_one_rank(asked, method, row)
    return options, reference, row


def _on_the_graphs_ranks(asked: Trial, method: str | None) -> tuple[dict[str, Any], Result, Row]:
    def run(machine: Platform = NATIVE, **options: Any) -> Result:
        return Trial(asked.problem, asked.graph, {}).run(machine, **options)

    agreement = asked.problem.agreement
    work = agreement.equal_work(asked.graph, asked.options, method, run)
    timings = [_timed(Trial(asked.problem, asked.graph, options)) for options in work.on_native]
    best = min(timings, key=lambda each: statistics.median(each.seconds))
    row = _row(best, work.first or best.first) | {"difference": 0.0, "tried": len(timings)}
    if work.slack is None:
        return work.options, best.first, row
    reference = run(**work.options)
    row["difference"] = agreement.checked_difference(reference, best.first, work.slack)
    if row["difference"] > agreement.allowed:
        note = f"within so loose a tolerance, {best.method} ends far from the answer that all others match"
        row["notes"] = _with_note(row, note)
    return work.options, reference, row


def _or_on_one_rank(asked: Trial, method: str | None, on_all: Row) -> Row:
    """Return the faster row. On a small graph the ranks' messages cost more than sharing the work saves."""
    comm, whole = asked.graph.comm, asked.graph.on_root()
    options = {name: _gathered(value) for name, value in asked.options.items()}

    def time_alone() -> Row:
        assert whole is not None
        _, _, row = _on_the_graphs_ranks(Trial(asked.problem, whole, options), method)
        return row

    alone = comm.bcast(time_alone)
    tried = {"tried": on_all["tried"] + alone["tried"]}
    if on_all["seconds"] <= alone["seconds"]:
        return on_all | tried
    notes = _with_note(alone, f"its loading time is that of all {comm.size} ranks, which read the graph")
    return alone | tried | {"loading_seconds": on_all["loading_seconds"], "notes": notes}


def _gathered(option: object) -> object:
    """Make a dictionary of an earlier result, which one rank could not read alone. Collective."""
    if isinstance(option, Result):
        return dict(option.items())
    if isinstance(option, list | tuple) and any(isinstance(item, Result) for item in option):
        return [_gathered(item) for item in option]
    return option


def _with_note(row: Row, note: str) -> str:
    return "; ".join(filter(None, [row["notes"], note]))


def _timed(trial: Trial) -> _Timing:
    first, seconds = trial.run(NATIVE), []
    for _ in range(_REPEATS):
        trial.graph.comm.barrier()
        seconds.append(trial.run(NATIVE).summary["measured"]["solve_seconds"])
    has_choice = "method" in trial.problem.own_options
    method = trial.plan(NATIVE).method_name
    return _Timing(seconds, first, method if has_choice else first.facts.get("mode", method))


def _row(timing: _Timing, earliest: Result) -> Row:
    """Return native's row. Only the `earliest` run has laid the graph out."""
    summary, loading = timing.first.summary, earliest.summary["measured"]
    notes = list(timing.first.notes)
    if not timing.first.plan.problem.needs_graph:
        notes.append("this is the time of its Python, while the board is charged only for the work that it declares")
    elif jit.is_forbidden():
        notes.append("compiling is forbidden, so this is the time of interpreted Python, and no fair one")
    elif summary["edges"] < _FEW_EDGES:
        notes.append("on a graph this small, most of its time goes to Python's calls of the compiled code")
    if summary["ranks"] > 1 and timing.first.graph.comm.any(is_crowded()):
        notes.append("there are more ranks than cores, which slows it; use fewer for a fair time")
    return {
        "seconds": statistics.median(timing.seconds),
        "seconds_low": min(timing.seconds),
        "seconds_high": max(timing.seconds),
        "loading_seconds": loading["read_seconds"] + loading["build_seconds"],
        "timing": "measured",
        "how": f"{timing.method}, {counted(summary['ranks'], 'rank')}",
        "notes": "; ".join(notes),
    }
