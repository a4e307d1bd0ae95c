"""The closed neighbourhood of a vertex, as a subgraph."""

from typing import Any

import numpy as np

from mpi_graphs.algorithms.options import SOURCE
from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.problem import Command, Headline, Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Answer, Presentation, empty_run
from mpi_graphs.algorithms.sssp.instance import SsspInstance, source_id
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import load_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.subgraph import subgraph
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import Message
from mpi_graphs.option import Option
from mpi_graphs.report.words import counted

_DESCRIPTION = """Extract a vertex, the vertices that it links to, and all edges among them.

-o takes any graph file's name for the subgraph. An .h5 output is a result file that also opens as that graph; a .csv,
.tsv or .parquet output lists the vertices, so name such an edge list with --subgraph.

examples:
  mpirun -n 4 python -m mpi_graphs.neighborhood network.txt --source 71788 -o around.txt
  python -m mpi_graphs.neighborhood          (a small scale-free graph on the memristive chip)
"""


def _check(plan: Plan) -> None:
    if "radius" in plan.given and "distance" in plan.given:
        raise InputError(Message("give {radius} or {distance}, and not both"))


def _solve(graph: Graph, plan: Plan) -> Answer:
    distance = plan["distance"]
    if not graph.vertex_count and plan["source"] is None:
        kinds: dict[str, type] = {"hops": int} if distance is None else {"distance": float}
        return Answer(empty_run(kinds, source=None, vertices=0, edges=0), presentation=Presentation(subgraph=graph))
    if plan["unweighted"]:
        graph = load_graph(graph, weights=False)
    centre, reach = source_id(graph, plan["source"]), min(plan["radius"], graph.vertex_count)
    run = plan.run_method(graph, centre, reach)
    ((name, lengths),) = run.columns.items()
    members = parallel.rows_where(lambda rows: lengths[rows] >= 0, len(lengths))
    run.columns[name] = lengths[members]
    around = subgraph(graph, members, run.chosen_edges)
    around.undirected = graph.undirected
    settings = {"radius": plan["radius"]} if distance is None else {"radius": None, "distance": distance}
    run.facts = {
        "source": graph.fetch(graph.labels, np.array([centre])).tolist()[0],
        **settings,
        "vertices": around.vertex_count,
        "edges": around.edge_count,
    }
    if distance is not None and graph.weights is None:
        run.notes.append(Message("{distance} counts hops, because the graph has no weights"))
    search = SsspInstance(graph, graph.weights, np.array([centre]), cutoff=reach if distance is None else distance)
    return Answer(run, settings, Presentation(members, around), (search, members))


def _verify(graph: Graph, plan: Plan, answer: Any) -> str:
    from mpi_graphs.algorithms.neighborhood.verify import verify_distances, verify_hops

    search, members = answer.instance
    if plan["distance"] is None:
        return verify_hops(graph, search.sources[0], search.cutoff, answer.run, members)
    return verify_distances(search, answer.run, members)


def _headline(result: Result) -> Headline:
    facts = result.facts
    size = f"{counted(facts['vertices'], 'vertex', 'vertices')} and {counted(facts['edges'], 'directed edge')}"
    rim = f"a distance of {facts['distance']:g}" if "distance" in facts else facts["radius"]
    return Headline(f"within {rim} of {facts['source']}: {size}", "Outermost vertices")


def _example(arguments: Any) -> tuple[str, dict[str, Any]]:
    return "scale-free:vertices=1000,degree=4", {"platform": "memristive" if arguments.distance is None else "native"}


def _adjust(arguments: Any) -> None:
    """Take an `-o` that names a graph file for `--subgraph`."""
    from mpi_graphs.formats.stored.results import is_result_name

    if arguments.output and not is_result_name(arguments.output) and not arguments.subgraph:
        arguments.subgraph, arguments.output = arguments.output, None


PROBLEM = Problem(
    name="neighborhood",
    purpose="extract the subgraph around a vertex",
    options={
        "source": SOURCE,
        "radius": Option("whole", "take the vertices within this many edges", "R", default=1),
        "distance": Option("length", "instead, take those within this distance, by the weights", "D"),
    },
    weights="kept",
    methods={"native": {"bfs": Method(".native", ("distance",))}, "memristive": {"spiking": Method(".spiking")}},
    check=_check,
    solve=_solve,
    verify=_verify,
    headline=_headline,
    command=Command(_DESCRIPTION, _example, "write the neighbourhood as a graph file", _adjust),
)
