"""From the counts of triangles to the coefficients, their mean and the transitivity."""

import math
from typing import Any

import numpy as np

from mpi_graphs.algorithms.clustering.definitions import DEFINITIONS
from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.run import Answer, empty_run
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.neighbors import neighbors_of
from mpi_graphs.kernels import jit, parallel


def solve(graph: Graph, plan: Plan) -> Answer:
    if not graph.vertex_count:
        return Answer(empty_run({"clustering": float, "triangles": int}, triangles=0, mean=None, transitivity=0.0))
    stopwatch, weights = Stopwatch(), DEFINITIONS[plan["definition"]]
    with stopwatch("build"):
        neighbors = neighbors_of(graph)
    run = plan.run_method(neighbors, weights)
    run.stopwatch.add(stopwatch)

    triangles = np.ascontiguousarray(run.columns.pop("triangles"))
    closed, coefficients = np.ascontiguousarray(run.columns.pop("closed", triangles)), np.empty(graph.own_count)
    counts = (neighbors.graph.offsets, neighbors.ways, weights, triangles, closed, coefficients)
    own = parallel.map(lambda rows: _divide(rows.start, rows.stop, *counts), parallel.slices(graph.own_count))
    corners, all_closed, pairs, total = zip(*(sums for part in graph.comm.allgather(own) for sums in part), strict=True)
    run.columns = {"clustering": coefficients, "triangles": triangles, **run.columns}
    run.facts = {
        "triangles": int(sum(corners)) // 3,
        "mean": math.fsum(total) / graph.vertex_count,
        "transitivity": int(sum(all_closed)) / max(int(sum(pairs)), 1),
    }
    return Answer(run, {"method": plan.method_name, "definition": plan["definition"]})


def verify(graph: Graph, plan: Plan, answer: Answer) -> str:
    from mpi_graphs.algorithms.clustering.verify import verify as verify_by_products

    return verify_by_products(graph, plan["definition"], answer.run)


@jit.lean_kernel
def _divide(
    start: int,
    stop: int,
    offsets: np.ndarray,
    ways: Any,
    weights: np.ndarray,
    triangles: np.ndarray,
    closed: np.ndarray,
    coefficients: np.ndarray,
) -> tuple[int, int, int, float]:
    """Fill these rows' coefficients. Return the sums of their triangles, closed pairs, pairs and coefficients."""
    corners = all_closed = all_pairs = 0
    total = 0.0
    for row in range(np.uint64(start), np.uint64(stop)):
        first, last = offsets[row], offsets[row + np.uint64(1)]
        degree, squares, closed_here = last - first, last - first, 2 * triangles[row]
        if ways is not None:
            degree, squares, closed_here = 0, 0, closed[row]
            for edge in range(first, last):
                degree += weights[ways[edge]]
                squares += weights[ways[edge]] ** 2
        pairs = degree * degree - squares
        coefficients[row] = closed_here / max(pairs, 1)
        corners += triangles[row]
        all_closed += closed_here
        all_pairs += pairs
        total += coefficients[row]
    return corners, all_closed, all_pairs, total
