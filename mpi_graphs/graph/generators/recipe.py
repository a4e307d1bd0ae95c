"""What generators are made of. Edge i is a function of the seed and i, so any rank can make any edge."""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.graph.hashing import GOLDEN, mix

_FEISTEL_ROUNDS = 4


class Recipe(NamedTuple):
    vertex_count: int
    edge_count: int
    #: The sources and the targets of the edges with these indices.
    ends: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    undirected: bool = False
    #: The kernel loop steps that an edge takes.
    steps_per_edge: int = 0
    #: The weights of edges with these ends, if the graph has weights of its own.
    lengths: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None


class Stream:
    """Random numbers that are looked up by index. They are the same under every version of NumPy."""

    def __init__(self, seed: int) -> None:
        self.key = mix(np.array([seed % 2**64], np.uint64) + GOLDEN)[0]

    def branch(self, purpose: str) -> "Stream":
        return Stream(int(self.key) + zlib.crc32(purpose.encode()))

    def words(self, indices: np.ndarray) -> np.ndarray:
        return mix(indices.astype(np.uint64) * GOLDEN + self.key)

    def below(self, limit: int, indices: np.ndarray) -> np.ndarray:
        return (self.words(indices) % np.uint64(limit)).astype(np.int64)

    def fractions(self, indices: np.ndarray) -> np.ndarray:
        """Return a random fraction from 0 up to 1 for each index."""
        return (self.words(indices) >> np.uint64(11)) / 2**53

    def permuted(self, count: int, indices: np.ndarray) -> np.ndarray:
        """Where a random permutation of range(count) takes these: a Feistel network, repeated until in range."""
        half = ((count - 1).bit_length() + 1) // 2
        mask = np.uint64((1 << half) - 1)
        rounds = [self.branch(f"round {number}") for number in range(_FEISTEL_ROUNDS)]
        result = indices.astype(np.uint64)
        pending = np.arange(len(result))
        while len(pending):
            left, right = result[pending] >> np.uint64(half), result[pending] & mask
            for stream in rounds:
                left, right = right, left ^ (stream.words(right) & mask)
            result[pending] = left << np.uint64(half) | right
            pending = pending[result[pending] >= count]
        return result.astype(np.int64)


def require(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)
