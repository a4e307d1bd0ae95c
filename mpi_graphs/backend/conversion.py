"""A NetworkX graph as ours, whose labels are the nodes' places. Each form is built when a function first needs it."""

import operator
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, repeat
from typing import Any

import networkx as nx
import numpy as np

from mpi_graphs.backend.info import NAME
from mpi_graphs.backend.kept import LeftToNetworkX, kept_with
from mpi_graphs.comm.plain import alone
from mpi_graphs.graph.csr import CSR, offsets_for, sort_rows
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import index_type, narrowed
from mpi_graphs.graph.labels import object_array

#: Beyond this a float cannot hold every whole number.
_EXACT = 2**53
_SPARSEST = 16


def current_form(original: Any, weight: Hashable, is_reversed: bool) -> "Form":
    """Return the form that is kept with the graph, unless its weights were changed in place; or else build it."""
    kept = kept_with(original)
    form = kept.forms.get((weight, is_reversed))
    if form is not None:
        if not nx.config.backends[NAME].check_weights or form.has_current_weights():
            return form
        kept.edited_weights.add(weight)
    nodes = next((each.nodes for each in list(kept.forms.values())), None) or Nodes(original)
    try:
        form = kept.forms[weight, is_reversed] = Form(original, nodes, weight, is_reversed)
    except NotImplementedError:
        kept.declined_weights.add(weight)
        raise
    return form


class Nodes:
    def __init__(self, graph: Any) -> None:
        self.objects = object_array(list(graph))
        self.place = dict(zip(graph, range(len(graph)), strict=True))

    def places_of_known(self, nodes: Iterable[Any], count: int) -> np.ndarray:
        """Return the places of known nodes. For small whole numbers, a table is much faster than the dictionary."""
        kind = index_type(len(self.objects))
        if set(map(type, self.place)) != {int} or min(self.place) < 0 or max(self.place) > _SPARSEST * len(self.place):
            return np.fromiter(map(self.place.__getitem__, nodes), kind, count)
        table = np.empty(max(self.place) + 1, kind)
        table[self.objects.astype(np.int64)] = np.arange(len(self.objects))
        return table[np.fromiter(nodes, np.int64, count)]

    def places_of(self, nodes: Iterable[Any]) -> list[int]:
        try:
            return [self.place[node] for node in nodes]
        except (KeyError, TypeError):
            raise LeftToNetworkX from None

    def at(self, places: np.ndarray) -> list[Any]:
        return self.objects[places].tolist()

    def with_values(self, values: np.ndarray, places: Any = slice(None)) -> dict[Any, Any]:
        return dict(zip(self.at(places), values[places].tolist(), strict=True))


class Form:
    """The graph with one attribute as its weights. `listed` has its edges in NetworkX's order."""

    def __init__(self, original: Any, nodes: Nodes, weight: Hashable, is_reversed: bool) -> None:
        adjacency, self.nodes = original._pred if is_reversed else original._adj, nodes
        rows = _as_dictionaries(map(adjacency.__getitem__, nodes.place))
        offsets = offsets_for(np.fromiter(map(len, rows), np.int64, len(rows)))
        targets = nodes.places_of_known(chain.from_iterable(rows), offsets[-1])
        bundles = rows  # each maps something to the attributes of an edge
        if original.is_multigraph():
            bundles = _as_dictionaries(_values_of(rows))
            repeats = np.fromiter(map(len, bundles), np.int64, len(bundles))
            offsets, targets = offsets_for(repeats)[offsets], np.repeat(targets, repeats)
        self._bundles, self._weight = [] if weight is None else bundles, weight
        #: Each edge's weight, as the object that it was.
        self._values = self._read_weights()
        weights, is_whole = _weights(self._values)
        self.listed = CSR(offsets, targets, weights)
        #: Whether NetworkX would give distances as integers.
        self.is_whole = is_whole
        in_order = CSR(offsets, targets.copy(), None if weights is None else weights.copy())
        sort_rows(in_order, len(rows))
        self.graph = Graph(alone(), np.array([0, len(rows)]), np.arange(len(rows)), in_order)
        self.graph.name = original.name or type(original).__name__
        self.graph.undirected = not original.is_directed()

    def has_current_weights(self) -> bool:
        """Return whether every edge still has the very object that it had, which is quicker to see than its value."""
        return all(map(operator.is_, self._read_weights(), self._values))

    def _read_weights(self) -> list[Any]:
        """Return each edge's weight, or 1 where it has none. Plain dictionaries need no step of the interpreter."""
        with suppress(TypeError):
            return list(map(dict.get, _values_of(self._bundles), repeat(self._weight), repeat(1)))
        return [attributes.get(self._weight, 1) for attributes in _values_of(self._bundles)]

    def as_lengths(self, distances: np.ndarray) -> np.ndarray:
        """Return the distances in the type of the weights. Those of the unreached mean nothing then."""
        return np.rint(np.where(distances < np.inf, distances, 0)).astype(np.int64) if self.is_whole else distances


def _as_dictionaries(mappings: Iterable[Any]) -> list[dict[Any, Any]]:
    """Copy those that are views, which are slow to read, and in a multigraph even miscount their items."""
    listed = list(mappings)
    return listed if set(map(type, listed)) <= {dict} else [dict(each.items()) for each in listed]


def _values_of(mappings: list[dict[Any, Any]]) -> Iterator[Any]:
    return chain.from_iterable(map(dict.values, mappings))


def _weights(values: list[Any]) -> tuple[np.ndarray | None, bool]:
    """Return the weights as an array, or None if all are 1; and whether all are integers."""
    kinds = set(map(type, values))
    if odd := [kind for kind in kinds if not issubclass(kind, int | float | np.integer)]:
        raise NotImplementedError(f"a weight is a {odd[0].__name__}, and only integers and 64-bit floats are taken")
    is_whole = not any(issubclass(kind, float) for kind in kinds)
    try:
        weights = np.fromiter(values, np.float64, len(values))
    except OverflowError:
        raise NotImplementedError("a weight is too large for a float") from None
    lightest, heaviest = weights.min(initial=1), float(weights.max(initial=1))
    if not lightest >= 0:
        raise NotImplementedError("a weight is negative, or not a number")
    if heaviest * (len(weights) + 1) >= (_EXACT if is_whole else np.inf):
        raise NotImplementedError("the weights are too large to be added up exactly")
    return None if lightest == heaviest == 1 else narrowed(weights), is_whole
