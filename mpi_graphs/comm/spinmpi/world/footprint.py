"""How much memory a program's buffers take at once. Only the arrays that it passes to MPI can be seen."""

import weakref
from contextlib import suppress
from typing import Any

import numpy as np
from mpi4py import MPI

#: Smaller arrays come and go too often to be watched.
_LEAST_BYTES = 1 << 10
_HOLDERS = (np.ndarray, memoryview, MPI.buffer, bytes, bytearray)


class Footprint:
    def __init__(self) -> None:
        self.peak = self._alive_bytes = 0
        self._alive: set[int] = set()

    def add(self, data: np.ndarray) -> None:
        """A slice counts as the whole array that it is cut from, for as long as that lives."""
        owner = _owner(data)
        if id(owner) in self._alive:
            return
        size = owner.nbytes if isinstance(owner, np.ndarray) else memoryview(owner).nbytes
        if size < _LEAST_BYTES:
            return
        self.peak = max(self.peak, self._alive_bytes + size)
        with suppress(TypeError):  # the end of a `bytes` cannot be watched
            weakref.finalize(owner, self._remove, id(owner), size)
            self._alive.add(id(owner))
            self._alive_bytes += size

    def _remove(self, key: int, size: int) -> None:
        self._alive.remove(key)
        self._alive_bytes -= size


def _owner(view: Any) -> Any:
    """An array knows what it is cut from as its `base`, and a view of memory as its `obj`."""
    while True:
        below = view.base if isinstance(view, np.ndarray) else getattr(view, "obj", None)
        if not isinstance(below, _HOLDERS):
            return view
        view = below
