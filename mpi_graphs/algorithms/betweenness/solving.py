"""From the options of betweenness to the answer, with its scale, its error and its edges."""

from numbers import Integral
from typing import Any

import numpy as np

from mpi_graphs.algorithms.betweenness.instance import BetweennessInstance
from mpi_graphs.algorithms.options import COUNT_HOPS
from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.result import highest_among
from mpi_graphs.algorithms.run import Answer, Presentation, empty_run
from mpi_graphs.algorithms.sources import check_sample_size, source_ids
from mpi_graphs.algorithms.sssp.instance import checked_lengths
from mpi_graphs.errors import InputError
from mpi_graphs.graph.build import reversed_graph, simple_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import Message

_TOP_EDGES = 20


def check(plan: Plan) -> None:
    check_sample_size(plan["sources"])
    if plan["seed"] and not isinstance(plan["sources"], Integral):
        raise InputError(Message("{seed} chooses a sample, so it needs a number for {sources}"))


def solve(graph: Graph, plan: Plan) -> Answer:
    normalized = plan["normalized"]
    if not graph.vertex_count and isinstance(plan["sources"], Integral | None):
        run = empty_run({"betweenness": float}, sources=0, sampled=False)
        return Answer(run, presentation=Presentation(subgraph=graph if plan["edges"] else None))
    simple = simple_graph(graph, checked_lengths(graph, plan.weights(graph)))
    _refuse_zero_weights(simple)
    ids, notes = source_ids(graph, plan["sources"], plan["seed"])
    is_sample = isinstance(plan["sources"], Integral) and len(ids) < graph.vertex_count
    instance = BetweennessInstance(simple, np.unique(ids), is_sample, plan["edges"], plan["endpoints"])

    run = plan.run_method(instance)
    sums, squares, flows = run.columns["betweenness"], run.squares, run.flows
    scale = instance.scale(normalized, plan["endpoints"])
    run.notes[:0] = notes
    run.columns, run.facts = {"betweenness": sums * scale}, {"sources": len(instance.sources), "sampled": is_sample}
    if is_sample:
        errors = run.columns["error"] = scale * _standard_errors(sums, squares, len(ids), graph.vertex_count)
        highest = [(sums[row], errors[row]) for row in ([sums.argmax()] if len(sums) else [])]
        _, error = max((pair for part in graph.comm.allgather(highest) for pair in part), key=lambda pair: pair[0])
        run.facts["error_of_highest"] = float(error) if len(ids) > 1 else None
    edges = _with_edge_values(simple, flows * instance.scale(normalized, with_ends=True)) if plan["edges"] else None
    if edges:
        run.facts["top_edges"] = _top_edges(edges)
    settings = {"weighted": simple.weights is not None, "directed": not graph.undirected}
    settings |= {"normalized": normalized, "endpoints": plan["endpoints"]}
    return Answer(run, settings, Presentation(subgraph=edges), instance)


def verify(graph: Graph, plan: Plan, answer: Answer) -> str:
    from mpi_graphs.algorithms.betweenness.verify import verify as verify_forwards

    values, edges = answer.run.columns["betweenness"], answer.presentation.subgraph
    return verify_forwards(answer.instance, plan["normalized"], values, edges.weights if edges else None)


def _refuse_zero_weights(graph: Graph) -> None:
    if graph.weights is None or not graph.comm.any(parallel.least(graph.weights, 1) == 0):
        return
    zeros = np.flatnonzero(graph.weights == 0)[:1]
    source, target = next(pair for part in graph.comm.allgather(_ends_of(graph, zeros)) for pair in part)
    edge = f"the edge from {source!r} to {target!r}"
    reason = "a path could take any number of such edges at no cost, so the shortest ones cannot be counted"
    raise InputError(Message("betweenness needs weights above 0, and {} has 0: {}; {}", edge, reason, COUNT_HOPS))


def _standard_errors(sums: np.ndarray, squares: np.ndarray, size: int, population: int) -> np.ndarray:
    """Return the standard error of each sum over a sample, which was drawn without replacement."""
    if size == 1:
        return np.full(len(sums), np.inf)
    variances = np.maximum(squares - sums**2 / size, 0) / (size - 1)
    return np.sqrt(size * variances * (1 - size / population))


def _with_edge_values(graph: Graph, flows: np.ndarray) -> Graph:
    """Return the graph with its edges' betweenness as weights. An undirected edge has the flows of both its ways."""
    valued = graph.with_weights(flows + reversed_graph(graph, flows).weights if graph.undirected else flows)
    valued.name, valued.weight_problem, valued.notes = f"the edge betweenness of {graph.name}", None, []
    return valued


def _top_edges(graph: Graph) -> list[dict[str, Any]]:
    """List the edges with the highest weights; an undirected one once. Ties go to the lower labels."""
    assert graph.weights is not None
    listed = np.flatnonzero(graph.sources() < graph.targets) if graph.undirected else np.arange(len(graph.targets))
    edges = highest_among(graph.weights, listed, _TOP_EDGES)
    own = [
        {"source": source, "target": target, "value": value}
        for (source, target), value in zip(_ends_of(graph, edges), graph.weights[edges].tolist(), strict=True)
    ]
    everyones = (edge for part in graph.comm.allgather(own) for edge in part)
    return sorted(everyones, key=lambda edge: -edge["value"])[:_TOP_EDGES]


def _ends_of(graph: Graph, edges: np.ndarray) -> list[tuple[Any, Any]]:
    """Return the labels at both ends of these own edges. Collective."""
    sources = graph.labels[np.searchsorted(graph.offsets, edges, "right") - 1]
    return list(zip(sources.tolist(), graph.fetch(graph.labels, graph.targets[edges]).tolist(), strict=True))
