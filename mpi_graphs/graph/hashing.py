"""One good 64-bit hash, for hash tables and for random numbers that depend on nothing but an index."""

from typing import Any

import numpy as np

from mpi_graphs.kernels import jit

GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@jit.helper
def mix(word: Any) -> Any:
    """SplitMix64's finaliser (Steele et al. 2014), on a uint64 or an array of them."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@jit.helper
def table_bits(entries: Any) -> int:
    """Return the bits of the least hash table that has more than this many places."""
    bits = 1
    while entries >> bits:
        bits += 1
    return bits


@jit.helper
def table_place(key: Any, bits: int) -> np.uint64:
    """Return the place of an integer from 0 on in a table of 2^bits places, by Fibonacci hashing."""
    return (np.uint64(key) * GOLDEN) >> np.uint64(64 - bits)
