"""The cluster's hardware barrier: Safra's rules with one machine for each FPGA, in virtual time.

In Tinsel's idle detector any activity turns an FPGA black, not only a message. So the first round of tokens after the
start, and after each release, always fails.
"""

from typing import Any

import numpy as np

from mpi_graphs.comm.refutable import rules
from mpi_graphs.comm.refutable.rules import REFUTED, Reply
from mpi_graphs.engines.vertex.poets.state import ACTIVE, BUSY_UNTIL, RECEIVED, SENDERS, SENT, WAKE, Barrier
from mpi_graphs.engines.vertex.records import record_type
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.records import Record

#: With the fields of `rules.Machine`, so that its methods work on these records: the messages that it has counted, the
#: flights from the master and back, and when its token arrives, its threads leave the barrier and they may send again.
_MACHINE = record_type(
    [(name, "i8") for name in ("balance", "sent", "received", "black_tokens", "flight_out", "flight_back")]
    + [(name, "i8") for name in ("token_at", "released_at", "enabled_at")]
    + [("black", "?"), ("holds_token", "?")]
)
#: The tokens that are back, joined, and the time of the last reply. `cycles` sums the barriers, each from the end of
#: the last handler, or of the barrier before, until all may send again.
_MASTER = record_type(
    [(name, "i8") for name in ("balance", "tokens_out", "last_reply", "enabled_at", "cycles")]
    + [(name, "i8") for name in ("token_rounds", "refutations")]
    + [("black", "?"), ("vote", "?")]
)
_on_send: Any = jit.helper(rules.Machine.on_send)
_on_receive: Any = jit.helper(rules.Machine.on_receive)
_on_passive: Any = jit.helper(rules.Machine.on_passive)
_verdict = jit.helper(rules.verdict)


def first_barrier(flights_out: np.ndarray, flights_back: np.ndarray, totalling: int = 0) -> Barrier:
    barrier = Barrier(np.zeros(len(flights_out), _MACHINE), np.zeros(1, _MASTER), totalling)
    barrier.machines["flight_out"], barrier.machines["flight_back"] = flights_out, flights_back
    barrier.machines["black"] = True
    _send_tokens(barrier)
    return barrier


@jit.helper
def follow_tokens(barrier: Barrier, status: np.ndarray, until: int) -> int:
    """Pass tokens before `until`, while nothing else happens. Return the outcome of a release, or else `REFUTED`."""
    master = barrier.master[0]
    while True:
        for fpga in range(len(status)):
            machine, row = barrier.machines[fpga], status[fpga]
            passive_at = max(machine.token_at, row[BUSY_UNTIL])
            if machine.holds_token and passive_at < min(row[WAKE], until) and not row[SENDERS]:
                _return_token(master, machine, row, passive_at)
        if master.tokens_out:
            return REFUTED
        master.token_rounds += 1
        outcome = _verdict(Reply(master.balance, master.black, master.vote))
        if outcome != REFUTED:
            _release(barrier, status)
            _send_tokens(barrier)
            return outcome
        master.refutations += 1
        _send_tokens(barrier)


@jit.helper
def _send_tokens(barrier: Barrier) -> None:
    master = barrier.master[0]
    master.balance, master.black, master.vote = 0, False, True
    master.tokens_out = len(barrier.machines)
    for machine in barrier.machines:
        machine.holds_token, machine.token_at = True, master.last_reply + machine.flight_out


@jit.helper
def _return_token(master: Record, machine: Record, row: np.ndarray, time: int) -> None:
    _on_send(machine, row[SENT] - machine.sent)
    if row[RECEIVED] > machine.received:
        _on_receive(machine, row[RECEIVED] - machine.received)
    machine.sent, machine.received = row[SENT], row[RECEIVED]
    token = _on_passive(machine, not row[ACTIVE])
    machine.black_tokens += token.black
    master.balance += token.balance
    master.black |= token.black
    master.vote &= token.vote
    master.tokens_out -= 1
    master.last_reply = max(master.last_reply, time + machine.flight_back)


@jit.helper
def _release(barrier: Barrier, status: np.ndarray) -> None:
    """Release the FPGAs, then enable their sending: two more round trips, which each acknowledges at once."""
    master = barrier.master[0]
    master.last_reply += barrier.totalling
    round_trip, began = 0, master.enabled_at
    for fpga in range(len(status)):
        round_trip = max(round_trip, barrier.machines[fpga].flight_out + barrier.machines[fpga].flight_back)
        began = max(began, status[fpga, BUSY_UNTIL])
    for machine in barrier.machines:
        machine.released_at = master.last_reply + machine.flight_out
        machine.enabled_at = machine.released_at + round_trip
        machine.black = True
        master.enabled_at = max(master.enabled_at, machine.enabled_at)
    master.last_reply += 2 * round_trip
    master.cycles += master.enabled_at - began
