"""Shortest paths on the ranks themselves, by the fastest method for the graph."""

from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sssp import bfs, delta_stepping
from mpi_graphs.algorithms.sssp.instance import Problem
from mpi_graphs.hardware.platform import Platform


def run(problem: Problem, platform: Platform) -> Run:
    if problem.mode != "auto":
        from mpi_graphs.algorithms.sssp import event_driven

        return event_driven.run(problem, platform)
    return bfs.run(problem) if problem.weights is None else delta_stepping.run(problem)
