"""The board's one scheduler: it runs the cores' programs, carries their messages, and lets virtual time advance.

It is conservative. A core runs until it waits for a message, or until what it does next depends on what other cores
may still send; it then names the time that is due. When no core can go on, each learns its *horizon*: the earliest time
that is due at any other. Nothing before that can still be sent, so no figure depends on the host.
"""

import contextvars
import heapq
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mpi_graphs.comm.plain import ROOT, Communicator
from mpi_graphs.comm.spinmpi.quiescence import MOST_WAITS_SHOWN, Detector, Horizon, Report
from mpi_graphs.comm.spinmpi.transport import Transport
from mpi_graphs.errors import MpiGraphsError

T = TypeVar("T")

#: Until a core has something to decide, reports serve only to find a deadlock, which can wait this long.
_LEISURE_SECONDS = 0.1
#: How long a rank that has failed waits for the others to stop too, before it ends the job alone.
_PATIENCE_SECONDS = 3.0
_AT_ONCE = -math.inf
_MESSAGE, _REPORT, _HURRY, _VERDICT = range(4)


class Halt(BaseException):
    """Unwinds a core's program, which must not catch it."""

    def __init__(self, error: MpiGraphsError) -> None:
        self.error = error


class _Actor:
    """A program that the scheduler runs, under the number of its core."""

    def __init__(self) -> None:
        self.inbox: defaultdict[Hashable, deque[Any]] = defaultdict(deque)
        #: While it waits: the key of the messages that wake it.
        self.awaited: Hashable = None
        self.enough: float | None = None
        #: None where the program is the caller's own flow of control.
        self.coroutine: Any = None


