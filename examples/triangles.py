"""A new algorithm, from its handlers to a paper's figure and table: counting each vertex's triangles.

    mpirun -n 2 python -m pytest --with-mpi examples/triangles.py
    python examples/triangles.py [network.txt]

About a minute. It writes triangles.pdf, triangles.tex and triangles.h5 into the working folder.
"""

import sys

import networkx as nx
import pytest

from mpi_graphs import load_graph, out_edges, run_program
from mpi_graphs.studies.compare import compare
from mpi_graphs.studies.explain import explain
from mpi_graphs.studies.sweep import sweep


class Triangles:
    """Each vertex sends its neighbours' ids, one by one. A receiver counts those that are its own neighbours too."""

    TOTALS = {"corners": "sum"}

    class State:
        sent: int
        corners: int  # two for each triangle

    class Message:
        neighbour: int

    class Output:
        triangles: int

    def init(vertex, given):
        vertex.ready_to_send = vertex.out_degree > 0

    def send(vertex, message, given):
        message.neighbour = out_edges.target(vertex, vertex.sent)
        vertex.sent += 1
        vertex.ready_to_send = vertex.sent < vertex.out_degree

    def recv(vertex, message, weight, given):
        vertex.corners += out_edges.find(vertex, message.neighbour) >= 0

    def step(vertex, given):
        return False

    def finish(vertex, output, given):
        output.triangles = vertex.corners // 2


@pytest.mark.mpi
@pytest.mark.parametrize("platform", ["native", "poets", "spin5"])
def test_it_counts_as_networkx_does(platform):
    club = nx.karate_club_graph()
    assert run_program(load_graph(club), Triangles, platform).to_dict() == nx.triangles(club)


def main(source: str = "normal:vertices=100,degree=3") -> None:
    graph = load_graph(source, undirected=True, simple=True, weights=False)
    machines = compare(Triangles, graph, ["poets", "spin5"], boxes=1, rings=[0, 1], ranges=False)
    sizes = sweep(graph, "spin5", problem=Triangles, rings=[0, 1, 3, 7], values={"pacing_ns": [0, 5000]})
    result = run_program(graph, Triangles, "spin5", workers=4)
    why = explain(result)
    if graph.comm.is_root:
        print(f"{result.facts['sum_corners'] // 6} triangles.", *why.sentences)
        print(f"The best lever is {why.levers[0]['key']}, at {why.levers[0]['best']} its value.")
        machines.save("triangles.tex")
        sizes.save_plot("triangles.pdf", "time", x="ranks", lines="pacing_ns")
        sizes.save("triangles.h5")  # for `mpi-graphs report` and `mpi-graphs rerun`


if __name__ == "__main__":
    main(*sys.argv[1:])
