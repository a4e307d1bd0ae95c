"""`post`, `take` and `idle` for a program in Python, whose rank plays one core."""

import numpy as np

from mpi_graphs.comm.refutable.rules import REFUTED
from mpi_graphs.comm.spinmpi.emulation import Emulation
from mpi_graphs.comm.spinmpi.posts import events, steps
from mpi_graphs.comm.spinmpi.posts.loop import BLOCKED, Loop, price_of
from mpi_graphs.comm.spinmpi.posts.state import (
    ARRIVED,
    NONE,
    State,
    free_chunk,
    new_chunk,
    new_item,
    pop,
    push,
)
from mpi_graphs.hardware.spinnaker.core import Core
from mpi_graphs.hardware.spinnaker.memory import SDRAM

_ITEM_BYTES = 248
#: A piece of a message on the host.
_ITEM = np.dtype([("length", "i8"), ("data", "u1", _ITEM_BYTES)])


class Mailbox:
    def __init__(self, emulation: Emulation, core: Core) -> None:
        self._scheduler, self._core, self._loop = emulation.scheduler, core, Loop(emulation, _ITEM)

    def post(self, data: bytes, receiver: int, tier: str) -> None:
        """Queue a message. One for this core itself is copied, and has arrived at once."""
        core, loop = self._core, self._loop
        sizes, starts = core.costs.chunk_sizes(len(data)) or [0], range(0, len(data), _ITEM_BYTES)
        loop.spare_items = max(loop.spare_items, len(starts))
        loop.make_room(len(sizes), len(starts))
        state = loop.state
        if receiver == core.rank:
            core.copy(len(data), tier)
            number = new_chunk(state, receiver, receiver)
            push(state.chunks, state.cores[receiver], ARRIVED, number)
            chunk = state.chunks[number]
        else:
            for size in sizes:
                chunk = steps.post(state, core.rank, receiver, np.array(price_of(core.costs, size)), tier == SDRAM)
        chunk.is_last = 1
        for start in starts:
            item, piece = state.items[new_item(state, chunk)], data[start : start + _ITEM_BYTES]
            item["length"], item["data"][: len(piece)] = len(piece), np.frombuffer(piece, np.uint8)

    def take(self) -> tuple[int, bytearray] | None:
        """Return the sender and the content of a message that has arrived, if there is one."""
        state = self._loop.state
        record = state.cores[self._core.rank]
        if record.first[ARRIVED] == NONE:
            return None
        number = pop(state.chunks, record, ARRIVED)
        chunk, content = state.chunks[number], bytearray()
        item = chunk.first
        for _ in range(chunk.count):
            content += state.items[item]["data"][: state.items[item]["length"]].tobytes()
            item = state.next_item[item]
        free_chunk(state, number)
        return int(chunk.sender), content

    def idle(self, vote: bool) -> int:
        """Send what is queued. Then wait for a message, or for the barrier's release."""
        self._loop.load_tallies()
        while (outcome := self._loop.step(_idle, self._core.rank, vote)) == BLOCKED:
            pass
        self._loop.store_tallies()
        if outcome != REFUTED:  # so that the root has taken in all reports before the caller leaves the scheduler
            self._scheduler.gather(None, list)
            self._scheduler.complete_sends()
        return int(outcome)


def _idle(state: State, messages: np.ndarray, items: np.ndarray, rank: int, vote: bool) -> int:
    """Go on with a call of `idle`. A rank plays one core here, so this is never worth compiling."""
    events.receive(state, messages, items)
    board = state.board[0]
    while True:
        if board.running == NONE:
            if events.next_core(state) == NONE:
                return BLOCKED
            steps.resume(state, rank)
        outcome = steps.idle(state, rank, vote)
        board.running = NONE if outcome == steps.WAITING else rank
        if outcome != steps.WAITING:
            return outcome
