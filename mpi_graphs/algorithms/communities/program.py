"""Label propagation as a synchronised vertex program, on a graph whose edges go both ways.

In each step every vertex sends its label. A receiver keeps the labels in its edges' words, and sorts them to find the
commonest. A weight is a neighbour's votes: 1 or 2. No vertex knows whether others have changed; the barrier does.
"""

import numpy as np

from mpi_graphs import out_edges
from mpi_graphs.kernels.records import Record


class Given:
    iterations: np.int32


class State:
    label: np.int32
    heard: np.int32
    iterations: np.int32
    #: The last iteration that changed the label.
    changed_in: np.int32


class Message:
    label: np.int32


class Output:
    label: np.int32
    changed_in: np.int32


def init(vertex: Record, given: Record) -> None:
    vertex.label, vertex.ready_to_send = vertex.id, given.iterations > 0


def send(vertex: Record, message: Record, given: Record) -> None:
    message.label, vertex.ready_to_send = vertex.label, False


def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
    out_edges.set_word(vertex, vertex.heard, (message.label << 1) + int(weight) - 1)
    vertex.heard += 1
    return True


def step(vertex: Record, given: Record) -> bool:
    if not vertex.heard:
        return False
    label = _commonest(vertex)
    vertex.iterations += 1
    if label != vertex.label:
        vertex.label, vertex.changed_in = label, vertex.iterations
    vertex.heard, vertex.ready_to_send = 0, vertex.iterations < given.iterations
    return vertex.ready_to_send and vertex.changed_in == vertex.iterations


def finish(vertex: Record, output: Record, given: Record) -> bool:
    output.label, output.changed_in = vertex.label, vertex.changed_in
    return True


def _commonest(vertex: Record) -> int:
    """Take the words off a heap, from the highest down, and count each run of one label."""
    for top in range((vertex.heard >> 1) - 1, -1, -1):
        _sink(vertex, out_edges.word(vertex, top), top, vertex.heard)
    best = most = votes = 0
    label = -1
    for size in range(vertex.heard - 1, -1, -1):
        word = out_edges.word(vertex, 0)
        votes = 1 + (word & 1) + (votes if word >> 1 == label else 0)
        label = word >> 1
        if votes >= most:
            best, most = label, votes
        _sink(vertex, out_edges.word(vertex, size), 0, size)
    return best


def _sink(vertex: Record, word: int, hole: int, size: int) -> None:
    while hole < size >> 1:
        child = hole + hole + 1
        larger = out_edges.word(vertex, child)
        right = out_edges.word(vertex, child + 1) if child + 1 < size else larger
        if right > larger:
            child, larger = child + 1, right
        if larger <= word:
            break
        out_edges.set_word(vertex, hole, larger)
        hole = child
    out_edges.set_word(vertex, hole, word)
