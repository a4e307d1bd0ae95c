"""Telling graphs, and values on them, apart by a hash that does not depend on the number of ranks."""

import zlib
from typing import Any

import numpy as np

from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.hashing import GOLDEN, mix


def graph_fingerprint(graph: Graph, weights: np.ndarray | None) -> dict[str, Any]:
    """Hash the labels, the edges, and the weights that a job uses. Collective."""
    total = 0
    for rows, targets, edges in graph.edge_chunks():
        words = mix((rows + graph.first_id).astype(np.uint64) + GOLDEN) + targets.astype(np.uint64)
        total += _sum(words if weights is None else mix(words) + _bits(weights[edges]))
    return {"edges": _over_ranks(graph, total), "labels": values_fingerprint(graph, graph.labels)}


def values_fingerprint(graph: Graph, values: np.ndarray) -> str:
    """Hash the values, one for each own vertex, of all ranks. Collective."""
    if values.dtype == object:
        values = np.array([zlib.crc32(str(each).encode(errors="backslashreplace")) for each in values], np.int64)
    return _over_ranks(graph, _sum(mix(graph.own_ids().astype(np.uint64) + GOLDEN) + _bits(values)))


def digest(ids: np.typing.ArrayLike) -> int:
    """Return a checksum of ids that every rank has."""
    return zlib.crc32(np.asarray(ids, "<i8").tobytes())


def _bits(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float64 if values.dtype.kind == "f" else np.int64).view(np.uint64)


def _sum(words: np.ndarray) -> int:
    return int(mix(words).sum(dtype=np.uint64))


def _over_ranks(graph: Graph, own: int) -> str:
    return f"{sum(graph.comm.allgather(own)) % 2**64:016x}"
