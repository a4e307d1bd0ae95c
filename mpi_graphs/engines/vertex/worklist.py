"""A run of vertices and the queue of those that want to send: what a rank on native and a SpiNNaker core both work on.

Messages between its own vertices are delivered at once. The others come out as packets.
"""

from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.engines.vertex.packets import sort_by_owner
from mpi_graphs.engines.vertex.program import VertexJob, is_true
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import Integer
from mpi_graphs.kernels.records import Record

_STEPS_PER_MESSAGE = 20

CURSOR_LENGTH = 7
#: The queue's first place and length, the edges that the current message has still to take, and the counts.
_FIRST, _QUEUED, _EDGE, _EDGE_STOP, SENT, _HEAD, SENDS = range(CURSOR_LENGTH)
#: In the kernels these names stand for the program's handlers.
init: Any = None
send: Any = None
recv: Any = None
step: Any = None
list_of: Any = None


class Turn(NamedTuple):
    #: The edges that messages took.
    messages: int
    #: Each other part that gets any, with its packets. The next turn overwrites them.
    batches: list[tuple[int, np.ndarray]]


class Worklist:
    """That of a rank on native."""

    def __init__(self, job: VertexJob, steps_per_turn: int) -> None:
        self._job, self._edges = job, job.edge_lists()
        self._current = blank_packets(job, 2)
        self.packet = self._current.dtype
        self._outbox = np.empty(steps_per_turn, self.packet)
        self._sorted = np.empty_like(self._outbox)
        self._cursor = np.zeros(CURSOR_LENGTH, np.int64)
        self._shared = (job.vertices, job.given, np.empty(len(job.vertices), np.int64), self._cursor)
        self._sweep, self._send, self._receive = job.program.bind(*_KERNELS)
        jit.expect(_STEPS_PER_MESSAGE * len(job.graph.targets))

    @property
    def has_work(self) -> bool:
        return bool(has_work(self._cursor))

    def sweep(self, is_first: bool) -> bool:
        """Call `init`, or else `step`, on every vertex. Returns whether any wants to go on."""
        if not is_first:
            jit.expect(_STEPS_PER_MESSAGE * len(self._job.vertices))
        return self._sweep(*self._shared, is_first)

    def receive(self, packets: np.ndarray) -> None:
        self._receive(*self._shared, packets, self._job.graph.first_id)

    def take_turn(self) -> Turn:
        graph, before = self._job.graph, self._cursor.copy()
        edges = (*self._edges, graph.first_id, self._job.program.pins)
        count = self._send(*self._shared, *edges, self._current, self._outbox)
        done, batches = (self._cursor - before).tolist(), []
        if count:
            starts = sort_by_owner(self._outbox[:count], graph.bounds, self._sorted)
            owners = np.flatnonzero(starts[1:] != starts[:-1]).tolist()
            batches = [(owner, self._sorted[starts[owner] : starts[owner + 1]]) for owner in owners]
        jit.expect(_STEPS_PER_MESSAGE * done[SENT])
        return Turn(done[SENT], batches)

    def counters(self) -> dict[str, int]:
        return counters_of(self._cursor, self._job.vertices)


def blank_packets(job: VertexJob, count: int) -> np.ndarray:
    """Return blank messages with their envelopes. A worklist has two: the one that is being sent, and a blank one."""
    return job.program.packets(count, [("_target", job.graph.targets.dtype), ("_weight", "f8")])


def counters_of(cursor: np.ndarray, vertices: np.ndarray) -> dict[str, int]:
    most = int(vertices["_visits"].max(initial=0))
    return {"messages": int(cursor[SENT]), "visits": int(cursor[_HEAD]), "max_visits": most}


@jit.helper
def has_work(cursor: np.ndarray) -> bool:
    return cursor[_QUEUED] > 0 or cursor[_EDGE] < cursor[_EDGE_STOP]


@jit.helper
def _enqueue_if_ready(vertex: Record, row: Integer, queue: np.ndarray, cursor: np.ndarray) -> None:
    if vertex.ready_to_send and not vertex._queued:
        place = cursor[_FIRST] + cursor[_QUEUED]
        queue[place if place < len(queue) else place - len(queue)] = row
        cursor[_QUEUED] += 1
        vertex._queued = True


@jit.helper
def _dequeue(vertices: np.ndarray, queue: np.ndarray, cursor: np.ndarray) -> np.int64:
    row = queue[cursor[_FIRST]]
    cursor[_FIRST] = cursor[_FIRST] + 1 if cursor[_FIRST] + 1 < len(queue) else 0
    cursor[_QUEUED] -= 1
    vertices[row]._queued = False
    return row


@jit.helper
def _deliver(vertex: Record, packet: Record, weight: np.float64, given: np.ndarray, cursor: np.ndarray) -> None:
    if is_true(recv(vertex, packet, weight, given[0])):
        vertex._visits += 1
        cursor[_HEAD] += 1


@jit.helper
def sweep(vertices: np.ndarray, given: np.ndarray, queue: np.ndarray, cursor: np.ndarray, is_first: bool) -> bool:
    is_active = False
    for row in range(len(vertices)):
        if is_first:
            init(vertices[row], given[0])
        elif is_true(step(vertices[row], given[0])):
            is_active = True
        _enqueue_if_ready(vertices[row], row, queue, cursor)
    return is_active


@jit.helper
def receive(
    vertices: np.ndarray, given: np.ndarray, queue: np.ndarray, cursor: np.ndarray, packet: Record, first_id: int
) -> None:
    row = packet._target - first_id
    _deliver(vertices[row], packet, packet._weight, given, cursor)
    _enqueue_if_ready(vertices[row], row, queue, cursor)


def _receive_all(
    vertices: np.ndarray, given: np.ndarray, queue: np.ndarray, cursor: np.ndarray, packets: np.ndarray, first_id: int
) -> None:
    for i in range(len(packets)):
        receive(vertices, given, queue, cursor, packets[i], first_id)


@jit.helper
def send_some(
    vertices: np.ndarray,
    given: np.ndarray,
    queue: np.ndarray,
    cursor: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    first_id: int,
    pins: int,
    current: np.ndarray,
    outbox: np.ndarray,
) -> int:
    """Take one turn. Returns the number of packets for other parts."""
    count = 0
    for _ in range(len(outbox)):
        if cursor[_EDGE] == cursor[_EDGE_STOP]:
            if not cursor[_QUEUED]:
                break
            row = _dequeue(vertices, queue, cursor)
            if vertices[row].ready_to_send:
                cursor[SENDS] += 1
                current[0] = current[1]
                chosen = list_of(vertices[row], row, pins)
                cursor[_EDGE], cursor[_EDGE_STOP] = offsets[chosen], offsets[chosen + 1]
                send(vertices[row], current[0], given[0])
                _enqueue_if_ready(vertices[row], row, queue, cursor)
            continue
        edge = cursor[_EDGE]
        cursor[_EDGE] += 1
        cursor[SENT] += 1
        row = np.int64(targets[edge]) - first_id
        weight = np.float64(1 if weights is None else weights[edge])
        outbox[count] = current[0]  # a copy even for an own vertex, whose handler may write to it
        if 0 <= row < len(vertices):
            _deliver(vertices[row], outbox[count], weight, given, cursor)
            _enqueue_if_ready(vertices[row], row, queue, cursor)
        else:
            outbox[count]._target, outbox[count]._weight = targets[edge], weight
            count += 1
    return count


_KERNELS = (jit.lean_kernel(sweep), jit.lean_kernel(send_some), jit.lean_kernel(_receive_all))
