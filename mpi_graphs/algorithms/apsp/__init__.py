"""All-pairs shortest paths."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.algorithms.apsp.centrality import CENTRALITIES, COUNT, centrality_of, no_arrivals
from mpi_graphs.algorithms.apsp.instance import ApspInstance, Sources, source_ids
from mpi_graphs.algorithms.checkpoint import CheckpointSource
from mpi_graphs.algorithms.dispatch import PlatformSource, all_methods, choose, takes_placement
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.sssp import instance as single
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import as_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import PlacementValue
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.messages.message import Message, option
from mpi_graphs.messages.suggestions import not_among

METHODS = all_methods("apsp", {"searches": ".native"})


@takes_placement(METHODS)
def apsp(
    graph: Graph | Any,
    platform: PlatformSource = "native",
    *,
    sources: Sources = None,
    unweighted: bool = False,
    centrality: str | None = None,
    matrix: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    announce: Callable[[str], None] = lambda message: None,
    checkpoint: CheckpointSource = None,
    mode: str | None = None,
    scaling: str | None = None,
    width: int | None = None,
    clones: int | None = None,
    weight_scale: float | None = None,
    **placement: PlacementValue,
) -> Result:
    """Each vertex's eccentricity; and in `facts` the mean distance, the diameter and a histogram. Collective.

    Pairs with no path stay out of all of them. `sources` limits the sources: to a seeded sample of that many, to those
    that a file lists, or to a list of labels. `matrix` names an HDF5 file for the distances themselves, and `announce`
    is told its size beforehand. On native a `checkpoint` lets the job resume. `mode`, `scaling`, `width`, `clones`,
    `weight_scale`, `boxes` and `mapping` are for POETS.

    With a `centrality`, "closeness" or "harmonic", that is the main column, and `reached_by` counts the other sources
    that have a path to each vertex. Both follow the paths *to* a vertex, as in NetworkX.

    >>> from mpi_graphs import load_graph
    >>> facts = apsp(load_graph("ring:vertices=5")).facts
    >>> facts["mean_distance"], facts["diameter"]
    (1.5, 2.0)
    """
    from mpi_graphs.formats.stored.distance_matrix import matrix_writer

    graph = as_graph(graph)
    machine = graph.comm.bcast(lambda: load_platform(platform, overrides))
    on_poets = {"mode": mode, "scaling": scaling, "width": width, "clones": clones, "weight_scale": weight_scale}
    _, solve = choose(__name__, METHODS, machine, checkpoint=checkpoint, **on_poets, **placement)
    if matrix is not None and checkpoint is not None:
        raise InputError(Message("{matrix} cannot go with {checkpoint}; write it in parts, with {sources}"))
    check_centrality(centrality, checkpoint)
    if not graph.vertex_count and sources is None and matrix is None:
        kinds = {centrality: float, "reached_by": int} if centrality else {}
        facts = {"mean_distance": None, "diameter": 0.0, "connected_pairs": 0, "sources": 0}
        return Result.of_nothing("apsp", graph, machine, kinds | {"eccentricity": float}, **facts)
    weights, (ids, notes) = single.path_weights(graph, unweighted), source_ids(graph, sources)
    kind = np.float32 if weights is None and graph.vertex_count <= 2**24 else np.float64
    if matrix is not None:
        size = len(ids) * graph.vertex_count * np.dtype(kind).itemsize
        announce(f"the matrix of {len(ids):,} by {graph.vertex_count:,} distances will take {size:,} bytes")
    with nullcontext() if matrix is None else matrix_writer(graph, Path(matrix), ids, kind) as store:
        instance = ApspInstance(graph, weights, ids, store, no_arrivals(graph.vertex_count) if centrality else None)
        run = solve(instance, machine)
    run.notes[:0] = notes
    if centrality:
        own = graph.comm.sum(instance.arrivals)[graph.own_ids()]
        values = centrality_of(centrality, own, len(ids) - np.isin(graph.own_ids(), ids))
        run.columns = {centrality: values, "reached_by": own[:, COUNT].astype(np.int64), **run.columns}

    def check() -> str:
        from mpi_graphs.algorithms.apsp.verify import verify

        return verify(instance, run, centrality, weight_scale)

    return Result("apsp", graph, machine, {"weighted": weights is not None, "centrality": centrality}, run, check)


def check_centrality(centrality: str | None, checkpoint: CheckpointSource) -> None:
    if centrality not in (None, *CENTRALITIES):
        raise InputError(not_among(option("centrality"), centrality, CENTRALITIES))
    if centrality and checkpoint is not None:
        raise InputError(Message("{centrality} cannot go with {checkpoint}; estimate it from a sample, with {sources}"))
