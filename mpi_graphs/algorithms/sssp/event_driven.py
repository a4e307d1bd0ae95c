"""The host's side of the SSSP vertex program, on native or on POETS."""

from os import PathLike

from mpi_graphs.algorithms.result import Run
from mpi_graphs.algorithms.sssp import program
from mpi_graphs.algorithms.sssp.features import measure
from mpi_graphs.algorithms.sssp.problem import Problem
from mpi_graphs.algorithms.sssp.time_model import load_model
from mpi_graphs.algorithms.vertex_program import as_run
from mpi_graphs.engines.vertex import execute
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.poets.cluster import Cluster


def run(
    problem: Problem,
    platform: Platform,
    boxes: int | None = None,
    mapping: str | None = None,
    model: str | PathLike[str] | None = None,
) -> Run:
    graph, weights, source, mode = problem
    if mode == "auto":
        fitted = graph.comm.from_root(lambda: load_model(model))
        mode = fitted.choose(measure(graph, weights, source), Cluster(platform, boxes).boxes)
    given = {"source": source, "is_async": mode == "async"}
    outcome = execute(program, graph, platform, weights, given, boxes=boxes, mapping=mapping)
    return as_run(outcome, {"distance": outcome.columns["dist"]}, {"mode": mode})
