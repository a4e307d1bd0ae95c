"""Spreading edges that the root has read alone."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.partition import cut_loads

ONE_RANK = "rank 0 reads it alone, so use fewer ranks or another format"


def read_on_root(comm: Communicator, read: Callable[[], EdgeList]) -> EdgeList:
    """Call `read` on the root, and spread its edges evenly. Any `objects` stay there. Collective."""
    with comm.together():
        whole = read() if comm.is_root else None

    def spread(name: str, to_all: bool = False) -> Any:
        kind = comm.bcast(lambda: getattr(getattr(whole, name), "dtype", None))
        if kind is None:
            return None
        array = getattr(whole, name) if comm.is_root else np.empty(0, kind)
        if to_all:
            return comm.allgatherv(array)
        counts = np.diff(cut_loads(len(array), comm.size))
        return comm.route(counts).send(array)

    def without_arrays() -> EdgeList:
        assert whole is not None
        nothing = np.empty(0, np.int32)
        objects = None if whole.objects is None else np.empty(0, object)
        return dataclasses.replace(
            whole, sources=nothing, targets=nothing, vertices=nothing, weights=None, names=None, objects=objects
        )

    edges = comm.bcast(without_arrays)
    edges.sources, edges.targets, edges.weights = spread("sources"), spread("targets"), spread("weights")
    edges.names, edges.vertices = spread("names", to_all=True), spread("vertices")
    if whole:
        edges.objects = whole.objects
    return edges
