"""Running a kernel over one rank's cores, and carrying its messages to the other ranks' kernels."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from mpi_graphs.comm.refutable.tree import Node
from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.comm.spinmpi.posts import state as layout
from mpi_graphs.comm.spinmpi.posts.state import DATA, NEVER, NONE, OFFERS, UNLOCK, UNSURE_WAKES, WAKES, State
from mpi_graphs.hardware import timeline
from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.hardware.spinnaker.costs import PS_PER_S, Costs
from mpi_graphs.hardware.spinnaker.memory import DTCM, SDRAM
from mpi_graphs.hardware.spinnaker.tally import KEYS, Tally

#: What a kernel returns while it has no outcome: it must wait for other ranks, or only for room in its arrays.
BLOCKED, PAUSED = -1, -2
_KEY = "events"


class Loop:
    """This rank's cores, which are one program to the scheduler. `item` is the type of what chunks carry."""

    def __init__(self, emulation: Emulation, item: np.dtype) -> None:
        self._emulation, self._scheduler = emulation, emulation.scheduler
        self._players = np.unique(self._scheduler.players)
        self.state = _first_state(emulation, item)
        self.board = self.state.board[0]
        #: What the cores may take between two looks at the room that is left.
        self.spare_chunks = self.spare_items = 0

    def load_tallies(self) -> None:
        """Copy the cores' tallies into their records."""
        for key in KEYS:
            self.state.cores[key][self._scheduler.cores] = [getattr(core.tally, key) for core in self._cores()]

    def store_tallies(self) -> None:
        """Copy the tallies and the barrier's counts back to the cores, and the spans to the timeline."""
        for core in self._cores():
            record = self.state.cores[core.rank]
            for key in KEYS:
                setattr(core.tally, key, int(record[key]))
            for name in ("token_rounds", "refuted"):
                core.counters[name] = int(record[name])
            sent = self.state.sent_to[core.rank - self.board.first_own]
            core.sent_to.update(dict(zip(np.flatnonzero(sent).tolist(), sent[sent > 0].tolist(), strict=True)))
            sent[:] = 0
        if timeline.current:
            for rank, name, start, stop in self.state.spans[: self.board.span_count].tolist():
                timeline.current.add(rank, layout.SPAN_NAMES[name], start / PS_PER_S, stop / PS_PER_S)
        self.board.span_count = 0

    def step(self, kernel: Callable[..., int], *arguments: Any) -> int:
        """Call a kernel with the state, the messages that have come and their items; and send those that it leaves.

        If it is blocked, wait for news. Returns what it returned.
        """
        inbox = self._scheduler.inbox(_KEY)
        arrived = [inbox.popleft() for _ in range(len(inbox))]
        messages = np.frombuffer(bytearray().join(each for each, _ in arrived), np.int64)
        items = np.frombuffer(bytearray().join(each for _, each in arrived), self.state.items.dtype)
        messages = messages.reshape(-1, layout.MESSAGE_WIDTH)
        self.make_room(len(messages), len(items))
        outcome = kernel(self.state, messages, items, *arguments)
        if self.board.message_count:
            self._send()
        if outcome == BLOCKED:
            self._wait()
        return outcome

    def allgather(self, item: Any) -> list[Any]:
        """Return an item from each rank that plays cores. It takes no modelled time."""
        scheduler, others = self._scheduler, self._players[1:-1].tolist()
        if self.board.first_own:
            scheduler.send(0, "for all ranks", item)
            return scheduler.receive("from all ranks")
        items = [item, *(scheduler.receive("for all ranks") for _ in others)]
        for core in others:
            scheduler.send(core, "from all ranks", items)
        return items

    def make_room(self, chunks: int, items: int) -> None:
        """See that this many chunks and items are free, beside the spare ones."""
        state, board = self.state, self.board
        if board.free_chunks < chunks + self.spare_chunks:
            first, more = len(state.chunks), len(state.chunks) + chunks + self.spare_chunks
            state = state._replace(chunks=_longer(state.chunks, more))
            state.chunks["next"][first:] = np.append(np.arange(first + 1, first + more), board.free_chunk)
            board.free_chunk, board.free_chunks = first, board.free_chunks + more
        if board.free_items < items + self.spare_items:
            first, more = len(state.items), len(state.items) + items + self.spare_items
            links = np.concatenate([state.next_item, np.arange(first + 1, first + more), [board.free_item]])
            state = state._replace(items=_longer(state.items, more), next_item=links)
            board.free_item, board.free_items = first, board.free_items + more
        if len(state.leaving) < self.spare_items * 2:
            state = state._replace(leaving=_longer(state.leaving, self.spare_items * 16))
        self.state = state

    def _cores(self) -> Any:
        return self._emulation.cores.values()

    def _send(self) -> None:
        """Send the kernel's messages to each rank's first core: one by one on the packet wire, else together."""
        state, board, players = self.state, self.board, self._players
        rows, taken = state.messages[: board.message_count], 0
        firsts = players[np.searchsorted(players, rows[:, 2], "right") - 1].tolist()
        batches: dict[int, tuple[bytearray, bytearray]] = {}
        for row, first in zip(rows, firsts, strict=True):
            count = row[4] if row[0] == DATA else 0
            message = row.tobytes(), state.leaving[taken : taken + count].tobytes()
            taken += count
            for receiver in players[1:-1].tolist() if row[0] == UNLOCK else [first]:
                if self._emulation.wire == "packets":
                    self._scheduler.send(receiver, _KEY, message)
                    continue
                for part, more in zip(batches.setdefault(receiver, (bytearray(), bytearray())), message, strict=True):
                    part += more
        for receiver, batch in batches.items():
            self._scheduler.send(receiver, _KEY, batch)
        board.message_count = board.leaving_count = 0

    def _wait(self) -> None:
        board, (offer, wake, unsure) = self.board, self.state.events[[OFFERS, WAKES, UNSURE_WAKES], 1, 0].tolist()
        due = min(offer + int(board.sending_delay), wake, unsure)
        if due < NEVER:
            horizon = self._scheduler.wait(_KEY, "idle", due, enough=due - int(board.landing_delay))
        else:
            horizon = self._scheduler.wait(_KEY, "idle", enough=math.inf)
        if horizon is not None:
            board.horizon = min(horizon, NEVER)


