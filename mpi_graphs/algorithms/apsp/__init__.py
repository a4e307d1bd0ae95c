"""All-pairs shortest paths."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.algorithms.apsp.problem import Problem, Sources, source_ids
from mpi_graphs.algorithms.checkpoint import CheckpointSource
from mpi_graphs.algorithms.dispatch import Methods, PlatformSource, choose
from mpi_graphs.algorithms.result import Result, Run
from mpi_graphs.algorithms.sssp import delta_stepping
from mpi_graphs.algorithms.sssp import problem as single
from mpi_graphs.algorithms.weight_scale import distance_unit, scaled_weights, verify_rounding
from mpi_graphs.errors import InputError, VerificationError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import load_platform

METHODS: Methods = {"native": {"searches": "native"}, "poets": {"vertex": "poets"}}
_SOURCES_VERIFIED = 8


def apsp(
    graph: Graph,
    platform: PlatformSource = "native",
    *,
    sources: Sources = None,
    unweighted: bool = False,
    matrix: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    announce: Callable[[str], None] = lambda message: None,
    checkpoint: CheckpointSource = None,
    **placement: Any,
) -> Result:
    """Each vertex's eccentricity; and in `facts` the mean distance, the diameter and a histogram. Collective.

    Pairs with no path stay out of all of them. `sources` limits the sources: to a seeded sample of that many, to those
    that a file lists, or to a list of labels. `matrix` names an HDF5 file for the distances themselves, and `announce`
    is told its size beforehand. On POETS `placement` takes `mode`, `scaling`, `width`, `clones`, `boxes`, `mapping`
    and `weight_scale`. On native a `checkpoint` lets the job resume.

    >>> from mpi_graphs import load_graph
    >>> facts = apsp(load_graph("ring:vertices=5")).facts
    >>> facts["mean_distance"], facts["diameter"]
    (1.5, 2.0)
    """
    from mpi_graphs.formats.stored.distance_matrix import matrix_writer

    machine = graph.comm.from_root(lambda: load_platform(platform, overrides))
    _, solve = choose(__name__, METHODS, machine, None, checkpoint=checkpoint, **placement)
    if matrix is not None and checkpoint is not None:
        raise InputError("--matrix cannot go with --checkpoint; write it in parts, with --sources")
    weights, (ids, notes) = single.path_weights(graph, unweighted), source_ids(graph, sources)
    kind = np.float32 if weights is None and graph.vertex_count <= 2**24 else np.float64
    if matrix is not None:
        size = len(ids) * graph.vertex_count * np.dtype(kind).itemsize
        announce(f"the matrix of {len(ids):,} by {graph.vertex_count:,} distances will take {size:,} bytes")
    with nullcontext() if matrix is None else matrix_writer(graph, Path(matrix), ids, kind) as store:
        problem = Problem(graph, weights, ids, store)
        run = solve(problem, machine)
    run.notes[:0] = notes
    settings, scale = {"weighted": weights is not None}, placement.get("weight_scale")
    return Result("apsp", graph, machine, settings, run, lambda: _verify(problem, run, scale))


def _verify(problem: Problem, run: Run, weight_scale: float | None) -> str:
    """Delta-stepping on the distributed graph shares no code with the searches."""
    graph, sample = problem.graph, problem.sources[:: len(problem.sources) // _SOURCES_VERIFIED + 1]
    reported = graph.fetch(np.asarray(run.columns["eccentricity"]), sample)
    weights, rounding_notes = scaled_weights(graph.comm, problem.weights, weight_scale)
    unit = distance_unit(weights, weight_scale)
    for ours, found in zip(reported, _eccentricities(graph, weights, sample) / unit, strict=True):
        if not np.isclose(found, ours, 1e-12, 0):
            raise VerificationError(f"verification failed: an eccentricity of {ours} should be {found}")
    finding = f"delta-stepping gives the same eccentricities for {len(sample)} of the sources"
    if weights is None or not rounding_notes:
        return finding
    return f"{finding}; {verify_rounding(graph.comm, reported, _eccentricities(graph, problem.weights, sample))}"


def _eccentricities(graph: Graph, weights: np.ndarray | None, sources: np.ndarray) -> np.ndarray:
    weights = np.ones(len(graph.targets), np.int32) if weights is None else weights
    farthest = []
    for source in sources.tolist():
        distances = delta_stepping.run(single.Problem(graph, weights, source, "auto")).columns["distance"]
        farthest.append(graph.comm.max(distances[np.isfinite(distances)].max(initial=0)))
    return np.array(farthest, np.float64)
