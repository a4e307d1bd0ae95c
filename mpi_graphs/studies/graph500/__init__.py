"""The Graph500 benchmark, version 2.0: build a Kronecker graph, and search it from 64 roots in two ways."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.sssp import bfs, delta_stepping, tree
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.graph.build import build_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList, index_type, narrowed
from mpi_graphs.graph.generators.recipe import Stream
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.kernels import jit
from mpi_graphs.studies.graph500.statistics import rate_statistics, statistics
from mpi_graphs.studies.graph500.tuples import Tuples, generate
from mpi_graphs.studies.graph500.validation import Validator

T = TypeVar("T")
ROOTS, EDGE_FACTOR = 64, 16
_WARM_UP_SCALE = 6


def run_benchmark(comm: Communicator, scale: int, edge_factor: int = EDGE_FACTOR, seed: int = 0) -> dict[str, Any]:
    """Return the specification's output fields. Raises `VerificationError` if any search is not valid. Collective."""
    tuples, seconds = _timed(comm, partial(generate, comm, scale, edge_factor, seed))
    return {"SCALE": scale, "edgefactor": edge_factor, "graph_generation": seconds, **measure(comm, tuples, seed)}


def measure(comm: Communicator, tuples: Tuples, seed: int = 0) -> dict[str, Any]:
    """Time the three kernels on these tuples, and validate each search. Collective."""
    jit.expect(2 * ROOTS * len(tuples.weights))
    with progress.hidden():  # so that no kernel's time includes loading compiled code
        construct(comm, generate(comm, _WARM_UP_SCALE, EDGE_FACTOR, seed))
    graph, seconds = _timed(comm, partial(construct, comm, tuples))
    roots, validator = sample_roots(graph, seed), Validator(comm, tuples, graph.bounds)
    fields: dict[str, Any] = {"NBFS": len(roots), "num_mpi_processes": comm.size, "construction_time": seconds}
    for name, is_weighted in (("bfs", False), ("sssp", True)) if roots else ():
        times, edges = _search_from_each(graph, roots, is_weighted, validator, name)
        figures = statistics(times, "time") | statistics(edges, "nedge") | rate_statistics(edges / times, "TEPS")
        fields |= {f"{name}_{key}": value for key, value in figures.items()}
    return fields


def construct(comm: Communicator, tuples: Tuples) -> Graph:
    """Kernel 1: build the graph, without loops and repeats. A vertex's id is its number in the tuples. Collective."""
    count = comm.max(max(int(ends.max(initial=-1)) for ends in (tuples.starts, tuples.ends))) + 1
    sources, targets = (ends.astype(index_type(count)) for ends in (tuples.starts, tuples.ends))
    vertices = narrowed(np.arange(*comm.share(count)))
    edges = EdgeList(sources, targets, tuples.weights.astype(float), vertices=vertices, undirected=True)
    del sources, targets
    graph = build_graph(comm, edges, "graph500", simple=True, combine="min")
    halo_of(graph)
    return graph


def sample_roots(graph: Graph, seed: int) -> list[int]:
    """Return up to 64 different vertices, at random, that each have a neighbour. Collective."""
    stream, count, degrees = Stream(seed).branch("roots"), graph.vertex_count, graph.out_degrees()
    roots: list[int] = []
    for first in range(0, count, 4 * ROOTS):
        candidates = stream.permuted(count, np.arange(first, min(first + 4 * ROOTS, count)))
        roots += candidates[graph.fetch(degrees, candidates) > 0].tolist()
        if len(roots) >= ROOTS:
            break
    return roots[:ROOTS]


def search(graph: Graph, root: int, is_weighted: bool) -> tuple[np.ndarray, np.ndarray]:
    """Kernels 2 and 3: return each own vertex's distance and its parent, which is -1 if it has none. Collective."""
    instance = SsspInstance(graph, graph.weights if is_weighted else None, np.array([root]))
    distances = (delta_stepping if is_weighted else bfs).run(instance).columns["distance"]
    parents = tree.predecessor_ids(instance, distances)
    return distances, np.where(parents == tree.NO_VERTEX, -1, parents)


def _search_from_each(
    graph: Graph, roots: list[int], is_weighted: bool, validator: Validator, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return each search's seconds, and the tuples in its component. As in the reference code, one more comes first."""
    times, edges = [], []
    with progress.track(f"searching and validating, {name}", len(roots)) as advance, progress.hidden():
        search(graph, roots[0], is_weighted)
        for root in roots:
            (distances, parents), seconds = _timed(graph.comm, partial(search, graph, root, is_weighted))
            times.append(seconds)
            edges.append(validator.check(root, distances, parents, is_weighted))
            advance(1)
    return np.array(times), np.array(edges)


def _timed(comm: Communicator, work: Callable[[], T]) -> tuple[T, float]:
    """Return the answer, and the seconds of the slowest rank."""
    comm.barrier()
    start = time.perf_counter()
    answer = work()
    return answer, comm.max(time.perf_counter() - start)
