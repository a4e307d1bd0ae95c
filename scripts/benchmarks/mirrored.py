"""One rank of a large job, whose peers all do as it does. Prints what its share takes, as JSON.

python -m benchmarks.mirrored SCALE RANKS

What it sends to the rank k places up arrives from the rank k places down. On a uniform graph that is how a real job
behaves, but a message costs only a copy: there is no network.
"""

import json
import os
import sys
import time
import timeit
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mpi_graphs.algorithms.planner import run_on
from mpi_graphs.algorithms.problem import problem_named
from mpi_graphs.algorithms.sssp import delta_stepping
from mpi_graphs.algorithms.sssp.instance import SsspInstance
from mpi_graphs.comm.measure import peak_bytes
from mpi_graphs.comm.memory import LIMIT_VARIABLE
from mpi_graphs.comm.plain import Communicator, as_bytes
from mpi_graphs.comm.transports import Alone
from mpi_graphs.graph.csr import CSR
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import index_type
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.kernels import jit, parallel

DEGREE, PASSES = 16, 10


class _Mirror(Alone):
    def __init__(self, size: int) -> None:
        self._size = size

    def allgather(self, item: Any) -> list[Any]:
        return [item] * self._size

    def allreduce(self, array: np.ndarray, operation: str) -> None:
        if operation == "SUM":
            array *= self._size

    def exchange_counts(self, counts: Mapping[int, int], figures: np.ndarray) -> dict[int, int]:
        return {-rank % self._size: count for rank, count in counts.items()}


class Mirrored(Communicator):
    """Rank 0 of `size`."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size, self.bytes_sent, self.messages = size, 0, 0
        self._small = self._large = _Mirror(size)
        self._incoming: Mapping[int, np.ndarray] = {}

    def combined(self, item: Any, combine: Callable[[list[Any]], Any]) -> Any:
        return combine(self.allgather(item))

    def start_receiving(self, incoming: Mapping[int, np.ndarray]) -> list[Any]:
        self._incoming = incoming
        return []

    def start_sending(self, outgoing: Mapping[int, np.ndarray]) -> list[Any]:
        for rank in outgoing.keys() - {0}:
            as_bytes(self._incoming[-rank % self.size])[:] = as_bytes(np.ascontiguousarray(outgoing[rank]))
            self.bytes_sent += outgoing[rank].nbytes
            self.messages += 1
        return []


def uniform_share(vertices: int, ranks: int, degree: int = DEGREE) -> Graph:
    """Return rank 0's part of a uniform graph, with weights from 1 to 99."""
    own, random = vertices // ranks, np.random.default_rng(0)
    targets = random.integers(vertices, size=(own, degree), dtype=index_type(vertices))
    targets.sort()
    rows = CSR(degree * np.arange(own + 1), targets.ravel(), random.integers(1, 100, own * degree, np.int32))
    return Graph(Mirrored(ranks), own * np.arange(ranks + 1), np.arange(own), rows)


def round_seconds(ranks: int) -> float:
    """Return what the package takes to send one ghost's value to its owner."""
    halo = halo_of(uniform_share(64 * ranks, ranks))
    slot, value = np.array([halo.size - 1], halo.targets.dtype), np.ones(1)
    return min(timeit.repeat(lambda: halo.to_owners(slot, value), number=200)) / 200


def measure(vertices: int, ranks: int, base: int) -> dict[str, Any]:
    graph, found = uniform_share(vertices, ranks), {}
    steps = {
        "halo": lambda: halo_of(graph),
        "sssp": lambda: delta_stepping.run(SsspInstance(graph, graph.weights, np.array([0]))),
        "layout": lambda: run_on(graph, problem_named("pagerank"), "native", iterations=1),
        "passes": lambda: run_on(graph, problem_named("pagerank"), "native", iterations=PASSES),
    }
    for name, step in steps.items():
        graph.comm.bytes_sent = graph.comm.messages = 0
        start = time.perf_counter()
        step()
        found[name] = {"seconds": time.perf_counter() - start, "peak_bytes": peak_bytes() - base}
        found[name] |= {"bytes_sent": graph.comm.bytes_sent, "messages": graph.comm.messages}
    return found


if __name__ == "__main__":
    os.environ[LIMIT_VARIABLE] = "1000T"  # or else all peers would count as sharing this host
    with jit.forced(True), parallel.using(1):
        measure(2**14, 64, 0)  # which loads the kernels
        figures = measure(2 ** int(sys.argv[1]), int(sys.argv[2]), peak_bytes())
        print(json.dumps(figures | {"round_seconds": {ranks: round_seconds(ranks) for ranks in (16, 4096)}}))
