"""Label propagation as a vertex program, on a graph whose edges go both ways."""

from typing import Any

SPLITS_HUBS = True
QUIET_STEPS = True
WORD_FIELDS = ("label",)


class Given:
    is_async: bool


class State:
    label: int
    changed: bool


class Message:
    label: int


def init(vertex: Any, given: Any) -> None:
    vertex.label, vertex.ready_to_send = vertex.id, True


def send(vertex: Any, message: Any, given: Any) -> None:
    message.label, vertex.ready_to_send = vertex.label, False


def recv(vertex: Any, message: Any, weight: float, given: Any) -> bool:
    if message.label >= vertex.label:
        return False
    vertex.label = message.label
    if given.is_async:
        vertex.ready_to_send = True
    else:
        vertex.changed = True
    return True


def step(vertex: Any, given: Any) -> bool:
    vertex.ready_to_send, vertex.changed = vertex.changed, False
    return vertex.ready_to_send


def finish(vertex: Any, output: Any, given: Any) -> bool:
    output.label = vertex.label
    return True
