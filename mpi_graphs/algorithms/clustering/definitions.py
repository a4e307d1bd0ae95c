"""What the clustering coefficient of a directed graph means. On an undirected one all definitions agree.

A definition gives each neighbour a weight, by the ways in which it is joined. An ordered pair of neighbours weighs the
product of theirs, and is *closed* if an edge leads from the first to the second. The coefficient is the closed share.
"""

import itertools

import numpy as np

from mpi_graphs.graph.neighbors import BOTH, EDGES_OF_WAYS, IN, OUT

#: The weights of a neighbour whose ways are `OUT`, `IN` and `BOTH`, at those indices.
DEFINITIONS = {
    "graphalytics": np.array([0, 1, 1, 1]),
    "fagiolo": np.array([0, 1, 1, 2]),
    "out-neighbors": np.array([0, 1, 0, 1]),
}
_SEEN_FROM_THERE = {OUT: IN, IN: OUT, BOTH: BOTH}


def closed_by_a_triangle(weights: np.ndarray) -> np.ndarray:
    """Return what a triangle closes at its corners u, v and w, by the ways from u to v, from u to w and from v to w."""
    closed = np.zeros((4, 4, 4, 3), np.int64)
    for uv, uw, vw in itertools.product(_SEEN_FROM_THERE, repeat=3):
        vu, wu, wv = (_SEEN_FROM_THERE[ways] for ways in (uv, uw, vw))
        closed[uv, uw, vw] = weights[[uv, vu, wu]] * weights[[uw, vw, wv]] * EDGES_OF_WAYS[[vw, uw, uv]]
    return closed
