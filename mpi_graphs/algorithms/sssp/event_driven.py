"""The host's side of the SSSP vertex program."""

from os import PathLike
from types import SimpleNamespace
from typing import Any

import numpy as np

from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.sssp import program
from mpi_graphs.algorithms.sssp.features import measure
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.algorithms.sssp.time_model import load_model
from mpi_graphs.algorithms.vertex_program import as_run
from mpi_graphs.engines.vertex import execute
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.hardware.poets.cluster import Cluster
from mpi_graphs.kernels.records import Record

#: It stands for infinity.
_LARGEST_WORD = 2**32 - 1
#: The message of Rafiev et al. has 12 bytes, and so takes two flits.
ON_POETS = SimpleNamespace(**vars(program) | {"Message": [("dist", "f8"), ("spare", "u4")]})


def run(instance: SsspInstance, platform: Platform, **placement: Any) -> Run:
    """Run the vertex program. On the board `auto` is async, which wins on most graphs."""
    mode = "async" if instance.mode == "auto" else instance.mode
    definition: Any = program
    if platform.kind == "poets":
        definition = ON_POETS
    elif platform.kind == "spinnaker" and _fits_a_word(instance):
        definition = SimpleNamespace(**vars(program), WORD_FIELDS=["dist"])
    initial = {}
    if len(instance.sources) > 1:
        definition = SimpleNamespace(**vars(definition) | {"init": _init_from_marks})
        initial["changed"] = np.isin(instance.graph.own_ids(), instance.sources)
    given = {"source": int(instance.sources[0]), "is_async": mode == "async"}
    outcome = execute(definition, instance.graph, platform, instance.weights, given, initial, **placement)
    return as_run(outcome, {"distance": outcome.columns["dist"]}, {"mode": mode})


def _init_from_marks(vertex: Record, given: Record) -> None:
    """Initialise a vertex of a search from several sources, which the host has marked as changed."""
    vertex.ready_to_send, vertex.changed = vertex.changed, False
    vertex.dist = 0 if vertex.ready_to_send else np.inf


def run_advised(
    instance: SsspInstance,
    platform: Platform,
    boxes: int | None = None,
    mapping: str | None = None,
    model: str | PathLike[str] | None = None,
) -> Run:
    """Run the vertex program on POETS, where the advisor chooses the mode for `auto`."""
    graph, mode = instance.graph, instance.mode
    if mode == "auto":
        fitted = graph.comm.bcast(lambda: load_model(model))
        mode = fitted.choose(measure(graph, instance.weights, instance.sources), Cluster(platform, boxes).boxes)
    return run(instance._replace(mode=mode), platform, boxes=boxes, mapping=mapping)


def _fits_a_word(instance: SsspInstance) -> bool:
    """Whether every distance that a vertex can be offered is a whole number of 32 bits. No path uses an edge twice."""
    graph, weights = instance.graph, instance.weights
    if weights is None:
        return graph.vertex_count < _LARGEST_WORD
    if graph.comm.any((weights != np.floor(weights)).any()):
        return False
    heaviest = graph.comm.max(float(weights.max(initial=0)))
    total = graph.comm.sum(weights.sum(dtype=float))
    return min(heaviest * graph.vertex_count, total) < _LARGEST_WORD
