"""SSSP as a vertex program, synchronised or as a packet storm (Rafiev et al. 2022, section 4, Algorithm 1)."""

import numpy as np

from mpi_graphs.kernels.records import Record

SPLITS_HUBS = True
QUIET_STEPS = True


class Given:
    source: int
    is_async: bool


class State:
    dist: float
    changed: bool


class Message:
    dist: float


def init(vertex: Record, given: Record) -> None:
    vertex.ready_to_send = vertex.id == given.source
    vertex.dist = 0 if vertex.ready_to_send else np.inf


def send(vertex: Record, message: Record, given: Record) -> None:
    message.dist = vertex.dist
    vertex.ready_to_send = False


def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
    if message.dist + weight >= vertex.dist:
        return False  # tail traffic
    vertex.dist = message.dist + weight
    if given.is_async:
        vertex.ready_to_send = True
    else:
        vertex.changed = True
    return True


def step(vertex: Record, given: Record) -> bool:
    if not vertex.changed:
        return False
    vertex.changed, vertex.ready_to_send = False, True
    return True


def finish(vertex: Record, output: Record, given: Record) -> bool:
    output.dist = vertex.dist
    return True
