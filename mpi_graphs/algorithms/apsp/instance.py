"""An instance of all-pairs shortest paths as every method receives it."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.apsp.tally import Tally
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.generators.recipe import Stream
from mpi_graphs.messages.message import Message

Sources = int | str | PathLike[str] | Sequence[Any] | None


class ApspInstance(NamedTuple):
    graph: Graph
    weights: np.ndarray | None
    #: Sorted ids, the same on all ranks.
    sources: np.ndarray
    #: If the matrix is wanted: takes each rank's next rows of distances, in order of rank. Collective.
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


def source_ids(graph: Graph, sources: Sources) -> tuple[np.ndarray, list[str]]:
    """Return the ids of all, a seeded sample of this many, those in a file, or these labels; and the reader's notes."""
    count = graph.vertex_count
    if sources is None:
        return np.arange(count), []
    if isinstance(sources, int | np.integer):
        return np.sort(Stream(0).permuted(count, np.arange(min(sources, count)))), []
    if isinstance(sources, str | PathLike):
        from mpi_graphs.formats.side.vertex_values import listed_vertices

        return listed_vertices(graph, Path(sources))
    if not len(sources):
        raise InputError(Message("{sources} lists no vertex"))
    return np.unique(graph.require(sources, "the source")), []
