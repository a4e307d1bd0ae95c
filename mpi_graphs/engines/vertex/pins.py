"""Pins: a vertex has several numbered lists of out-edges, and says along which it sends."""

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.graph.csr import CSR, offsets_for
from mpi_graphs.kernels import jit
from mpi_graphs.kernels.records import Record

_MOST_PINS = 254


def pins_of(definition: object) -> int:
    pins = getattr(definition, "PINS", 1)
    if not isinstance(pins, int | np.integer) or not 1 <= pins <= _MOST_PINS:
        raise InputError(f"PINS must be a whole number from 1 to {_MOST_PINS}, not {pins!r}")
    if pins > 1 and getattr(definition, "SPLITS_HUBS", False):
        raise InputError("a program with several PINS cannot have SPLITS_HUBS: the copies' edges would need a pin")
    return int(pins)


def checked_pins(edge_pins: np.typing.ArrayLike | None, pins: int, edge_count: int) -> np.ndarray | None:
    if edge_pins is None:
        if pins > 1:
            raise InputError(f"the program has {pins} PINS, so edge_pins must give the pin of each edge")
        return None
    found = np.asarray(edge_pins)
    if found.shape != (edge_count,) or (edge_count and found.dtype.kind not in "biu"):
        raise InputError(f"edge_pins must be whole numbers, one for each of this rank's {edge_count:,} edges")
    if len(unfit := found[(found < 0) | (found >= pins)]):
        raise InputError(f"edge_pins has {unfit[0]}, but with PINS = {pins} the pins go from 0 to {pins - 1}")
    return found.astype(np.uint8)


def split_by_pin(rows: CSR, edge_pins: np.ndarray, pins: int) -> CSR:
    vertex_count = len(rows.offsets) - 1
    lists = np.repeat(np.arange(vertex_count) * pins, np.diff(rows.offsets)) + edge_pins
    order = np.argsort(lists, kind="stable")
    offsets = offsets_for(np.bincount(lists, minlength=vertex_count * pins))
    return CSR(offsets, rows.targets[order], None if rows.weights is None else rows.weights[order])


@jit.helper
def chosen_list(vertex: Record, row: int, pins: int) -> int:
    """Return the edge list of the vertex's pin. In kernels `list_of` is this, or `only_list` if there is no `pin`."""
    if not 0 <= vertex.pin < pins:
        raise IndexError("a vertex is ready to send, and its pin is not one of the program's PINS")
    return row * pins + vertex.pin


@jit.helper
def only_list(vertex: Record, row: int, pins: int) -> int:
    return row
