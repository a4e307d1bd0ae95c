"""Graphs that a program holds already: NetworkX graphs, SciPy matrices and arrays of edges."""

import sys
from typing import Any

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.graph.edges import EdgeList, describe_bad_weight, first_bad_weight
from mpi_graphs.graph.labels import object_array
from mpi_graphs.graph.partition import cut_loads


def read(comm: Communicator, source: Any, weights: bool) -> tuple[EdgeList, np.ndarray | None]:
    """Deals out the root's graph. If its labels are neither all integers nor all strings, the edges join the
    positions of those labels, which are returned too (on the root; elsewhere the array is empty)."""
    with comm.together():
        whole, objects = _convert(source, weights) if comm.is_root else (None, None)
    has_objects = comm.from_root(lambda: objects is not None)
    return deal(comm, whole), (objects if comm.is_root else np.empty(0, object)) if has_objects else None


def deal(comm: Communicator, whole: EdgeList | None) -> EdgeList:
    """The root's edges, in even parts."""

    def spread(name: str, to_all: bool = False) -> Any:
        kind = comm.from_root(lambda: getattr(getattr(whole, name), "dtype", None))
        if kind is None:
            return None
        array = getattr(whole, name) if comm.is_root else np.empty(0, kind)
        return comm.joined(array) if to_all else comm.route(np.diff(cut_loads(len(array), comm.size))).send(array)

    edges = EdgeList(
        spread("sources"), spread("targets"), spread("weights"), spread("names", to_all=True), spread("vertices")
    )
    edges.undirected, edges.weight_problem = comm.from_root(
        lambda: whole and (whole.undirected, whole.weight_problem)
    ) or (False, None)
    return edges


def _convert(source: Any, with_weights: bool) -> tuple[EdgeList, np.ndarray | None]:
    networkx, sparse = sys.modules.get("networkx"), sys.modules.get("scipy.sparse")
    objects = None
    if networkx and isinstance(source, networkx.Graph):
        edges, objects, weights = _from_networkx(source)
    elif sparse and sparse.issparse(source):
        if source.ndim != 2 or source.shape[0] != source.shape[1]:
            raise InputError(f"an adjacency matrix must be square, not {source.shape}")
        entries = source.tocoo()
        edges, weights = EdgeList(entries.row, entries.col, vertices=np.arange(source.shape[0])), entries.data
    else:
        edges, objects, weights = _from_rows(source)
    if with_weights and weights is not None:
        attach_weights(edges, weights)
    return edges, objects


def _from_networkx(graph: Any) -> tuple[EdgeList, np.ndarray | None, Any]:
    triples = list(graph.edges(data="weight"))
    edges, objects = _labelled(list(graph), [edge[0] for edge in triples], [edge[1] for edge in triples])
    edges.undirected = not graph.is_directed()
    has_weights = any(edge[2] is not None for edge in triples)
    return edges, objects, [1 if edge[2] is None else edge[2] for edge in triples] if has_weights else None


def _from_rows(source: Any) -> tuple[EdgeList, np.ndarray | None, Any]:
    try:
        rows = source if isinstance(source, np.ndarray) else np.array(source, object)
    except ValueError:
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise InputError(
            "a graph is a path, a generator, a NetworkX graph, a SciPy sparse matrix, or rows of (source, target) "
            f"or (source, target, weight); this {type(source).__name__} is none of them"
        )
    ends, weights = np.asarray(rows[:, :2]), rows[:, 2] if rows.shape[1] == 3 else None
    if ends.dtype.kind == "f" and not (np.abs(ends) <= 2**53).all():
        raise InputError("the vertex ids in an array of floats must be finite and at most 2^53")
    if ends.dtype.kind in "iuf" and ends.max(initial=0) < 2**63:
        integers = ends.astype(np.int64)
        if not np.array_equal(integers, ends):
            raise InputError("the vertex ids in an array of floats must be whole numbers")
        return EdgeList(integers[:, 0], integers[:, 1]), None, weights
    sources, targets = ends[:, 0].tolist(), ends[:, 1].tolist()
    return *_labelled(list(dict.fromkeys(sources + targets)), sources, targets), weights


def _labelled(labels: list[Any], sources: list[Any], targets: list[Any]) -> tuple[EdgeList, np.ndarray | None]:
    if all(isinstance(label, int | np.integer) and -(2**63) <= label < 2**63 for label in labels):
        return EdgeList(
            np.array(sources, np.int64), np.array(targets, np.int64), vertices=np.array(labels, np.int64)
        ), None
    position = {label: index for index, label in enumerate(labels)}
    ends = (np.fromiter(map(position.__getitem__, column), np.int64, len(column)) for column in (sources, targets))
    edges = EdgeList(next(ends), next(ends), vertices=np.arange(len(labels)))
    if all(isinstance(label, str) for label in labels):
        edges.names = object_array([str(label) for label in labels])
        return edges, None
    return edges, object_array(labels)


def attach_weights(edges: EdgeList, weights: Any) -> None:
    try:
        edges.weights = np.asarray(weights).astype(np.float64, casting="unsafe" if np.isrealobj(weights) else "safe")
    except (TypeError, ValueError) as error:
        edges.weight_problem = f"the weights are not all real numbers ({error})"
        return
    if (bad := first_bad_weight(edges.weights)) is not None:
        edges.weight_problem = f"edge {bad}: {describe_bad_weight(edges.weights[bad])}"
