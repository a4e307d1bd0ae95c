"""`save_graph`: a graph to a file, labels kept."""

from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from mpi_graphs.comm.plain import collective
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import DROP_WEIGHTS
from mpi_graphs.formats.registry import FORMATS, format_to_write
from mpi_graphs.formats.stored.label_file import beside, write_with_labels
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message


@collective
def save_graph(graph: Graph, path: str | PathLike[str], format: str | None = None) -> list[str]:
    """Write a graph, in `format` or the one that the name gives. Returns notes on what that cannot hold. Collective."""
    path = Path(path)
    name = format_to_write(path, format)
    chosen, notes = FORMATS[name], []
    if graph.weights is None and graph.weight_problem and chosen.keeps_weights:
        raise InputError(Message("{}; {} to leave the weights out", graph.weight_problem, DROP_WEIGHTS))
    if graph.weights is not None and not chosen.keeps_weights:
        notes.append(f"the {name} format holds no weights, so they are left out")
    if not chosen.keeps_isolated and (isolated := count_isolated(graph)):
        notes.append(f"{isolated:,} vertices have no edge, and the {name} format cannot hold them; .h5 can")
    write = partial(chosen.function("write"), graph)
    if chosen.first_number is None:
        write(path)
    else:
        numbers = graph.own_ids() + chosen.first_number
        has_labels = graph.comm.any(graph.labels.dtype == object or (graph.labels != numbers).any())
        write_with_labels(graph.comm, path, write, graph.labels if has_labels else None)
        if has_labels:
            notes.append(f"the {name} format numbers its vertices; their labels are in {beside(path)}: keep it with it")
    return notes


def count_isolated(graph: Graph) -> int:
    return graph.comm.sum(np.count_nonzero(graph.in_degrees() + graph.out_degrees() == 0))
