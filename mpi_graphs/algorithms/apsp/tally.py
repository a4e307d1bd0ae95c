"""What is kept of the distances from some sources."""

import math
from typing import Any, NamedTuple

import numpy as np

_BINS = 128


class Tally(NamedTuple):
    """Distances of pairs (a source, another vertex that it reaches). Bin i counts those i up to i + 1 widths apart."""

    eccentricities: list[float]
    total: float
    width: float
    counts: list[int]

    def facts(self) -> dict[str, Any]:
        pairs = sum(self.counts)
        diameter = max(self.eccentricities, default=0.0)
        return {"mean_distance": self.total / pairs if pairs else None, "diameter": diameter, "connected_pairs": pairs}


def tally_rows(
    distances: np.ndarray, sources: np.ndarray, targets: np.ndarray | None, weights: np.dtype | None
) -> Tally:
    """Tally a row of distances for each source, to these targets or to all vertices.

    Hops get a bin each; for other lengths the width is a power of two.
    """
    is_pair = np.isfinite(distances)
    if targets is None:
        is_pair[np.arange(len(sources)), sources] = False
    else:
        is_pair &= sources[:, np.newaxis] != targets
    lengths, eccentricities = distances[is_pair], distances.max(axis=1, initial=0, where=is_pair)
    width = 1.0
    if weights is not None:
        finest = 1.0 if weights.kind == "i" else 2.0**-1000
        width = max(math.ldexp(1 / _BINS, math.frexp(eccentricities.max(initial=0) or finest)[1]), finest)
    counts = np.bincount((lengths / width).astype(np.int64))
    return Tally(eccentricities.tolist(), float(lengths.sum(dtype=np.float64)), width, counts.tolist())


def merged(tallies: list[Tally]) -> Tally:
    width = max((each.width for each in tallies), default=1.0)
    counts = np.zeros(max((len(each.counts) for each in tallies), default=0), np.int64)
    for each in tallies:
        np.add.at(counts, (np.arange(len(each.counts)) * (each.width / width)).astype(np.int64), each.counts)
    eccentricities = [value for each in tallies for value in each.eccentricities]
    return Tally(eccentricities, math.fsum(each.total for each in tallies), width, np.trim_zeros(counts, "b").tolist())
