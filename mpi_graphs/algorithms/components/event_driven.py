"""The host's side of the components vertex program."""

from typing import Any

from mpi_graphs.algorithms.components import program
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.vertex_program import as_run
from mpi_graphs.engines.vertex import execute
from mpi_graphs.graph.build import build_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.hardware.platform import Platform


def run(graph: Graph, platform: Platform, mode: str = "sync", **placement: Any) -> Run:
    edges = EdgeList(graph.sources(), graph.targets.copy(), vertices=graph.own_ids(), undirected=True)
    both_ways = build_graph(graph.comm, edges, graph.name, simple=True)
    outcome = execute(program, both_ways, platform, given={"is_async": mode == "async"}, **placement)
    steps = (outcome.ledger.totals if outcome.ledger else outcome.counters)["steps"]
    columns = {"component": both_ways.fetch(outcome.columns["label"], graph.own_ids())}
    return as_run(outcome, columns, {"mode": mode, "iterations": steps})
