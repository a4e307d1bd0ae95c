"""A vertex program: the k-core, the largest subgraph in which every vertex has k neighbours or more.

    python examples/k_core.py [network.txt [K]]

A few seconds. The same five handlers run on this computer, on POETS and on a SpiNNaker board.
"""

import sys

import mpi_graphs
from mpi_graphs import run_program

MACHINES = {"native": {}, "poets": {"boxes": 1}, "spin5": {"wire": "none", "rings": 1}}


class KCore:
    """A vertex with too few neighbours leaves, and tells them. That may make them leave too."""

    class Given:
        k: int

    class State:
        neighbours: int

    class Message:
        unused: bool

    class Output:
        in_core: bool

    def init(vertex, given):
        vertex.neighbours = vertex.out_degree
        vertex.ready_to_send = vertex.neighbours < given.k

    def send(vertex, message, given):
        vertex.ready_to_send = False

    def recv(vertex, message, weight, given):
        vertex.neighbours -= 1
        leaves_now = vertex.neighbours == given.k - 1
        if leaves_now:
            vertex.ready_to_send = True
        return leaves_now

    def step(vertex, given):
        return False

    def finish(vertex, output, given):
        output.in_core = vertex.neighbours >= given.k


def main(source: str = "normal:vertices=300,degree=3", k: str = "4") -> None:
    graph = mpi_graphs.load_graph(source, undirected=True, simple=True, weights=False)
    for platform, placement in MACHINES.items():
        result = run_program(graph, KCore, platform, given={"k": int(k)}, **placement)
        members, modelled = result.to_array().sum(), result.summary["modelled"]
        cost = f", in {1e3 * modelled['solve_seconds']:.3g} ms (modelled, without loading)" if modelled else ""
        if graph.comm.is_root:
            print(f"{platform}: {members} vertices in the {k}-core{cost}")


if __name__ == "__main__":
    main(*sys.argv[1:])
