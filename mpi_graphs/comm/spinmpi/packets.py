"""The packet wire: every sync, unlock, handshake and chunk of SpinMPI's protocol is a message between its two cores.

Each carries its virtual time, and its critical path. Between the cores of two ranks it is an MPI message of its own.
"""

import functools
from collections.abc import Sequence

from mpi_graphs.comm.spinmpi.scheduler import Scheduler
from mpi_graphs.comm.spinmpi.wire import Buffer, check_fits
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.spinnaker import protocol
from mpi_graphs.hardware.spinnaker.context import BOARD_MANAGER
from mpi_graphs.hardware.spinnaker.core import Core


class PacketWire:
    def __init__(self, scheduler: Scheduler, core: Core) -> None:
        self._scheduler, self._core, self._tally = scheduler, core, core.tally
        self._context, self._costs, self._timing = core.context, core.costs, core.costs.timing
        self._rank, self._size = core.rank, core.context.size
        self._hops = functools.cache(functools.partial(core.context.hops, core.rank))

    def barrier(self, next_speaker: int | None = None) -> None:
        """Pass a barrier. If `next_speaker` is about to multicast, only its rank is woken, to wake the others."""
        scheduler, context, timing, tally, rank = self._scheduler, self._context, self._timing, self._tally, self._rank
        tally.barriers += 1
        # The critical path goes through the core that enters last; of several, the lowest.
        last = (tally.clock, -rank, tally.stamp())
        for level, reporters in context.reporters[rank].items():
            arrivals, lasts = zip(*[scheduler.receive(("sync", reporter)) for reporter in reporters], strict=True)
            protocol.await_syncs(timing, tally, level, sorted(arrivals))
            last = max(last, *lasts)

        if step := context.reports_to[rank]:
            level, manager = step
            arrival = protocol.send_sync(timing, tally, level, self._hops(manager))
            scheduler.send(manager, ("sync", rank), (arrival, last))
            sent, entry = scheduler.receive(("unlock", BOARD_MANAGER))
            protocol.await_unlock(timing, tally, sent, self._hops(BOARD_MANAGER), context.core[rank] - 1)
        else:
            sent, entry = protocol.send_unlock(timing, tally, context.multicast_hops), last[-1]
            scheduler.multicast(("unlock", rank), (sent, entry), wakes=next_speaker is None)
            if next_speaker is not None:
                scheduler.wake_rank_of(next_speaker)
        tally.follow(entry)
        tally.path_barriers += tally.clock - entry[0]

    def broadcast(self, buffer: Buffer, root: int) -> None:
        step, data = self._costs.chunk_bytes, buffer.data.data
        for start in range(0, max(len(data), 1), step):
            part = data[start : start + step]
            self.barrier(next_speaker=root)
            if self._rank == root:
                chunk = self._costs.chunk(len(part), buffer.tier, True)
                protocol.send_chunk(self._timing, self._tally, chunk, self._context.multicast_hops)
                # Directly, because each level of a tree would wait for the host's scheduler.
                self._scheduler.multicast(("chunk", root), (self._tally.stamp(), part.tobytes()))
            else:
                self._take_chunk(part, self._costs.chunk(len(part), buffer.tier, True, self._core.sharers), root)

    def allgather(self, whole: Buffer, sizes: Sequence[int]) -> None:
        self.broadcast_each(whole.split(sizes))

    def broadcast_each(self, parts: Sequence[Buffer]) -> None:
        for root, part in enumerate(parts):
            self.broadcast(part, root)

    def gather(self, buffer: Buffer, size: int, root: int) -> None:
        if self._rank != root:
            return self.send(buffer, root)
        for rank, part in self._parts_of_others(buffer, size):
            self.receive(part, rank)

    def scatter(self, buffer: Buffer, size: int, root: int) -> None:
        if self._rank != root:
            return self.receive(buffer, root)
        for rank, part in self._parts_of_others(buffer, size):
            self.send(part, rank)

    def send(self, buffer: Buffer, receiver: int) -> None:
        scheduler, timing, tally, hops = self._scheduler, self._timing, self._tally, self._hops(receiver)
        size, step = len(buffer.data), self._costs.chunk_bytes
        for start in range(0, max(size, 1), step):
            part = buffer.data.data[start : start + step]
            entered = tally.clock
            scheduler.send(receiver, ("syn", self._rank), (protocol.send_handshake(timing, tally, hops), size))
            acknowledged, room, theirs = scheduler.receive(("ack", receiver))
            check_fits(size, room, self._rank, receiver)
            if theirs[0] - self._costs.signalling(hops) > entered:
                tally.follow(theirs)
            chunk = self._costs.chunk(len(part), buffer.tier)
            protocol.answer_ack(timing, tally, acknowledged, chunk, hops)
            scheduler.send(receiver, ("chunk", self._rank), (tally.stamp(), part.tobytes()))
            self._core.sent_to[receiver] += chunk.packets

    def receive(self, buffer: Buffer, sender: int) -> None:
        scheduler, step = self._scheduler, self._costs.chunk_bytes
        start, size = 0, 1  # the first SYN tells the true size
        while start < size:
            asked, size = scheduler.receive(("syn", sender))
            entry = self._tally.stamp()
            acknowledged = protocol.answer_syn(self._timing, self._tally, asked, self._hops(sender))
            scheduler.send(sender, ("ack", self._rank), (acknowledged, len(buffer.data), entry))
            check_fits(size, len(buffer.data), sender, self._rank)
            part = buffer.data.data[start : min(start + step, size)]
            self._take_chunk(part, self._costs.chunk(len(part), buffer.tier), sender)
            start += step

    def _take_chunk(self, part: memoryview, chunk: protocol.Chunk, sender: int) -> None:
        stamp, data = self._scheduler.receive(("chunk", sender))
        if len(data) != len(part):
            raise InputError(
                f"rank {sender} sends a chunk of {len(data)} bytes, and rank {self._rank} awaits {len(part)}"
            )
        if data:
            part[:] = data
        protocol.receive_chunk(self._timing, self._tally, chunk, stamp[0], self._hops(sender))
        self._tally.follow(stamp)

    def _parts_of_others(self, buffer: Buffer, size: int) -> list[tuple[int, Buffer]]:
        return [(rank, part) for rank, part in enumerate(buffer.split([size] * self._size)) if rank != self._rank]
