"""What more cores would bring, from counts and from times on one core; and two steps beside a call.

`python -m benchmarks.threads GRAPH` prints one graph's figures.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any
from unittest import mock

from benchmarks.harness import Bench, row, target, timed, title
from benchmarks.shapes import shapes
from mpi_graphs import algorithms, load_graph
from mpi_graphs.kernels import parallel

MANY_THREADS, _REPEATS = 16, 5
_CALLS = {
    "PageRank to 1e-6": partial(algorithms.pagerank, tolerance=1e-6),
    "20 iterations": partial(algorithms.pagerank, iterations=20),
    "SSSP": algorithms.sssp,
    "hops": partial(algorithms.sssp, unweighted=True),
    "components": algorithms.components,
}


def run(bench: Bench) -> None:
    for shape, generator in shapes(bench).items():
        found = timed(sys.executable, "-m", __name__, bench.graph_file(generator, ".h5", "--simple"))
        title(f"{shape}: what {MANY_THREADS} threads could not share, and the edges of the busiest over the mean")
        for work in _CALLS:
            target(f"{work}: serial, in percent", 100 * found[work]["serial"], most=5)
            target(f"{work}: the busiest", found[work]["busiest"], most=1.3)
        target("loading a SciPy CSR matrix, over copying it", found["load"] / found["copy"], most=5)
        target("hops with predecessors, over without", found["predecessors"] / found["hops alone"], most=3)
        row("strong components", f"{found['strong']:.2f} s; by Tarjan's search alone {found['tarjan']:.2f} s")


def _seconds(call: Callable[[], object], repeats: int = _REPEATS) -> float:
    """Return the median time, after a call that loads the kernels."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def _serial_share(call: Callable[..., object]) -> float:
    """Run the parts of many threads one after another. Return the time outside loops of several parts, over the time
    that the call takes with one thread."""
    shared = []

    def in_turn(function: Callable[[Any], Any], parts: Iterable[Any]) -> list[Any]:
        parts, start = list(parts), time.perf_counter()
        with parallel.using(1):
            answers = [function(part) for part in parts]
        shared.append((time.perf_counter() - start) * (len(parts) > 1))
        return answers

    def serial_seconds() -> float:
        shared.clear()
        start = time.perf_counter()
        call(threads=MANY_THREADS)
        return time.perf_counter() - start - sum(shared)

    whole = _seconds(partial(call, threads=1), 3)
    with mock.patch.object(parallel, "map", in_turn):
        return statistics.median(serial_seconds() for _ in range(3)) / whole


def _figures(path: str) -> dict[str, Any]:
    graph, found = load_graph(path), {}

    def first_call(call: Callable[..., Any], **options: Any) -> Any:
        graph.layout = None
        return call(graph, **options)

    for work, call in _CALLS.items():
        counters = first_call(call, threads=MANY_THREADS).summary["counters"]
        busiest = counters["max_thread_edges"] * MANY_THREADS / counters["edges_visited"]
        found[work] = {"serial": _serial_share(partial(first_call, call)), "busiest": busiest}
    matrix, hops = graph.to_scipy(), partial(algorithms.sssp, graph, unweighted=True)
    strong = partial(algorithms.components, graph, strong=True)
    steps = {"copy": matrix.copy, "load": partial(load_graph, matrix), "strong": strong}
    steps |= {"hops alone": hops, "predecessors": partial(hops, predecessors=True)}
    found["tarjan"] = _seconds(partial(strong, method="tarjan"), 1)
    return found | {name: _seconds(step) for name, step in steps.items()}


if __name__ == "__main__":
    print(json.dumps(_figures(sys.argv[1])))
