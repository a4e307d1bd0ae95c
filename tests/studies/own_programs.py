"""Programs as a user would write them, for the studies."""

import numpy as np

from mpi_graphs import board


class Reach:
    """Hops from a source, which is given by its label."""

    LABELS = ("source",)

    class Given:
        source: int
        start: int = 0

    class State:
        hops: int = 1000

    class Message:
        hops: int

    def init(vertex, given):
        if vertex.id == given.source:
            vertex.hops, vertex.ready_to_send = given.start, True

    def send(vertex, message, given):
        message.hops, vertex.ready_to_send = vertex.hops + 1, False

    def recv(vertex, message, weight, given):
        if message.hops < vertex.hops:
            vertex.hops, vertex.ready_to_send = message.hops, True

    def step(vertex, given):
        return False

    def finish(vertex, output, given):
        output.hops = vertex.hops


def count_edges(comm, graph, repeats=1):
    share = graph.out_degrees()[comm.rank :: comm.size]
    board.compute(alu=len(share))
    return sum(comm.allreduce(int(share.sum())) for _ in range(repeats))


def relay(comm):
    """Core 0 works and then tells core 1, which works too. Core 2 works for less long than both."""
    word = np.zeros(24, np.uint8)
    if comm.rank == 0:
        board.compute(alu=200_000)
        comm.Send(word, 1)
    elif comm.rank == 1:
        comm.Recv(word, 0)
        board.compute(alu=400_000)
    else:
        board.compute(alu=500_000)
