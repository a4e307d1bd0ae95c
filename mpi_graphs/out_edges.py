"""What a vertex program's handler can read of its vertex's out-edges.

They are numbered from 0 up to `vertex.out_degree`, in order of target, whatever their pins.
"""

from mpi_graphs.kernels.intrinsics import float_at, integer_at
from mpi_graphs.kernels.records import Record

#: On the host an edge is its target's id, and then its weight.
EDGE = [("target", "i8"), ("weight", "f8")]
_WEIGHT_AT, _EDGE_BYTES = 8, 16


def target(vertex: Record, edge: int) -> int:
    """Return the id of the vertex that this out-edge leads to."""
    return integer_at(_address(vertex, edge))


def weight(vertex: Record, edge: int) -> float:
    """Return this out-edge's weight, as `recv` gets it."""
    return float_at(_address(vertex, edge) + _WEIGHT_AT)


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
