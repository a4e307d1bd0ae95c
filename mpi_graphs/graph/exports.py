"""A distributed graph as other libraries hold one. Each function is collective, and gives every rank the whole."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.graph.csr import CSR, offsets_for

if TYPE_CHECKING:
    import networkx as nx
    import scipy.sparse


def as_networkx(comm: Communicator, own_labels: np.ndarray, own: CSR, undirected: bool, has_repeats: bool) -> nx.Graph:
    import networkx as nx

    labels, rows = comm.allgatherv(own_labels), _joined(comm, own)
    sources = np.repeat(np.arange(len(labels)), np.diff(rows.offsets))
    kept = sources <= rows.targets if undirected else slice(None)
    ends = labels[sources[kept]].tolist(), labels[rows.targets[kept]].tolist()
    simple, multiple = (nx.Graph, nx.MultiGraph) if undirected else (nx.DiGraph, nx.MultiDiGraph)
    graph = multiple() if has_repeats else simple()
    graph.add_nodes_from(labels.tolist())
    if rows.weights is None:
        graph.add_edges_from(zip(*ends, strict=True))
    else:
        graph.add_weighted_edges_from(zip(*ends, rows.weights[kept].tolist(), strict=True))
    return graph


def as_scipy(comm: Communicator, own: CSR) -> scipy.sparse.csr_array:
    from scipy.sparse import csr_array

    offsets, targets, weights = _joined(comm, own)
    entries = np.ones(len(targets)) if weights is None else weights.astype(np.float64)
    matrix = csr_array((entries, targets, offsets), shape=(len(offsets) - 1,) * 2)
    matrix.sum_duplicates()
    return matrix


def _joined(comm: Communicator, own: CSR) -> CSR:
    weights = None if own.weights is None else comm.allgatherv(own.weights)
    return CSR(offsets_for(comm.allgatherv(np.diff(own.offsets))), comm.allgatherv(own.targets), weights)
