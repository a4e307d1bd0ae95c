"""How much memory a program's buffers take at once. Only the arrays that it passes to MPI can be seen."""

import weakref
from contextlib import suppress
from typing import Any

import numpy as np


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
        self.peak = max(self.peak, self._alive_bytes + size)
        with suppress(TypeError):  # the end of a `bytes` cannot be watched
            weakref.finalize(owner, self._remove, id(owner), size)
            self._alive.add(id(owner))
            self._alive_bytes += size

    def _remove(self, key: int, size: int) -> None:
        self._alive.remove(key)
        self._alive_bytes -= size


def _owner(view: Any) -> Any:
    while (below := view.base if isinstance(view, np.ndarray) else getattr(view, "obj", None)) is not None:
        if not isinstance(below, np.ndarray | bytes | bytearray) and not hasattr(below, "obj"):
            break
        view = below
    return view
