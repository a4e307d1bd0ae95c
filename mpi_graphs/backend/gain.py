"""Whether a call is likely to be faster here than in NetworkX, conversion and loading the compiler included.

Our time follows the whole graph, and that of NetworkX only what its search reaches. So a trial search runs until it
has met enough to pay for our call. It is never longer than NetworkX's own, and after one that fails most calls skip it.
"""

import itertools
import math
import os
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx

from mpi_graphs.backend.info import MODULE_OF
from mpi_graphs.backend.kept import is_view, kept_with


class Rate(NamedTuple):
    """Seconds for each node, and for each stored neighbour. Only their ratios need to hold on another computer."""

    node: float
    edge: float


#: NetworkX's, at their least.
_THEIR_DIJKSTRA, _THEIR_BFS = Rate(5e-7, 3.4e-7), Rate(1.5e-7, 3e-8)
#: The same for each stored neighbour, of the functions that always work on the whole graph.
_THEIR_PASSES = {
    "pagerank": 1e-6,
    **dict.fromkeys(("average_clustering", "clustering", "transitivity"), 1.4e-6),
    **dict.fromkeys(("label_propagation_communities", "modularity", "triangles"), 6e-7),
}
#: Ours: with conversion, and on a kept form whose weights are checked.
_CONVERTING, _CHECKING = Rate(7e-7, 2.3e-7), Rate(3e-7, 1.5e-7)
#: What each of many searches costs us for a node, reached or not; and where its distances are kept.
_CLEARING_SECONDS, _KEEPING_SECONDS = 3e-9, 2e-8
_CALL_SECONDS, _LOADING_SECONDS, _LAUNCHING_SECONDS = 0.002, 0.4, 2.0
_TRIAL_SOURCES = 8
_MOST_CALLS_SKIPPED, _MOST_GRAPHS_REMEMBERED = 128, 64
#: No call gains on fewer nodes.
_FEWEST_NODES = 32
#: NetworkX must be slower by this factor, since the trial takes time too.
_MARGIN = 1.2

_DIJKSTRAS = {name for name, family in MODULE_OF.items() if family == "paths" and "source" in name}
_COUNTS = {name for name in MODULE_OF if name.startswith("number_")}
_MANY_SEARCHES = {name for name, family in MODULE_OF.items() if family in ("all_pairs", "betweenness")}
#: NetworkX answers the others by one breadth-first search at most, and a trial would take as long as that.
_MAY_GAIN = _DIJKSTRAS | _COUNTS | _MANY_SEARCHES | {*_THEIR_PASSES}

#: By a graph's id, which outlasts changes to it: the calls still to skip, and the trials that have failed in a row.
_skips: dict[int, list[int]] = {}


def is_plainly_none(name: str, graph: Any) -> bool:
    """Return whether a call surely gains nothing. Loops of small calls end here, so it is as quick as can be."""
    if name not in _MAY_GAIN:
        return True
    skips = _skips.get(id(graph))
    if skips and skips[0] > 0 and name in _DIJKSTRAS:
        skips[0] -= 1
        return True
    return not is_view(graph) and len(getattr(graph, "_adj", ())) < _FEWEST_NODES  # a view would have to count them


def is_expected(name: str, given: Mapping[str, Any]) -> bool:
    graph = given["G"]
    may_stop_early = given.get("target") is not None or given.get("cutoff") is not None or given.get("usebounds")
    if name not in _MAY_GAIN or may_stop_early:
        return False
    if name in _THEIR_PASSES:
        return _pays_for_the_whole_graph(name, graph, given)
    if name in _COUNTS:  # converting takes longer than NetworkX does
        return (None, False) in kept_with(graph).forms and len(graph) * _THEIR_BFS.node > _MARGIN * _overhead()
    if name not in _DIJKSTRAS:
        return _pays_for_many_searches(name, graph, given)
    pays = not is_view(graph) and _pays_for_one_search(graph, given)
    _remember(graph, pays)
    return pays


def _remember(graph: Any, has_paid: bool) -> None:
    if len(_skips) > _MOST_GRAPHS_REMEMBERED:
        _skips.clear()
    _, failures = _skips.pop(id(graph), (0, 0))
    if not has_paid:
        _skips[id(graph)] = [min(4 * failures + 1, _MOST_CALLS_SKIPPED), failures + 1]


def _overhead() -> float:
    """Return the seconds that any call takes."""
    if nx.config.backends.mpi_graphs.ranks not in (None, 1):
        return _LAUNCHING_SECONDS
    if os.environ.get("MPI_GRAPHS_JIT") == "never":
        return math.inf
    is_loaded = "numba" in sys.modules and f"{__package__}.runs" in sys.modules
    return _CALL_SECONDS if is_loaded else _LOADING_SECONDS


