"""The cluster's hardware barrier: Safra's rules with one machine for each FPGA, in virtual time."""

from typing import NamedTuple

import numpy as np

from mpi_graphs.comm.refutable.rules import RELEASE, Machine, Master, Reply
from mpi_graphs.engines.vertex.poets.state import ACTIVE, BUSY_UNTIL, NEVER, RECEIVED, SENDERS, SENT, WAKE


class Release(NamedTuple):
    outcome: int
    #: For each FPGA: when its threads leave the barrier, and when they may send again.
    released_at: np.ndarray
    enabled_at: np.ndarray


class Termination:
    """Every rank follows all the machines, from the status rows that the FPGAs publish after each window."""

    def __init__(self, flights: np.ndarray) -> None:
        self._flights, self._machines = flights, [Machine() for _ in flights]
        self.master = Master(len(flights))
        #: For each FPGA, the tokens that it sent back black.
        self.black_tokens = np.zeros(len(flights), np.int64)
        #: From the end of the last handler, or of the barrier before, until all may send again; summed.
        self.barrier_cycles = 0
        self._counted = [(0, 0)] * len(flights)
        self._last_reply = self._enabled = 0
        self._token_at = self._send_signal()

    def advance(self, status: np.ndarray, until: int) -> Release | None:
        """Follow the tokens while nothing else happens, which is before `until`."""
        while True:
            sampled_at = np.maximum(self._token_at, status[:, BUSY_UNTIL])
            is_passive = (sampled_at < np.minimum(status[:, WAKE], until)) & (status[:, SENDERS] == 0)
            if not is_passive.any():
                return None
            for fpga in np.flatnonzero(is_passive).tolist():
                following = self._reply(fpga, self._sample(fpga, status[fpga].tolist()), sampled_at[fpga])
                self._token_at[fpga] = NEVER
            if following is None:
                return None
            if following == RELEASE:
                release = Release(self.master.signal.outcome, self._send_signal(), self._send_signal())
                began, self._enabled = max(status[:, BUSY_UNTIL].max(), self._enabled), release.enabled_at.max()
                self.barrier_cycles += int(self._enabled - began)
                self._token_at = self._send_signal()
                return release
            self._token_at = self._send_signal()

    def _sample(self, fpga: int, row: list[int]) -> Reply:
        machine, (sent, received) = self._machines[fpga], self._counted[fpga]
        machine.on_send(row[SENT] - sent)
        if row[RECEIVED] > received:
            machine.on_receive(row[RECEIVED] - received)
        self._counted[fpga] = row[SENT], row[RECEIVED]
        self.black_tokens[fpga] += machine.black
        token = machine.on_passive(vote=not row[ACTIVE])
        assert token is not None
        return token

    def _send_signal(self) -> np.ndarray:
        """Returns when it reaches each FPGA. A release and an enable are acknowledged at once."""
        signal, arrivals = self.master.signal, self._last_reply + self._flights
        for fpga, machine in enumerate(self._machines):
            if (reply := machine.on_signal(signal)) is not None:
                self._reply(fpga, reply, arrivals[fpga])
        return arrivals

    def _reply(self, fpga: int, reply: Reply, time: int) -> int | None:
        """The phase that follows, if this was the last reply."""
        self._last_reply = max(self._last_reply, int(time + self._flights[fpga]))
        signal = self.master.on_reply(reply)
        return None if signal is None else signal.phase
