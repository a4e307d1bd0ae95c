"""A user's program: load a graph, and time the first call of an algorithm until the values are in hand.

The time includes the algorithm's imports, its layout and the loading of its kernels from their cache.
"""

import json
import os
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import mpi_graphs
from mpi_graphs import algorithms, load_graph


def main(name: str, path: str, output: str, options: str) -> None:
    algorithm, keywords = getattr(algorithms if name in algorithms.__all__ else mpi_graphs, name), json.loads(options)
    graph = load_graph(path, weights=name in ("sssp", "apsp") and not keywords.get("unweighted"))
    graph.comm.barrier()
    start = time.perf_counter()
    result = algorithm(graph, **keywords)
    graph.comm.barrier()
    seconds = time.perf_counter() - start

    values = result.to_array() if result.matrix is None else result.matrix
    if graph.comm.is_root:
        np.save(output, values)
        figures = {"call_seconds": seconds, "result": result.facts, "edges": graph.edge_count}
        print(json.dumps(result.summary["measured"] | figures | {"settings": result.summary["settings"]}))


main(*sys.argv[1:])
