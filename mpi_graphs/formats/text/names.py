"""Numbering the distinct names in a text, with no Python object for each time that one occurs."""

import itertools
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mpi_graphs.graph.hashing import GOLDEN, mix
from mpi_graphs.graph.labels import object_array
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import load_word, prefetch

_LOOK_AHEAD = 8
_ALL_BITS = np.uint64(2**64 - 1)


class Names:
    """A hash table over one array of bytes. Name i begins at `_ends[i]`, and a NUL before `_ends[i + 1]` ends it."""

    def __init__(self, first: Sequence[bytes] = ()) -> None:
        self._count = 0
        self._table = np.full((2, 2), -1, np.int64)  # rows of (number, hash), at most half full
        self._bytes = np.empty(0, np.uint8)
        self._ends = np.zeros(1, np.int64)
        if first:
            ends = np.cumsum([0, *map(len, first)])
            self.number(np.frombuffer(b"".join(first), np.uint8).copy(), np.column_stack([ends[:-1], ends[1:]]))

    def number(self, text: np.ndarray, spans: np.ndarray) -> np.ndarray:
        most = self._count + len(spans)
        self._bytes = _with_room(self._bytes, self._ends[self._count] + len(text) + len(spans))
        self._ends = _with_room(self._ends, most + 1)
        if 2 * most > len(self._table):
            self._table = _rehashed(self._table, np.full((2 << most.bit_length(), 2), -1, np.int64))
        codes = np.empty(len(spans), np.int64)
        _hash(text, spans, codes)
        self._count = _number(text, spans, self._table, self._bytes, self._ends, self._count, codes)
        return codes

    def absorb(self, other: "Names") -> np.ndarray:
        """Number another table's names here, and return their numbers."""
        ends = other._ends[: other._count + 1]
        if not other._count:
            return ends[:0]
        return self.number(other._bytes[: ends[-1]], np.column_stack([ends[:-1], ends[1:] - 1]))

    def as_bytes(self) -> list[bytes]:
        data = self._bytes[: self._ends[self._count]].tobytes()
        return [data[start : end - 1] for start, end in itertools.pairwise(self._ends[: self._count + 1].tolist())]

    def as_strings(self) -> np.ndarray:
        """Decode the names, at once unless one has a NUL or is not UTF-8. A `UnicodeDecodeError` has just that name."""
        with suppress(UnicodeDecodeError):
            *strings, _ = str(self._bytes[: self._ends[self._count]].data, "utf-8").split("\0")
            if len(strings) == self._count:
                return object_array(strings)
        return object_array([name.decode() for name in self.as_bytes()])


def _with_room(array: np.ndarray, length: int) -> np.ndarray:
    return array if length <= len(array) else np.concatenate([array, np.empty(length, array.dtype)])


@jit.kernel
def _rehashed(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    for i in range(len(old)):
        if old[i, 0] >= 0:
            row = old[i, 1] & (len(new) - 1)
            while new[row, 0] >= 0:
                row = (row + 1) & (len(new) - 1)
            new[row, 0], new[row, 1] = old[i, 0], old[i, 1]
    return new


@jit.helper
def _word(text: np.ndarray, position: int, stop: int) -> np.uint64:
    """The next eight bytes before `stop`, or as many as there are."""
    count = min(stop - position, 8)
    if position + 8 <= len(text):
        return load_word(text, position) & (_ALL_BITS >> np.uint64(64 - 8 * count))
    word = np.uint64(0)
    for offset in range(count):
        word |= np.uint64(text[position + offset]) << np.uint64(8 * offset)
    return word


@jit.lean_kernel
def _hash(text: np.ndarray, spans: np.ndarray, digests: np.ndarray) -> None:
    for i in range(len(spans)):
        start, stop = spans[i, 0], spans[i, 1]
        word = np.uint64(stop - start)
        for position in range(start, stop, 8):
            word = (word ^ _word(text, position, stop)) * GOLDEN
            word ^= word >> np.uint64(32)
        digests[i] = np.int64(mix(word) >> np.uint64(1))


@jit.helper
def _are_equal(text: np.ndarray, start: int, data: np.ndarray, first: int, length: int) -> bool:
    difference = np.uint64(0)
    for offset in range(0, length, 8):
        difference |= _word(text, start + offset, start + length) ^ _word(data, first + offset, first + length)
    return difference == 0


@jit.helper
def _fetch_ahead(table: np.ndarray, data: np.ndarray, ends: np.ndarray, digests: np.ndarray, i: int) -> None:
    """Prefetch for later names. A name is three cache misses away, each of which depends on the one before."""
    if i + 3 * _LOOK_AHEAD < len(digests):
        mask = len(table) - 1
        prefetch(table, 2 * (digests[i + 3 * _LOOK_AHEAD] & mask))
        prefetch(ends, max(table[digests[i + 2 * _LOOK_AHEAD] & mask, 0], 0))
        prefetch(data, ends[max(table[digests[i + _LOOK_AHEAD] & mask, 0], 0)])


@jit.lean_kernel
def _number(
    text: np.ndarray,
    spans: np.ndarray,
    table: np.ndarray,
    data: np.ndarray,
    ends: np.ndarray,
    count: int,
    codes: np.ndarray,
) -> int:
    """Turn `codes` from the names' hashes into their numbers."""
    for i in range(len(spans)):
        _fetch_ahead(table, data, ends, codes, i)
        start, length, digest = spans[i, 0], spans[i, 1] - spans[i, 0], codes[i]
        row = digest & (len(table) - 1)
        while table[row, 0] >= 0:
            code = table[row, 0]
            is_alike = table[row, 1] == digest and ends[code + 1] - ends[code] == length + 1
            if is_alike and _are_equal(text, start, data, ends[code], length):
                break
            row = (row + 1) & (len(table) - 1)
        if table[row, 0] < 0:
            table[row, 0], table[row, 1] = count, digest
            for offset in range(length):
                data[ends[count] + offset] = text[start + offset]
            data[ends[count] + length] = 0
            ends[count + 1] = ends[count] + length + 1
            count += 1
        codes[i] = table[row, 0]
    return count
