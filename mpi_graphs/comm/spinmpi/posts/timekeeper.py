"""Decides what each core has received by when, from virtual times alone.

It works in rounds. When every core has a request in, it answers those whose answer no later request can change.
"""

import heapq
import math
from collections import deque

from mpi_graphs.comm.spinmpi.posts.letters import CHUNK, Answer, Letter, Request
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.hardware.spinnaker.costs import Burst, Costs


class Timekeeper:
    def __init__(self, costs: Costs, context: Context) -> None:
        self._costs, self._context = costs, context
        cores = range(context.size)
        #: The chunks whose SYN has no ACK yet, earliest first.
        self._offers: list[tuple[int, int, int, Letter]] = []
        self._requests: dict[int, Request] = {}
        #: For each request whose end is in sight: that time, and whether a signal still to be sent could advance it.
        self._wakes: dict[int, tuple[int, bool]] = {}
        self._acknowledged: dict[int, int] = {}
        #: For each core: until when it is receiving a chunk, and its letters, each with its time of arrival.
        self._receiving_until = [0 for _ in cores]
        self._chunks: list[deque[tuple[int, Letter]]] = [deque() for _ in cores]
        self._signals: list[dict[int, tuple[int, Letter]]] = [{} for _ in cores]

        shortest = Letter(CHUNK, 0, 0, 0, None, 0, costs.packets(0, multicast=False) * costs.packet_interval)
        #: No chunk lands sooner than this after its SYN.
        self.lookahead = self._handshake(shortest, 0)[2]

    def submit(self, rank: int, request: Request) -> None:
        letter = request.letter
        if letter and letter.kind == CHUNK and letter.receiver is not None:
            heapq.heappush(self._offers, (letter.sent, rank, letter.receiver, letter))
            return
        if letter:
            self._signal(letter)
        self._requests[rank] = request
        self._foresee(rank)

    def answers(self) -> dict[int, Answer]:
        """Call it once every core that was answered has submitted again. At least one core gets an answer."""
        while self._offers and self._offers[0][0] <= self._first_wake():
            self._grant(*heapq.heappop(self._offers)[2:])
        earliest = min(self._first_wake(), self._offers[0][0] if self._offers else math.inf)
        due = [
            rank
            for rank, (wake, lacks_signals) in self._wakes.items()
            if wake <= earliest
            or (wake < earliest + self.lookahead and not lacks_signals)
            or not self._requests[rank].heeds_chunks
        ]
        return {rank: self._answer(rank) for rank in sorted(due)}

    def _first_wake(self) -> float:
        return min(self._wakes.values())[0] if self._wakes else math.inf

    def _signal(self, letter: Letter) -> None:
        everyone = (rank for rank in range(self._context.size) if rank != letter.sender)
        for receiver in everyone if letter.receiver is None else [letter.receiver]:
            flight = 0 if letter.kind == "chip" else self._costs.flight(self._context.hops(letter.sender, receiver))
            self._signals[receiver][letter.sender] = letter.sent + flight, letter
            self._foresee(receiver)

    def _grant(self, receiver: int, chunk: Letter) -> None:
        """A receiver has one buffer, so it serves its senders one at a time."""
        acknowledged, last_sent, landed = self._handshake(chunk, self._receiving_until[receiver])
        self._receiving_until[receiver] = landed
        self._chunks[receiver].append((landed, chunk))
        self._foresee(receiver)
        self._acknowledged[chunk.sender] = acknowledged
        self.submit(chunk.sender, Request(last_sent))

    def _handshake(self, chunk: Letter, receiver_free: int) -> tuple[int, int, int]:
        """When the ACK leaves, when the last packet does, and when the chunk has landed: as in a Send."""
        costs, hops = self._costs, self._context.hops(chunk.sender, chunk.receiver or 0)
        flight = costs.flight(hops)
        acknowledged = costs.signals_received(receiver_free, [chunk.sent + flight]) + costs.packet_cpu
        last_sent = costs.signals_received(chunk.sent, [acknowledged + flight]) + chunk.duration
        burst = Burst(costs.packets(chunk.size, multicast=False), last_sent)
        return acknowledged, last_sent, costs.burst_received(acknowledged, burst, hops)

    def _foresee(self, rank: int) -> None:
        if (request := self._requests.get(rank)) is None:
            return
        signals, chunks = self._signals[rank], self._chunks[rank]
        lacks_signals = any(sender not in signals for sender in request.awaited)
        ends = [chunks[0][0]] if chunks and request.heeds_chunks else []
        if not lacks_signals:
            ends.append(max((signals[sender][0] for sender in request.awaited), default=0))
        if ends:
            self._wakes[rank] = max(request.clock, min(ends)), lacks_signals

    def _answer(self, rank: int) -> Answer:
        request, (wake, _) = self._requests.pop(rank), self._wakes.pop(rank)
        chunks, letters = self._chunks[rank], []
        while request.heeds_chunks and chunks and chunks[0][0] <= wake:
            letters.append(chunks.popleft()[1])
        letters = letters or [self._signals[rank].pop(sender)[1] for sender in request.awaited]
        return Answer(wake, letters, self._acknowledged.pop(rank, 0))
