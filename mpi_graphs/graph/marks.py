"""Sets of vertices with one bit each, so that millions fit a core's own cache."""

import numpy as np

from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import Integer, trailing_zeros

_ONE, _SIX, _LOW_BITS, _ALL = map(np.uint64, (1, 6, 63, 2**64 - 1))


def no_marks(count: int) -> np.ndarray:
    return np.zeros(count // 64 + 1, np.uint64)


def as_marks(is_member: np.ndarray) -> np.ndarray:
    marks = no_marks(len(is_member))
    marks.view(np.uint8)[: -(-len(is_member) // 8)] = np.packbits(is_member, bitorder="little")
    return marks


def union(sets: np.ndarray) -> np.ndarray:
    """Return the union of the sets in the rows of an array."""
    whole, parts = np.empty(sets.shape[1], np.uint64), parallel.slices(sets.shape[1], parallel.threads_for(sets.size))
    parallel.map(lambda words: np.bitwise_or.reduce(sets[:, words], out=whole[words]), parts)
    return whole


def first_member(marks: np.ndarray) -> int:
    """Return the lowest member, if there is any."""
    word = int(np.argmax(marks != 0))
    return 64 * word + trailing_zeros(marks[word])


@jit.helper
def mark(marks: np.ndarray, member: Integer) -> None:
    marks[np.uint64(member) >> _SIX] |= _ONE << (np.uint64(member) & _LOW_BITS)


@jit.helper
def mark_all(marks: np.ndarray, members: np.ndarray) -> None:
    for i in range(len(members)):
        mark(marks, members[i])


@jit.helper
def is_marked(marks: np.ndarray, member: Integer) -> bool:
    return (marks[np.uint64(member) >> _SIX] >> (np.uint64(member) & _LOW_BITS)) & _ONE != 0


@jit.helper
def unmark(marks: np.ndarray, member: Integer) -> None:
    marks[np.uint64(member) >> _SIX] &= ~(_ONE << (np.uint64(member) & _LOW_BITS))


@jit.helper
def bits_within(word: int, start: int, stop: int) -> np.uint64:
    """Return the bits of a word that stand for the members from `start` up to `stop`."""
    bits = _ALL
    if word == start >> 6:
        bits &= _ALL << np.uint64(start & 63)
    if word == stop >> 6:
        bits &= ~(_ALL << np.uint64(stop & 63))
    return bits


@jit.helper
def in_any(sets: np.ndarray, word: int) -> np.uint64:
    """Return a word of the union of several sets."""
    bits = np.uint64(0)
    for each in range(len(sets)):
        bits |= sets[each, word]
    return bits


@jit.helper
def list_members(bits: np.uint64, first: int, found: np.ndarray, count: int) -> int:
    """Append `first` plus the place of each bit to the `count` items of `found`. Return their new count."""
    while bits:
        found[count] = first + trailing_zeros(bits)
        bits &= bits - _ONE
        count += 1
    return count
