"""Building a distributed graph from edges that lie on any rank."""

import copy

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import EmptyGraph, InputError
from mpi_graphs.graph.csr import CSR, merged, offsets_for, simplified, summed
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList, narrowed
from mpi_graphs.graph.labels import number_labels
from mpi_graphs.graph.partition import balanced_bounds, route_run
from mpi_graphs.graph.shuffle import shuffle_to_rows
from mpi_graphs.messages.message import Message


def build_graph(
    comm: Communicator, edges: EdgeList, name: str, simple: bool = False, combine: str | None = None
) -> Graph:
    """Spread the edges over the ranks. `simple` and `combine` are those of `load_graph`. Collective."""
    if combine == "sum" and edges.undirected and not edges.is_listed_both_ways:
        edges.keep_each_listing()
    with comm.together():
        ends = Distinct(edges.sources, edges.targets, edges.vertices, names=edges.names)
        del edges.sources, edges.targets, edges.vertices
        degrees = [ends.counts(0), ends.counts(1)] if edges.undirected else [ends.counts(0)]
    numbering = number_labels(comm, ends.values, degrees)
    if not numbering.vertex_count:
        raise EmptyGraph(f"{name}: the graph is empty")
    sources, targets = (ends.translate(numbering.ids, column, overwrite=True) for column in (0, 1))
    weights = common_weights(comm, edges.weights)
    numbering, edges.weights = numbering._replace(ids=np.empty(0)), None
    del ends, degrees

    bounds = balanced_bounds(comm, np.sum(numbering.counts, axis=0))
    route = route_run(comm, bounds, numbering.first, len(numbering.labels))
    labels, degrees = route.send(numbering.labels), [route.send(counts) for counts in numbering.counts]
    del numbering

    rows = shuffle_to_rows(comm, bounds, degrees[0], sources, targets, weights)
    backward = shuffle_to_rows(comm, bounds, degrees[1], targets, sources, weights) if edges.undirected else None
    del sources, targets, weights
    dropped_ways = dropped_repeats = 0
    if backward is not None:
        rows, dropped_ways = merged(rows, backward)
    if combine == "sum" and rows.weights is not None:
        rows = _with_summed_repeats(comm, rows, edges)
    if simple:
        rows, dropped_repeats = simplified(rows, int(bounds[comm.rank]))
    if rows.weights is not None and combine is None and not edges.weight_problem and (simple or edges.undirected):
        dropped_ways, dropped_repeats = comm.sum([dropped_ways * (not edges.is_listed_both_ways), dropped_repeats])
        # An undirected edge is met at both its ends.
        if dropped := (dropped_ways + dropped_repeats) // (2 if edges.undirected else 1):
            edges.notes.append(
                f"{name}: edges between the same two vertices became one, at the lighter weight, which dropped "
                f"{dropped:,} of the weights; "
                + Message("{combine='sum'} adds them up, and {combine='min'} ends this note")
            )

    graph = Graph(comm, bounds, labels, rows)
    graph.name, graph.undirected = name, edges.undirected
    graph.weight_problem, graph.notes = edges.weight_problem, edges.notes
    graph.reading, graph.label_type = edges.reading, edges.label_type
    return graph


def _with_summed_repeats(comm: Communicator, rows: CSR, edges: EdgeList) -> CSR:
    rows = summed(rows)
    assert rows.weights is not None
    if comm.any(np.isinf(rows.weights).any()) and not edges.weight_problem:
        edges.weight_problem = "the weights of a repeated edge add up to more than a float can hold"
    return rows._replace(weights=common_weights(comm, rows.weights))


def common_weights(comm: Communicator, weights: np.ndarray | None) -> np.ndarray | None:
    """Return the weights as int32 if every rank's are whole and fit, else as float64."""
    if weights is None:
        return None
    weights = narrowed(weights)
    return weights.astype(np.float64 if comm.any(weights.dtype != np.int32) else np.int32, copy=False)


