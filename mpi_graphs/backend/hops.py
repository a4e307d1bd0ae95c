"""NetworkX's breadth-first functions, and the graph around a node."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from mpi_graphs.backend.kept import Converted
from mpi_graphs.backend.runs import solve
from mpi_graphs.backend.search import Search

Limit = float | None


def single_source_shortest_path(G: Converted, source: Any, cutoff: Limit = None) -> dict[Any, list[Any]]:
    return Search("single_source_shortest_path", G.form(), [source], levels(cutoff)).paths()


def single_source_shortest_path_length(G: Converted, source: Any, cutoff: Limit = None) -> dict[Any, int]:
    return Search("single_source_shortest_path_length", G.form(), [source], levels(cutoff)).lengths()


def single_target_shortest_path(G: Converted, target: Any, cutoff: Limit = None) -> dict[Any, list[Any]]:
    search = Search("single_target_shortest_path", G.form(is_reversed=True), [target], levels(cutoff))
    return {node: path[::-1] for node, path in search.paths().items()}


def single_target_shortest_path_length(G: Converted, target: Any, cutoff: Limit = None) -> Any:
    search = Search("single_target_shortest_path_length", G.form(is_reversed=True), [target], levels(cutoff))
    gives_pairs = nx.__version__.startswith("3.4")
    return iter(search.lengths().items()) if gives_pairs else search.lengths()


def descendants(G: Converted, source: Any) -> set[Any]:
    return set(Search("descendants", G.form(), [source]).reached()) - {source}


def ancestors(G: Converted, source: Any) -> set[Any]:
    return set(Search("ancestors", G.form(is_reversed=True), [source]).reached()) - {source}


def ego_graph(
    G: Converted, n: Any, radius: Limit = 1, center: bool = True, undirected: bool = False, distance: Hashable = None
) -> Any:
    searched = Converted(G.original.to_undirected()) if undirected and G.is_directed() else G
    form = searched.form(distance)
    (centre,) = form.nodes.places_of([n])
    limit = np.inf if radius is None else radius
    if distance is None:
        reach: dict[str, Any] = {"radius": int(min(levels(limit), len(G.original)))}
    elif not limit >= 0:
        raise NotImplementedError("the radius is negative, or not a number")
    elif form.graph.weights is None:
        reach = {"radius": int(min(limit, len(G.original)))}
    else:
        reach = {"distance": float(limit)}
    members = solve("ego_graph", "neighborhood", form, source=centre, **reach).keys()
    around = G.original.subgraph(form.nodes.at(np.array(members))).copy()
    around.remove_nodes_from([] if center else [n])
    return around


def levels(cutoff: Limit) -> Any:
    """Return the number of levels for a cutoff. NetworkX takes another level while it is short of the cutoff."""
    return None if cutoff is None else max(np.ceil(cutoff), 0)
