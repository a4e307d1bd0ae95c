"""Our own graph file: compressed rows in HDF5, of which each rank reads only its slice."""

from __future__ import annotations

import bisect
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpi_graphs.comm.memory import is_worth_checking
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.limits import check_inflation
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.stored.hdf5 import open_stored, read_array, write_stored
from mpi_graphs.graph.build import common_weights, in_order_of_label
from mpi_graphs.graph.csr import CSR, sort_rows
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import describe_bad_weight, first_bad_weight, index_type
from mpi_graphs.graph.footprint import GraphSize, require_graph
from mpi_graphs.kernels import parallel

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 1
_SAMPLED_RUNS, _RUN_ROWS, _RUN_EDGES = 32, 32, 256


def graph_arrays(graph: Graph) -> dict[str, np.ndarray]:
    comm = graph.comm
    offsets = graph.offsets + comm.starts(len(graph.targets))[comm.rank]
    arrays = {"labels": graph.labels, "offsets": offsets if comm.is_root else offsets[1:], "targets": graph.targets}
    if graph.weights is not None:
        arrays["weights"] = graph.weights
    return arrays


def write(graph: Graph, path: Path) -> None:
    def add_direction(file: h5py.File) -> None:
        file.attrs.update(undirected=graph.undirected)

    write_stored(graph.comm, path, "graph", FORMAT_VERSION, graph_arrays(graph), add_direction)


def read(comm: Communicator, path: Path, options: ReadOptions) -> Graph:
    size = comm.bcast(lambda: _checked_size(path, options))
    require_graph(comm, size, f"{path}")
    vertex_count, edge_count = int(size.vertices), int(size.edges)
    with comm.together():
        own_cut = _own_cut(comm, path, vertex_count, edge_count)
    bounds = np.maximum.accumulate([*comm.allgather(own_cut), vertex_count])
    first, stop = bounds[comm.rank : comm.rank + 2]
    with comm.together(), open_stored(path, "graph", FORMAT_VERSION) as file:
        offsets = file["offsets"][first : stop + 1].astype(np.int64)
        _require(path, offsets[0] >= 0 and (np.diff(offsets) >= 0).all(), "its offsets fall")
        _require(path, offsets[-1] <= len(file["targets"]), "its offsets point past its edges")
        edges = slice(offsets[0], offsets[-1])
        targets = file["targets"][edges]
        are_in_range = parallel.least(targets, 0) >= 0 and parallel.greatest(targets, 0) < vertex_count
        _require(path, are_in_range, "an id is out of range")
        weights = file["weights"][edges] if options.weights and "weights" in file else None
        labels = read_array(file["labels"], slice(first, stop))
        undirected = bool(file.attrs["undirected"])
        problem = None
        if weights is not None and (bad := first_bad_weight(weights)) is not None:
            problem = f"{path}, edge {edges.start + bad}: {describe_bad_weight(weights[bad])}"

    targets = targets.astype(index_type(vertex_count), copy=False)
    rows = CSR(offsets - offsets[0], targets, common_weights(comm, weights))
    sort_rows(rows, vertex_count)
    graph = Graph(comm, bounds, labels if labels.dtype == object else labels.astype(np.int64), rows)
    graph.name = str(path)
    graph.undirected = undirected
    graph.weight_problem = next(filter(None, comm.allgather(problem)), None)
    return in_order_of_label(graph)


def _own_cut(comm: Communicator, path: Path, vertex_count: int, edge_count: int) -> int:
    """Return this rank's first vertex, as for any other format, by bisection on the disk."""
    with open_stored(path, "graph", FORMAT_VERSION) as file:
        offsets, load = file["offsets"], comm.share(edge_count + vertex_count)[0]
        return bisect.bisect_left(range(vertex_count), load, key=lambda vertex: int(offsets[vertex]) + vertex)


def _checked_size(path: Path, options: ReadOptions) -> GraphSize:
    with open_stored(path, "graph", FORMAT_VERSION) as file:
        for name, kinds in (("offsets", "iu"), ("targets", "iu"), ("labels", "iOS"), ("weights", "iuf")):
            if name in file or name != "weights":
                _require(path, _is_vector(file[name], kinds), f"{name} is not a vector of the right type")
        offsets = file["offsets"]
        vertex_count = len(file["labels"])
        edge_count = len(file["targets"])
        if not vertex_count:
            raise InputError(f"{path}: the graph is empty")
        sizes_agree = len(offsets) == vertex_count + 1 and len(file.get("weights", file["targets"])) == edge_count
        _require(path, sizes_agree and offsets[0] == 0 and offsets[-1] == edge_count, "its sizes disagree")
        check_inflation(path, path.stat().st_size, 4 * edge_count + 16 * vertex_count)
        weight_bytes = file["weights"].dtype.itemsize if options.weights and "weights" in file else 0
        size = GraphSize(vertex_count, edge_count, weight_bytes, True, undirected=bool(file.attrs["undirected"]))
        return size._replace(spans=_sampled_spans(file)) if is_worth_checking(size.rank_bytes(1)) else size


def _sampled_spans(file: h5py.Group) -> np.ndarray:
    """Return how far apart the ends of some edges are, from short runs of rows all over the file."""
    spans, vertex_count = [], len(file["labels"])
    for first in range(0, vertex_count, vertex_count // _SAMPLED_RUNS + 1):
        offsets = file["offsets"][first : first + _RUN_ROWS + 1].astype(np.int64).clip(0, len(file["targets"]))
        targets = file["targets"][offsets[0] : min(offsets[-1], offsets[0] + _RUN_EDGES)].astype(np.int64)
        rows = np.searchsorted(offsets, offsets[0] + np.arange(len(targets)), "right") - 1
        spans.append(np.abs(targets - first - rows))
    return np.concatenate(spans)


def _is_vector(dataset: h5py.Dataset, kinds: str) -> bool:
    return getattr(dataset, "ndim", 0) == 1 and dataset.dtype.kind in kinds


def _require(path: Path, condition: bool | np.bool_, fault: str) -> None:
    if not condition:
        raise InputError(f"{path}: the graph file is damaged: {fault}")
