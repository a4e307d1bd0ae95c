"""Safra's termination detection in a star, and the barrier's release (Rafiev et al. 2022, sections 3.1.1 to 3.1.3).

A pure state machine, with no messages and no clock. The master sends one signal to every machine and collects a reply
from each. There are three such phases: detect (repeated until it succeeds), release, and enable.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

#: What `idle` returns: a message is waiting; all are idle; all are idle and voted true.
REFUTED, IDLE, UNANIMOUS = range(3)
DETECT, RELEASE, ENABLE = range(3)


class Signal(NamedTuple):
    phase: int
    outcome: int = REFUTED


class Reply(NamedTuple):
    """The returning token. In the other phases it is a bare acknowledgement."""

    balance: int = 0
    black: bool = False
    vote: bool = True


def joined(tokens: Sequence[Reply]) -> Reply:
    """One token for several machines."""
    balances, colours, votes = zip(*tokens, strict=True)
    return Reply(sum(balances), any(colours), all(votes))


def verdict(token: Reply) -> int:
    """Return the barrier's outcome, given the joined token of all machines."""
    if token.balance != 0 or token.black:  # rules 4 and 6
        return REFUTED
    return UNANIMOUS if token.vote else IDLE


@dataclass
class Machine:
    balance: int = 0
    black: bool = False
    holds_token: bool = False
    may_send: bool = True
    #: Set by a release, and cleared by whoever takes it.
    outcome: int = REFUTED

    def on_send(self, messages: int = 1) -> None:
        self.balance += messages  # rule 1

    def on_receive(self, messages: int = 1) -> None:
        self.balance -= messages  # rule 1
        self.black = True  # rule 5

    def on_passive(self, vote: bool) -> Reply | None:
        """Give up the token, if the machine holds it. It does so only once it is passive (rule 3)."""
        if not self.holds_token:
            return None
        token = Reply(self.balance, self.black, vote)  # rules 3 and 5
        self.holds_token = self.black = False  # rule 7
        return token

    def on_signal(self, signal: Signal) -> Reply | None:
        if signal.phase == DETECT:
            self.holds_token = True
            return None
        if signal.phase == RELEASE:
            self.outcome = signal.outcome
        # Otherwise a released machine could send to one that is not yet released, and refute a finished barrier.
        self.may_send = signal.phase == ENABLE
        return Reply(0, False, True)


class Master:
    """The master, which signals the machines and judges their replies. `signal` is the one that is out with them."""

    def __init__(self, machines: int) -> None:
        self.signal = Signal(DETECT)
        self.token_rounds = self.refutations = self.releases = 0
        self._machines = machines
        self._replies: list[Reply] = []

    def on_reply(self, reply: Reply) -> Signal | None:
        """Take one reply. Once every machine has replied, return the next signal for all of them."""
        self._replies.append(reply)
        if len(self._replies) < self._machines:
            return None
        replies, self._replies = self._replies, []
        if self.signal.phase == DETECT:
            self.signal = self._judge(joined(replies))
        else:
            self.signal = Signal(ENABLE if self.signal.phase == RELEASE else DETECT)
        return self.signal

    def _judge(self, token: Reply) -> Signal:
        self.token_rounds += 1
        if (outcome := verdict(token)) == REFUTED:
            self.refutations += 1
            return Signal(DETECT)
        self.releases += 1
        return Signal(RELEASE, outcome)
