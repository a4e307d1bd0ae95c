"""The one row that is measured: compiled code, warmed up, on the ranks that run the comparison or on one."""

import statistics
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms import Result
from mpi_graphs.algorithms.pagerank.instance import Settings
from mpi_graphs.algorithms.pagerank.vectors import several_vectors
from mpi_graphs.comm.waiting import is_crowded
from mpi_graphs.hardware.platform import NATIVE
from mpi_graphs.kernels import jit
from mpi_graphs.report.words import counted
from mpi_graphs.studies.compare.job import ALLOWED, Job
from mpi_graphs.studies.trials import Row

_TOLERANCE = 1e-6
_REPEATS = 5
#: With fewer, a call of a kernel costs more than the work in it.
_FEW_EDGES = 20_000


class _Timing(NamedTuple):
    seconds: list[float]
    #: Of the run that warmed the code up.
    first: Result


def compiled() -> AbstractContextManager[None]:
    """Even for a small graph, which would otherwise be left to the interpreter."""
    return jit.forced(not jit.is_forbidden())


def time_native(asked: Job, method: str | None) -> tuple[Job, Result, Row]:
    """The job for the modelled machines, its right answer, and native's row. Collective."""
    graph = asked.graph
    is_small = graph.vertex_count + graph.edge_count < _FEW_EDGES and not graph.is_streamed
    with progress.hidden(), compiled():
        job, reference, row = _on_the_graphs_ranks(asked, method)
        if is_small and graph.comm.size > 1:
            row = _or_on_one_rank(asked, method, row)
    return job, reference, row


def _on_the_graphs_ranks(asked: Job, method: str | None) -> tuple[Job, Result, Row]:
    if asked.problem == "pagerank" and asked.options.get("iterations") is None:
        return _to_a_tolerance(asked, method)
    chosen = {"method": method} if method else {}
    timing = _timed(asked, **chosen)
    return asked, timing.first, _row(timing, timing.first) | {"difference": 0.0, "tried": 1}


def _or_on_one_rank(asked: Job, method: str | None, on_all: Row) -> Row:
    """The faster row. On a small graph the ranks' messages cost more than sharing the work saves."""
    comm, whole = asked.graph.comm, asked.graph.on_root()
    options = {name: _gathered(value) for name, value in asked.options.items()}

    def time_alone() -> Row:
        assert whole is not None
        _, _, row = _on_the_graphs_ranks(asked._replace(graph=whole, options=options), method)
        return row

    alone = comm.bcast(time_alone)
    tried = {"tried": on_all["tried"] + alone["tried"]}
    if on_all["seconds"] <= alone["seconds"]:
        return on_all | tried
    notes = _with_note(alone, f"its loading time is that of all {comm.size} ranks, which read the graph")
    return alone | tried | {"loading_seconds": on_all["loading_seconds"], "notes": notes}


def _gathered(option: object) -> object:
    """An earlier result lies on all the ranks, so one of them could not read it alone. Collective."""
    if isinstance(option, Result):
        return dict(option.items())
    if isinstance(option, list | tuple) and any(isinstance(item, Result) for item in option):
        return [_gathered(item) for item in option]
    return option


def _with_note(row: Row, note: str) -> str:
    return "; ".join(filter(None, [row["notes"], note]))


def _to_a_tolerance(asked: Job, method: str | None) -> tuple[Job, Result, Row]:
    """The machines can only take power steps. Native may also take fewer passes, by Gauss-Seidel."""
    options = {name: each for name, each in asked.options.items() if each is not None}
    converging = asked._replace(options={"tolerance": _TOLERANCE, **options})
    fixed = {name: each for name, each in options.items() if name not in ("tolerance", "max_iterations")}
    vectors = several_vectors(asked.graph, options.get("personalize"))
    if isinstance(options.get("damping"), Sequence) or len(vectors) > 1:
        steps = converging.run(NATIVE, method=method or "power").facts["iterations"]
        return _on_the_graphs_ranks(asked._replace(options=fixed | {"iterations": steps}), method)
    settings = Settings(**{name: each for name, each in converging.options.items() if name in vars(Settings())})
    first = converging.run(NATIVE, method="power")
    steps = first.facts["iterations"]
    if settings.is_rescaled:  # that run took a short cut
        leaking = asked._replace(options=fixed).run(NATIVE, iterations=settings.most_iterations)
        steps = min(np.count_nonzero(leaking.history["residual"] > settings.target) + 1, settings.most_iterations)
    job = asked._replace(options=fixed | {"iterations": int(steps)})

    timings = []
    if method != "gauss-seidel":
        timings.append(_timed(job, method=method or "power"))
    if method == "gauss-seidel" or (method is None and settings.converges):
        timings.append(_timed(converging, method="gauss-seidel"))
    best, reference = min(timings, key=lambda each: statistics.median(each.seconds)), job.run(NATIVE)
    either_error = settings.target / (1 - settings.damping) if settings.converges else 0
    difference = job.checked_difference(reference, best.first, 2 * either_error)
    row: Row = _row(best, first) | {"difference": difference, "tried": len(timings)}
    if difference > ALLOWED["pagerank"]:
        note = "within so loose a tolerance, Gauss-Seidel ends far from the power iterations that all others match"
        row["notes"] = _with_note(row, note)
    return job, reference, row


def _timed(job: Job, **setup: str) -> _Timing:
    first, seconds = job.run(NATIVE, **setup), []
    for _ in range(_REPEATS):
        job.graph.comm.barrier()
        seconds.append(job.run(NATIVE, **setup).summary["measured"]["solve_seconds"])
    return _Timing(seconds, first)


def _row(timing: _Timing, earliest: Result) -> Row:
    """Only the `earliest` run has laid the graph out."""
    summary, loading = timing.first.summary, earliest.summary["measured"]
    method = summary["settings"].get("method") or timing.first.facts["mode"]
    notes = list(timing.first.notes)
    if jit.is_forbidden():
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
        "how": f"{method}, {counted(summary['ranks'], 'rank')}",
        "notes": "; ".join(notes),
    }
