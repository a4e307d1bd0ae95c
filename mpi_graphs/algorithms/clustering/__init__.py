"""Triangles, and the clustering coefficient of each vertex."""

from mpi_graphs.algorithms.clustering import solving
from mpi_graphs.algorithms.clustering.definitions import DEFINITIONS
from mpi_graphs.algorithms.problem import Command, Headline, Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.option import Option
from mpi_graphs.report.words import counted

_DESCRIPTION = """Count triangles and find each vertex's clustering coefficient, and what that would cost on a machine.

examples:
  mpirun -n 8 python -m mpi_graphs.clustering network.txt --undirected -o clustering.csv
  python -m mpi_graphs.clustering network.txt --platform spin5 --workers 48
  python -m mpi_graphs.clustering          (a small scale-free graph on POETS)
"""
_VERTEX_PROGRAM = Method(".event_driven", lacks={"definition": None})


def _headline(result: Result) -> Headline:
    facts = result.facts
    text = f"{counted(facts['triangles'], 'triangle')}; mean coefficient {facts['mean']:.6g}, "
    return Headline(f"{text}transitivity {facts['transitivity']:.6g}", "Highest clustering coefficients")


PROBLEM = Problem(
    name="clustering",
    purpose="count triangles, and find the clustering coefficients",
    options={
        "definition": Option(
            "choice",
            "in a directed graph, count each neighbour once (graphalytics), once for each edge as NetworkX does "
            "(fagiolo), or only where an edge leads to it (out-neighbors)",
            choices=tuple(DEFINITIONS),
            default="graphalytics",
        )
    },
    methods={"native": {"ordered": Method(".triangles"), "vertex": _VERTEX_PROGRAM}},
    vertex_programs={"vertex": _VERTEX_PROGRAM},
    solve=solving.solve,
    verify=solving.verify,
    headline=_headline,
    command=Command(_DESCRIPTION, lambda arguments: ("scale-free:vertices=200,degree=3", {"platform": "poets"})),
)
