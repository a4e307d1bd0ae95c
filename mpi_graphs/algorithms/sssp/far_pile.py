"""Pending vertices that are set aside in order of length, so that the rounds of a search need not scan them."""

import numpy as np

_FIRST_LOOK = 64


class FarPile:
    """Sorted runs of slots, each with the length that it had when it came. A run is over twice as long as the next.

    A slot whose length has fallen since was listed again by whatever shortened it, so its entry here is passed over.
    """

    def __init__(self, lengths: np.ndarray) -> None:
        self._lengths = lengths
        self._runs: list[tuple[np.ndarray, np.ndarray]] = []

    def __bool__(self) -> bool:
        return bool(self._runs)

    def add(self, slots: np.ndarray) -> None:
        keys = self._lengths[slots]
        while self._runs and len(self._runs[-1][0]) <= 2 * len(keys):
            earlier_keys, earlier_slots = self._runs.pop()
            keys, slots = np.concatenate([earlier_keys, keys]), np.concatenate([earlier_slots, slots])
        order = np.argsort(keys, kind="stable")
        self._runs.append((keys[order].astype(np.float64), slots[order]))

    def take(self, limit: float) -> np.ndarray:
        """Remove and return the slots whose length is at most `limit`."""
        taken = []
        for number, (keys, slots) in enumerate(self._runs):
            stop = keys.searchsorted(limit, side="right")
            taken.append(slots[:stop][self._lengths[slots[:stop]] == keys[:stop]])
            self._runs[number] = keys[stop:], slots[stop:]
        return np.concatenate(taken)

    def nearest(self) -> float:
        """Return the least length, or infinity."""
        if not self._runs:
            return np.inf
        self._runs = [run for each in self._runs if len((run := self._from_first_valid(*each))[0])]
        return min((float(keys[0]) for keys, _ in self._runs), default=np.inf)

    def _from_first_valid(self, keys: np.ndarray, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = _FIRST_LOOK
        while len(keys) and not (is_valid := self._lengths[slots[:count]] == keys[:count]).any():
            keys, slots, count = keys[count:], slots[count:], 2 * count
        first = int(is_valid.argmax()) if len(keys) else 0
        return keys[first:], slots[first:]
