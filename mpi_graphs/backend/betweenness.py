"""NetworkX's betweenness, of nodes and of edges."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from mpi_graphs.algorithms import Result
from mpi_graphs.backend.conversion import Form
from mpi_graphs.backend.kept import Converted, LeftToNetworkX
from mpi_graphs.backend.runs import solve


def betweenness_centrality(
    G: Converted,
    k: int | None = None,
    normalized: bool = True,
    weight: Hashable = None,
    endpoints: bool = False,
    seed: Any = None,
) -> dict[Any, float]:
    form, count = _form(G, weight), len(G.original)
    sample = None if k == count else _sample(G, k, seed)
    values = _solve("betweenness_centrality", form, sample, normalized=normalized, endpoints=endpoints).to_array()
    if sample is not None and endpoints:
        values *= count / len(sample)
    elif sample is not None and count > 2:
        others = np.full(count, len(sample))
        others[sample] -= 1  # no node lies between itself and another
        values *= (count - 1) / np.where(others, others, np.nan)
    return form.nodes.with_values(values)


def edge_betweenness_centrality(
    G: Converted, k: int | None = None, normalized: bool = True, weight: Hashable = None, seed: Any = None
) -> dict[Any, float]:
    form, count = _form(G, weight), len(G.original)
    sample = _sample(G, k, seed)
    found = _solve("edge_betweenness_centrality", form, sample, normalized=normalized, edges=True).subgraph
    assert found is not None
    values = _for_listed_edges(form, found.to_scipy()) * (1 if sample is None else count / len(sample))
    edges = G.original.edges(keys=True) if G.is_multigraph() else G.original.edges()
    return dict(zip(edges, values.tolist(), strict=True))


def _for_listed_edges(form: Form, matrix: Any) -> np.ndarray:
    """Return a value for each of NetworkX's edges, in its order. The lightest of parallel edges share their pair's."""
    sources, targets, weights = form.graph.sources(), form.listed.targets, form.listed.weights
    weights = np.ones(len(sources)) if weights is None else weights
    if form.graph.undirected:  # an edge is listed at the end that comes first
        sources, targets, weights = [each[sources <= targets] for each in (sources, targets, weights)]
    if not len(sources):
        return np.empty(0)
    is_first = (np.diff(sources, prepend=-1) != 0) | (np.diff(targets, prepend=-1) != 0)
    firsts, pairs = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    is_lightest = weights == np.minimum.reduceat(weights, firsts)[pairs]
    return matrix[sources, targets] * is_lightest / np.bincount(pairs, is_lightest)[pairs]


def _form(graph: Converted, weight: Hashable) -> Form:
    form = graph.form(weight)
    if (weights := form.graph.weights) is not None:
        longest = min(weights.sum(dtype=float), float(weights.max()) * form.graph.vertex_count)
        if weights.min() <= np.spacing(longest):
            raise NotImplementedError("a weight may add nothing to a path's length, so paths cannot be counted")
    return form


def _sample(graph: Converted, size: int | None, seed: Any) -> list[int] | None:
    """Draw the places of the sources that NetworkX would."""
    if size is None:
        return None
    if not 0 < size <= len(graph.original):
        raise LeftToNetworkX
    if nx.__version__.startswith(("3.4", "3.5")):
        raise NotImplementedError("before its version 3.6, NetworkX scaled a sample in other ways")
    return nx.utils.create_py_random_state(seed).sample(list(range(len(graph.original))), size)


def _solve(function: str, form: Form, sample: list[int] | None, **options: Any) -> Result:
    return solve(function, "betweenness", form, sources=sample, **options)
