"""Which message a receive gets, by MPI's rules and in virtual time. A pure state machine.

A receive from one rank takes that rank's first message that fits. One from any rank takes the earliest, so it must wait
until no earlier one can still come: the `floor` says until when that is known.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Final, NamedTuple

#: For a source or a tag.
ANY: Final = None
#: The context of `COMM_WORLD`, whose messages need no word to tell it.
WORLD = ()


class Envelope(NamedTuple):
    """A message as it travels between the ranks. Ranks are those of the world, and times are virtual."""

    source: int
    #: Which communicator it belongs to.
    context: Hashable
    tag: int
    data: bytes
    #: The words that go before it on the board: its tag, and its length.
    header_words: int
    #: The sender's clock; and that or, if later, the time of anything that the sender had to wait for on the host.
    sent: int
    stamp: int
    tier: str
    #: A synchronous send's number, for the reply. None if the send is complete already.
    serial: int | None
    is_blocking: bool
    #: The sender's critical path.
    path: tuple[int, ...] = ()


class Pattern:
    """What a receive or a probe asks for, and since when."""

    def __init__(self, source: int | None, context: Hashable, tag: int | None, stamp: int) -> None:
        self.source, self.context, self.tag, self.stamp = source, context, tag, stamp

    def accepts(self, envelope: Envelope) -> bool:
        is_wanted = self.source in (ANY, envelope.source) and self.tag in (ANY, envelope.tag)
        return is_wanted and self.context == envelope.context


class Matcher:
    def __init__(self) -> None:
        #: Every message that has not yet come has a later stamp.
        self.floor: float = -1
        self.posted: list[Pattern] = []
        self.unexpected: defaultdict[int, list[Envelope]] = defaultdict(list)

    def candidate(self, pattern: Pattern) -> Envelope | None:
        """The earliest of the messages that have come."""
        if pattern.source is not ANY:
            return next(filter(pattern.accepts, self.unexpected[pattern.source]), None)
        firsts = (next(filter(pattern.accepts, queue), None) for queue in self.unexpected.values())
        return min(filter(None, firsts), key=lambda envelope: (envelope.stamp, envelope.source), default=None)

    def choice(self, pattern: Pattern, earlier: list[Pattern]) -> Envelope | None:
        """Its message, if that is settled. The `earlier` receives come first."""
        envelope = self.candidate(pattern)
        if envelope is None or (pattern.source is ANY and envelope.stamp > self.floor):
            return None
        if earlier and any(each.accepts(envelope) for each in earlier):
            return None
        return envelope

    def matches(self) -> Iterator[tuple[Pattern, Envelope]]:
        """Takes out the pairs that are settled. The caller may lower the floor between them."""
        waiting: list[Pattern] = []
        for pattern in self.posted:
            if envelope := self.choice(pattern, waiting):
                self.unexpected[envelope.source].remove(envelope)
                yield pattern, envelope
            else:
                waiting.append(pattern)
        self.posted = waiting

    def due(self, pattern: Pattern) -> int | None:
        """The time at which its choice among senders falls, if it has one to make."""
        envelope = self.candidate(pattern) if pattern.source is ANY else None
        return envelope and max(pattern.stamp, envelope.stamp)
