"""Counting triangles as a vertex program, on a graph whose edges go both ways.

First each vertex tells its degree. It notes its *later* neighbours: those of a higher degree, or of the same and a
lower id. Then it sends that list, which is short at a hub. So a vertex hears once of each edge that starts at a
neighbour, and counts those that end at one too. A weight is the number of the graph's own edges between two vertices.
"""

import numpy as np

from mpi_graphs import out_edges
from mpi_graphs.kernels.records import Record

QUIET_STEPS = True
WORD_FIELDS = ("triangles", "closed")
#: A message lists this many neighbours, each as twice its id plus its weight less 1; or as `NOBODY`.
LISTED, NOBODY = 6, -1


class State:
    later: np.int32
    sent: np.int32
    triangles: int
    closed: int
    has_stepped: bool


Message = [("words", "i4", LISTED), ("is_degree", "?")]


class Output:
    triangles: int
    closed: int


def init(vertex: Record, given: Record) -> None:
    vertex.ready_to_send = vertex.out_degree > 0


def send(vertex: Record, message: Record, given: Record) -> None:
    message.is_degree = not vertex.has_stepped
    if message.is_degree:
        message.words[0], message.words[1], vertex.ready_to_send = vertex.id, vertex.out_degree, False
        return
    for place in range(LISTED):
        edge = vertex.sent + place
        message.words[place] = out_edges.word(vertex, edge) if edge < vertex.later else NOBODY
    vertex.sent += LISTED
    vertex.ready_to_send = vertex.sent < vertex.later


def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
    if message.is_degree:
        sender, degree = message.words[0], message.words[1]
        if degree < vertex.out_degree or (degree == vertex.out_degree and sender > vertex.id):
            return False
        out_edges.set_word(vertex, vertex.later, (sender << 1) + int(weight) - 1)
        vertex.later += 1
        return True
    before = vertex.triangles
    for place in range(LISTED):
        word = message.words[place]
        if word == NOBODY:
            break
        if out_edges.find(vertex, word >> 1) >= 0:
            vertex.triangles += 1
            vertex.closed += 1 + (word & 1)
    return vertex.triangles > before


def step(vertex: Record, given: Record) -> bool:
    vertex.ready_to_send = not vertex.has_stepped and vertex.later > 0
    vertex.has_stepped = True
    return vertex.ready_to_send


def finish(vertex: Record, output: Record, given: Record) -> bool:
    output.triangles, output.closed = vertex.triangles, vertex.closed
    return True
