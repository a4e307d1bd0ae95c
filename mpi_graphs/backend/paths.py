"""NetworkX's weighted shortest paths, from one source or several."""

from collections.abc import Collection, Hashable
from typing import Any

from mpi_graphs.backend.kept import Converted, LeftToNetworkX
from mpi_graphs.backend.search import Search

Limit = float | None


def dijkstra_path(G: Converted, source: Any, target: Any, weight: Hashable = "weight") -> list[Any]:
    return _both("dijkstra_path", G, [source], target, None, weight)[1]


def dijkstra_path_length(G: Converted, source: Any, target: Any, weight: Hashable = "weight") -> Any:
    if source == target:
        raise LeftToNetworkX
    return _search("dijkstra_path_length", G, [source], None, weight).length_to(target)


def single_source_dijkstra(
    G: Converted, source: Any, target: Any = None, cutoff: Limit = None, weight: Hashable = "weight"
) -> tuple[Any, Any]:
    return _both("single_source_dijkstra", G, [source], target, cutoff, weight)


def single_source_dijkstra_path(
    G: Converted, source: Any, cutoff: Limit = None, weight: Hashable = "weight"
) -> dict[Any, list[Any]]:
    return _search("single_source_dijkstra_path", G, [source], cutoff, weight).paths()


def single_source_dijkstra_path_length(
    G: Converted, source: Any, cutoff: Limit = None, weight: Hashable = "weight"
) -> dict[Any, Any]:
    return _search("single_source_dijkstra_path_length", G, [source], cutoff, weight).lengths()


def multi_source_dijkstra(
    G: Converted, sources: Collection[Any], target: Any = None, cutoff: Limit = None, weight: Hashable = "weight"
) -> tuple[Any, Any]:
    return _both("multi_source_dijkstra", G, sources, target, cutoff, weight)


def multi_source_dijkstra_path(
    G: Converted, sources: Collection[Any], cutoff: Limit = None, weight: Hashable = "weight"
) -> dict[Any, list[Any]]:
    return _search("multi_source_dijkstra_path", G, sources, cutoff, weight).paths()


def multi_source_dijkstra_path_length(
    G: Converted, sources: Collection[Any], cutoff: Limit = None, weight: Hashable = "weight"
) -> dict[Any, Any]:
    return _search("multi_source_dijkstra_path_length", G, sources, cutoff, weight).lengths()


def _both(
    function: str, graph: Converted, sources: Collection[Any], target: Any, cutoff: Limit, weight: Hashable
) -> tuple[Any, Any]:
    """The length and the path to the target or, without one, all lengths and all paths."""
    if target is not None and target in sources:
        raise LeftToNetworkX
    search = _search(function, graph, sources, cutoff, weight)
    if target is None:
        return search.lengths(), search.paths()
    return search.length_to(target), search.path_to(target)


def _search(function: str, graph: Converted, sources: Collection[Any], cutoff: Limit, weight: Hashable) -> Search:
    if not isinstance(sources, Collection) or not len(sources):
        raise LeftToNetworkX
    return Search(function, graph.form(weight), sources, cutoff)
