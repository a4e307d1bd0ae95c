"""Small vertex programs that several test files run."""

import numpy as np


class Relay:
    """The vertices below `starters` send once. Every other passes its first message on, and notes when it came."""

    class Given:
        starters: int = 1

    class State:
        heard_at: int

    class Message:
        heard_at: int

    def init(vertex, given):
        vertex.ready_to_send = vertex.id < given.starters

    def send(vertex, message, given):
        vertex.ready_to_send = False

    def recv(vertex, message, weight, given):
        if not vertex.heard_at:
            vertex.heard_at, vertex.ready_to_send = given.cycle, True

    def step(vertex, given):
        return False

    def finish(vertex, output, given):
        output.heard_at = vertex.heard_at


class EmptySteps:
    """Gives the cycles between its last two steps."""

    class State:
        steps: np.int32
        last: int
        period: int

    class Message:
        period: int

    def init(vertex, given): ...
    def send(vertex, message, given): ...
    def recv(vertex, message, weight, given): ...

    def step(vertex, given):
        vertex.steps += 1
        vertex.period, vertex.last = given.cycle - vertex.last, given.cycle
        return vertex.steps < 5

    def finish(vertex, output, given):
        output.period = vertex.period


def changed(program, **attributes):
    return type(program.__name__, (program,), attributes)


def path_of(vertices):
    return [(vertex, vertex + 1) for vertex in range(vertices - 1)]
