"""Shortest paths from one vertex, or from the nearest of several."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from mpi_graphs.algorithms.dispatch import PlatformSource, all_methods, choose, takes_placement
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import EdgeRun, Presentation, Run
from mpi_graphs.algorithms.sssp import tree
from mpi_graphs.algorithms.sssp.instance import MODES, SsspInstance, checked_limit
from mpi_graphs.algorithms.sssp.reach import reach
from mpi_graphs.algorithms.sssp.search import Search
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import as_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import PlacementValue
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.messages.message import Message, option
from mpi_graphs.messages.suggestions import not_among

METHODS = all_methods("sssp", {"native": ".native"})


@takes_placement(METHODS)
def sssp(
    graph: Graph | Any,
    platform: PlatformSource = "native",
    *,
    source: Any = None,
    sources: Any = None,
    cutoff: float | None = None,
    reverse: bool = False,
    mode: str = "auto",
    unweighted: bool = False,
    predecessors: bool = False,
    targets: Sequence[Any] | None = (),
    path_edges: bool = False,
    weight_scale: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    model: str | PathLike[str] | None = None,
    **placement: PlacementValue,
) -> Result:
    """The distance from the vertex labelled `source` to every vertex; `inf` where there is no path. Collective.

    The default source has the highest out-degree. Of repeated edges the lightest counts, and zero is a weight.
    With `sources`, several labels or the `Path` of a file of them, a distance is from the nearest. A vertex beyond
    `cutoff` counts as unreached. With `reverse` the paths lead *to* the source.

    `mode` is "sync" or "async" for the vertex program; "auto" is the fastest method on native, async on SpiNNaker, and
    on POETS the choice of the advisor's `model`. `weight_scale` multiplies the weights and rounds them, for a machine
    that needs whole ones; distances come back in the original unit. `boxes` and `mapping` are for POETS; `rings`,
    `cores`, `wire` and `pin` for SpiNNaker.

    `predecessors` adds a column of labels, and `facts["paths"]` gives a shortest path to each of `targets`. With
    `path_edges`, and always on the memristive chip, `result.subgraph` has the edges of all shortest paths. With
    `reverse` that column is `successor`, and each path leads from its target.

    >>> from mpi_graphs import load_graph
    >>> sssp(load_graph([("a", "b", 2), ("b", "c", 0.5), ("d", "a", 1)]), source="a").to_dict()
    {'a': 0.0, 'b': 2.0, 'c': 2.5, 'd': inf}
    """
    graph = as_graph(graph)
    machine = graph.comm.bcast(lambda: load_platform(platform, overrides))
    if mode not in MODES:
        raise InputError(not_among(option("mode"), mode, MODES))
    _, solve = choose(__name__, METHODS, machine, model=model, **placement)
    limit = checked_limit(option("cutoff"), cutoff)
    neighbour = "successor" if reverse else "predecessor"
    if not graph.vertex_count and source is None and sources is None:
        kinds: dict[str, type] = {"distance": float, neighbour: int} if predecessors else {"distance": float}
        return Result.of_nothing("sssp", graph, machine, kinds, source=None, sources=0, reached=0)

    search = Search(graph, source, sources, mode, limit, reverse, unweighted, weight_scale)
    ends = _target_ids(graph, targets)
    run = solve(search.instance, machine)
    run.stopwatch.add(search.stopwatch)
    run.notes += search.notes
    if limit < np.inf and (machine.kind != "native" or mode != "auto"):
        _cut_afterwards(search.instance, run)

    found = run.columns["distance"]
    distances = run.columns["distance"] = search.in_original_unit(found)
    run.facts = _facts(graph, search.instance.sources, distances, run.facts)
    part = None
    if path_edges or isinstance(run, EdgeRun):
        part = search.path_edges(run, found)
        run.facts["path_edges"] = part.edge_count
    if predecessors or len(ends):
        parents = tree.predecessor_ids(search.instance, found)
        if predecessors:
            run.columns = {"distance": distances, neighbour: tree.predecessor_labels(graph, parents)} | run.columns
        if len(ends):
            run.facts["paths"] = _paths(graph, distances, parents, ends, reverse)

    settings = {"mode": mode, "weighted": search.instance.weights is not None, "weight_scale": weight_scale}
    settings |= {"cutoff": limit if limit < np.inf else None, "reverse": reverse}
    presentation = Presentation(subgraph=part, label_columns=[neighbour])
    return Result("sssp", graph, machine, settings, run, partial(search.verify, run), presentation)


def _target_ids(graph: Graph, targets: Sequence[Any] | None) -> np.ndarray:
    labels = [] if targets is None else graph.as_label_lists([targets])[0]
    return graph.require(labels, "the target") if len(labels) else np.empty(0, np.int64)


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
    """The papers' programs know no cutoff."""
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
