"""The calls between two ranks of a communicator."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.wire import BufferSpec
from mpi_graphs.comm.spinmpi.world import buffers
from mpi_graphs.comm.spinmpi.world.exchange import SendMode
from mpi_graphs.comm.spinmpi.world.job import Job
from mpi_graphs.comm.spinmpi.world.matching import ANY, WORLD, Envelope, Pattern
from mpi_graphs.comm.spinmpi.world.requests import Operation, Request
from mpi_graphs.errors import InputError

ANY_SOURCE, ANY_TAG = MPI.ANY_SOURCE, MPI.ANY_TAG


def pickled(item: object) -> np.ndarray:
    return np.frombuffer(MPI.pickle.dumps(item), np.uint8)


class Transfers:
    """`members` are the world's ranks, in this communicator's order. `real` is its twin on the host."""

    def __init__(self, job: Job, members: Sequence[int], context: Hashable, real: MPI.Intracomm) -> None:
        self.job, self._exchange = job, job.exchange
        self._members, self._context, self.real = members, context, real
        self.rank, self.size = real.rank, real.size

    def Send(self, buf: BufferSpec, dest: int, tag: int = 0) -> None:
        self._send(buffers.whole(buf), dest, tag, "Send", "blocking").wait()

    def send(self, obj: object, dest: int, tag: int = 0) -> None:
        self._send(pickled(obj), dest, tag, "send", "blocking").wait()

    Ssend, ssend = Send, send

    def Isend(self, buf: BufferSpec, dest: int, tag: int = 0) -> Request:
        return self._send(buffers.whole(buf), dest, tag, self.job.compose("Isend"), "buffered")

    def isend(self, obj: object, dest: int, tag: int = 0) -> Request:
        return self._send(pickled(obj), dest, tag, self.job.compose("isend"), "buffered")

    def Issend(self, buf: BufferSpec, dest: int, tag: int = 0) -> Request:
        return self._send(buffers.whole(buf), dest, tag, self.job.compose("Issend"), "acknowledged")

    def issend(self, obj: object, dest: int, tag: int = 0) -> Request:
        return self._send(pickled(obj), dest, tag, self.job.compose("issend"), "acknowledged")

    def Recv(
        self, buf: BufferSpec, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: MPI.Status | None = None
    ) -> None:
        self._receive(buffers.whole(buf), source, tag, "Recv", is_blocking=True).wait(status)

    def recv(
        self, buf: BufferSpec = None, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: MPI.Status | None = None
    ) -> Any:
        return self._receive(None, source, tag, "recv", is_blocking=True).wait(status)

    def Irecv(self, buf: BufferSpec, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Request:
        return self._receive(buffers.whole(buf), source, tag, self.job.compose("Irecv"))

    def irecv(self, buf: BufferSpec = None, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Request:
        return self._receive(None, source, tag, self.job.compose("irecv"))

    def Sendrecv(
        self,
        sendbuf: BufferSpec,
        dest: int,
        sendtag: int = 0,
        recvbuf: BufferSpec = None,
        source: int = ANY_SOURCE,
        recvtag: int = ANY_TAG,
        status: MPI.Status | None = None,
    ) -> None:
        self._swap(buffers.whole(sendbuf), dest, sendtag, buffers.whole(recvbuf), source, recvtag, status, "Sendrecv")

    def sendrecv(
        self,
        sendobj: object,
        dest: int,
        sendtag: int = 0,
        recvbuf: BufferSpec = None,
        source: int = ANY_SOURCE,
        recvtag: int = ANY_TAG,
        status: MPI.Status | None = None,
    ) -> Any:
        return self._swap(pickled(sendobj), dest, sendtag, None, source, recvtag, status, "sendrecv")

    def Sendrecv_replace(
        self,
        buf: BufferSpec,
        dest: int,
        sendtag: int = 0,
        source: int = ANY_SOURCE,
        recvtag: int = ANY_TAG,
        status: MPI.Status | None = None,
    ) -> None:
        data = buffers.whole(buf)
        self._swap(data.copy(), dest, sendtag, data, source, recvtag, status, "Sendrecv_replace")

    def Probe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: MPI.Status | None = None) -> bool:
        pattern, doing = self._pattern(source, tag, self.job.compose("Probe"))
        self._report(status, self._exchange.probe(pattern, doing) if pattern else None)
        return True

    def Iprobe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: MPI.Status | None = None) -> bool:
        pattern, doing = self._pattern(source, tag, self.job.compose("Iprobe"))
        envelope = self._exchange.probe_now(pattern, doing) if pattern else None
        if pattern and not envelope:
            return False
        self._report(status, envelope)
        return True

    probe, iprobe = Probe, Iprobe

    def _swap(
        self,
        data: np.ndarray,
        dest: int,
        sendtag: int,
        room: np.ndarray | None,
        source: int,
        recvtag: int,
        status: MPI.Status | None,
        call: str,
    ) -> Any:
        """The receive is posted first, so that it cannot lock against any kind of send."""
        receiving = self._receive(room, source, recvtag, self.job.compose(call))
        self._send(data, dest, sendtag, call, "blocking").wait()
        return receiving.wait(status)

    def _send(self, data: np.ndarray, dest: int, tag: int, call: str, mode: SendMode) -> Request:
        if dest == MPI.PROC_NULL:
            return Request(Operation(self._exchange, None, call, lambda status: None))
        self._check_rank(dest, call)
        if tag < 0:
            raise InputError(f"{call}: a tag cannot be negative")
        if tag:
            self.job.compose("tags")
        sends_tag = tag != 0 or self._context != WORLD
        sends_length = call.islower()  # mpi4py's calls in lower case send pickles
        exchange, receiver = self._exchange, self._members[dest]
        passage = exchange.send(data, receiver, self._context, tag, sends_tag + sends_length, mode)
        doing = f"{call} to rank {receiver}"
        if tag:
            doing += f" with tag {tag}"
        return Request(Operation(exchange, passage, doing, lambda status: exchange.complete(passage, doing)))

    def _receive(self, room: np.ndarray | None, source: int, tag: int, call: str, is_blocking: bool = False) -> Request:
        pattern, doing = self._pattern(source, tag, call)
        passage = self._exchange.receive(room, pattern, is_blocking) if pattern else None

        def conclude(status: MPI.Status | None) -> Any:
            if passage:
                self._exchange.complete(passage, doing)
            envelope = passage.envelope if passage else None
            self._report(status, envelope)
            if envelope and room is None:
                return self.job.watched(MPI.pickle.loads(envelope.data))
            return None

        return Request(Operation(self._exchange, passage, doing, conclude))

    def _pattern(self, source: int, tag: int, call: str) -> tuple[Pattern | None, str]:
        """None for `PROC_NULL`; and how a report of a deadlock names the call."""
        if source == MPI.PROC_NULL:
            return None, call
        if source == ANY_SOURCE:
            self.job.compose("ANY_SOURCE")
            sender, doing = ANY, f"{call} from any rank"
        else:
            self._check_rank(source, call)
            sender, doing = self._members[source], f"{call} from rank {self._members[source]}"
        pattern = Pattern(sender, self._context, ANY if tag == ANY_TAG else tag, self._exchange.now)
        return pattern, doing if tag == ANY_TAG else f"{doing} with tag {tag}"

    def _report(self, status: MPI.Status | None, envelope: Envelope | None) -> None:
        if status is not None:
            status.source = self._members.index(envelope.source) if envelope else MPI.PROC_NULL
            status.tag = envelope.tag if envelope else ANY_TAG
            status.Set_elements(MPI.BYTE, len(envelope.data) if envelope else 0)

    def _check_rank(self, rank: int, call: str) -> None:
        if not 0 <= rank < self.size:
            raise InputError(f"{call}: there is no rank {rank} among {self.size}")
