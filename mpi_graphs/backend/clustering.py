"""NetworkX's triangles and clustering. It has refused a directed graph before `triangles` is called."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from mpi_graphs.algorithms import Result
from mpi_graphs.backend.conversion import Form
from mpi_graphs.backend.kept import Converted, LeftToNetworkX
from mpi_graphs.backend.runs import solve


def triangles(G: Converted, nodes: Any = None) -> Any:
    if G.is_multigraph() and nodes is not None:
        raise LeftToNetworkX
    form = G.form()
    return _for_nodes(G, form, nodes, solve("triangles", "clustering", form).to_array("triangles"))


def clustering(G: Converted, nodes: Any = None, weight: Hashable = None) -> Any:
    return _coefficients("clustering", G, nodes, weight)


def average_clustering(G: Converted, nodes: Any = None, weight: Hashable = None, count_zeros: bool = True) -> float:
    values = [value for value in _coefficients("average_clustering", G, nodes, weight).values() if value or count_zeros]
    return sum(values) / len(values)


def transitivity(G: Converted) -> float:
    return _solve("transitivity", _plain_form(G, None), "out-neighbors").facts["transitivity"]


def _coefficients(function: str, graph: Converted, nodes: Any, weight: Hashable) -> Any:
    form = _plain_form(graph, weight)
    return _for_nodes(graph, form, nodes, _solve(function, form, "fagiolo").to_array())


def _plain_form(graph: Converted, weight: Hashable) -> Form:
    """Return the form of a graph that has neither parallel edges nor weights."""
    if graph.is_multigraph():
        raise LeftToNetworkX
    form = graph.form(weight)
    if form.graph.weights is not None:
        raise NotImplementedError("the coefficient is weighted")
    return form


def _solve(function: str, form: Form, if_directed: str) -> Result:
    return solve(function, "clustering", form, definition=None if form.graph.undirected else if_directed)


def _for_nodes(graph: Converted, form: Form, nodes: Any, values: np.ndarray) -> Any:
    """Return the value of one node, or a dictionary of those of several or of all."""
    if nodes is None:
        return form.nodes.with_values(values)
    places = np.array(form.nodes.places_of(graph.original.nbunch_iter(nodes)), np.int64)
    found = form.nodes.with_values(values, places)
    return found[nodes] if nodes in graph.original else found
