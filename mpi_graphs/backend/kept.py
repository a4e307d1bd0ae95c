"""What the backend keeps with a NetworkX graph. NetworkX drops it when a node or an edge is added or removed."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import networkx as nx

from mpi_graphs.backend.info import NAME

if TYPE_CHECKING:
    from mpi_graphs.backend.conversion import Form


class Kept:
    def __init__(self) -> None:
        #: Under the weight's name, and whether the edges are turned round.
        self.forms: dict[tuple[Hashable, bool], Form] = {}
        #: The names of weights that we could not take, and of those that the program changes in place.
        self.declined_weights: set[Hashable] = set()
        self.edited_weights: set[Hashable] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave None in a copy or a pickle of the graph, so that it opens anywhere."""
        return type(None), ()


def is_view(graph: Any) -> bool:
    return hasattr(graph, "_graph")


def kept_with(graph: Any) -> Kept:
    """Return what is kept. Nothing is kept with a view, which changes with its graph unannounced."""
    cache = getattr(graph, "__networkx_cache__", None)
    if cache is None or is_view(graph) or not nx.config.cache_converted_graphs:
        return Kept()
    kept = cache.get(NAME)
    if kept is None:
        kept = cache[NAME] = Kept()
    return kept


class Converted:
    """The backend's graph, as NetworkX passes it to a function."""

    __networkx_backend__ = NAME

    def __init__(self, original: Any) -> None:
        self.original = original

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave None, which NetworkX takes for no conversion."""
        return type(None), ()

    def is_directed(self) -> bool:
        return self.original.is_directed()

    def is_multigraph(self) -> bool:
        return self.original.is_multigraph()

    def form(self, weight: Hashable = None, is_reversed: bool = False) -> "Form":
        from mpi_graphs.backend.conversion import current_form

        return current_form(self.original, weight, is_reversed and self.is_directed())


class LeftToNetworkX(Exception):
    """The sign that a call is one that NetworkX answers or refuses at once."""
