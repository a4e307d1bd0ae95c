"""APSP's vertex programs, with data scaling: each vertex follows many sources (Rafiev et al. 2022, section 5.4).

A message holds one block of those sources, and a vertex sends each block that has news. Synchronised and without
weights, the step is the distance, so one bit a source is enough. Otherwise each source takes a whole distance.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np

from mpi_graphs.engines.vertex.program import MAX_MESSAGE_BYTES
from mpi_graphs.kernels.records import Record

_PAYLOAD_BYTES = MAX_MESSAGE_BYTES - 2  # beside the block's number
_FRESH, _DUE = 1, 2


def sources_per_message(uses_bits: bool, length_type: np.dtype) -> int:
    return 8 * _PAYLOAD_BYTES if uses_bits else _PAYLOAD_BYTES // length_type.itemsize


def define(width: int, uses_bits: bool, length_type: np.dtype) -> SimpleNamespace:
    """Build a program for `width` sources. The host sets each vertex's `slot`, and `dist` to the type's maximum."""
    per_block = min(width, sources_per_message(uses_bits, length_type))
    item, items = ("u1", -(-per_block // 8)) if uses_bits else (length_type, per_block)
    blocks = -(-width // per_block)
    dist = ("dist", length_type, (blocks * items * (8 if uses_bits else 1),))
    state = [("slot", "i4"), ("level", "i4"), ("waiting", "i4"), ("flags", "u1", (blocks,)), dist]
    handlers: Any = _Bits if uses_bits else _Distances
    return SimpleNamespace(
        __name__="apsp",
        Given=[("is_async", "?")],
        State=state + [(name, "u1", (blocks * items,)) for name in ("seen", "fresh", "due") if uses_bits],
        Message=[("values", item, (items,)), ("block", "u2")],
        Output=[dist],
        HOST_FIELDS=["dist"] * uses_bits,
        SPLITS_HUBS=not uses_bits,
        QUIET_STEPS=not uses_bits,
        finish=_finish,
        **{name: getattr(handlers, name) for name in ("init", "send", "recv", "step")},
    )


def _make_due(vertex: Record, block: int) -> None:
    vertex.waiting += not vertex.flags[block] & _DUE
    vertex.flags[block], vertex.ready_to_send = _DUE, True


def _take_due(vertex: Record) -> int:
    block = 0
    while not vertex.flags[block] & _DUE:
        block += 1
    vertex.flags[block] &= _FRESH
    vertex.waiting -= 1
    vertex.ready_to_send = vertex.waiting > 0
    return block


def _release_fresh(vertex: Record) -> bool:
    for block in range(len(vertex.flags)):
        if vertex.flags[block]:
            _make_due(vertex, block)
    return vertex.ready_to_send


def _finish(vertex: Record, output: Record, given: Record) -> bool:
    for slot in range(len(vertex.dist)):
        output.dist[slot] = vertex.dist[slot]
    return True


class _Distances:
    @staticmethod
    def init(vertex: Record, given: Record) -> None:
        if vertex.slot >= 0:
            vertex.dist[vertex.slot] = 0
            _make_due(vertex, vertex.slot // (len(vertex.dist) // len(vertex.flags)))

    @staticmethod
    def send(vertex: Record, message: Record, given: Record) -> None:
        message.block = block = _take_due(vertex)
        for i in range(len(message.values)):
            message.values[i] = vertex.dist[block * len(message.values) + i]

    @staticmethod
    def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
        first, is_news = np.int64(message.block) * len(message.values), False
        for i in range(len(message.values)):
            if message.values[i] + weight < vertex.dist[first + i]:
                vertex.dist[first + i], is_news = message.values[i] + weight, True
        if is_news and given.is_async:
            _make_due(vertex, message.block)
        elif is_news:
            vertex.flags[message.block] |= _FRESH
        return is_news

    @staticmethod
    def step(vertex: Record, given: Record) -> bool:
        return _release_fresh(vertex)


class _Bits:
    @staticmethod
    def init(vertex: Record, given: Record) -> None:
        if vertex.slot >= 0:
            vertex.dist[vertex.slot] = 0
            vertex.seen[vertex.slot // 8] = vertex.due[vertex.slot // 8] = 1 << (vertex.slot % 8)
            _make_due(vertex, vertex.slot // (len(vertex.dist) // len(vertex.flags)))

    @staticmethod
    def send(vertex: Record, message: Record, given: Record) -> None:
        message.block = block = _take_due(vertex)
        for i in range(len(message.values)):
            message.values[i] = vertex.due[block * len(message.values) + i]

    @staticmethod
    def recv(vertex: Record, message: Record, weight: float, given: Record) -> bool:
        first, news = np.int64(message.block) * len(message.values), np.uint8(0)
        for i in range(len(message.values)):
            fresh = message.values[i] & ~vertex.seen[first + i]
            vertex.seen[first + i] |= fresh
            vertex.fresh[first + i] |= fresh
            news |= fresh
        if news:
            vertex.flags[message.block] |= _FRESH
        return bool(news)

    @staticmethod
    def step(vertex: Record, given: Record) -> bool:
        vertex.level += 1
        for byte in range(len(vertex.fresh)):
            for bit in range(8 if vertex.fresh[byte] else 0):
                if vertex.fresh[byte] >> bit & 1:
                    vertex.dist[8 * byte + bit] = vertex.level
            vertex.due[byte], vertex.fresh[byte] = vertex.fresh[byte], 0
        return _release_fresh(vertex)
