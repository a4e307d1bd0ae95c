"""From edges that lie anywhere to a distributed graph."""

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList, index_type, narrowed
from mpi_graphs.graph.labels import number_labels
from mpi_graphs.graph.partition import balanced_bounds, route_run
from mpi_graphs.graph.rows import merged, simplified
from mpi_graphs.graph.shuffle import shuffle_to_rows


def build_graph(comm: Communicator, edges: EdgeList, name: str, simple: bool = False) -> Graph:
    with comm.together():
        ends = Distinct(edges.sources, edges.targets, edges.vertices, names=edges.names)
        degrees = [ends.counts(0), ends.counts(1)] if edges.undirected else [ends.counts(0)]
    numbering = number_labels(comm, ends.values, degrees)
    if not numbering.vertex_count:
        raise InputError(f"{name}: the graph is empty")
    ids = numbering.ids.astype(index_type(numbering.vertex_count))
    sources, targets = (ends.translate(ids, column, overwrite=True) for column in (0, 1))
    weights = common_weights(comm, edges.weights)
    del ends, ids, edges.sources, edges.targets
    edges.weights = None

    bounds = balanced_bounds(comm, np.sum(numbering.counts, axis=0))
    route = route_run(comm, bounds, numbering.first, len(numbering.labels))
    labels, degrees = route.send(numbering.labels), [route.send(counts) for counts in numbering.counts]
    del numbering

    rows = shuffle_to_rows(comm, bounds, degrees[0], sources, targets, weights)
    backward = shuffle_to_rows(comm, bounds, degrees[1], targets, sources, weights) if edges.undirected else None
    del sources, targets, weights
    if backward is not None:
        rows = merged(rows, backward)
    if simple:
        rows = simplified(rows, int(bounds[comm.rank]))

    graph = Graph(comm, bounds, labels, rows)
    graph.name, graph.undirected = name, edges.undirected
    graph.weight_problem, graph.notes = edges.weight_problem, edges.notes
    return graph


def common_weights(comm: Communicator, weights: np.ndarray | None) -> np.ndarray | None:
    """As int32 if every rank's weights are whole and fit, else as float64."""
    if weights is None:
        return None
    weights = narrowed(weights)
    return weights.astype(np.float64 if comm.any(weights.dtype != np.int32) else np.int32, copy=False)


def rebuild(graph: Graph, undirected: bool, simple: bool) -> Graph:
    """A graph that was stored ready-made, joined both ways or simplified. Consumes `graph`."""
    ids = np.arange(graph.first_id, graph.first_id + graph.own_count, dtype=graph.targets.dtype)
    edges = EdgeList(np.repeat(ids, graph.out_degrees()), graph.targets, graph.weights, vertices=ids)
    edges.undirected = undirected or graph.undirected
    edges.weight_problem, edges.notes = graph.weight_problem, graph.notes
    rebuilt = build_graph(graph.comm, edges, graph.name, simple)
    rebuilt.labels = route_run(graph.comm, rebuilt.bounds, graph.first_id, graph.own_count).send(graph.labels)
    return rebuilt
