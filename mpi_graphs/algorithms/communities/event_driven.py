"""The host's side of the communities vertex program."""

from typing import Any

import numpy as np

from mpi_graphs.algorithms.communities import program
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.vertex_program import as_run
from mpi_graphs.engines.vertex import execute
from mpi_graphs.graph.neighbors import Neighbors, edge_counts
from mpi_graphs.hardware.platform import Platform


def run(neighbors: Neighbors, platform: Platform, iterations: int, **placement: Any) -> Run:
    comm, given = neighbors.graph.comm, {"iterations": min(iterations, np.iinfo(np.int32).max)}
    outcome = execute(program, neighbors.graph, platform, edge_counts(neighbors), given, **placement)
    changed_in = outcome.columns["changed_in"]
    done = min(comm.max(changed_in.max(initial=0)) + 1, iterations)
    facts = {"iterations": done, "changed": comm.sum(np.count_nonzero(changed_in == done)) if done else 0}
    return as_run(outcome, {"community": outcome.columns["label"]}, facts)
