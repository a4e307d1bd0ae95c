"""Shortest paths on the ranks themselves, by the fastest method for the graph."""

from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sssp import bfs, delta_stepping
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.hardware.platform import Platform


def run(instance: SsspInstance, platform: Platform) -> Run:
    if instance.mode != "auto":
        from mpi_graphs.algorithms.sssp import event_driven

        return event_driven.run(instance, platform)
    return bfs.run(instance) if instance.weights is None else delta_stepping.run(instance)
