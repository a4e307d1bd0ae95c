"""The host's side of the SSSP vertex program, on native or on POETS."""

from mpi_graphs.algorithms.result import Run
from mpi_graphs.algorithms.sssp import program
from mpi_graphs.algorithms.sssp.problem import Problem
from mpi_graphs.algorithms.vertex_program import as_run
from mpi_graphs.engines.vertex import execute
from mpi_graphs.hardware.platform import Platform


def run(problem: Problem, platform: Platform, boxes: int | None = None, mapping: str | None = None) -> Run:
    graph, weights, source, mode = problem
    mode = "sync" if mode == "auto" else mode
    given = {"source": source, "is_async": mode == "async"}
    outcome = execute(program, graph, platform, weights, given, boxes=boxes, mapping=mapping)
    return as_run(outcome, {"distance": outcome.columns["dist"]}, {"mode": mode})
