"""One call of the library: on the ranks that there are, or on ranks that are started for it."""

import os
from collections.abc import Iterator, KeysView, Mapping, ValuesView
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.planner import Plan, make_plan
from mpi_graphs.algorithms.problem import problem_named
from mpi_graphs.algorithms.result import Result
from mpi_graphs.comm.plain import Communicator, collective, communicator
from mpi_graphs.errors import InputError, UnknownKeyword, warn_of
from mpi_graphs.formats.load import FOR_LOADING, load_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kinds import options_of
from mpi_graphs.hardware.platform import PlatformSource
from mpi_graphs.kernels import parallel
from mpi_graphs.launch.launcher import must_start_ranks
from mpi_graphs.messages.suggestions import did_you_mean
from mpi_graphs.report.progress_bar import immediate_bar

#: The names that NetworkX and others have for our keywords.
_KNOWN_ELSEWHERE = {
    "alpha": "damping",
    "personalization": "personalize",
    "max_iter": "max_iterations",
    "tol": "tolerance",
    "nstart": "start",
    "weight": "weights",
    "n": "ranks",
    "n_jobs": "threads",
    "processes": "ranks",
}


@dataclass(frozen=True)
class _Call:
    """What was asked for. Unlike a plan, it can be sent to other ranks."""

    problem: str
    platform: PlatformSource
    options: dict[str, Any]
    reading: dict[str, Any]
    shows_progress: bool
    #: For a caller who may not know that the graph has weights.
    notes_unused_weights: bool

    def plan(self, comm: Communicator, source: Any) -> Plan:
        is_streamed = isinstance(source, Graph) and source.is_streamed
        return make_plan(problem_named(self.problem), self.platform, self.options, comm, self.reading, is_streamed)

    def load(self, plan: Plan, source: Any) -> Graph:
        with self._display():
            return plan.load(source, weights=plan.reads_weights or self.notes_unused_weights)

    def solve(self, plan: Plan, graph: Graph) -> Result:
        with self._display(), parallel.using(plan.threads):
            result = plan.run(graph)
            if plan.verifies:
                result.verify()
            is_overlooked = self.notes_unused_weights and not plan.reads_weights and _has_unequal_weights(graph)
        if is_overlooked:
            ways = "`weighted=True` follows them, and `weighted=False` ends this note"
            result.notes.append(f"the graph has weights, and {self.problem} left them unused; {ways}")
            result.summary["notes"].append(result.notes[-1])
        return result

    def _display(self) -> AbstractContextManager[None]:
        is_shown = self.shows_progress and communicator().is_root
        return progress.shown_with(immediate_bar) if is_shown else nullcontext()


@collective
def call(
    problem: str, source: Any, platform: PlatformSource, keywords: Mapping[str, Any], warns: bool = True
) -> Result:
    """Solve a problem with the keywords of its public function.

    If it `warns`, that is of the run's notes, and of the graph's unless it was loaded earlier.
    """
    reading = {name: value for name, value in keywords.items() if name in FOR_LOADING}
    options = {name: value for name, value in keywords.items() if name not in FOR_LOADING}
    ranks, shows_progress = options.pop("ranks", None), bool(options.pop("progress", False))
    given_comm = reading.get("comm")
    if ranks is not None and given_comm is not None:
        raise InputError("give `ranks` or `comm`, and not both")
    starts_ranks = must_start_ranks("`ranks`", ranks)
    comm = source.comm if isinstance(source, Graph) and given_comm is None else communicator(given_comm)
    if ranks and not starts_ranks and comm.size != ranks:  # a graph that lies on one of the launcher's ranks
        comm = communicator()
        reading["comm"] = comm
    with comm.together():
        _refuse_unknown(problem, keywords)

    may_overlook = warns and problem_named(problem).weights == "on request" and options.get("weighted") is None
    may_overlook = comm.bcast(lambda: may_overlook)
    asked = _Call(problem, platform, options, reading, shows_progress, may_overlook)
    plan = asked.plan(comm, source)
    if starts_ranks and ranks:
        result = _on_new_ranks(asked, plan, source, ranks)
    else:
        result = asked.solve(plan, asked.load(plan, source))
    if warns and comm.is_root:
        warn_of(result.notes if isinstance(source, Graph) else result.summary["notes"])
    return result


def _refuse_unknown(problem: str, keywords: Mapping[str, Any]) -> None:
    known = {
        *problem_named(problem).own_options,
        *options_of(),
        *FOR_LOADING,
        "overrides",
        "ranks",
        "threads",
        "verify",
        "progress",
    }
    for name in keywords:
        if name not in known:
            hint = did_you_mean(_KNOWN_ELSEWHERE.get(name, name), sorted(known))
            raise UnknownKeyword(f"{problem}() has no keyword argument {name!r}{hint}")


def _has_unequal_weights(graph: Graph) -> bool:
    if (weights := graph.weights) is None:
        return False
    extremes = [extreme(weights, weights[0]) for extreme in (parallel.least, parallel.greatest) if len(weights)]
    return len({weight for part in graph.comm.allgather(extremes) for weight in part}) > 1


def _on_new_ranks(asked: _Call, plan: Plan, source: Any, ranks: int) -> Result:
    """Start ranks, which read a file themselves. Most that lies in this process's memory is loaded here, and sent."""
    from mpi_graphs.launch.job import call_on_ranks
    from mpi_graphs.launch.stand_ins import StandIns

    is_a_path = isinstance(source, str | os.PathLike) and os.fspath(source) != "-"
    is_a_volume = isinstance(source, np.ndarray) and source.ndim == 3
    labels: list[Any] = []
    is_streamed = False
    if not is_a_path and not is_a_volume:
        graph = asked.load(plan, source)
        asked, is_streamed = replace(asked, reading={}), graph.is_streamed
        source = graph.name if is_streamed else graph
        labels = graph.labels.tolist() if graph.labels.dtype == object else []
    stand_ins = StandIns(labels)
    options = {name: _sendable(value) for name, value in plan.given.items()}
    options |= {"verify": plan.verifies, "threads": plan.threads}
    for name, declared in plan.problem.own_options.items():
        if declared.role in ("vertex", "vertices") and name in options:
            options[name] = stand_ins.as_in_the_graph(options[name])
    work = partial(_on_each_rank, replace(asked, platform=plan.machine, options=options), is_streamed)
    return call_on_ranks(ranks, work, source, stand_ins, asked.shows_progress)


def _sendable(value: Any) -> Any:
    """Make a list of a view or a generator, which pickle cannot send, or would send with a whole NetworkX graph."""
    is_a_view = type(value).__module__.startswith("networkx") or isinstance(value, KeysView | ValuesView | Iterator)
    return list(value) if is_a_view else value


def _on_each_rank(asked: _Call, is_streamed: bool, source: Any) -> Result | None:
    world = communicator()
    if is_streamed:
        from mpi_graphs.engines.stream import stream_graph

        source = stream_graph(world.bcast(lambda: source))
    elif world.bcast(lambda: isinstance(source, Graph)):
        source = load_graph(source, world)
    plan = asked.plan(world, source)
    result = asked.solve(plan, asked.load(plan, source))
    result.job()  # while it has its graph
    return result.on_root()
