"""Which hardware thread hosts each vertex (Rafiev et al. 2022, section 3.2)."""

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.rows import offsets_for
from mpi_graphs.hardware.poets.cluster import Cluster

MAPPINGS = ("direct", "metis")
#: METIS is asked for no parts smaller than this, which it would leave empty.
_LEAST_PART = 8


def map_to_threads(graph: Graph, copies: int, cluster: Cluster, mapping: str) -> np.ndarray:
    """The thread of every vertex and then of every copy of a hub, on all ranks. Copies are spread over the machine."""
    if mapping not in MAPPINGS:
        raise InputError(f"--mapping must be {' or '.join(MAPPINGS)}, not {mapping!r}")
    threads = _evenly(graph.vertex_count, cluster.threads) if mapping == "direct" else _by_metis(graph, cluster)
    return np.concatenate([threads, _evenly(copies, cluster.threads)]).astype(np.int32)


def _evenly(items: int, places: int) -> np.ndarray:
    return np.arange(items) * places // max(items, 1)


def _by_metis(graph: Graph, cluster: Cluster) -> np.ndarray:
    """METIS cuts the graph into tiles, by bisection, so that tiles with near numbers are near in the graph."""
    tiles, count = cluster.fpgas * cluster.tiles_per_fpga, graph.vertex_count
    parts = max(min(tiles, count // _LEAST_PART), 1)
    ends = graph.comm.to_root(np.column_stack([graph.sources(), graph.targets]).astype(np.int64))
    part_of = graph.comm.from_root(lambda: _partition(ends, count, parts))
    order, sizes = np.argsort(part_of, kind="stable"), np.bincount(part_of, minlength=parts)
    place_in_part = np.empty(count, np.int64)
    place_in_part[order] = np.arange(count) - offsets_for(sizes)[part_of[order]]
    within_tile = place_in_part * cluster.threads_per_tile // sizes[part_of]
    return _evenly(parts, tiles)[part_of] * cluster.threads_per_tile + within_tile


def _partition(ends: np.ndarray, count: int, parts: int) -> np.ndarray:
    try:
        import pymetis
    except ImportError:
        raise InputError("--mapping metis needs pymetis: pip install pymetis") from None
    ends = ends[ends[:, 0] != ends[:, 1]]
    if parts == 1 or not len(ends):
        return _evenly(count, parts)
    rows, columns = np.divmod(np.unique(np.concatenate([ends @ [count, 1], ends @ [1, count]])), count)
    adjacency = pymetis.CSRAdjacency(offsets_for(np.bincount(rows, minlength=count)), columns)
    return np.array(pymetis.part_graph(parts, adjacency, recursive=True, options=pymetis.Options(seed=0))[1])
