"""Communities, by the label propagation of the Graphalytics benchmark (Iosup et al. 2016)."""

import numpy as np

from mpi_graphs.algorithms.communities.modularity import Membership
from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.problem import Command, Headline, Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Answer, Presentation, empty_run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.neighbors import neighbors_of
from mpi_graphs.option import Option
from mpi_graphs.report.words import counted

_DESCRIPTION = """Find communities by label propagation, their modularity, and what that would cost on a machine.

In each iteration, all vertices at once take the commonest label among their neighbours, and of several the lowest.

examples:
  mpirun -n 8 python -m mpi_graphs.communities network.txt --undirected --iterations 20 -o communities.csv
  python -m mpi_graphs.communities network.txt --platform spin5 --workers 48
  python -m mpi_graphs.communities          (a small web-like graph on POETS)
"""
_VERTEX_PROGRAM = Method(".event_driven")


def _solve(graph: Graph, plan: Plan) -> Answer:
    if not graph.vertex_count:
        facts = {"count": 0, "largest": 0, "modularity": None, "iterations": 0, "changed": 0}
        return Answer(empty_run({"community": int, "size": int}, **facts))
    stopwatch = Stopwatch()
    with stopwatch("build"):
        neighbors = neighbors_of(graph)
    run = plan.run_method(neighbors, plan["iterations"])
    del neighbors

    with stopwatch("solve"):
        members = Membership(graph, run.columns.pop("community"))
        modularity, sizes = members.modularity(), members.sums().astype(np.int64)
        run.columns = {
            "community": members.for_members(graph.labels),
            "size": members.for_members(sizes),
            **run.columns,
        }
    run.stopwatch.add(stopwatch)
    count, largest = graph.comm.sum(np.count_nonzero(sizes)), graph.comm.max(sizes.max(initial=0))
    run.facts = {"count": count, "largest": largest, "modularity": modularity, **run.facts}
    presentation = Presentation(ranked=lambda: (graph.labels[sizes > 0], sizes[sizes > 0]), label_columns=["community"])
    return Answer(run, {"method": plan.method_name, "iterations": plan["iterations"]}, presentation)


def _verify(graph: Graph, plan: Plan, answer: Answer) -> str:
    from mpi_graphs.algorithms.communities.verify import verify

    return verify(graph, plan["iterations"], answer.run)


def _headline(result: Result) -> Headline:
    facts = result.facts
    text = f"{counted(facts['count'], 'community', 'communities')} after {counted(facts['iterations'], 'iteration')}"
    if facts["iterations"]:
        text += f" (the last changed {counted(facts['changed'], 'label')})"
    if facts["modularity"] is not None:
        text += f": modularity {facts['modularity']:.6g}"
    return Headline(text, "Largest communities, and their sizes")


PROBLEM = Problem(
    name="communities",
    purpose="find communities by label propagation, and their modularity",
    options={"iterations": Option("whole", "stop after this many, or once one changes no label", "N", default=10)},
    methods={"native": {"label-propagation": Method(".label_propagation"), "vertex": _VERTEX_PROGRAM}},
    vertex_programs={"vertex": _VERTEX_PROGRAM},
    solve=_solve,
    verify=_verify,
    headline=_headline,
    command=Command(_DESCRIPTION, lambda arguments: ("web:vertices=300", {"platform": "poets"})),
)
