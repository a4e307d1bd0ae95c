"""Asynchronous messages between ranks, and a barrier that any of them refutes."""

from __future__ import annotations

import time
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_graphs.comm import plain
from mpi_graphs.comm.link import Link
from mpi_graphs.comm.plain import ROOT, Communicator, as_bytes, communicator
from mpi_graphs.comm.refutable.rules import DETECT, ENABLE, REFUTED, Machine, Master, Reply, Signal
from mpi_graphs.errors import InputError

if TYPE_CHECKING:
    from mpi4py import MPI

#: A long message's first piece goes as `_DATA`, and the others as `_MORE`. Only its last piece is short, or empty.
_DATA, _SIGNAL, _REPLY, _MORE = range(4)


class RefutableBarrier:
    """A barrier with a Safra machine on each rank, and rank 0 as master too. Creating and closing are collective.

    >>> with RefutableBarrier() as barrier:
    ...     barrier.send(np.arange(3), (barrier.rank + 1) % barrier.size)
    ...     while barrier.idle() == REFUTED:
    ...         print(barrier.receive(np.int64)[1])
    [0 1 2]
    """

    def __init__(self, comm: MPI.Intracomm | Communicator | None = None) -> None:
        from mpi_graphs.comm.mpi import MPI

        host = communicator(comm)
        self._mpi, self._status = host.duplicate(), MPI.Status()
        self._link = Link(self._mpi, host.doorbell)
        self.rank, self.size = self._mpi.rank, self._mpi.size
        #: This rank's `token_rounds` and `refuted` calls of `idle`, and on the master the `failed_rounds`.
        self.counters: Counter[str] = Counter()
        self._machine = Machine()
        self._master = Master(self.size) if self.rank == ROOT else None
        self._is_detecting = self._are_tokens_due = False

    def __enter__(self) -> RefutableBarrier:
        return self

    def __exit__(self, *exception: object) -> None:
        if exception[0] is None:
            return self.close()
        self._link.abandon_sends()
        self._mpi.Free()

    def close(self) -> None:
        """Finish the sends and free the communicator. Call it once `idle` has released all, with nothing sent since."""
        self._link.flush()
        self._mpi.Free()

    def send(self, message: np.ndarray | bytes, rank: int) -> None:
        """Send a copy of an array, without waiting."""
        if not 0 <= rank < self.size:
            raise InputError(f"there is no rank {rank} among {self.size}")
        self._machine.on_send()
        data = memoryview(message) if isinstance(message, bytes) else as_bytes(np.array(message, order="C"))
        most = plain.MAX_MESSAGE_BYTES
        for start in range(0, len(data) + 1, most):
            self._post(data[start : start + most], rank, _MORE if start else _DATA)

    def receive(self, dtype: np.typing.DTypeLike = np.uint8) -> tuple[int, np.ndarray] | None:
        """The sender and the content of a waiting message, if there is one."""
        arrived = self._take(_DATA)
        if arrived is None:
            return None
        sender, first = arrived
        pieces = [first]
        while len(pieces[-1]) == plain.MAX_MESSAGE_BYTES:
            pieces.append(self._content(self._mpi.Mprobe(sender, _MORE, self._status)))
        self._machine.on_receive()
        whole = np.concatenate(pieces) if len(pieces) > 1 else first
        return sender, whole.view(dtype)

    def backlog(self) -> int:
        """How many sends are not yet complete. A rank that sends faster than others receive can pause on it."""
        return self._link.backlog()

    def idle(self, vote: bool = False, patience: float | None = None) -> int:
        """Block until a message is waiting (0), or until every rank is in this call and no message is in flight:
        then 2 if all voted true, and else 1. It returns only once sending is enabled again.

        After `patience` seconds it raises `TimeoutError`, and the barrier is of no more use."""
        machine = self._machine
        pace = self._link.polls()
        began = time.monotonic()
        if self._master and not self._is_detecting:
            self._is_detecting = self._are_tokens_due = True
        while machine.outcome == REFUTED or not machine.may_send or self._is_detecting:
            has_mail = self._mpi.Iprobe(status=self._status)
            if has_mail and machine.outcome == REFUTED and self._is_data_waiting():
                self.counters["refuted"] += 1
                return REFUTED
            if self._are_tokens_due:
                self._are_tokens_due = False
                self._announce(Signal(DETECT))
            if has_mail and self._follow_rules(vote):
                pace = self._link.polls()
            if patience is not None and time.monotonic() > began + patience:
                raise TimeoutError
            next(pace)
        outcome, machine.outcome = machine.outcome, REFUTED
        return outcome

    def _is_data_waiting(self) -> bool:
        """Tell whether a data message is waiting. Call it after a probe has found some message."""
        return self._status.tag == _DATA or self._mpi.Iprobe(tag=_DATA)

    def _follow_rules(self, vote: bool) -> bool:
        """Handle the control messages that have come, as a passive machine. Returns whether there were any."""
        had_signal = self._answer_signal(vote)
        had_reply = self._master is not None and self._weigh_reply(self._master)
        return had_signal or had_reply

    def _answer_signal(self, vote: bool) -> bool:
        machine = self._machine
        is_released = machine.outcome and machine.may_send
        if is_released or not (fields := self._take_numbers(_SIGNAL)):
            return False
        reply = machine.on_signal(Signal(*fields))
        if token := machine.on_passive(vote):
            self.counters["token_rounds"] += 1
        self._post(as_bytes(np.array(token or reply, np.int64)), ROOT, _REPLY)
        return True

    def _weigh_reply(self, master: Master) -> bool:
        if not (fields := self._take_numbers(_REPLY)):
            return False
        answered = master.signal
        following = master.on_reply(Reply(*fields))
        self.counters["failed_rounds"] = master.refutations
        if following and (answered.phase, following.phase) == (ENABLE, DETECT):
            self._is_detecting = False  # the next tokens go out with the next call, so that none is left at the end
        elif following and following.phase == DETECT:
            self._are_tokens_due = True
        elif following:
            self._announce(following)
        return True

    def _take_numbers(self, tag: int) -> list[Any] | None:
        arrived = self._take(tag)
        return None if arrived is None else arrived[1].view(np.int64).tolist()

    def _announce(self, signal: Signal) -> None:
        for rank in range(self.size):
            self._post(as_bytes(np.array(signal, np.int64)), rank, _SIGNAL)

    def _post(self, data: np.ndarray | memoryview, rank: int, tag: int) -> None:
        self._link.post(data, rank, tag)
        self.backlog()

    def _take(self, tag: int) -> tuple[int, np.ndarray] | None:
        message = self._mpi.Improbe(tag=tag, status=self._status)
        return None if message is None else (self._status.source, self._content(message))

    def _content(self, probed: MPI.Message) -> np.ndarray:
        data = np.empty(self._status.count, np.uint8)
        probed.Recv(data)
        return data
