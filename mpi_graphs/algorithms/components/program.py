"""Label propagation as a vertex program, on a graph whose edges go both ways."""

from mpi_graphs.kernels.records import Record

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


def init(vertex: Record, given: Record) -> None:
    vertex.label, vertex.ready_to_send = vertex.id, True


def send(vertex: Record, message: Record, given: Record) -> None:
    message.label, vertex.ready_to_send = vertex.label, False


def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
    if message.label >= vertex.label:
        return False
    vertex.label = message.label
    if given.is_async:
        vertex.ready_to_send = True
    else:
        vertex.changed = True
    return True


def step(vertex: Record, given: Record) -> bool:
    vertex.ready_to_send, vertex.changed = vertex.changed, False
    return vertex.ready_to_send


def finish(vertex: Record, output: Record, given: Record) -> bool:
    output.label = vertex.label
    return True
