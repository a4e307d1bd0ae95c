"""Betweenness centrality, of vertices and of edges."""

from typing import Any

from mpi_graphs.algorithms.betweenness import solving
from mpi_graphs.algorithms.differences import Agreement, largest_relative_difference
from mpi_graphs.algorithms.options import CHECKPOINT
from mpi_graphs.algorithms.problem import Command, Headline, Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.sources import SOURCES
from mpi_graphs.option import Option
from mpi_graphs.report.words import counted, field

_DESCRIPTION = """Find how many shortest paths pass through each vertex, or along each edge.

Weights are lengths. The exact answer takes a search from every vertex, so give a large graph --sources.

examples:
  mpirun -n 8 python -m mpi_graphs.betweenness network.txt --undirected -o betweenness.csv
  mpirun -n 8 python -m mpi_graphs.betweenness huge.h5 --sources 1000 --checkpoint job.checkpoint -o estimate.csv
  python -m mpi_graphs.betweenness roads.csv --subgraph loads.csv
"""


def _headline(result: Result) -> Headline:
    facts, settings = result.facts, result.summary["settings"]
    sources = counted(facts["sources"], "source")
    text = f"estimated from a sample of {sources}" if facts["sampled"] else f"from {sources}"
    text += f", by {'weights' if settings['weighted'] else 'hops'}, "
    text += f"over {'ordered' if settings['directed'] else 'unordered'} pairs"
    details, ranking = [], []
    if facts.get("error_of_highest") is not None:
        details.append(field("Error", f"the highest value has a standard error of {facts['error_of_highest']:.3g}"))
    if facts.get("top_edges"):
        rows = [[str(each["source"]), str(each["target"]), f"{each['value']:.8g}"] for each in facts["top_edges"]]
        ranking = [["from", "to", "edge betweenness"], *rows]
    return Headline(f"betweenness {text}", "Highest betweenness", details, ranking)


def _adjust(arguments: Any) -> None:
    """Let `--subgraph` imply `--edges`, and put the edges beside an output that cannot hold them."""
    if arguments.edges and not arguments.subgraph and arguments.output:
        from mpi_graphs.formats.stored.results import is_hdf5_name

        arguments.subgraph = None if is_hdf5_name(arguments.output) else arguments.output.with_suffix(".edges.csv")
    arguments.edges |= bool(arguments.subgraph)


PROBLEM = Problem(
    name="betweenness",
    purpose="find the vertices and edges that most shortest paths pass through",
    options={
        "sources": SOURCES,
        "seed": Option("whole", "choose another sample of sources", "N", default=0),
        "edges": Option("switch", "find the betweenness of the edges too"),
        "normalized": Option("switch", "divide by the number of pairs, as NetworkX does by default"),
        "endpoints": Option("switch", "count a path for its two ends too"),
        "checkpoint": CHECKPOINT,
    },
    weights="by default",
    methods={"native": {"brandes": Method(".native", ("checkpoint",))}},
    check=solving.check,
    solve=solving.solve,
    verify=solving.verify,
    agreement=Agreement(largest_relative_difference, 1e-9),
    headline=_headline,
    command=Command(
        _DESCRIPTION,
        example=lambda arguments: ("scale-free:vertices=200,degree=3", {}),
        subgraph="write the edges as a graph file, with their betweenness as weights",
        adjust=_adjust,
    ),
    warm_ups=lambda graph: [{"sources": 2}, {"sources": 2, "edges": True}],
)
