"""Load a graph and make some calls, on the cluster's code path. Prints what each step sent and held, as JSON.

mpirun -n 16 python -m benchmarks.counted FIRST_GRAPH GRAPH CALL...

The first graph is not counted. It brings the interpreter to its full size, with all its modules read.
A call is JSON, such as '["sssp", {"predecessors": true}]'. Its option `save` names a file for the result.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mpi_graphs
from benchmarks.counting import counting_world, counts
from mpi_graphs.comm.measure import peak_bytes
from mpi_graphs.graph.halo import halo_of
from mpi_graphs.kernels import jit

world = counting_world()


def bytes_read() -> int:
    return int(Path("/proc/self/io").read_text().split()[1])


def measured(step: Callable[[], Any], base: int) -> tuple[Any, dict[str, Any]]:
    """Return a step's answer, and for each of its figures the total over the ranks and the `most` of any."""
    counts.clear()
    start, read = time.perf_counter(), bytes_read()
    answer = step()
    own = {**counts, "bytes_read": bytes_read() - read, "peak_bytes": peak_bytes() - base}
    own["seconds"] = time.perf_counter() - start
    ranks = world.allgather(own)
    by_name = {name: [each.get(name, 0) for each in ranks] for name in set().union(*ranks)}
    most = {name: max(figures) for name, figures in by_name.items()}
    return answer, {name: sum(figures) for name, figures in by_name.items()} | {"most": most}


def run(source: str, calls: list[Any], base: int) -> dict[str, Any]:
    graph, figures = measured(partial(mpi_graphs.load_graph, source, world), base)
    steps = {"load": figures, "edges": graph.edge_count, "vertices": graph.vertex_count, "calls": []}
    for name, given in calls:
        options = {key: value for key, value in given.items() if key != "save"}
        result, figures = measured(partial(getattr(mpi_graphs, name), graph, **options), base)
        figures["counters"] = result.summary["counters"]
        figures["iterations"] = result.facts.get("iterations")
        if "save" in given:
            figures["saving"] = measured(partial(result.save, given["save"]), base)[1]
        steps["calls"].append(figures)
        del result
    return steps | {"slots": world.allreduce(halo_of(graph).size)}


def main() -> None:
    calls = [json.loads(word) for word in sys.argv[3:]]
    with jit.forced(True):
        run(sys.argv[1], calls, 0)
        steps = run(sys.argv[2], calls, base := peak_bytes())
    if world.rank == 0:
        print(json.dumps(steps | {"interpreter_bytes": base}))


main()
