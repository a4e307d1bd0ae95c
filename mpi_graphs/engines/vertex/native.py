"""Vertex programs running freely on the ranks themselves.

A rank delivers messages between its own vertices at once, and batches the others. No rank waits for another until it
has nothing left to do; then the refutable barrier tells when to call `step`, and when to finish.
"""

from typing import Any

import numpy as np

from mpi_graphs import jit, progress
from mpi_graphs.comm.plain import polls
from mpi_graphs.comm.refutable import IDLE, UNANIMOUS, RefutableBarrier
from mpi_graphs.engines.vertex.packets import sort_by_owner
from mpi_graphs.engines.vertex.program import Job, Outcome, is_true
from mpi_graphs.errors import MpiGraphsError

#: A rank looks for arrivals after sending this many messages, and sends no more while this many batches are stuck.
MESSAGES_PER_TURN = 1 << 14
_MOST_UNFINISHED_BATCHES = 64
_STEPS_PER_MESSAGE = 20

#: The queue's first place and length, the edges that the current message has still to take, and the counts.
_FIRST, _QUEUED, _EDGE, _EDGE_STOP, _SENT, _HEAD = range(6)
init: Any = None
send: Any = None
recv: Any = None
step: Any = None


def run_freely(job: Job) -> Outcome:
    graph, stopwatch = job.graph, job.stopwatch
    jit.expect(_STEPS_PER_MESSAGE * len(graph.targets))
    with RefutableBarrier(graph.comm) as barrier:
        with stopwatch("build"), graph.comm.together():
            rank = _Rank(job, barrier)
        with stopwatch("solve"):
            failure = rank.run()
    with graph.comm.together():
        if failure:
            raise failure
    visits, sent, head = job.vertices["_visits"].copy(), int(rank.cursor[_SENT]), int(rank.cursor[_HEAD])
    counters = {
        "steps": rank.steps,
        "messages": sent,
        "visits": head,
        "max_visits": int(visits.max(initial=0)),
        "token_rounds": barrier.counters["token_rounds"],
        "refuted": barrier.counters["refuted"],
        "bytes_sent": rank.bytes_sent,
    }
    return Outcome(job.outputs(job.vertices), visits, stopwatch, None, counters, None)


class _Rank:
    def __init__(self, job: Job, barrier: RefutableBarrier) -> None:
        self._job, self._barrier, self._graph = job, barrier, job.graph
        #: The message that is being sent, and a blank one.
        self._current = job.program.packets(2, [("_target", job.graph.targets.dtype), ("_weight", "f8")])
        self._packet = self._current.dtype
        self._outbox = np.empty(MESSAGES_PER_TURN, self._packet)
        self._sorted = np.empty_like(self._outbox)
        self.cursor, self.steps, self.bytes_sent = np.zeros(6, np.int64), 0, 0
        self._shared = (job.vertices, job.given, np.empty(job.graph.own_count, np.int64), self.cursor)
        self._sweep, self._send, self._receive = job.program.bind(_sweep, _send_some, _receive_all)
        self._is_stopped = False

    def run(self) -> MpiGraphsError | None:
        """If a handler fails, an empty batch tells the others to stop, and all drain what is in flight."""
        failure = None
        try:
            with self._job.program.running():
                self._run_handlers()
        except MpiGraphsError as error:
            failure, self._is_stopped = error, True
            for rank in range(self._barrier.size):
                self._barrier.send(self._outbox[:0], rank)
        while self._is_stopped and self._barrier.idle(vote=True) != UNANIMOUS:
            self._barrier.receive()
        return failure

    def _run_handlers(self) -> None:
        barrier, stopwatch, is_active, pace = self._barrier, self._job.stopwatch, True, polls()
        self._sweep(*self._shared, True)
        with progress.track("sending messages") as advance:
            while True:
                while arrived := barrier.receive(self._packet):
                    if not len(arrived[1]):
                        self._is_stopped = True
                        return
                    self._receive(*self._shared, arrived[1], self._graph.first_id)
                if barrier.backlog() > _MOST_UNFINISHED_BATCHES:
                    next(pace)
                elif self.cursor[_QUEUED] or self.cursor[_EDGE] < self.cursor[_EDGE_STOP]:
                    advance(self._send_batches())
                    pace = polls()
                else:
                    with stopwatch("waiting"):
                        outcome = barrier.idle(vote=not is_active)
                    if outcome == UNANIMOUS:
                        return
                    if outcome == IDLE:
                        jit.expect(_STEPS_PER_MESSAGE * self._graph.own_count)
                        is_active, self.steps = self._sweep(*self._shared, False), self.steps + 1

    def _send_batches(self) -> int:
        graph, before = self._graph, int(self.cursor[_SENT])
        edges = (graph.offsets, graph.targets, self._job.weights, graph.first_id)
        count = self._send(*self._shared, *edges, self._current, self._outbox)
        starts = sort_by_owner(self._outbox[:count], graph.bounds, self._sorted)
        with self._job.stopwatch("communication"):
            for rank in np.flatnonzero(np.diff(starts)).tolist():
                self._barrier.send(self._sorted[starts[rank] : starts[rank + 1]], rank)
        self.bytes_sent += count * self._packet.itemsize
        jit.expect(_STEPS_PER_MESSAGE * (self.cursor[_SENT] - before))
        return int(self.cursor[_SENT]) - before


