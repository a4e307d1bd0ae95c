"""PageRank as a synchronised vertex program, in the single precision that POETS cores have.

In each step every page sends its share along its edges. POETS has no global sum, so where the run needs one (the
dangling rank, the residual), *collectors* are added to the graph: a tree that sums what the pages send, and a tree that
hands the sums back. Both do their work within the step.
"""

import numpy as np

from mpi_graphs.kernels.records import Record

ZERO, ONE = np.float32(0), np.float32(1)


class Given:
    damping: np.float32
    tolerance: np.float32  # negative for a fixed number of iterations
    most_iterations: np.int32
    first_value: np.float32
    spreads: bool
    stops_when_stalled: bool


class State:
    value: np.float32
    inflow: np.float32
    teleport: np.float32
    share_factor: np.float32  # 0 for a page with no way out
    change: np.float32
    dangling_mass: np.float32
    residual: np.float32
    iterations: np.int32
    children: np.int16  # 0 for a page
    heard: np.int16


class HostState(State):
    """The state with its sums in double precision, for native, where a hub may add up millions of shares."""

    inflow: float  # type: ignore[assignment]
    change: float  # type: ignore[assignment]
    dangling_mass: float  # type: ignore[assignment]


class Message:
    share: np.float32
    change: np.float32
    dangling_mass: np.float32
    is_total: bool


class Output:
    value: np.float32
    change: np.float32
    iterations: np.int32


def init(vertex: Record, given: Record) -> None:
    vertex.value, vertex.residual = given.first_value, np.inf
    vertex.ready_to_send = vertex.children == 0


def send(vertex: Record, message: Record, given: Record) -> None:
    message.is_total, message.change = vertex.children > 0, vertex.change
    if message.is_total:
        message.dangling_mass = vertex.dangling_mass
        vertex.change, vertex.dangling_mass, vertex.heard = ZERO, ZERO, 0
    else:
        message.share = vertex.value * vertex.share_factor
        message.dangling_mass = vertex.value if given.spreads and vertex.share_factor == 0 else ZERO
    vertex.ready_to_send = False


def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
    if vertex.children:
        vertex.change += message.change
        vertex.dangling_mass += message.dangling_mass
        vertex.heard += 1
        vertex.ready_to_send = vertex.heard == vertex.children
    elif message.is_total:
        has_stalled = given.stops_when_stalled and message.change >= vertex.residual
        vertex.dangling_mass = message.dangling_mass
        if vertex.iterations:
            vertex.residual = ZERO if has_stalled else message.change
    else:
        vertex.inflow += message.share * np.float32(weight)
    return True


def step(vertex: Record, given: Record) -> bool:
    if vertex.children or vertex.residual <= given.tolerance or vertex.iterations == given.most_iterations:
        return False
    jumping = ONE - given.damping + given.damping * vertex.dangling_mass
    value = np.float32(given.damping * vertex.inflow + jumping * vertex.teleport)
    vertex.value, vertex.change, vertex.inflow = value, abs(value - vertex.value), ZERO
    vertex.iterations += 1
    vertex.ready_to_send = vertex.iterations < given.most_iterations
    return vertex.ready_to_send


def finish(vertex: Record, output: Record, given: Record) -> bool:
    output.value, output.change, output.iterations = vertex.value, vertex.change, vertex.iterations
    return True
