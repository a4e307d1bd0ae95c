"""An instance of all-pairs shortest paths as every method receives it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.apsp.tally import Tally
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.distributed import Graph


class ApspInstance(NamedTuple):
    graph: Graph
    weights: np.ndarray | None
    #: Sorted ids, the same on all ranks.
    sources: np.ndarray
    #: The same, of the vertices at which paths end; None for all.
    targets: np.ndarray | None
    #: If the matrix is wanted: takes each rank's next rows of distances to those, in order of rank. Collective.
    store: Callable[[np.ndarray], None] | None
    #: If a centrality is wanted: each rank adds what its own searches bring to every vertex.
    arrivals: np.ndarray | None

    def finish(self, tally: Tally, stopwatch: Stopwatch, facts: dict[str, Any], **more: Any) -> Run:
        graph = self.graph
        own = slice(*np.searchsorted(self.sources, [graph.first_id, graph.first_id + graph.own_count]))
        eccentricities = np.ma.array(np.full(graph.own_count, np.nan), mask=True)
        eccentricities[self.sources[own] - graph.first_id] = tally.eccentricities[own]
        histogram = {"width": tally.width, "counts": tally.counts}
        facts = {**tally.facts(), "sources": len(self.sources), **facts, "histogram": histogram}
        column = eccentricities if len(self.sources) < graph.vertex_count else eccentricities.data
        return Run({"eccentricity": column}, facts, stopwatch, **more)