def _pays_for_the_whole_graph(name: str, graph: Any, given: Mapping[str, Any]) -> bool:
    if given.get("nodes") is not None or (MODULE_OF[name] == "clustering" and given.get("weight") is not None):
        return False
    edges = _MARGIN * _overhead() / _THEIR_PASSES[name]
    is_large = len(graph) ** 2 > edges and _has_edges(graph, edges)
    weight = given.get("weight", "weight" if name in ("pagerank", "modularity") else None)
    return is_large and weight not in kept_with(graph).declined_weights


def _has_edges(graph: Any, count: float) -> bool:
    totals = itertools.accumulate(map(len, graph._adj.values()))
    return any(map(float(count).__le__, totals))


def _pays_for_one_search(graph: Any, given: Mapping[str, Any]) -> bool:
    kept, weight, sources = kept_with(graph), given.get("weight", "weight"), given.get("sources", [given.get("source")])
    if weight in kept.declined_weights or not isinstance(sources, Collection):
        return False
    is_kept = (weight, False) in kept.forms and weight not in kept.edited_weights
    trial = _Trial(graph, [list(sources)], is_weighted=True, is_backwards=False)
    return trial.outlasts(_CHECKING if is_kept else _CONVERTING, searches=1)


def _pays_for_many_searches(name: str, graph: Any, given: Mapping[str, Any]) -> bool:
    keeps_distances = name.startswith("all_pairs")
    is_weighted_by_default = keeps_distances and "shortest" not in name
    weight = given.get("distance", given.get("weight", "weight" if is_weighted_by_default else None))
    sources = next((given[each] for each in ("u", "v", "sources") if given.get(each) is not None), graph)
    if given.get("nbunch") is not None or not isinstance(sources, Collection) or sources in graph:
        return False  # NetworkX may need just one search
    nodes, count = len(graph), given["k"] if isinstance(given.get("k"), int) else len(sources)
    theirs = _THEIR_BFS if weight is None else _THEIR_DIJKSTRA
    if count < _TRIAL_SOURCES or count * nodes * (theirs.node + nodes * theirs.edge) < _overhead():
        return False
    sample = [[node] for node in itertools.islice(sources, 0, None, -(-len(sources) // _TRIAL_SOURCES))]
    is_backwards = name == "closeness_centrality" and graph.is_directed()
    ours = _CONVERTING._replace(node=_CONVERTING.node + _KEEPING_SECONDS * count * keeps_distances)
    if not _Trial(graph, sample, weight is not None, is_backwards).outlasts(ours, count):
        return False
    if weight in kept_with(graph).declined_weights:
        return False
    # The other measures fail at NetworkX's first search, unless that reaches every node.
    return keeps_distances or name.endswith("centrality") or _Trial(graph, sample[:1], False, False).reaches_all()


class _Trial:
    """Breadth-first searches, one from each list of sources, which go only as far as they are asked to."""

    def __init__(self, graph: Any, sources: Sequence[Sequence[Any]], is_weighted: bool, is_backwards: bool) -> None:
        self._graph, self._sources, self._is_weighted = graph, sources, is_weighted
        self._adjacency = graph._pred if is_backwards else graph._adj
        self._nodes = len(graph)

    def outlasts(self, ours: Rate, searches: int) -> bool:
        """Return whether that many of NetworkX's searches would take longer than our call."""
        share, progress = _MARGIN * len(self._sources) / searches, self._their_seconds()
        for_nodes = _CALL_SECONDS + self._nodes * (ours.node + _CLEARING_SECONDS * searches)
        least = max(for_nodes, _overhead()) * share
        if (reached := next(filter(least.__le__, progress), None)) is None:
            return False
        # Only now, since counting the edges visits every node.
        needed = (for_nodes + ours.edge * sum(map(len, self._adjacency.values()))) * share
        return reached >= needed or any(map(needed.__le__, progress))

    def reaches_all(self) -> bool:
        *_, (reached, _) = self._search(self._sources[0])
        return reached == self._nodes

    def _their_seconds(self) -> Iterator[float]:
        rate, before = _THEIR_DIJKSTRA if self._is_weighted else _THEIR_BFS, 0.0
        for sources in self._sources:
            for nodes, edges in self._search(sources):
                yield (seconds := before + nodes * rate.node + edges * rate.edge)
            before = seconds

    def _search(self, sources: Sequence[Any]) -> Iterator[tuple[int, int]]:
        """Yield the nodes and the edges that it has met, now and then, and at its end."""
        adjacency, edges, next_report = self._adjacency, 0, 0
        queue = [node for node in sources if node in self._graph]
        seen = set(queue)
        for node in queue:
            neighbours = adjacency[node]
            edges += len(neighbours)
            if len(queue) < self._nodes:
                for neighbour in neighbours:
                    if neighbour not in seen:
                        seen.add(neighbour)
                        queue.append(neighbour)
            elif not self._is_weighted:  # NetworkX's own BFS stops here
                edges -= len(neighbours)
                break
            if edges >= next_report:
                next_report = edges + 64 + edges // 16
                yield len(queue), edges
        yield len(queue), edges