@jit.helper
def _enqueue_if_ready(vertex: Any, row: Any, queue: np.ndarray, cursor: np.ndarray) -> None:
    if vertex.ready_to_send and not vertex._queued:
        place = cursor[_FIRST] + cursor[_QUEUED]
        queue[place if place < len(queue) else place - len(queue)] = row
        cursor[_QUEUED] += 1
        vertex._queued = True


@jit.lean_kernel
def _sweep(vertices: np.ndarray, given: np.ndarray, queue: np.ndarray, cursor: np.ndarray, is_first: bool) -> bool:
    """Call `init`, or else `step`, on every vertex. Returns whether any wants to go on."""
    is_active = False
    for row in range(len(vertices)):
        if is_first:
            init(vertices[row], given[0])
        elif is_true(step(vertices[row], given[0])):
            is_active = True
        _enqueue_if_ready(vertices[row], row, queue, cursor)
    return is_active


@jit.lean_kernel
def _receive_all(
    vertices: np.ndarray, given: np.ndarray, queue: np.ndarray, cursor: np.ndarray, packets: np.ndarray, first_id: int
) -> None:
    for i in range(len(packets)):
        row = packets[i]._target - first_id
        if is_true(recv(vertices[row], packets[i], packets[i]._weight, given[0])):
            vertices[row]._visits += 1
            cursor[_HEAD] += 1
        _enqueue_if_ready(vertices[row], row, queue, cursor)


@jit.lean_kernel
def _send_some(
    vertices: np.ndarray,
    given: np.ndarray,
    queue: np.ndarray,
    cursor: np.ndarray,
    offsets: np.ndarray,
    targets: np.ndarray,
    weights: Any,
    first_id: int,
    current: np.ndarray,
    outbox: np.ndarray,
) -> int:
    """Take one turn. Returns the number of packets for other ranks."""
    count = 0
    for _ in range(len(outbox)):
        if cursor[_EDGE] == cursor[_EDGE_STOP]:
            if not cursor[_QUEUED]:
                break
            row = queue[cursor[_FIRST]]
            cursor[_FIRST] = cursor[_FIRST] + 1 if cursor[_FIRST] + 1 < len(queue) else 0
            cursor[_QUEUED] -= 1
            vertices[row]._queued = False
            if vertices[row].ready_to_send:
                current[0] = current[1]
                send(vertices[row], current[0], given[0])
                cursor[_EDGE], cursor[_EDGE_STOP] = offsets[row], offsets[row + 1]
                _enqueue_if_ready(vertices[row], row, queue, cursor)
            continue
        edge = cursor[_EDGE]
        cursor[_EDGE] += 1
        cursor[_SENT] += 1
        row, weight = np.int64(targets[edge]) - first_id, np.float64(1 if weights is None else weights[edge])
        outbox[count] = current[0]  # a copy even for an own vertex, whose handler may write to it
        if 0 <= row < len(vertices):
            if is_true(recv(vertices[row], outbox[count], weight, given[0])):
                vertices[row]._visits += 1
                cursor[_HEAD] += 1
            _enqueue_if_ready(vertices[row], row, queue, cursor)
        else:
            outbox[count]._target, outbox[count]._weight = targets[edge], weight
            count += 1
    return count
