"""The problem and the graph that a study is given, and the options that cannot go with them."""

from collections.abc import Mapping
from typing import Any

from mpi_graphs.algorithms.accounts import describe
from mpi_graphs.algorithms.agreement import require_same_options
from mpi_graphs.algorithms.options import CHECKPOINT
from mpi_graphs.algorithms.problem import Problem
from mpi_graphs.algorithms.programs import ProblemSource, problem_of
from mpi_graphs.comm.plain import communicator
from mpi_graphs.errors import InputError, UnknownKeyword
from mpi_graphs.formats.load import FOR_LOADING, as_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.report.words import graph_words


def to_study(source: Graph | Any, named: ProblemSource, options: Mapping[str, object]) -> tuple[Problem, Graph]:
    """Return the problem and the graph, once the ranks agree on the study's and the problem's `options`. Collective."""
    if misplaced := FOR_LOADING & options.keys():
        raise UnknownKeyword(f"`{min(misplaced)}` belongs to `load_graph`; give a study the graph that it returns")
    has_none = not isinstance(source, Graph) and communicator().bcast(lambda: source is None)
    graph = Graph.empty(communicator()) if has_none else as_graph(source)
    with graph.comm.together():
        problem = problem_of(named)
    require_same_options(graph.comm, {"problem": problem.name})  # first, since the defaults depend on it
    require_same_options(graph.comm, options, {"checkpoint": CHECKPOINT, **problem.own_options})
    if problem.needs_graph and has_none:
        raise InputError(f"{problem.name} needs a graph")
    if problem.needs_graph and not graph.vertex_count:
        raise InputError("the graph has no vertices, so there is no run to study")
    return problem, graph


def graph_to_study(source: Graph | Any, problem: str, options: Mapping[str, object]) -> Graph:
    return to_study(source, problem, options)[1]


def without_none(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def title_of(problem: Problem, graph: Graph, where: str = "") -> str:
    """Return the title of a study's picture."""
    return (
        problem.name + (where and f" on {where}") + (f"; {graph_words(describe(graph))}" if graph.vertex_count else "")
    )
