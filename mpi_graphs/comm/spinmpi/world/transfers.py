"""The calls between two ranks."""

from collections import Counter
from typing import Any, NoReturn

import numpy as np
from mpi4py import MPI

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi.shim import SpinComm
from mpi_graphs.comm.spinmpi.world import buffers
from mpi_graphs.comm.spinmpi.world.meetings import Halt, Meetings
from mpi_graphs.errors import InputError


def word(value: int = 0) -> np.ndarray:
    """A tag or a length, as it travels on the board."""
    return np.array([value], np.uint32)


def pickled(item: Any) -> np.ndarray:
    return np.frombuffer(MPI.pickle.dumps(item), np.uint8)


class Transfers:
    def __init__(self, spin: SpinComm, host: Communicator, is_strict: bool) -> None:
        self.rank, self.size = spin.rank, spin.size
        self._spin, self._host, self._is_strict, self._meetings = spin, host, is_strict, Meetings(host)
        #: How often this rank used each call that SpinMPI lacks.
        self._composed: Counter[str] = Counter()

    def Send(self, buf: Any, dest: int, tag: int = 0) -> None:
        self._send(buffers.whole(buf), dest, tag, "Send")

    def Recv(self, buf: Any, source: int = MPI.ANY_SOURCE, tag: int = MPI.ANY_TAG, status: Any = None) -> None:
        self._receive(buffers.whole(buf), source, tag, status, "Recv")

    def send(self, obj: Any, dest: int, tag: int = 0) -> None:
        self._send(pickled(obj), dest, tag, "send")

    def recv(self, buf: Any = None, source: int = MPI.ANY_SOURCE, tag: int = MPI.ANY_TAG, status: Any = None) -> Any:
        data = self._receive(None, source, tag, status, "recv")
        return None if source == MPI.PROC_NULL else MPI.pickle.loads(data)

    Ssend, ssend = Send, send

    def Sendrecv(
        self,
        sendbuf: Any,
        dest: int,
        sendtag: int = 0,
        recvbuf: Any = None,
        source: int = MPI.ANY_SOURCE,
        recvtag: int = MPI.ANY_TAG,
        status: Any = None,
    ) -> None:
        self._swap(buffers.whole(sendbuf), dest, sendtag, buffers.whole(recvbuf), source, recvtag, status, "Sendrecv")

    def sendrecv(
        self,
        sendobj: Any,
        dest: int,
        sendtag: int = 0,
        recvbuf: Any = None,
        source: int = MPI.ANY_SOURCE,
        recvtag: int = MPI.ANY_TAG,
        status: Any = None,
    ) -> Any:
        data = self._swap(pickled(sendobj), dest, sendtag, None, source, recvtag, status, "sendrecv")
        return None if source == MPI.PROC_NULL else MPI.pickle.loads(data)

    def _swap(
        self, data: np.ndarray, dest: int, sendtag: int, room: Any, source: int, recvtag: int, status: Any, call: str
    ) -> np.ndarray:
        """A rank sends first if it has 0 in the lowest bit in which it differs from `dest`. In any cycle of ranks
        some then send first and some receive first, so that synchronous sends cannot lock."""
        self._compose(call)
        if dest == source == self.rank:
            room = np.empty_like(data) if room is None else room[: len(data)]
            self._spin.copy(data, room)
            _report(status, source, sendtag, len(data))
            return room
        differing = self.rank ^ dest
        sends_first = not self.rank & differing & -differing
        if sends_first:
            self._send(data, dest, sendtag, call)
        received = self._receive(room, source, recvtag, status, call)
        if not sends_first:
            self._send(data, dest, sendtag, call)
        return received

    def _send(self, data: np.ndarray, dest: int, tag: int, call: str) -> None:
        if dest == MPI.PROC_NULL:
            return
        self._check_rank(dest, call)
        if tag:
            self._compose("tags")
        self._meetings.tell(dest, "send", (tag, len(data), call.islower()))
        self._meetings.hear(dest, "ready", f"{call} to rank {dest}" + f" with tag {tag}" * bool(tag))
        for each in [word(tag)] * bool(tag) + [word(len(data))] * call.islower() + [data]:
            self._spin.Send(each, dest)

    def _receive(self, room: np.ndarray | None, source: int, tag: int, status: Any, call: str) -> np.ndarray:
        if source == MPI.PROC_NULL:
            _report(status, source, MPI.ANY_TAG, 0)
            return np.empty(0, np.uint8)
        if source == MPI.ANY_SOURCE:
            self._refuse(f"{call} from ANY_SOURCE")
        self._check_rank(source, call)
        doing = f"{call} from rank {source}" + f" with tag {tag}" * (tag != MPI.ANY_TAG)
        sent_tag, size, has_length = self._meetings.hear(source, "send", doing)
        if tag not in (MPI.ANY_TAG, sent_tag):
            self._meetings.wait_in_vain(doing)
        if room is not None and size > len(room):
            raise InputError(f"rank {source} sends {size} bytes, and {call} has room for {len(room)}")
        room = np.empty(size, np.uint8) if room is None else room[:size]
        self._meetings.tell(source, "ready")
        for each in [word()] * (bool(sent_tag) + has_length) + [room]:
            self._spin.Recv(each, source)
        _report(status, source, sent_tag, size)
        return room

    def _check_rank(self, rank: int, call: str) -> None:
        if not 0 <= rank < self.size:
            raise InputError(f"{call}: there is no rank {rank} among {self.size}")

    def _compose(self, call: str) -> None:
        if self._is_strict:
            raise Halt(InputError(f"SpinMPI has no {call}; without --strict it is composed from the calls that it has"))
        self._composed[call] += 1

    def _refuse(self, what: str) -> NoReturn:
        raise Halt(InputError(f"SpinMPI has no {what}, so its cost cannot be modelled"))


def _report(status: Any, source: int, tag: int, size: int) -> None:
    if status is not None:
        status.source, status.tag = source, tag
        status.Set_elements(MPI.BYTE, size)
