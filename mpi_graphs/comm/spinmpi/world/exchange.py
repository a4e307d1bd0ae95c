"""One rank's sends and receives under way, for all its communicators: their matching, their times and their costs."""

import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.comm.spinmpi.shim import SpinComm
from mpi_graphs.comm.spinmpi.wire import Buffer
from mpi_graphs.comm.spinmpi.world.bills import WORD_BYTES, Bill, bills_for
from mpi_graphs.comm.spinmpi.world.matching import ANY, Envelope, Matcher, Pattern
from mpi_graphs.comm.spinmpi.world.meetings import AllEnded, Halt, Meetings
from mpi_graphs.errors import InputError, MpiGraphsError, ProgramError
from mpi_graphs.hardware.spinnaker.memory import DTCM

T = TypeVar("T")
Answer = Callable[[Sequence[Any]], Sequence[Any]]
#: The last two are paid for at once, and the last is complete only when its receive is posted.
SendMode = Literal["blocking", "buffered", "acknowledged"]
#: A rank's entry into a collective: the call, its time, and the word that it brings.
_Entry = tuple[str, int, object]


class Reply(NamedTuple):
    """From the receiver of a synchronous send."""

    serial: int
    posted: int
    stamp: int
    tier: str
    uses_wire: bool


class Passage:
    """One end of a message. It has a bill once its partner is known."""

    def __init__(self, peer: int | None, posted: int, is_blocking: bool) -> None:
        self.peer, self.posted, self.is_blocking = peer, posted, is_blocking
        self.envelope: Envelope | None = None
        self.bill: Bill | None = None
        #: When it ends, from when a test finds that, and the stamp of the word that told of its partner.
        self.end = self.ready = self.stamp = 0
        self.uses_wire = False
        #: A receive's own: what it asks for, and where the data goes, if that is known beforehand.
        self.pattern: Pattern | None = None
        self.room: np.ndarray | None = None


