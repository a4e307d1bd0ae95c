"""The figures of a run that the host measured, and the graph's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.comm.measure import Stopwatch, peak_bytes
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.ledger import PHASES, Ledger, columns, machine_totals
from mpi_graphs.kernels import jit

_STEPS = ("read", "build", "solve")


def measure(graph: Graph, stopwatch: Stopwatch, counters: dict[str, int]) -> tuple[dict[str, Any], Ledger]:
    """The summary's `measured`, and the ledger of a native run. Collective."""
    watch = Stopwatch()
    watch.add(graph.stopwatch)
    watch.add(stopwatch)
    own = {f"{step}_seconds": watch.seconds[step] for step in _STEPS}
    own |= {"write_seconds": 0.0, "jit_seconds": jit.seconds(), "peak_rank_bytes": peak_bytes()}
    gathered = graph.comm.allgather((own, stopwatch.seconds, counters, watch.jit_seconds))
    figures, laps, rank_counters, compiling = map(list, zip(*gathered, strict=True))
    measured = columns(figures)
    for step in _STEPS:  # all ranks wait while one compiles
        longest = max(each[step] for each in compiling)
        measured[f"{step}_seconds"] = np.maximum(measured[f"{step}_seconds"] - longest, 0)
    overview = {name: column.max().item() for name, column in measured.items()}
    overview["peak_total_bytes"] = measured["peak_rank_bytes"].sum().item()
    return overview, _measured_ledger(measured, laps, rank_counters)


def describe(graph: Graph) -> dict[str, Any]:
    return {
        "graph": graph.name,
        "vertices": graph.vertex_count,
        "edges": graph.edge_count,
        "loops": graph.loop_count,
        "repeats": graph.repeat_count,
        "reading": graph.reading,
        **({"shape": list(graph.shape)} if graph.shape else {}),
    }


def _measured_ledger(
    measured: Mapping[str, np.ndarray], laps: list[Any], rank_counters: list[dict[str, int]]
) -> Ledger:
    """Build a native run's ledger. The host's clock cannot tell memory stalls from computing: `compute` holds both."""
    seconds = {phase: np.array([row[phase] for row in laps]) for phase in PHASES}
    seconds.update(load=measured["read_seconds"], setup=measured["build_seconds"])
    seconds["compute"] = np.maximum(measured["solve_seconds"] - seconds["communication"] - seconds["waiting"], 0)
    counters = columns(rank_counters)
    return Ledger(
        modelled=False,
        clock_seconds=np.sum(list(seconds.values()), axis=0),
        seconds=seconds,
        joules={},
        counters=counters,
        memory_bytes={"ram": measured["peak_rank_bytes"]},
        totals=machine_totals(counters),
    )
