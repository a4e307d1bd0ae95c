"""One call's keyword arguments, sorted into those for loading and those for the algorithm, and carrying them out."""

import inspect
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from mpi_graphs import algorithms, progress
from mpi_graphs.algorithms import Result
from mpi_graphs.errors import InputError, UnknownKeyword
from mpi_graphs.formats.load import FOR_LOADING, load_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import Platform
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
    "n_jobs": "ranks",
    "processes": "ranks",
}


@dataclass(frozen=True)
class Request:
    algorithm: str
    platform: Platform
    loading: dict[str, Any]
    solving: dict[str, Any]
    verifies: bool
    shows_progress: bool

    def load(self, source: Any) -> Graph:
        """Weights that cannot matter are not read. Collective."""
        if isinstance(source, Graph):
            is_changed = source.comm.bcast(lambda: bool(self.loading))
            return load_graph(source, **self.loading) if is_changed else source
        with self._display():
            return load_graph(source, **{"weights": _may_use_weights(self.algorithm, self.solving), **self.loading})

    def solve(self, graph: Graph) -> Result:
        """Collective."""
        with self._display():
            result = getattr(algorithms, self.algorithm)(graph, self.platform, **self.solving)
            if self.verifies:
                result.verify()
        if self.algorithm == "pagerank" and "weighted" not in self.solving:
            from mpi_graphs.algorithms.pagerank import unused_weights

            for note in unused_weights(graph):
                result.notes.append(f"{note}, and `weighted=False` ends this note")
                result.summary["notes"].append(result.notes[-1])
        return result

    def _display(self) -> AbstractContextManager[None]:
        from mpi_graphs.comm.mpi import MPI

        is_shown = self.shows_progress and MPI.COMM_WORLD.rank == 0
        return progress.shown_with(immediate_bar) if is_shown else nullcontext()


def sort_keywords(algorithm: str, keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Into those for loading and those for solving. Naming the weights asks PageRank to follow them."""
    for_loading = {each.name for each in FOR_LOADING}
    known = {*for_loading, *(each.name for each in own_keywords(algorithm)), "ranks", "verify", "progress"}
    for name in keywords:
        if name not in known:
            hint = did_you_mean(_KNOWN_ELSEWHERE.get(name, name), sorted(known))
            raise UnknownKeyword(f"{algorithm}() has no keyword argument {name!r}{hint}")
    loading = {name: value for name, value in keywords.items() if name in for_loading}
    solving = {name: value for name, value in keywords.items() if name not in for_loading}
    if loading.get("weights") and not _may_use_weights(algorithm, solving):
        raise InputError("`weights` asks for the weights, and this run uses none")
    if loading.get("weights") and algorithm == "pagerank":
        solving["weighted"] = True
    return loading, solving


def own_keywords(algorithm: str) -> list[inspect.Parameter]:
    parameters = inspect.signature(getattr(algorithms, algorithm)).parameters.values()
    return [each for each in parameters if each.kind is each.KEYWORD_ONLY]


def _may_use_weights(algorithm: str, solving: Mapping[str, Any]) -> bool:
    return algorithm != "components" and bool(solving.get("weighted", True)) and not solving.get("unweighted")
