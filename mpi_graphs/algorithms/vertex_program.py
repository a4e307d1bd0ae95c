"""Running a user's vertex program."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.algorithms.dispatch import PlatformSource
from mpi_graphs.algorithms.result import Result, Run
from mpi_graphs.engines.vertex import execute
from mpi_graphs.engines.vertex.program import Outcome
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import load_platform


def run_program(
    graph: Graph,
    program: Any,
    platform: PlatformSource = "native",
    *,
    given: Mapping[str, Any] | None = None,
    initial: Mapping[str, np.ndarray] | None = None,
    weighted: bool = True,
    overrides: Mapping[str, Any] | None = None,
    boxes: int | None = None,
    mapping: str | None = None,
) -> Result:
    """Run a vertex program on `native` or `poets`. Collective.

    `program` is a class or a module with the types `State` and `Message` and the handlers `init`, `send`, `recv`,
    `step` and `finish`. `given` fills its `Given` record, and `initial` sets fields of `State`, with an array over
    this rank's vertices. The result's columns are the fields of its `Output`, and then `visits`.
    """
    machine = graph.comm.from_root(lambda: load_platform(platform, overrides))
    weights = graph.usable_weights("pass weighted=False to ignore the weights") if weighted else None
    outcome = execute(program, graph, machine, weights, given, initial, boxes, mapping)

    name = getattr(program, "__name__", "program")
    return Result(name, graph, machine, {"weighted": weighted}, as_run(outcome, outcome.columns, {}))


def as_run(outcome: Outcome, columns: dict[str, np.ndarray], facts: dict[str, Any]) -> Run:
    columns = {**columns, "visits": outcome.visits}
    return Run(columns, facts, outcome.stopwatch, outcome.ledger, outcome.counters, outcome.context)


def scaled_weights(weights: np.ndarray | None, scale: float | None) -> np.ndarray | None:
    """Multiplied and rounded, for a machine that holds only whole weights."""
    if scale is not None and not 0 < scale < np.inf:
        raise InputError(f"--weight-scale must be a number above 0, not {scale}")
    return weights if weights is None or scale is None else np.rint(weights * float(scale))
