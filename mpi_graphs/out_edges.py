"""What a vertex program's handler can read of its vertex's out-edges, and keep with them.

They are numbered from 0 up to `vertex.out_degree`, in order of target, whatever their pins.
"""

from mpi_graphs.kernels.intrinsics import float_at, integer_at, set_integer_at
from mpi_graphs.kernels.records import Record

#: On the host an edge is its target's id, its weight, and its word.
EDGE = [("target", "i8"), ("weight", "f8"), ("word", "i8")]
_WEIGHT_AT, _WORD_AT, _EDGE_BYTES = 8, 16, 24
_WORD_LIMIT = 2**31


def target(vertex: Record, edge: int) -> int:
    """Return the id of the vertex that this out-edge leads to."""
    return integer_at(_address(vertex, edge))


def weight(vertex: Record, edge: int) -> float:
    """Return this out-edge's weight, as `recv` gets it."""
    return float_at(_address(vertex, edge) + _WEIGHT_AT)


def word(vertex: Record, edge: int) -> int:
    """Return the number that this vertex last kept with this out-edge; 0 at first. `finish` cannot call it."""
    return integer_at(_address(vertex, edge) + _WORD_AT)


def set_word(vertex: Record, edge: int, value: int) -> None:
    """Keep a signed 32-bit integer with this out-edge. That is how a vertex has state that grows with its degree."""
    if not -_WORD_LIMIT <= value < _WORD_LIMIT:
        raise OverflowError("an out-edge's word holds a signed integer of 32 bits")
    set_integer_at(_address(vertex, edge) + _WORD_AT, value)


def find(vertex: Record, wanted: int) -> int:
    """Return the first out-edge that leads to this id, or -1. It is a binary search, and is charged as one."""
    low, high = 0, vertex.out_degree
    while low < high:
        middle = (low + high) >> 1
        if target(vertex, middle) < wanted:
            low = middle + 1
        else:
            high = middle
    return low if low < vertex.out_degree and target(vertex, low) == wanted else -1


def _address(vertex: Record, edge: int) -> int:
    if not 0 <= edge < vertex._edge_count:
        raise IndexError("an out-edge's number must be from 0 to out_degree - 1")
    return vertex._edges + _EDGE_BYTES * int(edge)


#: The functions above that each touch an edge's memory once.
WORD_ACCESSES = (word, set_word)
ACCESSES = (target, weight, *WORD_ACCESSES)
