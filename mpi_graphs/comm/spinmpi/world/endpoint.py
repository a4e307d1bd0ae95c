"""One core's sends and receives under way, for all its communicators: their matching, their times and their costs."""

import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from mpi_graphs.comm.spinmpi.shim import SpinComm
from mpi_graphs.comm.spinmpi.wire import Buffer
from mpi_graphs.comm.spinmpi.world.matching import Envelope, Matcher, Pattern
from mpi_graphs.comm.spinmpi.world.message_costs import WORD_BYTES, Cost, message_costs
from mpi_graphs.errors import InputError, ProgramError
from mpi_graphs.hardware.spinnaker.memory import DTCM
from mpi_graphs.hardware.spinnaker.protocol import noticed
from mpi_graphs.hardware.spinnaker.tally import Stamp, Tally

T = TypeVar("T")
Answer = Callable[[Sequence[Any]], Sequence[Any]]
#: The last two are paid for at once, and the last is complete only when its receive is posted.
SendMode = Literal["blocking", "buffered", "acknowledged"]
#: A rank's entry into a collective: the call, its time, and the item that it brings.
_Entry = tuple[str, int, object]
_KEY = "endpoint"
_ENVELOPE, _REPLY, _COLLECTIVE = range(3)
_AT_THE_START = Tally().stamp()


class Reply(NamedTuple):
    """From the receiver of a synchronous send."""

    serial: int
    stamp: int
    tier: str
    uses_wire: bool
    #: The receiver's clock and critical path, as it posted the receive.
    path: Stamp


class Operation:
    """One end of a message. It has a cost once its partner is known."""

    def __init__(self, peer: int | None, entry: Stamp, is_blocking: bool) -> None:
        self.peer, self.posted, self.is_blocking = peer, entry[0], is_blocking
        #: Its core's critical path as it was posted; and that of the end which set its start.
        self.entry = self.cause = entry
        self.envelope: Envelope | None = None
        self.cost: Cost | None = None
        #: When it ends, from when a test finds that, and the stamp of the message that told of its partner.
        self.end = self.ready = self.stamp = 0
        self.uses_wire = False
        #: A receive's own: what it asks for, and where the data goes, if that is known beforehand.
        self.pattern: Pattern | None = None
        self.room: np.ndarray | None = None


