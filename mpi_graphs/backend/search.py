"""A shortest-paths search whose answer is in NetworkX's order, and breaks ties as NetworkX does.

The distances come from our own search. Dijkstra's algorithm is then replayed over just the edges that lie on shortest
paths, in the order in which the graph lists them, since only those decide who comes first.
"""

import heapq
from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np

from mpi_graphs import algorithms
from mpi_graphs.backend.conversion import Form
from mpi_graphs.backend.runs import solve
from mpi_graphs.kernels import jit

_NO_PARENT = -1


def check_cutoff(cutoff: float | None) -> None:
    if cutoff is not None and not cutoff >= 0:
        raise NotImplementedError("the cutoff is negative, or not a number")


class Tree:
    """The shortest paths from some places, given the distance to each."""

    def __init__(self, form: Form, sources: np.ndarray, distances: np.ndarray) -> None:
        self._form, self._nodes, self._sources, self._distances = form, form.nodes, sources, distances
        self._tree: tuple[np.ndarray, np.ndarray] | None = None

    def reached(self) -> list[Any]:
        return self._nodes.at(np.flatnonzero(np.isfinite(self._distances)))

    def lengths(self) -> dict[Any, Any]:
        """Return the distance of each reached node, from the nearest on."""
        lengths = self._nodes.with_values(self._form.as_lengths(self._distances), self._replayed()[0])
        lengths.update(dict.fromkeys(self._nodes.at(self._sources), 0))
        return lengths

    def paths(self) -> dict[Any, list[Any]]:
        order, parents = self._replayed()
        nodes, further = self._nodes, order[len(self._sources) :]
        paths = {node: [node] for node in nodes.at(self._sources)}
        for node, parent in zip(nodes.at(further), nodes.at(parents[further]), strict=True):
            paths[node] = [*paths[parent], node]
        return paths

    def length_to(self, target: Any) -> Any:
        return self._form.as_lengths(self._distances[[self._reached_place(target)]]).item()

    def path_to(self, target: Any) -> list[Any]:
        backwards, parents = [self._reached_place(target)], self._replayed()[1]
        while (parent := parents[backwards[-1]]) != _NO_PARENT:
            backwards.append(parent)
        return self._nodes.at(np.array(backwards[::-1]))

    def _reached_place(self, target: Any) -> int:
        place = self._nodes.place.get(target)
        if place is None or self._distances[place] == np.inf:
            raise nx.NetworkXNoPath(f"No path to {target}.")
        return place

    def _replayed(self) -> tuple[np.ndarray, np.ndarray]:
        if self._tree is None:
            jit.expect(len(self._form.listed.targets))
            self._tree = _replay(*self._form.listed, self._sources, self._distances)
        return self._tree


class Search(Tree):
    """The shortest paths from some nodes, by a run for NetworkX's `function`."""

    def __init__(self, function: str, form: Form, sources: Iterable[Any], cutoff: float | None = None) -> None:
        check_cutoff(cutoff)
        places = np.array(list(dict.fromkeys(form.nodes.places_of(sources))), np.int64)
        limit = None if cutoff is None else float(cutoff)
        result = solve(function, "sssp", form, sources=places, cutoff=limit)
        if result.summary["settings"]["weight_scale"] is not None:  # the replay needs the sums of the true weights
            result = algorithms.sssp(form.graph, sources=places, cutoff=limit)
        super().__init__(form, places, result.to_array())


@jit.kernel
def _replay(
    offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray | None, sources: np.ndarray, distances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The reached vertices in the order in which they are settled, and each vertex's parent. Of two at the same
    distance, the one that was `found` first is settled first."""
    order, found = np.empty(len(distances), np.int64), np.empty(len(distances), np.int64)
    parents = np.full(len(distances), _NO_PARENT)
    awaited = distances.copy()  # the offer that finds each vertex; NaN, which equals none, once it is found
    heap = [(0.0, number) for number in range(len(sources))]
    for number in range(len(sources)):
        found[number], awaited[sources[number]] = sources[number], np.nan
    found_count, settled_count = len(sources), 0
    while settled_count < found_count:
        order[settled_count] = vertex = found[settled_count if weights is None else heapq.heappop(heap)[1]]
        length = distances[vertex]
        settled_count += 1
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            target, offer = targets[edge], length + (1.0 if weights is None else np.float64(weights[edge]))
            if offer == awaited[target]:
                if weights is not None:  # by hops, they are found in order
                    heapq.heappush(heap, (offer, found_count))
                found[found_count], parents[target], awaited[target] = target, vertex, np.nan
                found_count += 1
    return order[:settled_count], parents