class Exchange:
    def __init__(self, spin: SpinComm, host: Communicator) -> None:
        self._spin, self._rank = spin, host.rank
        (self._seat,) = spin.seats
        self._core = self._seat.core
        costs = self._core.costs
        #: No core learns of a message sooner than this after it was sent.
        self._notice = costs.noticed(0, costs.signalling(0))
        self._period = max(costs.poll, 1)
        self._matcher = Matcher()
        self._receives: dict[Pattern, Passage] = {}
        self._sends: dict[int, Passage] = {}
        #: The receives that have not been completed, in order.
        self._unpaid: dict[Passage, None] = {}
        self._serials = itertools.count()
        self._words: defaultdict[tuple[int, Hashable], deque[Any]] = defaultdict(deque)
        self._latest_cause = self._standstills = 0
        #: The clock after the last test that failed, and how many failed in a row.
        self._failed_at, self._failures = -1, 0
        self._meetings = Meetings(host, {"envelope": self._on_envelope, "reply": self._on_reply, "word": self._on_word})

    @property
    def now(self) -> int:
        """Messages are ordered by this time. It is the clock, unless that lies in a past which has been settled: a rank
        may leave a gather early on the board, after others made their choices while it waited on the host."""
        return max(self._core.clock, self._latest_cause)

    # Starting and completing

    def send(self, data: np.ndarray, dest: int, context: Hashable, tag: int, words: int, mode: SendMode) -> Passage:
        passage = Passage(dest, self._core.clock, mode == "blocking")
        serial = None if mode == "buffered" else next(self._serials)
        stamp, tier = self._act() + 1, self._spin.tier_of(data)
        passage.envelope = envelope = Envelope(
            self._rank, context, tag, data.tobytes(), words, passage.posted, stamp, tier, serial, passage.is_blocking
        )
        self._meetings.tell(dest, "envelope", tuple(envelope))
        if not passage.is_blocking:
            self._foresee(passage, envelope, dest, posted=0, tier=DTCM, stamp=0)
            self.complete(passage, "Isend")
            passage.bill = Bill() if serial is None else None
            passage.ready = 0
        if serial is not None:
            self._sends[serial] = passage
        return passage

    def receive(self, room: np.ndarray | None, pattern: Pattern, is_blocking: bool) -> Passage:
        passage = self._receives[pattern] = Passage(None, self._core.clock, is_blocking)
        passage.pattern, passage.room = pattern, room
        self._unpaid[passage] = None
        self._matcher.posted.append(pattern)
        self._match()
        return passage

    def await_partner(self, passage: Passage, doing: str) -> Bill:
        """Wait until the partner has posted its side. That takes no modelled time."""
        return passage.bill or self._until(lambda: passage.bill, doing)

    def complete(self, passage: Passage, doing: str) -> None:
        """Wait for its end, and pay for it."""
        bill, start = self.await_partner(passage, doing), self._core.clock
        envelope, room = passage.envelope, passage.room
        assert envelope is not None
        if room is not None and len(envelope.data) > len(room):
            size = len(envelope.data)
            raise Halt(InputError(f"rank {envelope.source} sends {size} bytes, and {doing} has room for {len(room)}"))
        self._latest_cause = max(self._latest_cause, passage.stamp)
        self._unpaid.pop(passage, None)
        if passage.uses_wire:
            return self._over_wire(passage, envelope)
        self._pay(passage, bill)
        self._seat.trace(doing.partition(" ")[0], start)

    def _pay(self, passage: Passage, bill: Bill) -> None:
        """What went on in the background delays the core by the time that it took."""
        self._core.book(bill.amounts)
        self._core.wait_until(max(passage.end, self._core.clock + bill.busy))

    def cancel(self, passage: Passage) -> bool:
        """Withdraw a receive, unless its message comes whatever this rank does next."""
        self._matcher.floor = -1
        self._until(lambda: passage.bill or self.now <= self._matcher.floor, "Cancel", lambda: self.now)
        if passage.bill or passage.pattern is None:
            return False
        self._matcher.posted.remove(passage.pattern)
        del self._receives[passage.pattern], self._unpaid[passage]
        return True

    # Questions whose answers depend on time

    def done(self, passages: Sequence[Passage], doing: str) -> list[Passage]:
        """Those that are complete by now."""
        self._poll()
        self._until(lambda: all(each.bill for each in passages) or self._knows(self.now), doing, lambda: self.now)
        done = [each for each in passages if each.bill and each.ready <= self.now]
        self._hasten([each.ready for each in passages if each.bill and each not in done])
        return done

    def first_done(self, passages: Sequence[Passage], doing: str) -> list[Passage]:
        """Those that are complete by now or, if none is, the earliest."""

        def due() -> int | None:
            return min((max(each.ready, self.now) for each in passages if each.bill), default=None)

        def is_settled() -> bool:
            return (time := due()) is not None and (self._knows(time) or all(each.bill for each in passages))

        self._until(is_settled, doing, due)
        return [each for each in passages if each.bill and each.ready <= (due() or 0)]

    def probe(self, pattern: Pattern, doing: str) -> Envelope:
        matcher = self._matcher
        envelope = self._until(lambda: matcher.choice(pattern, matcher.posted), doing, lambda: matcher.due(pattern))
        self._latest_cause = max(self._latest_cause, envelope.stamp)
        self._core.wait_until(envelope.sent + self._notice)
        return envelope

    def probe_now(self, pattern: Pattern, doing: str) -> Envelope | None:
        matcher = self._matcher
        self._poll()
        self._until(lambda: matcher.choice(pattern, matcher.posted) or self._knows(self.now), doing, lambda: self.now)
        envelope = matcher.choice(pattern, matcher.posted)
        if envelope and envelope.stamp + self._notice <= self.now:
            return envelope
        self._hasten([envelope.stamp + self._notice] if envelope else [])
        return None

    def _poll(self) -> None:
        """A test takes one polling period, so that a loop of them reaches any time."""
        self._failures = self._failures + 1 if self._core.clock == self._failed_at else 0
        self._core.wait_until(self._core.clock + self._period)

    def _hasten(self, arrivals: list[int]) -> None:
        """Tests that fail in a row take twice as long each time, but never pass the next arrival. So a loop that sleeps
        between them ends soon. An arrival that a slower host would not know of yet must not count."""
        arrival = min(arrivals, default=None)
        if arrival is not None and (self._knows(arrival) or not self._knows(self.now)):
            longest = self._period * (2 ** min(self._failures, 40) - 1)
            self._core.wait_until(min(self._core.clock + longest, arrival - self._period))
        self._failed_at = self._core.clock

    # Collectives, and the end

    def all_enter(
        self, members: Sequence[int], context: Hashable, call: str, word: object, answer: Answer | None = None
    ) -> Any:
        """Every member must come with the same `call`. Returns the word that each brought; or what the first member
        has to `answer` to this one, given those words."""
        entry, standstills = (call, self._act(), word), self._standstills
        if self._rank == members[0]:
            last_entry, answered = self._lead(members, context, entry, answer)
        else:
            self._meetings.tell(members[0], "word", (context, entry))
            last_entry, answered = self._hear(members[0], context, call)
        if self._standstills > standstills:
            self._latest_cause = last_entry
        return answered

    def _lead(self, members: Sequence[int], context: Hashable, entry: _Entry, answer: Answer | None) -> tuple[int, Any]:
        call, _, _ = entry
        others = [self._hear(rank, context, call) for rank in members[1:]]
        calls, stamps, words = zip(entry, *others, strict=True)
        for rank, other in zip(members, calls, strict=True):
            if other != call:
                raise Halt(ProgramError(f"rank {self._rank} calls {call}, while rank {rank} calls {other}"))
        last_entry = max(stamps)
        answers = answer(words) if answer else [words] * len(members)
        for rank, answered in zip(members[1:], answers[1:], strict=True):
            self._meetings.tell(rank, "word", (context, (last_entry, answered)))
        return last_entry, answers[0]

    def finish(self, failure: MpiGraphsError | None) -> int:
        """The program has ended on this rank. Raises the same error on all ranks if it failed or hangs on any.
        Returns how many messages it never received."""
        try:
            while True:
                self._listen(failure, None)
        except AllEnded:
            for passage in self._unpaid:  # freed, or never waited for
                self._pay(passage, passage.bill or Bill())
            return sum(map(len, self._matcher.unexpected.values()))
        except Halt as halt:
            raise halt.error from None
        except TimeoutError:
            raise failure or ProgramError() from None

    def _act(self) -> int:
        """What this rank does now may make others send, from now on."""
        now = self.now
        self._matcher.floor = min(self._matcher.floor, now)
        return now

    def _knows(self, time: int) -> bool:
        """Whether every message that could be noticed by then has come."""
        return time <= self._matcher.floor + self._notice

    def _until(self, find: Callable[[], T | None], doing: str, due: Callable[[], int | None] = lambda: None) -> T:
        while not (found := find()):
            self._listen(doing, due())
        return found

    def _listen(self, state: MpiGraphsError | str | None, due: int | None) -> None:
        for pattern in self._matcher.posted:
            if pattern.source is ANY and (time := self._matcher.due(pattern)) is not None:
                due = time if due is None else min(due, time)
        if (floor := self._meetings.listen(state, due)) is not None:
            self._matcher.floor, self._standstills = floor, self._standstills + 1
            self._match()

    def _hear(self, rank: int, context: Hashable, doing: str) -> Any:
        return self._until(lambda: self._words[rank, context], doing).popleft()

    def _on_word(self, rank: int, word: tuple[Hashable, Any]) -> None:
        context, content = word
        self._words[rank, context].append(content)

    def _on_envelope(self, rank: int, fields: tuple[Any, ...]) -> None:
        self._matcher.unexpected[rank].append(Envelope(*fields))
        self._match()

    def _on_reply(self, rank: int, fields: tuple[Any, ...]) -> None:
        reply = Reply(*fields)
        passage = self._sends.pop(reply.serial)
        assert passage.envelope is not None
        passage.uses_wire = reply.uses_wire
        if passage.is_blocking:
            self._foresee(passage, passage.envelope, rank, reply.posted, reply.tier, reply.stamp)
        else:
            passage.bill, passage.stamp = Bill(), reply.stamp
            passage.end = max(passage.end, reply.posted + self._notice)
            passage.ready = max(passage.end, reply.stamp + self._notice + 1)

    def _match(self) -> None:
        for pattern, envelope in self._matcher.matches():
            self._pair(self._receives.pop(pattern), envelope, max(pattern.stamp, envelope.stamp))

    def _pair(self, receive: Passage, envelope: Envelope, stamp: int) -> None:
        """Price the message, hand its data over unless the wire will, and tell a sender who waits for that."""
        room, size = receive.room, len(envelope.data)
        receive.envelope, receive.peer = envelope, envelope.source
        tier = self._spin.tier_of(np.empty(size, np.uint8) if room is None else room[:size])
        posted = receive.posted if envelope.is_blocking else 0
        self._foresee(receive, envelope, self._rank, posted, tier, envelope.stamp)

        fits = room is None or size <= len(room)
        both_block = receive.is_blocking and envelope.is_blocking
        receive.uses_wire = self._spin.wire == "packets" and both_block and fits
        if room is not None and size and fits and not receive.uses_wire:
            room.data[:size] = envelope.data

        if envelope.serial is not None:
            self._matcher.floor = min(self._matcher.floor, stamp)
            reply = Reply(envelope.serial, receive.posted, stamp, tier, receive.uses_wire)
            self._meetings.tell(envelope.source, "reply", tuple(reply))

    def _foresee(self, passage: Passage, envelope: Envelope, receiver: int, posted: int, tier: str, stamp: int) -> None:
        """`posted` and `tier` are the receiver's."""
        ranks, tiers = (envelope.source, receiver), (envelope.tier, tier)
        bills = bills_for(self._core, ranks, envelope.header_words, len(envelope.data), tiers)
        passage.bill = bills.receiver if passage.pattern else bills.sender
        passage.end = max(envelope.sent, posted - bills.lead) + passage.bill.duration
        passage.stamp = stamp
        passage.ready = max(passage.end, stamp + self._notice + 1)

    def _over_wire(self, passage: Passage, envelope: Envelope) -> None:
        """Two blocking calls have met, so SpinMPI's own protocol can carry the message."""
        is_sender = passage.pattern is None
        peer = passage.peer or 0
        size = len(envelope.data)
        room = np.empty(size, np.uint8) if passage.room is None else passage.room[:size]
        data = np.frombuffer(envelope.data, np.uint8) if is_sender else room
        tier = envelope.tier if is_sender else self._spin.tier_of(room)
        words = [Buffer(np.zeros(WORD_BYTES, np.uint8), DTCM)] * envelope.header_words
        carry = self._spin.Send if is_sender else self._spin.Recv
        for buffer in (*words, Buffer(data, tier)):
            carry(buffer, peer)