class Endpoint:
    def __init__(self, spin: SpinComm) -> None:
        self._spin, self._scheduler, self._core, self._rank = spin, spin.scheduler, spin.core, spin.rank
        costs = spin.core.costs
        #: No core learns of a message sooner than this after it was sent.
        self._notice = noticed(costs.timing, 0, costs.signalling(0))
        self._period = max(costs.timing.poll, 1)
        self._matcher = Matcher()
        self._receives: dict[Pattern, Operation] = {}
        self._sends: dict[int, Operation] = {}
        #: The receives that have not been completed, in order.
        self._unpaid: dict[Operation, None] = {}
        self._serials = itertools.count()
        self._entries: defaultdict[tuple[int, Hashable], deque[Any]] = defaultdict(deque)
        self._latest_cause = self._quiescences = 0
        #: The clock after the last test that failed, and how many failed in a row.
        self._failed_at, self._failures = -1, 0

    @property
    def now(self) -> int:
        """Messages are ordered by this time. It is the clock, unless that lies in a past which has been settled: a rank
        may leave a gather early on the board, after others made their choices while it waited on the host."""
        return max(self._core.clock, self._latest_cause)

    # Starting and completing

    def send(self, data: np.ndarray, dest: int, context: Hashable, tag: int, words: int, mode: SendMode) -> Operation:
        operation = Operation(dest, self._core.tally.stamp(), mode == "blocking")
        serial = None if mode == "buffered" else next(self._serials)
        stamp, tier = self._act() + 1, self._spin.tier_of(data)
        operation.envelope = envelope = Envelope(
            self._rank,
            context,
            tag,
            data.tobytes(),
            words,
            operation.posted,
            stamp,
            tier,
            serial,
            operation.is_blocking,
            operation.entry,
        )
        self._tell(dest, _ENVELOPE, envelope)
        if not operation.is_blocking:
            self._foresee(operation, envelope, dest, _AT_THE_START, tier=DTCM, stamp=0)
            self.complete(operation, "Isend")
            operation.cost = Cost() if serial is None else None
            operation.ready = 0
        if serial is not None:
            self._sends[serial] = operation
        return operation

    def receive(self, room: np.ndarray | None, pattern: Pattern, is_blocking: bool) -> Operation:
        operation = self._receives[pattern] = Operation(None, self._core.tally.stamp(), is_blocking)
        operation.pattern, operation.room = pattern, room
        self._unpaid[operation] = None
        self._matcher.posted.append(pattern)
        self._match()
        return operation

    def claim(self, envelope: Envelope) -> None:
        """Keep a message that a probe has found from all receives but `receive_claimed`."""
        self._matcher.unexpected[envelope.source].remove(envelope)

    def receive_claimed(self, room: np.ndarray | None, envelope: Envelope, is_blocking: bool) -> Operation:
        operation = Operation(None, self._core.tally.stamp(), is_blocking)
        operation.pattern, operation.room = Pattern(envelope.source, envelope.context, envelope.tag, self.now), room
        self._unpaid[operation] = None
        self._pair(operation, envelope, max(self.now, envelope.stamp))
        return operation

    def await_partner(self, operation: Operation, doing: str) -> Cost:
        """Wait until the partner has posted its side. That takes no modelled time."""
        return operation.cost or self._until(lambda: operation.cost, doing)

    def complete(self, operation: Operation, doing: str) -> None:
        """Wait for its end, and pay for it."""
        cost, start = self.await_partner(operation, doing), self._core.clock
        envelope, room = operation.envelope, operation.room
        assert envelope is not None
        if room is not None and len(envelope.data) > len(room):
            problem = f"rank {envelope.source} sends {len(envelope.data)} bytes, and {doing} has room for {len(room)}"
            raise self._scheduler.fatal(InputError(problem))
        self._latest_cause = max(self._latest_cause, operation.stamp)
        self._unpaid.pop(operation, None)
        if operation.uses_wire:
            return self._over_wire(operation, envelope)
        self._pay(operation, cost)
        self._core.trace(doing.partition(" ")[0], start)

    def _pay(self, operation: Operation, cost: Cost) -> None:
        """What went on in the background delays the core by the time that it took."""
        tally, is_sender = self._core.tally, operation.pattern is None
        has_waited = operation.end >= tally.clock + cost.busy
        if has_waited:
            tally.follow(operation.cause)
        if has_waited or is_sender:
            tally.path_pacing += cost.packets * self._core.costs.timing.pacing
        if is_sender and cost.packets:
            self._core.sent_to[operation.peer or 0] += cost.packets
        tally.add(cost.amounts)
        self._core.wait_until(max(operation.end, tally.clock + cost.busy))

    def cancel(self, operation: Operation) -> bool:
        """Withdraw a receive, unless its message comes whatever this rank does next."""
        self._matcher.floor = -1
        self._until(lambda: operation.cost or self.now <= self._matcher.floor, "Cancel", lambda: self.now)
        if operation.cost or operation.pattern is None:
            return False
        self._matcher.posted.remove(operation.pattern)
        del self._receives[operation.pattern], self._unpaid[operation]
        return True

    # Questions whose answers depend on time

    def done(self, operations: Sequence[Operation], doing: str) -> list[Operation]:
        """Those that are complete by now."""
        self._poll()
        self._until(lambda: all(each.cost for each in operations) or self._knows(self.now), doing, lambda: self.now)
        done = [each for each in operations if each.cost and each.ready <= self.now]
        self._hasten([each.ready for each in operations if each.cost and each not in done])
        return done

    def first_done(self, operations: Sequence[Operation], doing: str) -> list[Operation]:
        """Those that are complete by now or, if none is, the earliest."""

        def due() -> int | None:
            return min((max(each.ready, self.now) for each in operations if each.cost), default=None)

        def is_settled() -> bool:
            return (time := due()) is not None and (self._knows(time) or all(each.cost for each in operations))

        self._until(is_settled, doing, due)
        return [each for each in operations if each.cost and each.ready <= (due() or 0)]

    def probe(self, pattern: Pattern, doing: str) -> Envelope:
        matcher = self._matcher
        envelope = self._until(lambda: matcher.choice(pattern, matcher.posted), doing, lambda: matcher.due(pattern))
        self._latest_cause = max(self._latest_cause, envelope.stamp)
        if envelope.sent + self._notice > self._core.clock:
            self._core.tally.follow(envelope.path)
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
        self, members: Sequence[int], context: Hashable, call: str, item: object, answer: Answer | None = None
    ) -> Any:
        """Wait until every member has come with the same `call`, which takes no modelled time.

        Returns the item that each brought; or what the first member has to `answer` to this one, given those items.
        """
        entry, quiescences = (call, self._act(), item), self._quiescences
        if self._rank == members[0]:
            last_entry, answered = self._lead(members, context, entry, answer)
        else:
            self._tell(members[0], _COLLECTIVE, (context, entry))
            last_entry, answered = self._hear(members[0], context, call)
        if self._quiescences > quiescences:
            self._latest_cause = last_entry
        return answered

    def _lead(self, members: Sequence[int], context: Hashable, entry: _Entry, answer: Answer | None) -> tuple[int, Any]:
        call, _, _ = entry
        others = [self._hear(rank, context, call) for rank in members[1:]]
        calls, stamps, items = zip(entry, *others, strict=True)
        for rank, other in zip(members, calls, strict=True):
            if other != call:
                mismatch = ProgramError(f"rank {self._rank} calls {call}, while rank {rank} calls {other}")
                raise self._scheduler.fatal(mismatch)
        last_entry = max(stamps)
        answers = answer(items) if answer else [items] * len(members)
        for rank, answered in zip(members[1:], answers[1:], strict=True):
            self._tell(rank, _COLLECTIVE, (context, (last_entry, answered)))
        return last_entry, answers[0]

    def finish(self) -> int:
        """Answer other cores until all programs have ended. Returns how many messages this one never received."""
        while not self._scheduler.has_ended:
            self._listen(None, lambda: None)
        for operation in self._unpaid:  # freed, or never waited for
            self._pay(operation, operation.cost or Cost())
        return sum(map(len, self._matcher.unexpected.values()))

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
            self._listen(doing, due)
        return found

    def _listen(self, doing: str | None, due: Callable[[], int | None]) -> None:
        """Take in one message from another core, or a new horizon."""
        matcher, inbox = self._matcher, self._scheduler.inbox(_KEY)
        if not inbox:
            choices = [due(), *(matcher.due(pattern) for pattern in matcher.posted)]
            horizon = self._scheduler.wait(
                _KEY, doing, min((each for each in choices if each is not None), default=None)
            )
            if horizon is not None:
                matcher.floor, self._quiescences = horizon, self._quiescences + 1
                self._match()
            return
        kind, sender, content = inbox.popleft()
        if kind == _ENVELOPE:
            matcher.unexpected[sender].append(Envelope(*content))
            self._match()
        elif kind == _REPLY:
            self._on_reply(sender, content)
        else:
            context, entry = content
            self._entries[sender, context].append(entry)

    def _tell(self, rank: int, kind: int, content: tuple[Any, ...]) -> None:
        self._scheduler.send(rank, _KEY, (kind, self._rank, tuple(content)))

    def _hear(self, rank: int, context: Hashable, doing: str) -> Any:
        return self._until(lambda: self._entries[rank, context], doing).popleft()

    def _on_reply(self, rank: int, fields: tuple[Any, ...]) -> None:
        reply = Reply(*fields)
        operation = self._sends.pop(reply.serial)
        assert operation.envelope is not None
        operation.uses_wire = reply.uses_wire
        if operation.is_blocking:
            self._foresee(operation, operation.envelope, rank, reply.path, reply.tier, reply.stamp)
        else:
            operation.cost, operation.stamp = Cost(), reply.stamp
            if reply.path[0] + self._notice > operation.end:
                operation.end, operation.cause = reply.path[0] + self._notice, reply.path
            operation.ready = max(operation.end, reply.stamp + self._notice + 1)

    def _match(self) -> None:
        for pattern, envelope in self._matcher.matches():
            self._pair(self._receives.pop(pattern), envelope, max(pattern.stamp, envelope.stamp))

    def _pair(self, receive: Operation, envelope: Envelope, stamp: int) -> None:
        """Price the message, hand its data over unless the wire will, and tell a sender who waits for that."""
        room, size = receive.room, len(envelope.data)
        receive.envelope, receive.peer = envelope, envelope.source
        tier = self._spin.tier_of(np.empty(size, np.uint8) if room is None else room[:size])
        posted = receive.entry if envelope.is_blocking else _AT_THE_START
        self._foresee(receive, envelope, self._rank, posted, tier, envelope.stamp)

        fits = room is None or size <= len(room)
        both_block = receive.is_blocking and envelope.is_blocking
        receive.uses_wire = self._spin.wire == "packets" and both_block and fits
        if room is not None and size and fits and not receive.uses_wire:
            room.data[:size] = envelope.data

        if envelope.serial is not None:
            self._matcher.floor = min(self._matcher.floor, stamp)
            reply = Reply(envelope.serial, stamp, tier, receive.uses_wire, receive.entry)
            self._tell(envelope.source, _REPLY, reply)

    def _foresee(
        self, operation: Operation, envelope: Envelope, receiver: int, posted: Stamp, tier: str, stamp: int
    ) -> None:
        """`posted` and `tier` are the receiver's."""
        hops = None if envelope.source == receiver else self._core.context.hops(envelope.source, receiver)
        costs = message_costs(self._core.costs, hops, envelope.header_words, len(envelope.data), (envelope.tier, tier))
        operation.cost = costs.receiver if operation.pattern else costs.sender
        operation.end = max(envelope.sent, posted[0] - costs.lead) + operation.cost.duration
        operation.cause = envelope.path if envelope.sent >= posted[0] - costs.lead else posted
        operation.stamp = stamp
        operation.ready = max(operation.end, stamp + self._notice + 1)

    def _over_wire(self, operation: Operation, envelope: Envelope) -> None:
        """Two blocking calls have met, so SpinMPI's own protocol can carry the message."""
        is_sender = operation.pattern is None
        peer = operation.peer or 0
        size = len(envelope.data)
        room = np.empty(size, np.uint8) if operation.room is None else operation.room[:size]
        data = np.frombuffer(envelope.data, np.uint8) if is_sender else room
        tier = envelope.tier if is_sender else self._spin.tier_of(room)
        words = [Buffer(np.zeros(WORD_BYTES, np.uint8), DTCM)] * envelope.header_words
        carry = self._spin.Send if is_sender else self._spin.Recv
        for buffer in (*words, Buffer(data, tier)):
            carry(buffer, peer)
