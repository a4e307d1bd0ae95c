"""NetworkX's PageRank: power iteration, with a tolerance that grows with the number of nodes."""

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

import networkx as nx
import numpy as np

from mpi_graphs.backend.conversion import Nodes
from mpi_graphs.backend.kept import Converted, LeftToNetworkX
from mpi_graphs.backend.runs import solve
from mpi_graphs.errors import ConvergenceError

Shares = Mapping[Any, float] | None


def pagerank(
    G: Converted,
    alpha: float = 0.85,
    personalization: Shares = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Shares = None,
    weight: Hashable = "weight",
    dangling: Shares = None,
) -> dict[Any, float]:
    if not isinstance(max_iter, Integral) or max_iter < 1:
        raise LeftToNetworkX
    if not (0 <= alpha <= 1 and 0 < tol < np.inf):
        raise NotImplementedError("alpha must be from 0 to 1, and tol above 0")
    form = G.form(weight)
    vectors = {"personalize": personalization, "start": nstart, "dangling_to": dangling}
    keywords: dict[str, Any] = {name: _by_place(form.nodes, shares) for name, shares in vectors.items()}
    keywords |= {"damping": float(alpha), "tolerance": tol * len(G.original), "max_iterations": int(max_iter)}
    keywords["weighted"] = form.graph.weights is not None
    try:
        result = solve("pagerank", "pagerank", form, on_native={"method": "power"}, **keywords)
    except ConvergenceError:
        raise nx.PowerIterationFailedConvergence(max_iter) from None
    return form.nodes.with_values(result.to_array())


def _by_place(nodes: Nodes, shares: Shares) -> np.ndarray | None:
    """Return the shares as a vector in the order of the nodes. A key that is no node is passed over."""
    if shares is None:
        return None
    vector = np.array([shares.get(node, 0) for node in nodes.place], np.float64)
    if not vector.any():
        raise LeftToNetworkX
    if not (np.isfinite(vector) & (vector >= 0)).all():
        raise NotImplementedError("a vector has a value that is negative, or not finite")
    return vector
