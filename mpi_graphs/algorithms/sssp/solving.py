"""From the options of shortest paths to the answer, with its paths and its facts."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.run import Answer, EdgeRun, Presentation, Run, empty_run
from mpi_graphs.algorithms.sssp import tree
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.algorithms.sssp.reach import reach
from mpi_graphs.algorithms.sssp.search import Search
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message


def check(plan: Plan) -> None:
    """Refuse options that do not go together."""
    if isinstance(plan["source"], list | set):
        raise InputError(Message("{source} takes one label; several belong in {sources}"))
    if not isinstance(plan["receivers"], str | PathLike | None):
        raise InputError(Message("{receivers} takes a file; labels belong in {targets}"))
    if "source" in plan.given and "sources" in plan.given:
        raise InputError(Message("give {source} or {sources}, and not both"))


def solve(graph: Graph, plan: Plan) -> Answer:
    neighbour = "successor" if plan["reverse"] else "predecessor"
    if not graph.vertex_count and plan["source"] is None and plan["sources"] is None:
        kinds: dict[str, type] = {"distance": float, neighbour: int} if plan["predecessors"] else {"distance": float}
        kinds |= {"nearest": int} if plan["nearest"] else {}
        return Answer(empty_run(kinds, source=None, sources=0, reached=0))

    search = Search(graph, plan)
    instance, (ends, notes) = search.instance, _target_ids(graph, plan)
    run = plan.run_method(instance)
    run.stopwatch.add(search.stopwatch)
    run.notes += search.notes + notes
    if instance.cutoff < np.inf and (plan.machine.kind != "native" or instance.mode != "auto"):
        _cut_afterwards(instance, run)

    found = run.columns["distance"]
    distances = run.columns["distance"] = search.in_original_unit(found)
    run.facts = _facts(graph, instance.sources, distances, run.facts)
    part = None
    if plan["path_edges"] or isinstance(run, EdgeRun):
        part = search.path_edges(run, found)
        run.facts["path_edges"] = part.edge_count
    if plan["nearest"]:
        search.add_nearest(run, found)
    if plan["predecessors"] or len(ends):
        parents = tree.predecessor_ids(instance, found)
        if plan["predecessors"]:
            run.columns = {"distance": distances, neighbour: tree.predecessor_labels(graph, parents)} | run.columns
        if len(ends):
            run.facts["paths"] = _paths(graph, distances, parents, ends, plan["reverse"])

    settings = {"mode": instance.mode, "weighted": instance.weights is not None, "weight_scale": plan["weight_scale"]}
    settings |= {"cutoff": float(plan["cutoff"]) if instance.cutoff < np.inf else None, "reverse": plan["reverse"]}
    return Answer(run, settings, Presentation(subgraph=part, label_columns=[neighbour, "nearest"]), search)


def verify(graph: Graph, plan: Plan, answer: Answer) -> str:
    return answer.instance.verify(answer.run)


def _target_ids(graph: Graph, plan: Plan) -> tuple[np.ndarray, list[str]]:
    """Return the ids of the targets and then of the receivers, and the reader's notes."""
    labels = list(graph.as_label_lists([plan["targets"]])[0])
    notes: list[str] = []
    if plan["receivers"] is not None:
        from mpi_graphs.formats.side.vertex_sets import read_vertex_sets

        sets, notes = read_vertex_sets(graph, Path(plan["receivers"]))
        labels += [label for _, listed, _ in sets for label in listed]
    return graph.require(labels, "the target") if labels else np.empty(0, np.int64), notes


def _facts(graph: Graph, starts: np.ndarray, distances: np.ndarray, of_method: Mapping[str, Any]) -> dict[str, Any]:
    count, longest, mean = reach(graph, distances, len(starts))
    return {
        "source": graph.fetch(graph.labels, starts).tolist()[0] if len(starts) == 1 else None,
        "sources": len(starts),
        "reached": count,
        **of_method,
        "max_distance": longest,
        "mean_distance": mean,
    }


def _cut_afterwards(instance: SsspInstance, run: Run) -> None:
    """Drop what lies beyond the cutoff, which the papers' programs do not know."""
    distances = np.where(run.columns["distance"] <= instance.cutoff, run.columns["distance"], np.inf)
    run.columns["distance"] = distances
    if isinstance(run, EdgeRun):
        run.chosen_edges &= tree.tight_edges(instance, distances)
    run.notes.append(Message("{cutoff} was applied afterwards, so the costs are those of the whole search"))


def _paths(
    graph: Graph, distances: np.ndarray, parents: np.ndarray, ends: np.ndarray, reverse: bool
) -> list[dict[str, Any]]:
    labels, lengths = graph.fetch(graph.labels, ends).tolist(), graph.fetch(distances, ends).tolist()
    found = []
    for label, length, outwards in zip(labels, lengths, tree.trace_paths(graph, parents, ends), strict=True):
        path = outwards[::-1] if reverse else outwards
        found.append({"target": label, "distance": length if path else None, "path": path})
        if graph.shape:
            found[-1]["points"] = np.column_stack(np.unravel_index(np.array(path, int), graph.shape)).tolist()
    return found
