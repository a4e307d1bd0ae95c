"""Running a user's vertex program."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.algorithms.dispatch import PlatformSource, takes_placement
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.weight_scale import scaled_weights
from mpi_graphs.engines.vertex import ENGINES, execute
from mpi_graphs.engines.vertex.program import Outcome
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import PlacementValue
from mpi_graphs.hardware.platform import load_platform


@takes_placement(ENGINES)
def run_program(
    graph: Graph,
    program: Any,
    platform: PlatformSource = "native",
    *,
    given: Mapping[str, Any] | None = None,
    initial: Mapping[str, np.ndarray] | None = None,
    weighted: bool = True,
    overrides: Mapping[str, Any] | None = None,
    weight_scale: float | None = None,
    edge_pins: np.ndarray | None = None,
    **placement: PlacementValue,
) -> Result:
    """Run a vertex program on `native`, `poets` or a SpiNNaker board. Collective.

    `program` is a class or a module with the types `State` and `Message` and the handlers `init`, `send`, `recv`,
    `step` and `finish`. `given` fills its `Given` record, and `initial` sets fields of `State`, with an array over
    this rank's vertices. The result's columns are the fields of its `Output`, and then `visits`; or `engine_visits`, if
    the program has taken that name. `weight_scale` multiplies the weights and rounds them, before handlers see them.
    `edge_pins` gives a program with `PINS` the pin of each of this rank's edges, in the order of `graph.targets`.
    `boxes` and `mapping` are for POETS; `rings`, `cores`, `wire` and `pin` for SpiNNaker.
    """
    machine = graph.comm.bcast(lambda: load_platform(platform, overrides))
    exact = graph.usable_weights("pass weighted=False to ignore the weights") if weighted else None
    weights, notes = scaled_weights(graph.comm, exact, weight_scale)
    outcome = execute(program, graph, machine, weights, given, initial, edge_pins, **placement)
    run = as_run(outcome, outcome.columns, {})
    run.notes += notes
    settings = {"weighted": weighted, "weight_scale": weight_scale}
    return Result(getattr(program, "__name__", "program"), graph, machine, settings, run)


def as_run(outcome: Outcome, columns: dict[str, np.ndarray], facts: dict[str, Any]) -> Run:
    visits = "visits"
    while visits in columns:
        visits = f"engine_{visits}"
    columns = {**columns, visits: outcome.visits}
    run = Run(columns, facts, outcome.stopwatch, outcome.ledger, outcome.counters, outcome.context)
    run.notes += outcome.notes
    return run
