"""What makes PageRank's costs on different machines comparable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mpi_graphs.algorithms.differences import EqualWork, as_asked
from mpi_graphs.algorithms.pagerank.instance import Settings
from mpi_graphs.algorithms.pagerank.vectors import several_vectors
from mpi_graphs.algorithms.result import Result
from mpi_graphs.arguments import as_list
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message

_TOLERANCE = 1e-6


def equal_work(graph: Graph, options: dict[str, Any], method: str | None, run: Callable[..., Result]) -> EqualWork:
    """Give the machines as many power steps as the tolerance takes. Native may take fewer, by Gauss-Seidel."""
    dampings = as_list(options.get("damping", Settings.damping))
    if len(dampings) == 1 and "damping" in options:
        options = options | {"damping": dampings[0]}
    if "iterations" in options:
        return as_asked(graph, options, method, run)
    converging = {"tolerance": _TOLERANCE, **options}
    fixed = {name: each for name, each in options.items() if name not in ("tolerance", "max_iterations")}
    if len(dampings) > 1 or len(several_vectors(graph, options.get("personalize"))) > 1:
        steps = run(**converging, method=method or "power").facts["iterations"]
        return as_asked(graph, fixed | {"iterations": steps}, method, run)

    first, settings = run(**converging, method="power"), Settings.of(converging)
    steps = first.facts["iterations"]
    if settings.is_rescaled:  # that run took a short cut
        leaking = run(**fixed, iterations=settings.most_iterations)
        steps = min(np.count_nonzero(leaking.history["residual"] > settings.target) + 1, settings.most_iterations)
    fixed["iterations"] = int(steps)

    on_native = [] if method == "gauss-seidel" else [fixed | {"method": method or "power"}]
    if method == "gauss-seidel" or (method is None and settings.converges):
        on_native.append(converging | {"method": "gauss-seidel"})
    either_error = settings.target / (1 - settings.damping) if settings.converges else 0
    return EqualWork(fixed, on_native, 2 * either_error, first)


def remarks(result: Result) -> list[str]:
    if not (result.summary["context"] or {}).get("collectors"):
        return []
    return [Message("it pays for extra vertices that collect the score of dead ends; {dangling='drop'} needs none")]
