"""What one core runs: it receives first, then sends full chunks, then works, and idles only with nothing left."""

from collections import defaultdict

import numpy as np

from mpi_graphs import progress
from mpi_graphs.comm.refutable import IDLE, UNANIMOUS
from mpi_graphs.comm.spinmpi.posts.letters import Steps
from mpi_graphs.comm.spinmpi.posts.mailbox import Mailbox
from mpi_graphs.engines.vertex.program import VertexJob
from mpi_graphs.engines.vertex.spinnaker.prices import STEPS_PER_TURN, Prices
from mpi_graphs.engines.vertex.worklist import Part, Worklist
from mpi_graphs.errors import MpiGraphsError
from mpi_graphs.hardware.spinnaker.seat import Seat


class Worker:
    """One core's run of a vertex program. The seat's arrays must be placed already."""

    def __init__(self, job: VertexJob, part: Part, prices: Prices, seat: Seat, mailbox: Mailbox) -> None:
        self._job, self._seat, self._mailbox, self._core = job, seat, mailbox, seat.core
        self._worklist, self._vertex_count = Worklist(job, part, STEPS_PER_TURN), len(part.vertices)
        costs, tiers = seat.core.costs, seat.memory.tier
        self._times = {name: costs.work(work, tiers, seat.core.sharers) for name, work in prices.work.items()}
        self._tier = mailbox.inbox_tier = tiers["queues"]
        self._message_bytes = prices.message_bytes
        #: The host's bytes for as many messages as fill a chunk.
        self._chunk_length = max(costs.chunk_bytes // prices.message_bytes, 1) * self._worklist.packet.itemsize
        #: The messages for each other core that do not yet fill a chunk. The oldest outbox comes first.
        self._outboxes: defaultdict[int, bytearray] = defaultdict(bytearray)
        self._steps = 0
        self.failure: MpiGraphsError | None = None

    def run(self, advance: progress.Advance) -> Steps[None]:
        """Run the program. If a handler fails, an empty message stops the others, and all drain what is in flight."""
        try:
            with self._job.program.running():
                has_ended = yield from self._run_handlers(advance)
        except MpiGraphsError as error:
            self.failure, has_ended = error, False
            for rank in range(self._core.context.size):
                self._mailbox.post(b"", rank, self._tier)
        while not has_ended:
            while self._mailbox.take():
                pass
            has_ended = (yield from self._mailbox.idle(vote=True)) == UNANIMOUS
        self._seat.counters.update(steps=self._steps, **self._worklist.counters())

    def _run_handlers(self, advance: progress.Advance) -> Steps[bool]:
        """Run the handlers until the program ends. Return false if another core has failed."""
        mailbox, is_active = self._mailbox, True
        with self._seat.stage("setup"):
            self._sweep("init")
        while True:
            while arrived := mailbox.take():
                _, content = arrived
                if not content:
                    return False
                self._receive(np.frombuffer(content, self._worklist.packet))
            if mailbox.has_unsent:
                yield from mailbox.advance()
            elif self._worklist.has_work:
                advance(self._take_turn())
                yield from mailbox.advance()
            elif self._outboxes:
                oldest = next(iter(self._outboxes))
                self._post(self._outboxes.pop(oldest), oldest)
            else:
                outcome = yield from mailbox.idle(vote=not is_active)
                if outcome == UNANIMOUS:
                    return True
                if outcome == IDLE:
                    is_active = self._sweep("step")
                    self._steps += 1

    def _sweep(self, handler: str) -> bool:
        self._tell_time()
        is_active = self._worklist.sweep(is_first=handler == "init")
        self._charge(handler, **{handler: self._vertex_count})
        return is_active

    def _receive(self, packets: np.ndarray) -> None:
        self._tell_time()
        self._worklist.receive(packets)
        self._charge("recv", unpack=len(packets), recv=len(packets))

    def _take_turn(self) -> int:
        self._tell_time()
        turn = self._worklist.take_turn()
        remote = sum(len(packets) for _, packets in turn.batches)
        self._charge("send", send=turn.sends, edge=turn.messages, pack=remote, recv=turn.messages - remote)
        for rank, packets in turn.batches:
            outbox = self._outboxes[rank]
            outbox += packets.tobytes()
            while len(outbox) >= self._chunk_length:
                self._post(outbox[: self._chunk_length], rank)
                del outbox[: self._chunk_length]
            if not outbox:
                del self._outboxes[rank]
        return turn.messages

    def _post(self, packets: bytearray, rank: int) -> None:
        size = len(packets) // self._worklist.packet.itemsize * self._message_bytes
        self._mailbox.post(bytes(packets), rank, self._tier, size)

    def _tell_time(self) -> None:
        self._job.given["cycle"] = self._core.cycles

    def _charge(self, span: str, **counts: int) -> None:
        start = self._core.clock
        for name, count in counts.items():
            instructions, memory = self._times[name]
            self._core.spend("compute", count * instructions)
            self._core.spend("memory", count * memory)
        self._seat.trace(span, start)
