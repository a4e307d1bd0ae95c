"""The graph that a study is given, and the options that cannot go with it."""

from collections.abc import Mapping
from typing import Any

from mpi_graphs.algorithms.agreement import require_same_options
from mpi_graphs.algorithms.options import CHECKPOINT
from mpi_graphs.algorithms.problem import problem_named
from mpi_graphs.errors import InputError, UnknownKeyword
from mpi_graphs.formats.load import FOR_LOADING, as_graph
from mpi_graphs.graph.distributed import Graph


def graph_to_study(source: Graph | Any, problem: str, options: Mapping[str, object]) -> Graph:
    """Return the graph, once the ranks agree on the `options`: the study's own and the problem's. Collective."""
    if misplaced := FOR_LOADING & options.keys():
        raise UnknownKeyword(f"`{min(misplaced)}` belongs to `load_graph`; give a study the graph that it returns")
    graph = as_graph(source)
    require_same_options(graph.comm, {"problem": problem})  # first, since the defaults depend on it
    require_same_options(graph.comm, options, {"checkpoint": CHECKPOINT, **problem_named(problem).own_options})
    if not graph.vertex_count:
        raise InputError("the graph has no vertices, so there is no run to study")
    return graph
