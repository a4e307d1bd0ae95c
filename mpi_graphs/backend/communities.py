"""NetworkX's modularity, and its own label propagation (Cordasco and Gargano 2010).

Unlike ours, that one updates one colour of a greedy colouring at a time, until it settles. The colouring is sequential,
so it runs on one thread here, and no machine prices it.
"""

from collections.abc import Collection, Hashable, Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from mpi_graphs.algorithms.communities.modularity import Membership
from mpi_graphs.backend.components import sets_of
from mpi_graphs.backend.kept import Converted, LeftToNetworkX
from mpi_graphs.backend.runs import note_unpriced
from mpi_graphs.kernels import jit


def label_propagation_communities(G: Converted) -> Collection[set[Any]]:
    form = G.form()
    graph = form.graph
    degrees = graph.out_degrees()
    np.add.at(degrees, graph.targets[graph.targets == graph.sources()], 1)  # a loop counts twice
    jit.expect(10 * graph.edge_count)
    colors = _greedy_colors(graph.offsets, graph.targets, np.argsort(-degrees, kind="stable"))
    labels = _propagate(graph.offsets, graph.targets, np.argsort(colors, kind="stable"))
    _, firsts, groups = np.unique(labels, return_index=True, return_inverse=True)
    note_unpriced("label_propagation_communities")
    return dict(enumerate(sets_of(form.nodes, firsts[groups]))).values()


def modularity(
    G: Converted, communities: Iterable[Collection[Any]], weight: Hashable = "weight", resolution: float = 1
) -> float:
    form, groups = G.form(weight), list(communities)
    ids = np.full(len(G.original), -1)
    with suppress(LeftToNetworkX):
        places = form.nodes.places_of(chain.from_iterable(groups))
        if len(places) == len(ids):
            ids[places] = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    found = Membership(form.graph, np.unique(ids, return_inverse=True)[1]).modularity(form.graph.weights, resolution)
    if found is None or ids.min() < 0:  # NetworkX refuses it, and must get the groups that were read here
        return nx.community.modularity(G.original, groups, weight, resolution, backend="networkx")
    note_unpriced("modularity")
    return found


@jit.kernel
def _greedy_colors(offsets: np.ndarray, targets: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Give each vertex in turn the lowest colour, from 1 on, that no neighbour has."""
    colors, seen_by = np.zeros(len(order), np.int64), np.full(len(order) + 2, -1)
    for vertex in order:
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            seen_by[colors[targets[edge]]] = vertex
        color = 1
        while seen_by[color] == vertex:
            color += 1
        colors[vertex] = color
    return colors


@jit.kernel
def _propagate(offsets: np.ndarray, targets: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Update the labels in this order until none changes. A vertex keeps a commonest one, or else takes the highest."""
    labels, votes, has_changed = np.arange(len(order)), np.zeros(len(order), np.int64), True
    while has_changed:
        has_changed = False
        for vertex in order:
            best, neighbors = labels[vertex], targets[offsets[vertex] : offsets[vertex + 1]]
            for i in range(len(neighbors)):
                label = labels[neighbors[i]]
                votes[label] += int(i == 0 or neighbors[i] != neighbors[i - 1])
                if (votes[label], label) > (votes[best], best):
                    best = label
            is_outvoted = votes[best] > votes[labels[vertex]]
            for neighbor in neighbors:
                votes[labels[neighbor]] = 0
            if is_outvoted:
                labels[vertex], has_changed = best, True
    return labels
