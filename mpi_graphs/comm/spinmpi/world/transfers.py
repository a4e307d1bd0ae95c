"""The calls between two ranks of a communicator."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from mpi_graphs.comm.mpi import MPI
from mpi_graphs.comm.spinmpi.wire import BufferSpec
from mpi_graphs.comm.spinmpi.world import buffers
from mpi_graphs.comm.spinmpi.world.endpoint import Operation, SendMode
from mpi_graphs.comm.spinmpi.world.matching import ANY, WORLD, Envelope, Pattern
from mpi_graphs.comm.spinmpi.world.process import Process
from mpi_graphs.comm.spinmpi.world.requests import Pending, Request
from mpi_graphs.comm.spinmpi.world.stand_in_type import StandInType
from mpi_graphs.errors import InputError

ANY_SOURCE, ANY_TAG = MPI.ANY_SOURCE, MPI.ANY_TAG


def pickled(item: object) -> np.ndarray:
    return np.frombuffer(MPI.pickle.dumps(item), np.uint8)


class MatchedMessage(metaclass=StandInType):
    """The stand-in for `MPI.Message`: one that a probe has matched. `begin` starts to receive it."""

    real = MPI.Message

    def __init__(self, begin: Callable[[np.ndarray | None, str], Request] | None = None) -> None:
        self._begin = begin

    def __bool__(self) -> bool:
        return self._begin is not None

    def __eq__(self, other: object) -> bool:
        return self is other or (other is MPI.MESSAGE_NULL and not self)

    __hash__ = object.__hash__

    def Recv(self, buf: BufferSpec, status: MPI.Status | None = None) -> None:
        self._receive(buffers.whole(buf), "Mrecv").wait(status)

    def recv(self, status: MPI.Status | None = None) -> Any:
        return self._receive(None, "mrecv").wait(status)

    def Irecv(self, buf: BufferSpec) -> Request:
        return self._receive(buffers.whole(buf), "Imrecv")

    def irecv(self) -> Request:
        return self._receive(None, "imrecv")

    Probe, probe, Iprobe, iprobe = (
        staticmethod(lambda comm, *arguments, _name=name, **options: getattr(comm, _name)(*arguments, **options))
        for name in ("Mprobe", "mprobe", "Improbe", "improbe")
    )

    def _receive(self, room: np.ndarray | None, call: str) -> Request:
        begin, self._begin = self._begin, None
        if begin is None:
            raise ValueError("this message has been received already")
        return begin(room, call)


class Transfers:
    """`members` are the world's ranks, in this communicator's order."""

    def __init__(self, process: Process, members: Sequence[int], context: Hashable) -> None:
        self.process, self._endpoint = process, process.endpoint
        self._members, self._context = members, context
        self.rank, self.size = members.index(process.spin.rank), len(members)

    def Send(self, buf: BufferSpec, dest: int, tag: int = 0) -> None:
        self._send(buffers.whole(buf), dest, tag, "Send", "blocking").wait()

    def send(self, obj: object, dest: int, tag: int = 0) -> None:
        self._send(pickled(obj), dest, tag, "send", "blocking").wait()

    Ssend, ssend = Send, send

    def Isend(self, buf: BufferSpec, dest: int, tag: int = 0) -> Request:
        return self._send(buffers.whole(buf), dest, tag, self.process.compose("Isend"), "buffered")

    def isend(self, obj: object, dest: int, tag: int = 0) -> Request:
        return self._send(pickled(obj), dest, tag, self.process.compose("isend"), "buffered")

    def Issend(self, buf: BufferSpec, dest: int, tag: int = 0) -> Request:
        return self._send(buffers.whole(buf), dest, tag, self.process.compose("Issend"), "acknowledged")

    def issend(self, obj: object, dest: int, tag: int = 0) -> Request:
        return self._send(pickled(obj), dest, tag, self.process.compose("issend"), "acknowledged")

    def Recv(
        self, buf: BufferSpec, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: MPI.Status | None = None
    ) -> None:
        self._receive(buffers.whole(buf), source, tag, "Recv", is_blocking=True).wait(status)

    def recv(
        self, buf: BufferSpec = None, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: MPI.Status | None = None
    ) -> Any:
        return self._receive(None, source, tag, "recv", is_blocking=True).wait(status)

    def Irecv(self, buf: BufferSpec, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Request:
        return self._receive(buffers.whole(buf), source, tag, self.process.compose("Irecv"))

    def irecv(self, buf: BufferSpec = None, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Request:
        return self._receive(None, source, tag, self.process.compose("irecv"))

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
        return self._probe(source, tag, status, "Probe")[0]

    def Iprobe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: MPI.Status | None = None) -> bool:
        return self._probe(source, tag, status, "Iprobe")[0]

    def Mprobe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: MPI.Status | None = None) -> MatchedMessage:
        return self._claim(self._probe(source, tag, status, "Mprobe")[1])

    def Improbe(
        self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: MPI.Status | None = None
    ) -> MatchedMessage | None:
        is_there, envelope = self._probe(source, tag, status, "Improbe")
        return self._claim(envelope) if is_there else None

    probe, iprobe, mprobe, improbe = Probe, Iprobe, Mprobe, Improbe

    def _probe(self, source: int, tag: int, status: MPI.Status | None, call: str) -> tuple[bool, Envelope | None]:
        """Tell whether a message is there, and which. One from `PROC_NULL` always is, and has no envelope."""
        pattern, doing = self._pattern(source, tag, self.process.compose(call))
        find = self._endpoint.probe_now if call.startswith("I") else self._endpoint.probe
        envelope = find(pattern, doing) if pattern else None
        if pattern and not envelope:
            return False, None
        self._report(status, envelope)
        return True, envelope

    def _claim(self, envelope: Envelope | None) -> MatchedMessage:
        def begin(room: np.ndarray | None, call: str) -> Request:
            operation = envelope and self._endpoint.receive_claimed(room, envelope, call.lower() == "mrecv")
            return self._receiving(operation, room, call)

        if envelope:
            self._endpoint.claim(envelope)
        return MatchedMessage(begin)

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
        receiving = self._receive(room, source, recvtag, self.process.compose(call))
        self._send(data, dest, sendtag, call, "blocking").wait()
        return receiving.wait(status)

    def _send(self, data: np.ndarray, dest: int, tag: int, call: str, mode: SendMode) -> Request:
        if dest == MPI.PROC_NULL:
            return Request(Pending(self._endpoint, None, call, lambda status: None))
        self._check_rank(dest, call)
        if tag < 0:
            raise InputError(f"{call}: a tag cannot be negative")
        if tag:
            self.process.compose("tags")
        if not len(data):
            self.process.compose("empty Send")
        sends_tag = tag != 0 or self._context != WORLD
        sends_length = call.islower()  # mpi4py's calls in lower case send pickles
        endpoint, receiver = self._endpoint, self._members[dest]
        operation = endpoint.send(data, receiver, self._context, tag, sends_tag + sends_length, mode)
        doing = f"{call} to rank {receiver}"
        if tag:
            doing += f" with tag {tag}"
        return Request(Pending(endpoint, operation, doing, lambda status: endpoint.complete(operation, doing)))

    def _receive(self, room: np.ndarray | None, source: int, tag: int, call: str, is_blocking: bool = False) -> Request:
        pattern, doing = self._pattern(source, tag, call)
        return self._receiving(self._endpoint.receive(room, pattern, is_blocking) if pattern else None, room, doing)

    def _receiving(self, operation: Operation | None, room: np.ndarray | None, doing: str) -> Request:
        def conclude(status: MPI.Status | None) -> Any:
            if operation:
                self._endpoint.complete(operation, doing)
            envelope = operation.envelope if operation else None
            self._report(status, envelope)
            if envelope and room is None:
                return self.process.watched(MPI.pickle.loads(envelope.data))
            return None

        return Request(Pending(self._endpoint, operation, doing, conclude))

    def _pattern(self, source: int, tag: int, call: str) -> tuple[Pattern | None, str]:
        """None for `PROC_NULL`; and how a report of a deadlock names the call."""
        if source == MPI.PROC_NULL:
            return None, call
        if source == ANY_SOURCE:
            self.process.compose("ANY_SOURCE")
            sender, doing = ANY, f"{call} from any rank"
        else:
            self._check_rank(source, call)
            sender, doing = self._members[source], f"{call} from rank {self._members[source]}"
        pattern = Pattern(sender, self._context, ANY if tag == ANY_TAG else tag, self._endpoint.now)
        return pattern, doing if tag == ANY_TAG else f"{doing} with tag {tag}"

    def _report(self, status: MPI.Status | None, envelope: Envelope | None) -> None:
        if status is not None:
            status.source = self._members.index(envelope.source) if envelope else MPI.PROC_NULL
            status.tag = envelope.tag if envelope else ANY_TAG
            status.Set_elements(MPI.BYTE, len(envelope.data) if envelope else 0)

    def _check_rank(self, rank: int, call: str) -> None:
        if not 0 <= rank < self.size:
            raise InputError(f"{call}: there is no rank {rank} among {self.size}")
