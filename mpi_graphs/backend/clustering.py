"""NetworkX's triangles and clustering. It has refused a directed graph before `triangles` is called."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from mpi_graphs.algorithms import Result
from mpi_graphs.backend.kept import Converted, LeftToNetworkX
from mpi_graphs.backend.runs import solve


def triangles(G: Converted, nodes: Any = None) -> Any:
    if G.is_multigraph() and nodes is not None:
        raise LeftToNetworkX
    return _for_nodes(G, nodes, solve("triangles", "clustering", G.form()).to_array("triangles"))


def clustering(G: Converted, nodes: Any = None, weight: Hashable = None) -> Any:
    return _for_nodes(G, nodes, _solve("clustering", G, weight, "fagiolo").to_array())


def average_clustering(G: Converted, nodes: Any = None, weight: Hashable = None, count_zeros: bool = True) -> float:
    found = _for_nodes(G, nodes, _solve("average_clustering", G, weight, "fagiolo").to_array()).values()
    values = [value for value in found if value or count_zeros]
    return sum(values) / len(values)


def transitivity(G: Converted) -> float:
    return _solve("transitivity", G, None, "out-neighbors").facts["transitivity"]


def _solve(function: str, graph: Converted, weight: Hashable, if_directed: str) -> Result:
    if graph.is_multigraph():
        raise LeftToNetworkX
    if graph.form(weight).graph.weights is not None:
        raise NotImplementedError("the coefficient is weighted")
    return solve(function, "clustering", graph.form(weight), definition=if_directed if graph.is_directed() else None)


def _for_nodes(graph: Converted, nodes: Any, values: np.ndarray) -> Any:
    """Return the value of one node, or a dictionary of those of several or of all."""
    known = graph.form().nodes
    if nodes is None:
        return known.with_values(values)
    found = known.with_values(values, np.array(known.places_of(graph.original.nbunch_iter(nodes)), np.int64))
    return found[nodes] if nodes in graph.original else found
