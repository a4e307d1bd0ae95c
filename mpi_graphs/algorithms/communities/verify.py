"""An independent check of communities: the same iterations by sorting, in plain NumPy."""

import math
from collections.abc import Iterator

import numpy as np

from mpi_graphs.algorithms.run import Run
from mpi_graphs.errors import VerificationError
from mpi_graphs.graph.build import reversed_graph, simple_graph
from mpi_graphs.graph.distributed import EDGES_PER_PIECE, Graph
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.kernels import parallel


def verify(graph: Graph, iterations: int, run: Run) -> str:
    forward = simple_graph(graph, None)
    sides = [forward] if graph.undirected else [forward, reversed_graph(forward, None)]
    ids = graph.own_ids()
    for _ in range(iterations):
        before, ids = ids, _iterated(sides, ids)
        if not graph.comm.any((ids != before).any()):
            break
    if wrong := graph.comm.sum(np.count_nonzero(graph.fetch(graph.labels, ids) != run.columns["community"])):
        raise VerificationError(f"verification failed: sorting the votes gives {wrong:,} vertices another community")
    reported, expected = run.facts["modularity"], _modularity(graph, ids)
    if graph.edge_count and not math.isclose(reported, expected, abs_tol=1e-9):
        raise VerificationError(f"verification failed: a modularity of {reported} should be {expected}")
    return "sorting the votes in plain NumPy gives the same communities, and summing over edges the same modularity"


def _iterated(sides: list[Graph], ids: np.ndarray) -> np.ndarray:
    heard, chosen = [halo_of(side).spread(ids) for side in sides], ids.copy()
    offsets, count = sum(side.offsets for side in sides[1:]) + sides[0].offsets, sides[0].vertex_count
    most_rows = 2**62 // count  # so that a row and a label fit one key
    for rows in parallel.row_slices(offsets, int(offsets[-1]) // EDGES_PER_PIECE + len(ids) // most_rows + 1):
        keys, votes = np.unique(np.concatenate([*_ballots(sides, heard, rows)]), return_counts=True)
        voters, labels = np.divmod(keys, count)
        order = np.argsort(-votes, kind="stable")
        voters, winners = np.unique(voters[order], return_index=True)
        chosen[rows.start + voters] = labels[order[winners]]
    return chosen


def _ballots(sides: list[Graph], heard: list[np.ndarray], rows: slice) -> Iterator[np.ndarray]:
    for side, labels in zip(sides, heard, strict=True):
        offsets = side.offsets[rows.start : rows.stop + 1]
        voters = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        yield voters * side.vertex_count + labels[halo_of(side).targets[offsets[0] : offsets[-1]]]


def _modularity(graph: Graph, ids: np.ndarray) -> float:
    """Average over the edges: 1 within a community, less the share of all edges that start in the target's."""
    halo, loops = halo_of(graph), np.zeros(graph.own_count)
    for rows, edges in graph.edge_pieces() if graph.undirected else ():
        np.add.at(loops, rows, graph.targets[edges] == rows + graph.first_id)
    total = max(graph.edge_count + graph.comm.sum(loops.sum()), 1)
    shares = graph.fetch(graph.sum_at_owners(ids, graph.out_degrees() + loops), ids) / total
    their_ids, their_shares, own = halo.spread(ids), halo.spread(shares), np.sum(loops * (1 - shares))
    for rows, edges in graph.edge_pieces():
        own += np.sum((their_ids[halo.targets[edges]] == ids[rows]) - their_shares[halo.targets[edges]])
    return graph.comm.sum(own) / total
