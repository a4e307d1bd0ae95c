"""Vertex programs running freely on the ranks themselves.

A rank delivers messages between its own vertices at once, and batches the others. No rank waits for another until it
has nothing left to do; then the refutable barrier tells when to call `step`, and when to finish.
"""

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.refutable import IDLE, UNANIMOUS, RefutableBarrier
from mpi_graphs.comm.waiting import polls
from mpi_graphs.engines.vertex.program import Outcome, VertexJob
from mpi_graphs.engines.vertex.worklist import Worklist
from mpi_graphs.errors import MpiGraphsError
from mpi_graphs.hardware.platform import Platform

#: A rank looks for arrivals after sending this many messages, and sends no more while this many batches are stuck.
MESSAGES_PER_TURN = 1 << 14
_MOST_UNFINISHED_BATCHES = 64


def run_freely(job: VertexJob, platform: Platform) -> Outcome:
    graph, stopwatch = job.graph, job.stopwatch
    with stopwatch("build"):
        job.lend_edges(job.vertices)
    with RefutableBarrier(graph.comm) as barrier:
        with stopwatch("build"), graph.comm.together():
            rank = _Rank(job, barrier)
        with stopwatch("solve"):
            failure = rank.run()
    with graph.comm.together():
        if failure:
            raise failure
    counters = {
        "steps": rank.steps,
        **rank.worklist.counters(),
        "token_rounds": barrier.counters["token_rounds"],
        "refuted": barrier.counters["refuted"],
        "bytes_sent": rank.bytes_sent,
    }
    return Outcome(job.outputs(job.vertices), job.vertices["_visits"].copy(), stopwatch, None, counters, None)


class _Rank:
    def __init__(self, job: VertexJob, barrier: RefutableBarrier) -> None:
        self._job, self._barrier = job, barrier
        self.worklist = Worklist(job, MESSAGES_PER_TURN)
        self.steps = self.bytes_sent = 0
        self._is_stopped = False

    def run(self) -> MpiGraphsError | None:
        """Run the program, and return any failure. An empty batch then stops the others, and all drain the messages."""
        failure = None
        try:
            with self._job.program.running():
                self._run_handlers()
        except MpiGraphsError as error:
            failure, self._is_stopped = error, True
            for rank in range(self._barrier.size):
                self._barrier.send(np.empty(0, np.uint8), rank)
        while self._is_stopped and self._barrier.idle(vote=True) != UNANIMOUS:
            self._barrier.receive()
        return failure

    def _run_handlers(self) -> None:
        barrier, stopwatch = self._barrier, self._job.stopwatch
        is_active, pace = True, polls()
        self.worklist.sweep(is_first=True)
        with progress.track("sending messages") as advance:
            while True:
                while arrived := barrier.receive(self.worklist.packet):
                    _, packets = arrived
                    if not len(packets):
                        self._is_stopped = True
                        return
                    self.worklist.receive(packets)
                if barrier.backlog() > _MOST_UNFINISHED_BATCHES:
                    next(pace)
                elif self.worklist.has_work:
                    advance(self._send_batches())
                    pace = polls()
                else:
                    with stopwatch("waiting"):
                        outcome = barrier.idle(vote=not is_active)
                    if outcome == UNANIMOUS:
                        return
                    if outcome == IDLE:
                        self._job.update_totals(self._job.vertices)
                        is_active = self.worklist.sweep(is_first=False)
                        self.steps += 1

    def _send_batches(self) -> int:
        turn = self.worklist.take_turn()
        with self._job.stopwatch("communication"):
            for rank, packets in turn.batches:
                self._barrier.send(packets, rank)
                self.bytes_sent += packets.nbytes
        return turn.messages
