"""Binary (source, destination) pairs of little-endian ids: of 16 bits, as in Forno et al. 2021, or of 32."""

from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import open_input, plain_size, write_bytes
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import Column, EdgeList
from mpi_graphs.graph.footprint import GraphSize, require_graph

_PAIRS_PER_PIECE = 1 << 20


def read(comm: Communicator, path: Path, options: ReadOptions, bits: int = 16) -> EdgeList:
    pair_bytes = bits // 4
    size = comm.bcast(lambda: plain_size(path))
    if size % pair_bytes:
        raise InputError(f"{path}: truncated: {size:,} bytes are no whole number of {bits}-bit pairs")
    require_graph(comm, GraphSize(0, size // pair_bytes, 0), f"{path}")
    start, stop = comm.share(size // pair_bytes)
    sources, targets = Column(), Column()
    with comm.together(), open_input(path) as file:
        file.seek(start * pair_bytes)
        for column in (sources, targets):
            column.reserve(stop - start)
        for first in range(start, stop, _PAIRS_PER_PIECE):
            ids = np.frombuffer(file.read(min(_PAIRS_PER_PIECE, stop - first) * pair_bytes), f"<u{bits // 8}")
            sources.extend(ids[0::2])
            targets.extend(ids[1::2])
    return EdgeList(sources.array(), targets.array())


def write(graph: Graph, path: Path, bits: int = 16) -> None:
    labels = graph.labels
    if graph.comm.any(labels.dtype == object or ((labels < 0) | (labels >= 2**bits)).any()):
        raise InputError(f"{path}: {bits}-bit pairs hold only the labels 0 to {2**bits - 1:,}; write another format")
    targets = Distinct(graph.targets)
    target_labels = targets.translate(graph.fetch(labels, targets.values).astype(f"<u{bits // 8}"))
    pieces = (
        np.column_stack([labels[rows].astype(target_labels.dtype), target_labels[edges]]).tobytes()
        for rows, edges in graph.edge_pieces()
    )
    graph.comm.funnel(pieces, lambda arriving: write_bytes(path, arriving))
