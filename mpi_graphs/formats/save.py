"""`save_graph`: a graph to a file, labels kept."""

from os import PathLike
from pathlib import Path

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.registry import FORMATS, format_to_write
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph


def save_graph(graph: Graph, path: str | PathLike[str], format: str | None = None) -> list[str]:
    """Write the format that `format` or the file's name gives. Returns notes on what it cannot hold. Collective."""
    path = Path(path)
    name = format_to_write(path, format)
    chosen, notes = FORMATS[name], []
    if graph.weights is None and graph.weight_problem and chosen.keeps_weights:
        raise InputError(f"{graph.weight_problem}; give --unweighted to leave the weights out")
    if graph.weights is not None and not chosen.keeps_weights:
        notes.append(f"the {name} format holds no weights, so they are left out")
    if not chosen.keeps_isolated and (isolated := count_isolated(graph)):
        notes.append(f"{isolated:,} vertices have no edge, and the {name} format cannot hold them; .h5 can")
    chosen.function("write")(graph, path)
    return notes


def count_isolated(graph: Graph) -> int:
    reached = Distinct(graph.targets).values
    is_reached = graph.sum_at_owners(reached, np.ones(len(reached))) > 0
    return graph.comm.sum(np.count_nonzero(~is_reached & (graph.out_degrees() == 0)))