def rebuild(graph: Graph, undirected: bool, simple: bool, combine: str | None = None) -> Graph:
    """Build a graph that was stored ready-made again, joined both ways or simplified. Consumes `graph`."""
    edges = EdgeList(graph.sources(), graph.targets, graph.weights, vertices=graph.own_ids())
    edges.undirected, edges.is_listed_both_ways = undirected or graph.undirected, graph.undirected
    edges.label_type = graph.label_type
    edges.weight_problem, edges.notes, edges.reading = graph.weight_problem, graph.notes, graph.reading
    rebuilt = build_graph(graph.comm, edges, graph.name, simple, combine)
    rebuilt.labels = route_run(graph.comm, rebuilt.bounds, graph.first_id, graph.own_count).send(graph.labels)
    return rebuilt


def in_order_of_label(graph: Graph) -> Graph:
    """A graph whose labels came from a file, numbered anew if they are not sorted. Consumes `graph`."""
    comm, labels = graph.comm, graph.labels
    if graph.has_sorted_labels():
        return graph
    reached = Distinct(graph.targets, graph.own_ids())
    names, places = graph.fetch(labels, reached.values), np.arange(len(reached.values))
    codes = places if names.dtype == object else names
    own = reached.translate(codes, 1)
    edges = EdgeList(np.repeat(own, graph.out_degrees()), reached.translate(codes), graph.weights, vertices=own)
    edges.weight_problem, edges.notes, edges.reading = graph.weight_problem, graph.notes, graph.reading
    if names.dtype == object:
        edges.names, inverse = np.unique(names, return_inverse=True)
        edges.sources, edges.targets, edges.vertices = inverse[edges.sources], inverse[edges.targets], inverse[own]
    rebuilt = build_graph(comm, edges, graph.name)
    if rebuilt.vertex_count != graph.vertex_count:
        raise InputError(f"{graph.name}: two vertices have the same label")
    rebuilt.undirected = graph.undirected
    return rebuilt


def reversed_graph(graph: Graph, weights: np.ndarray | None) -> Graph:
    """Return the graph with each edge turned round, and these weights. Every vertex stays on its rank. Collective."""
    if graph.undirected and weights is graph.weights:
        return graph
    rows = shuffle_to_rows(graph.comm, graph.bounds, graph.in_degrees(), graph.targets, graph.sources(), weights)
    return graph.with_rows(rows)


def simple_graph(graph: Graph, weights: np.ndarray | None) -> Graph:
    """Return the graph with these weights, without loops, and with the lightest of repeated edges. Collective."""
    rows = CSR(graph.offsets, graph.targets, weights)
    if graph.loop_count or graph.repeat_count:
        return graph.with_rows(simplified(copy.deepcopy(rows), graph.first_id)[0])
    return graph.with_weights(weights)


def spread_from_root(comm: Communicator, whole: Graph | None) -> Graph:
    """A copy of the graph that the root holds alone. Collective."""

    def without_vertices() -> Graph:
        assert whole is not None
        rows = CSR(whole.offsets[:1], whole.targets[:0], None if whole.weights is None else whole.weights[:0])
        return Graph(whole.comm, np.zeros(2, np.int64), whole.labels[:0], rows).described_as(whole)

    bare = comm.bcast(without_vertices)
    held = whole if whole and comm.is_root else bare
    bounds = balanced_bounds(comm, held.out_degrees())
    by_vertex = route_run(comm, bounds, 0, held.own_count)
    by_edge = comm.route(np.diff(held.offsets[np.minimum(bounds, held.own_count)]))
    weights = None if held.weights is None else by_edge.send(held.weights)
    rows = CSR(offsets_for(by_vertex.send(held.out_degrees())), by_edge.send(held.targets), weights)
    graph = Graph(comm, bounds, by_vertex.send(held.labels), rows).described_as(held)
    graph.stopwatch.add(held.stopwatch)
    return graph
