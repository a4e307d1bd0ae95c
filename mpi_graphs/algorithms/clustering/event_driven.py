"""The host's side of the clustering vertex program."""

from typing import Any

import numpy as np

from mpi_graphs.algorithms.clustering import program
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.vertex_program import as_run
from mpi_graphs.engines.vertex import execute
from mpi_graphs.graph.neighbors import Neighbors, edge_counts
from mpi_graphs.hardware.platform import Platform


def run(neighbors: Neighbors, platform: Platform, weights: np.ndarray, **placement: Any) -> Run:
    outcome = execute(program, neighbors.graph, platform, edge_counts(neighbors), **placement)
    names = ["triangles"] if neighbors.ways is None else ["triangles", "closed"]
    return as_run(outcome, {name: outcome.columns[name] for name in names}, {})
