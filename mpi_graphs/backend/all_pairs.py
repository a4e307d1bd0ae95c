"""NetworkX's measures that need the distances between all pairs."""

from collections.abc import Hashable, Iterator
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from mpi_graphs import algorithms
from mpi_graphs.algorithms import Result
from mpi_graphs.backend.conversion import Form
from mpi_graphs.backend.hops import Limit, levels
from mpi_graphs.backend.kept import Converted, LeftToNetworkX
from mpi_graphs.backend.runs import solve
from mpi_graphs.backend.search import Tree, check_cutoff

#: Of one run, for the `all_pairs_` functions: 1 GB.
MOST_DISTANCES = 1 << 27
_METHODS = (None, "unweighted", "dijkstra", "bellman-ford", "floyd-warshall", "floyd-warshall-numpy")


def all_pairs_shortest_path_length(G: Converted, cutoff: Limit = None) -> Iterator[tuple[Any, dict[Any, Any]]]:
    return _lengths("all_pairs_shortest_path_length", G.form(), levels(cutoff))


def all_pairs_dijkstra_path_length(
    G: Converted, cutoff: Limit = None, weight: Hashable = "weight"
) -> Iterator[tuple[Any, dict[Any, Any]]]:
    return _lengths("all_pairs_dijkstra_path_length", G.form(weight), cutoff)


def all_pairs_bellman_ford_path_length(
    G: Converted, weight: Hashable = "weight"
) -> Iterator[tuple[Any, dict[Any, Any]]]:
    return _lengths("all_pairs_bellman_ford_path_length", G.form(weight), None)


def average_shortest_path_length(G: Converted, weight: Hashable = None, method: str | None = None) -> float:
    if method not in _METHODS or len(G.original) == 1:
        raise LeftToNetworkX
    form = G.form(None if method == "unweighted" else weight)
    return _from_all("average_shortest_path_length", form).facts["mean_distance"]


def eccentricity(G: Converted, v: Any = None, sp: None = None, weight: Hashable = None) -> Any:
    form = G.form(weight)
    if v is None:
        return _eccentricities("eccentricity", form)
    places = form.nodes.places_of(G.original.nbunch_iter(v))
    if not places:
        return {}
    result = solve("eccentricity", "apsp", form, sources=places)
    if result.facts["connected_pairs"] < result.facts["sources"] * (len(G.original) - 1):
        raise nx.NetworkXError("Found infinite path length: a node does not reach all the others")
    found = form.nodes.with_values(form.as_lengths(result.to_array()), places)
    return found[v] if v in G.original else found


def diameter(G: Converted, e: None = None, usebounds: bool = False, weight: Hashable = None) -> Any:
    return max(_eccentricities("diameter", G.form(weight)).values())


def radius(G: Converted, e: None = None, usebounds: bool = False, weight: Hashable = None) -> Any:
    return min(_eccentricities("radius", G.form(weight)).values())


def center(G: Converted, e: None = None, usebounds: bool = False, weight: Hashable = None) -> list[Any]:
    found = _eccentricities("center", G.form(weight))
    return _having(min(found.values()), found)


def periphery(G: Converted, e: None = None, usebounds: bool = False, weight: Hashable = None) -> list[Any]:
    found = _eccentricities("periphery", G.form(weight))
    return _having(max(found.values()), found)


def closeness_centrality(G: Converted, u: Any = None, distance: Hashable = None, wf_improved: bool = True) -> Any:
    others = max(len(G.original) - 1, 1)
    if u is not None:
        form = G.form(distance, is_reversed=True)
        facts = solve("closeness_centrality", "sssp", form, sources=form.nodes.places_of([u])).facts
        share = (facts["reached"] - 1) / others if wf_improved else 1
        return share / facts["mean_distance"] if facts["mean_distance"] else 0.0
    form = G.form(distance)
    result = solve("closeness_centrality", "apsp", form, centrality="closeness")
    shares = 1 if wf_improved else np.maximum(result.to_array("reached_by"), 1) / others
    return form.nodes.with_values(result.to_array() / shares)


def harmonic_centrality(
    G: Converted, nbunch: Any = None, distance: Hashable = None, sources: Any = None
) -> dict[Any, float]:
    form = G.form(distance)
    wanted, starts = (form.nodes.places_of(G.original.nbunch_iter(nodes)) for nodes in (nbunch, sources))
    if not starts:
        return dict.fromkeys(form.nodes.at(np.array(wanted, np.int64)), 0)
    result = solve("harmonic_centrality", "apsp", form, centrality="harmonic", sources=np.array(starts))
    return form.nodes.with_values(result.to_array(), wanted)


def _lengths(function: str, form: Form, cutoff: Limit) -> Iterator[tuple[Any, dict[Any, Any]]]:
    """Return each node with its distances. One run finds them, unless they are too many to hold at once."""
    check_cutoff(cutoff)
    places = np.arange(form.graph.vertex_count)
    blocks = np.array_split(places, min(-(-(len(places) ** 2) // MOST_DISTANCES), len(places)))

    def pairs_of(sources: np.ndarray) -> Iterator[tuple[Any, dict[Any, Any]]]:
        result = solve(function, "apsp", form, sources=sources, matrix=True)
        if result.summary["settings"]["weight_scale"] is not None:  # the order needs the sums of the true weights
            result = algorithms.apsp(form.graph, sources=sources, matrix=True)
        assert result.matrix is not None
        if cutoff is not None:
            result.matrix[result.matrix > cutoff] = np.inf
        trees = (Tree(form, sources[row : row + 1], distances) for row, distances in enumerate(result.matrix))
        return zip(form.nodes.at(sources), map(Tree.lengths, trees), strict=True)

    return chain(pairs_of(blocks[0]), chain.from_iterable(map(pairs_of, blocks[1:])))


def _having(value: Any, found: dict[Any, Any]) -> list[Any]:
    return [node for node, its in found.items() if its == value]


def _eccentricities(function: str, form: Form) -> dict[Any, Any]:
    return form.nodes.with_values(form.as_lengths(_from_all(function, form).to_array()))


def _from_all(function: str, form: Form) -> Result:
    """Solve for all pairs, or leave the call to NetworkX: these measures need a path between every two nodes."""
    if algorithms.components(form.graph, strong=not form.graph.undirected).facts["count"] > 1:
        raise LeftToNetworkX
    return solve(function, "apsp", form)
