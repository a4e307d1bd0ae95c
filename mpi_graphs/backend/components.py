"""NetworkX's components. It has refused the wrong kind of graph before these are called."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from mpi_graphs.algorithms import Result
from mpi_graphs.algorithms.components import tarjan
from mpi_graphs.backend.conversion import Form, Nodes
from mpi_graphs.backend.kept import Converted
from mpi_graphs.backend.runs import solve
from mpi_graphs.backend.search import Search


def connected_components(G: Converted) -> Iterator[set[Any]]:
    return _weak_sets("connected_components", G.form())


def weakly_connected_components(G: Converted) -> Iterator[set[Any]]:
    return _weak_sets("weakly_connected_components", G.form())


def strongly_connected_components(G: Converted) -> Iterator[set[Any]]:
    """Return the components in NetworkX's order, on which programs rely: depth first, along the edges as listed."""
    form = G.form()
    firsts = solve("strongly_connected_components", "components", form, strong=True).to_array()
    finished, turns = tarjan.search(form.listed.offsets, form.listed.targets)[1], np.empty_like(firsts)
    turns[finished] = np.arange(len(finished))
    return sets_of(form.nodes, turns[firsts])


def number_connected_components(G: Converted) -> int:
    return _find("number_connected_components", G).facts["count"]


def number_weakly_connected_components(G: Converted) -> int:
    return _find("number_weakly_connected_components", G).facts["count"]


def number_strongly_connected_components(G: Converted) -> int:
    return _find("number_strongly_connected_components", G, strong=True).facts["count"]


def is_connected(G: Converted) -> bool:
    return _find("is_connected", G).facts["count"] == 1


def is_weakly_connected(G: Converted) -> bool:
    return _find("is_weakly_connected", G).facts["count"] == 1


def is_strongly_connected(G: Converted) -> bool:
    return _find("is_strongly_connected", G, strong=True).facts["count"] == 1


def node_connected_component(G: Converted, n: Any) -> set[Any]:
    return set(Search("node_connected_component", G.form(), [n]).reached())


def _find(function: str, graph: Converted, strong: bool = False) -> Result:
    return solve(function, "components", graph.form(), strong=strong)


def _weak_sets(function: str, form: Form) -> Iterator[set[Any]]:
    return sets_of(form.nodes, solve(function, "components", form).to_array())


def sets_of(nodes: Nodes, keys: np.ndarray) -> Iterator[set[Any]]:
    """The nodes that share each key, from the lowest key on."""
    order = np.argsort(keys, kind="stable")
    members, starts = nodes.at(order), np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
    return (set(members[start:stop]) for start, stop in pairwise(starts.tolist()))
