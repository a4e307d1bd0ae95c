"""An independent check of a few vertices, by delta-stepping, which shares no code with the all-pairs searches."""

from collections.abc import Iterable

import numpy as np

from mpi_graphs.algorithms.apsp.instance import ApspInstance
from mpi_graphs.algorithms.run import Matrix, Run
from mpi_graphs.algorithms.sssp import delta_stepping
from mpi_graphs.algorithms.sssp import instance as single
from mpi_graphs.algorithms.weight_scale import distance_unit, scaled_weights, verify_rounding
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.build import reversed_graph
from mpi_graphs.graph.distributed import Graph

_SOURCES_VERIFIED = 8


def verify(
    instance: ApspInstance, run: Run, matrix: Matrix | None, centrality: str | None, weight_scale: float | None
) -> str:
    graph, sample = instance.graph, instance.sources[:: len(instance.sources) // _SOURCES_VERIFIED + 1]
    weights, rounding_notes = scaled_weights(graph.comm, instance.weights, weight_scale)
    unit = distance_unit(weights, weight_scale)
    reported = graph.fetch(np.asarray(run.columns["eccentricity"]), sample)
    searches = [_distances(graph, weights, source) for source in sample.tolist()]
    _require_equal("an eccentricity", reported, _eccentricities(instance, searches) / unit)
    findings = [f"delta-stepping gives the same eccentricities for {len(sample)} of the sources"]
    if matrix:
        for source, distances in zip(sample.tolist(), searches, strict=True):
            expected_row = graph.fetch(distances, matrix.target_ids) / unit
            _require_equal("a distance", matrix.values[np.argmax(matrix.source_ids == source)], expected_row)
        findings[0] += ", and their rows of the matrix"
    if centrality:
        turned, is_source = reversed_graph(graph, weights), np.isin(graph.own_ids(), instance.sources)
        expected = []
        for vertex in sample.tolist():
            lengths = _distances(turned, turned.weights, vertex)[is_source & (graph.own_ids() != vertex)]
            expected.append(_by_definition(centrality, graph.comm.allgatherv(lengths / unit)))
        _require_equal(f"a {centrality} centrality", graph.fetch(run.columns[centrality], sample), np.array(expected))
        findings.append("searches against the edges give the same centralities")
    if weights is not None and rounding_notes:
        exact = (_distances(graph, instance.weights, source) for source in sample.tolist())
        findings.append(verify_rounding(graph.comm, reported, _eccentricities(instance, exact)))
    return "; ".join(findings)


def _require_equal(what: str, reported: np.ndarray, expected: np.ndarray) -> None:
    for place in np.flatnonzero(~np.isclose(expected, reported, 1e-11, 0)):
        raise VerificationError(f"verification failed: {what} of {reported[place]} should be {expected[place]}")


def _by_definition(centrality: str, lengths: np.ndarray) -> float:
    finite = lengths[np.isfinite(lengths)]
    if centrality == "harmonic":
        return np.sum(1 / finite[finite > 0])
    return len(finite) / len(lengths) / finite.mean() if finite.any() else 0


def _distances(graph: Graph, weights: np.ndarray | None, source: int) -> np.ndarray:
    weights = np.ones(len(graph.targets), np.int32) if weights is None else weights
    return delta_stepping.run(single.SsspInstance(graph, weights, np.array([source]))).columns["distance"]


def _eccentricities(instance: ApspInstance, searches: Iterable[np.ndarray]) -> np.ndarray:
    graph = instance.graph
    ends = slice(None) if instance.targets is None else np.isin(graph.own_ids(), instance.targets)
    to_ends = (distances[ends] for distances in searches)
    return np.array([graph.comm.max(each[np.isfinite(each)].max(initial=0)) for each in to_ends], np.float64)
