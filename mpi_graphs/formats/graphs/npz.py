"""SciPy's `save_npz` files of CSR, CSC or COO matrices. Rank 0 holds the whole graph meanwhile."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mpi_graphs.comm.memory import graph_bytes, require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns.cells import weights_of
from mpi_graphs.formats.columns.deal import ONE_RANK, read_on_root
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.archives import unzipped_bytes, zipped_format
from mpi_graphs.formats.plumbing.files import open_input, write_bytes
from mpi_graphs.formats.text.declared import numbered_vertices
from mpi_graphs.graph.csr import offsets_for
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList, index_type


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    if comm.bcast(lambda: zipped_format(path)) != "npz":
        raise InputError(f"{path}: this zip file is not from scipy.sparse.save_npz")
    require_memory(comm, 2 * comm.bcast(lambda: unzipped_bytes(path)) * comm.size, f"{path}", ONE_RANK)
    with comm.together():
        whole, count = _parse(path, options) if comm.is_root else (EdgeList(np.empty(0), np.empty(0)), 0)
    count = comm.bcast(lambda: count)
    require_memory(comm, graph_bytes(count, 0, weighted=False), f"{path}: a graph of {count:,} vertices")
    edges = read_on_root(comm, lambda: whole)
    edges.vertices = numbered_vertices(comm, count, first=0)
    return edges


def _parse(path: Path, options: ReadOptions) -> tuple[EdgeList, int]:
    with open_input(path) as file:
        try:
            with np.load(file) as arrays:
                layout = arrays["format"].astype(str).item()
                sources, targets, count = _ends(arrays, layout)
                values = arrays["data"]
            if not sources.shape == targets.shape == values.shape == (len(values),):
                raise ValueError("its arrays differ in length")
            for ids in (sources, targets):
                if ids.dtype.kind not in "iu" or (len(ids) and not 0 <= ids.min() <= ids.max() < count):
                    raise ValueError("an index is out of range")
            if layout == "coo":
                sources, targets, values = _summed(sources, targets, values)
        except Exception as error:  # zipfile and NumPy raise all kinds
            raise InputError(f"{path}: not a graph's matrix: {error}") from None
    edges = EdgeList(sources.astype(index_type(count)), targets.astype(index_type(count)))
    if options.weights and values.dtype != np.bool_:
        edges.weights, edges.weight_problem = weights_of(values, f"{path}, entry")
    return edges, count


def _summed(rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """Sum a COO matrix's repeated entries, as SciPy does. Those in a CSR matrix are how we write repeated edges."""
    order = np.lexsort((columns, rows))
    rows, columns = rows[order], columns[order]
    is_first = np.ones(len(order), np.bool_)
    is_first[1:] = (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])
    sums = np.add.reduceat(values[order], np.flatnonzero(is_first), dtype=values.dtype)
    return rows[is_first], columns[is_first], sums


def _ends(arrays: Mapping[str, np.ndarray], layout: str) -> tuple[np.ndarray, np.ndarray, int]:
    rows, columns = map(int, arrays["shape"])
    if rows != columns or rows < 0:
        raise ValueError(f"it is {rows} by {columns}, and not square")
    if layout == "coo":
        sources, targets = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return sources, targets, rows
    if layout not in ("csr", "csc"):
        raise ValueError(f"it is stored as {layout}; save matrix.tocsr() instead")
    offsets, minor = arrays["indptr"], arrays["indices"]
    if len(offsets) != rows + 1 or offsets[0] != 0 or offsets[-1] != len(minor) or (offsets[1:] < offsets[:-1]).any():
        raise ValueError("its indptr does not match its shape and its indices")
    major = np.repeat(np.arange(rows, dtype=index_type(rows)), np.diff(offsets))
    return (major, minor, rows) if layout == "csr" else (minor, major, rows)


def write(graph: Graph, path: Path) -> None:
    comm = graph.comm
    require_memory(comm, graph_bytes(0, graph.edge_count, weighted=True) * comm.size, f"{path}", ONE_RANK)
    values = np.ones(len(graph.targets), np.bool_) if graph.weights is None else graph.weights
    degrees, indices, data = map(comm.gatherv, (graph.out_degrees(), graph.targets, values))

    def store() -> None:
        packed, shape = io.BytesIO(), (graph.vertex_count,) * 2
        np.savez(packed, format=b"csr", shape=shape, indptr=offsets_for(degrees), indices=indices, data=data)
        write_bytes(path, [packed.getvalue()])

    comm.bcast(store)