class Scheduler:
    """One rank's part. Rank r plays the cores from `players[r]` up to `players[r + 1]`. Creating it is collective.

    With `batches`, a rank that plays several cores sends their messages for another rank together.
    """

    def __init__(self, host: Communicator, players: np.ndarray, batches: bool, finds_deadlocks: bool) -> None:
        self._host, self._transport = host, Transport(host)
        self.players, self.size = players, int(players[-1])
        self.cores = range(*players[host.rank : host.rank + 2].tolist())
        self._rank_of: list[int] = np.repeat(np.arange(host.size), np.diff(players)).tolist()
        self._other_players = sorted(set(self._rank_of) - {host.rank})
        self.has_a_rank_for_each = bool((np.diff(players) == 1).all())
        self._batches = batches and len(self.cores) > 1
        self._finds_deadlocks = finds_deadlocks
        #: The core whose program is running.
        self.current = self.cores.start
        #: Called with a core before its program goes on.
        self.on_switch: Callable[[int], None] = lambda core: None

        self._actors = {core: _Actor() for core in self.cores}
        self._ready: deque[int] = deque()
        #: Of the cores that wait: the call, unless the program has ended; and the time that is due, if any.
        self._calls: dict[int, str] = {}
        self._due: dict[int, float] = {}
        self._waiting: dict[int, _Actor] = {}

        self._detector = Detector(host.size, self.size) if host.is_root else None
        self._has_news = True
        self._is_hurried = host.size == 1
        self._horizon = Horizon(-1, -1, -1, 0)
        #: The horizon, as each message carries it.
        self._stamp: tuple[Any, ...] = ()
        self._runs_programs = False
        self._own_failure: MpiGraphsError | None = None
        #: Whether the job has ended, on all ranks; and by which error, if any.
        self.has_ended = False
        self.error: MpiGraphsError | None = None

    @property
    def has_failed(self) -> bool:
        return bool(self.error or self._own_failure)

    def name_of(self, core: int) -> str:
        """Name a core for a message. Where each is a rank, that is what users call it."""
        return f"rank {core}" if self.has_a_rank_for_each else f"core {core}"

    def fatal(self, error: MpiGraphsError) -> BaseException:
        """Return what to raise for an error. A program under `run` cannot catch it; the caller's own code can."""
        return Halt(error) if self._runs_programs else error

    # Messages

    def send(self, core: int, key: Hashable, item: object) -> None:
        """Put an item into a core's inbox. It is not copied for a core of this rank, so nobody may change it."""
        if core in self.cores:
            self._deliver(core, key, item)
        elif self._batches:
            self._transport.add_to_batch(self._rank_of[core], (_MESSAGE, self._stamp, core, key, item))
        else:
            self._transport.send([self._rank_of[core]], (_MESSAGE, self._stamp, core, key, item))

    def multicast(self, key: Hashable, item: object, wakes: bool = True) -> None:
        """Send an item to all other cores, in one message for each rank. Unless it `wakes` them, a later one must."""
        self._transport.send(self._other_players, (_MESSAGE, self._stamp, None, key, item), wakes)
        for core in self.cores:
            if core != self.current:
                self._deliver(core, key, item)

    def wake_rank_of(self, core: int) -> None:
        """Wake a core's rank, after a message that did not."""
        if self._rank_of[core] != self._host.rank:
            self._host.doorbell.ring(self._rank_of[core])

    def inbox(self, key: Hashable) -> deque[Any]:
        """Return the current core's messages under this key, the oldest first."""
        return self._actors[self.current].inbox[key]

    def receive(self, key: Hashable, call: str = "a transfer") -> Any:
        """Wait for the current core's next message under this key."""
        inbox = self.inbox(key)
        while not inbox:
            # A lone core has nobody to give way to. So until a report is due it only listens, which is much quicker.
            is_alone = len(self.cores) == 1 and not self._is_hurried and not self.has_ended
            if not (
                is_alone and self._receive(time.monotonic() + _LEISURE_SECONDS if self._finds_deadlocks else math.inf)
            ):
                self.wait(key, call)
        return inbox.popleft()

    def gather(self, item: Any, answer: Callable[[list[Any]], Sequence[T]]) -> T:
        """Give core 0 every core's item, and return its answer to this core. It takes no modelled time."""
        if self.current:
            self.send(0, "gathered", (self.current, item))
            return self.receive("answered", "a collective call")
        items = dict(self.receive("gathered", "a collective call") for _ in range(1, self.size))
        answers = answer([item, *(items[core] for core in range(1, self.size))])
        for core in range(1, self.size):
            self.send(core, "answered", answers[core])
        return answers[0]

    # Waiting

    def wait(self, key: Hashable, call: str | None, due: float | None = None, enough: float | None = None) -> Any:
        """Let the other cores run until a message with this key has come, or until the horizon has moved.

        Return the core's horizon if that has moved, and else None. `call` is for the report of a deadlock; it is None
        once the program has ended, and then the wait also ends with the job. `due` is the time of the core's next
        choice. A core that gives `enough` is woken only once the earliest time that is due anywhere has reached that.
        """
        core, before = self.current, self._horizon
        actor = self._actors[core]
        if not self.has_ended and not self._own_failure:
            actor.awaited, actor.enough, self._waiting[core] = key, enough, actor
            if call is not None:
                self._calls[core] = call
            if due is not None:
                self._due[core] = due
                if enough is None:
                    self._hurry()
            if actor.coroutine:
                actor.coroutine.parent.switch()
            else:
                self._await_news()
                self._ready.clear()
        if error := self.error or self._own_failure:
            raise self.fatal(error)
        return None if self._horizon is before else self._horizon.of(core)

    def run(self, programs: Mapping[int, Callable[[], T]]) -> dict[int, T]:
        """Run a program for some or all of this rank's cores, and end the job. Collective.

        A failure or a deadlock on any core raises the same error on all ranks.
        """
        returned: dict[int, T] = {}
        self._runs_programs = True
        try:
            if len(programs) > 1:
                self._interleave(programs, returned)
            else:
                for core, program in programs.items():
                    self.on_switch(core)
                    returned[core] = program()
        except Halt as halt:
            self.finish(halt.error)
        except MpiGraphsError as error:
            self.finish(error)
        except Exception as error:
            with suppress(MpiGraphsError):
                self.finish(MpiGraphsError(f"{self.name_of(self.current)} failed: {type(error).__name__}: {error}"))
            raise
        self.finish(None)
        return {core: returned[core] for core in programs}  # in their own order, not that in which they ended

    def finish(self, failure: MpiGraphsError | None) -> None:
        """Wait until the programs have ended on all ranks, and raise the first failure. Collective."""
        self._waiting, self._calls, self._due = {}, {}, {}
        self._ready.clear()
        if failure and not self.has_ended:
            self._own_failure = failure
            self._hurry()
        self._await_news()
        if self.error is None:
            self.complete_sends()
        else:
            self._host.link.abandon_sends()
        if error := self.error or failure:
            raise error from error.__cause__

    def complete_sends(self) -> None:
        """Wait until MPI has sent all messages. Their receivers must be waiting for them."""
        self._host.link.flush()

    def _interleave(self, programs: Mapping[int, Callable[[], T]], returned: dict[int, T]) -> None:
        """Run several programs as coroutines, each until it waits."""
        from greenlet import greenlet

        def run(core: int) -> None:
            returned[core] = programs[core]()

        for core in programs:
            coroutine = self._actors[core].coroutine = greenlet(partial(run, core))
            coroutine.gr_context = contextvars.copy_context()
        self._ready.extend(programs)
        try:
            while len(returned) < len(programs):
                if not self._ready:
                    self._await_news()
                self.current = self._ready.popleft()
                self.on_switch(self.current)
                self._actors[self.current].coroutine.switch()
        except BaseException as error:
            self._unwind(error)
            raise

    def _unwind(self, cause: BaseException) -> None:
        """End the coroutines that a failure has left waiting."""
        failed, self._own_failure = self.current, getattr(cause, "error", None) or MpiGraphsError("the job has failed")
        for core, actor in self._actors.items():
            if actor.coroutine:  # false unless it has begun and not ended
                self.current = core
                self.on_switch(core)
                with suppress(Halt, Exception, SystemExit):
                    actor.coroutine.throw(Halt(self._own_failure))
        self.current = failed

    def _await_news(self) -> None:
        """Take in other ranks' messages until a core can go on, or the job has ended."""
        self._transport.send_batches()
        self._has_news = True
        gives_up = time.monotonic() + _PATIENCE_SECONDS if self._own_failure else math.inf
        while not self._ready and not self.has_ended:
            if self._has_news:
                if not self._receive(self._time_to_report()):
                    self._report()
            elif self._detector and self._detector.is_quiescent:
                self._announce(*self._detector.verdict())
            elif not self._receive(gives_up):
                self._announce(self._own_failure, range(self._host.size))

    def _time_to_report(self) -> float:
        """Return when to report: at once if the horizon is needed, or if all programs of this rank have ended."""
        if self._is_hurried or not self._calls or next(iter(self._waiting.values())).enough is not None:
            return _AT_ONCE
        return time.monotonic() + _LEISURE_SECONDS if self._finds_deadlocks else math.inf

    def _receive(self, deadline: float) -> bool:
        """Take in the next message from another rank. Returns whether one came before the deadline."""
        message = self._transport.receive(deadline) if self._host.size > 1 else None
        if message:
            sender, items = message
            for item in items:
                self._take(sender, item)
        return message is not None

    def _take(self, sender: int, item: tuple[Any, ...]) -> None:
        kind = item[0]
        self._has_news |= kind != _REPORT
        if kind == _MESSAGE:
            _, horizon, core, key, content = item
            if horizon:  # the message may have overtaken the root's verdict
                self._follow(Horizon(*horizon))
            for receiver in self.cores if core is None else (core,):
                self._deliver(receiver, key, content)
        elif kind == _REPORT:
            assert self._detector
            self._detector.add(sender, *item[1:])
        elif kind == _HURRY:
            self._is_hurried = True
        else:
            self._follow(item[1])

    def _deliver(self, core: int, key: Hashable, item: object) -> None:
        actor = self._actors[core]
        actor.inbox[key].append(item)
        if actor.awaited == key:
            self._wake(core)

    def _wake(self, core: int) -> None:
        if actor := self._waiting.pop(core, None):
            actor.awaited = None
            self._calls.pop(core, None)
            self._due.pop(core, None)
            self._ready.append(core)

    def _hurry(self) -> None:
        """Ask all ranks to report at once from now on."""
        if not self._is_hurried:
            self._is_hurried = True
            self._transport.send(set(range(self._host.size)) - {self._host.rank}, (_HURRY,))

    def _report(self) -> None:
        first = next(iter(self._waiting.values()), None)
        shown = [] if self._due else heapq.nsmallest(MOST_WAITS_SHOWN, self._calls)
        report = Report(
            due=heapq.nsmallest(2, ((due, core) for core, due in self._due.items())),
            enough=math.inf if first is None else -math.inf if first.enough is None else first.enough,
            waits=[f"{self.name_of(core)} waits in {self._calls[core]}" for core in shown],
            waiting=len(self._calls),
            failure=self._own_failure,
        )
        self._has_news = False
        if self._detector:
            self._detector.add(ROOT, report, self._transport.take_balance())
        else:
            self._transport.send([ROOT], (_REPORT, report, self._transport.take_balance()), is_counted=False)

    def _announce(self, verdict: Horizon | MpiGraphsError | None, ranks: Sequence[int]) -> None:
        self._has_news = True
        self._transport.send([rank for rank in ranks if rank != self._host.rank], (_VERDICT, verdict))
        if self._host.rank in ranks:
            self._follow(verdict)

    def _follow(self, verdict: Horizon | MpiGraphsError | None) -> None:
        if isinstance(verdict, Horizon):
            if verdict.number <= self._horizon.number:
                return
            self._horizon, self._stamp = verdict, tuple(verdict)
            woken = sorted(self._due)
        else:
            self.has_ended, self.error = True, verdict
            woken = sorted(self._waiting)
        for core in woken:
            self._wake(core)
