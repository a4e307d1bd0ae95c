"""The rules on a tree of managers, which is our design: the paper's machines form a star.

Tokens go up, and each manager joins its own to those of its reporters. The master's signal comes down in one unlock.
The enabling unlock also brings the next token, and so needs no acknowledgement.
"""

from dataclasses import dataclass
from typing import Any

from mpi_graphs.comm.refutable.rules import DETECT, ENABLE, REFUTED, RELEASE, Machine, Reply, Signal, verdict
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.records import Record

on_send: Any = jit.helper(Machine.on_send)
on_receive: Any = jit.helper(Machine.on_receive)
_on_passive: Any = jit.helper(Machine.on_passive)
_on_signal: Any = jit.helper(Machine.on_signal)
_verdict = jit.helper(verdict)


@dataclass
class Node(Machine):
    """A machine, with the joined tokens of its reporters in this round. Compiled code has records of these fields."""

    holds_token: bool = True
    heard_balance: int = 0
    heard_black: bool = False
    heard_vote: bool = True


@jit.helper
def on_report(node: Record, token: Reply) -> None:
    node.heard_balance += token.balance
    node.heard_black |= token.black
    node.heard_vote &= token.vote


@jit.helper
def report(node: Record, vote: bool) -> Reply:
    """Return the joined token for its manager. The machine must be passive, and have heard all its reporters."""
    if node.holds_token:
        own = _on_passive(node, vote)
        on_report(node, Reply(own.balance, own.black, own.vote))
    token = Reply(node.heard_balance, node.heard_black, node.heard_vote)
    node.heard_balance, node.heard_black, node.heard_vote = 0, False, True
    return token


@jit.helper
def unlock_for(root: Record, token: Reply) -> Signal:
    """Return the master's answer to the whole tree's token."""
    if not root.may_send:
        return Signal(ENABLE, REFUTED)
    outcome = _verdict(token)
    return Signal(DETECT if outcome == REFUTED else RELEASE, outcome)


@jit.helper
def on_unlock(node: Record, signal: Signal) -> None:
    _on_signal(node, signal)
    if signal.phase == ENABLE:
        _on_signal(node, Signal(DETECT, REFUTED))
