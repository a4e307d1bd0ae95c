"""Sets of vertices with one bit each, so that millions fit a core's own cache."""

import numpy as np

from mpi_graphs.kernels import jit
from mpi_graphs.kernels.intrinsics import Integer, trailing_zeros

_ONE, _SIX, _LOW_BITS, _ALL = map(np.uint64, (1, 6, 63, 2**64 - 1))


def no_marks(count: int) -> np.ndarray:
    return np.zeros(count // 64 + 1, np.uint64)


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


@jit.lean_kernel
def take_new(marks: np.ndarray, taken: np.ndarray, start: int, stop: int, found: np.ndarray) -> int:
    """List the members from `start` up to `stop` that were not `taken`, in order, and take them. Return how many."""
    count = 0
    for word in range(start >> 6, (stop + 63) >> 6):
        new = marks[word] & ~taken[word]
        if word == start >> 6:
            new &= _ALL << np.uint64(start & 63)
        if word == stop >> 6:
            new &= ~(_ALL << np.uint64(stop & 63))
        taken[word] |= new
        while new:
            found[count] = 64 * word + trailing_zeros(new)
            new &= new - _ONE
            count += 1
    return count