def price_of(costs: Costs, size: int) -> list[int]:
    """Return the price of a chunk of this many bytes, as `steps.post` takes it."""
    return [*costs.chunk(size, DTCM), costs.chunk(size, SDRAM).memory]


def _longer(array: np.ndarray, more: int) -> np.ndarray:
    longer = np.zeros(len(array) + more, array.dtype)
    longer[: len(array)] = array
    return longer


def _first_state(emulation: Emulation, item: np.dtype) -> State:
    context, own = emulation.context, emulation.scheduler.cores
    reporters = [[rank for ranks in by_level.values() for rank in ranks] for by_level in context.reporters]
    with_spare = np.zeros(context.size + 1, layout.CORE)
    cores = with_spare[:-1]
    for name, value in asdict(Node()).items():
        cores[name] = value
    cores["is_own"][own] = 1
    cores["chip"], cores["turn"] = context.chip_number, np.array(context.core) - 1
    cores["level"], cores["manager"] = np.array([step or (NONE, NONE) for step in context.reports_to]).T
    cores["reporters_end"] = np.cumsum(list(map(len, reporters)))
    cores["first_reporter"][1:] = cores["unheard"][1:] = cores["reporters_end"][:-1]
    cores["first"], cores["idle_since"], cores["token_arrives"] = NONE, NONE, NEVER

    leaves = 1 << context.size.bit_length()
    events = np.full((3, 2 * leaves, 2), NEVER, np.int64)
    events[:, leaves:, 1] = np.arange(leaves)
    board = np.zeros(1, layout.BOARD)
    board["multicast_hops"], board["has_other_ranks"] = context.multicast_hops, len(own) < context.size
    board["first_own"] = own.start
    board["horizon"] = 0 if len(own) < context.size else NEVER
    board["landing_delay"], board["sending_delay"], board["signal_delay"] = lookaheads(emulation.costs)
    return State(
        timing=emulation.costs.timing,
        board=board,
        cores=with_spare,
        reporters=np.array([rank for ranks in reporters for rank in ranks], np.int64),
        arrivals=np.zeros(max(map(len, reporters)), np.int64),
        hops=context.chip_hops,
        signals=np.zeros(context.size, layout.SIGNAL),
        sent_to=np.zeros((len(own), context.size), np.int64),
        events=events,
        chunks=np.zeros(0, layout.CHUNK),
        items=np.zeros(0, item),
        next_item=np.zeros(0, np.int64),
        messages=np.zeros((4 * context.size + 64, layout.MESSAGE_WIDTH), np.int64),
        leaving=np.zeros(0, item),
        spans=np.zeros((timeline.MOST_SPANS if timeline.current else 0, 4), np.int64),
    )


def lookaheads(costs: Costs) -> tuple[int, int, int]:
    """Return the least times from a SYN until its chunk lands and until its sender goes on; and that of a signal."""
    timing, empty = costs.timing, costs.chunk(0, DTCM)
    acknowledged = protocol.answer_syn(timing, Tally(), 0, 0)
    last_sent = protocol.answer_ack(timing, Tally(), acknowledged, empty, 0)
    landed = protocol.chunk_landed(timing, acknowledged, empty.packets, last_sent, 0)
    # Time must advance even on a machine that takes none.
    return max(landed, 1), max(last_sent, 1), max(min(timing.semaphore, costs.signalling(0), landed - 1), 0)
