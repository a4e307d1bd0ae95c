"""Synchronous label propagation (Raghavan et al. 2007) on the ranks themselves, with ties to the lowest label.

A label is a vertex's id. A neighbour that is joined both ways has two votes. Each vertex counts its votes in a small
hash table, so a thread needs no room for each vertex.
"""

from typing import Any

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.run import Run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.graph.hashing import table_bits, table_place
from mpi_graphs.graph.neighbors import BOTH, Neighbors
from mpi_graphs.hardware.platform import Platform
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.kernels.intrinsics import prefetch

_LOOK_AHEAD = 32
#: A table has more than this many places for each neighbour. A hub's has only as many as it needs.
_SPARSENESS, _MOST_SPARE_PLACES = 8, 1 << 14


def run(neighbors: Neighbors, platform: Platform, iterations: int) -> Run:
    graph, stopwatch, changes = neighbors.graph, Stopwatch(), list[int]()
    jit.expect(3 * len(graph.targets) * min(iterations, 10))
    with stopwatch("build"):
        halo, parts = halo_of(graph), parallel.row_slices(graph.offsets, graph.threads())
        labels, degrees = graph.own_ids().astype(graph.targets.dtype), graph.out_degrees()
        tables = [np.zeros((1 << _bits_for(int(degrees[rows].max(initial=0))), 2), labels.dtype) for rows in parts]

    def iterate(heard: np.ndarray) -> int:
        edges = (graph.offsets, halo.targets, neighbors.ways, heard, labels)
        turns = zip(parts, tables, strict=True)
        return sum(parallel.map(lambda turn: _vote(turn[0].start, turn[0].stop, *edges, turn[1]), turns))

    with stopwatch("solve"), progress.track("propagating labels", iterations) as advance:
        while len(changes) < iterations and changes[-1:] != [0]:
            with stopwatch("communication"):
                heard = halo.spread(labels)
            changed = iterate(heard)
            with stopwatch("waiting"):
                changes.append(graph.comm.sum(changed))
            advance(1)
    facts = {"iterations": len(changes), "changed": changes[-1] if changes else 0}
    return Run({"community": labels}, facts, stopwatch, history={"changed": np.array(changes, np.int64)})


@jit.helper
def _bits_for(degree: int) -> int:
    return table_bits(min(_SPARSENESS * degree, degree + (degree >> 1) + _MOST_SPARE_PLACES))


@jit.lean_kernel
def _vote(
    start: int,
    stop: int,
    offsets: np.ndarray,
    slots: np.ndarray,
    ways: Any,
    heard: np.ndarray,
    labels: np.ndarray,
    table: np.ndarray,
) -> int:
    """Give these rows the commonest of the labels that they have `heard`. Return the number that change."""
    changed, last_edge = 0, len(slots) - 1
    for row in range(start, stop):
        first, end = offsets[np.uint64(row)], offsets[np.uint64(row + 1)]
        bits, best, most = _bits_for(end - first), labels[np.uint64(row)], 0
        for edge in range(first, end):
            prefetch(heard, slots[np.uint64(min(edge + _LOOK_AHEAD, last_edge))])
            label = heard[np.uint64(slots[np.uint64(edge)])]
            place = table_place(label, bits)
            while (table[place, 1] != 0) & (table[place, 0] != label):
                place = (place + np.uint64(1)) & np.uint64((1 << bits) - 1)
            votes = int(table[place, 1]) + (1 if ways is None else 1 + int(ways[np.uint64(edge)] == BOTH))
            table[place, 0], table[place, 1] = label, votes
            is_ahead = (votes > most) | ((votes == most) & (label < best))
            best, most = label if is_ahead else best, max(votes, most)
        for i in range(np.uint64(1 << bits)):
            table[i, 0] = table[i, 1] = 0
        changed += int(best != labels[np.uint64(row)])
        labels[np.uint64(row)] = best
    return changed
