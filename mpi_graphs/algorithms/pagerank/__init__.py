"""PageRank."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from mpi_graphs.algorithms.dispatch import Methods, PlatformSource, choose
from mpi_graphs.algorithms.pagerank.problem import Problem, Settings, teleport_vector
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.vertex_program import scaled_weights
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import load_platform

METHODS: Methods = {
    "native": {"power": "native", "vertex": "event_driven"},
    "poets": {"vertex": "event_driven"},
    "spinnaker": {"mpi-pr": "spinnaker", "snn": "snn_board", "multicast": "multicast"},
}


def pagerank(
    graph: Graph,
    platform: PlatformSource = "native",
    *,
    damping: float = 0.85,
    tolerance: float | None = None,
    iterations: int | None = None,
    max_iterations: int | None = None,
    weighted: bool = False,
    personalize: Mapping[Any, float] | str | PathLike[str] | None = None,
    dangling: str = "spread",
    precision: int | None = None,
    method: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    rings: int | None = None,
    cores: int | None = None,
    wire: str | None = None,
    pin: Mapping[str, str] | None = None,
    boxes: int | None = None,
    mapping: str | None = None,
    weight_scale: float | None = None,
) -> Result:
    """The PageRank of every vertex. Collective.

    The iteration starts from equal values. It stops after exactly `iterations` steps, or else once a step changes
    the values by no more than `tolerance` in L1 norm; `ConvergenceError` if `max_iterations` comes first. The default
    tolerance is 1e-9, or as near to that as 32-bit arithmetic gets.

    A repeated edge counts each time. Weights count only with `weighted`. The surfer teleports uniformly, or as
    `personalize` (labels and weights, or a file of them) says. The value of a vertex with no way out teleports too,
    so that the values sum to 1, unless `dangling` is "drop".

    `overrides` replaces values of the platform. `rings`, `cores`, `wire` and `pin` are for SpiNNaker; `boxes` and
    `mapping` for POETS. `weight_scale` multiplies the weights and rounds them, for a machine that needs whole ones.

    >>> from mpi_graphs import load_graph
    >>> pagerank(load_graph([("a", "b"), ("b", "a")])).to_dict()
    {'a': 0.5, 'b': 0.5}
    """
    machine = graph.comm.from_root(lambda: load_platform(platform, overrides))
    settings = Settings(damping, tolerance, iterations, max_iterations, weighted, dangling, precision)
    placement = {"rings": rings, "cores": cores, "wire": wire, "pin": pin or None, "boxes": boxes, "mapping": mapping}
    method, solve = choose(__name__, METHODS, machine, method, **placement)
    teleport, notes = (None, []) if personalize is None else teleport_vector(graph, personalize)
    weights = graph.usable_weights("drop --weighted to ignore the weights") if weighted else None
    if weighted and weights is None:
        notes.append("--weighted changes nothing, because the graph has no weights")
    problem = Problem(graph, settings, scaled_weights(weights, weight_scale), teleport)

    run = solve(problem, machine)
    run.notes[:0] = notes

    def check() -> str:
        from mpi_graphs.algorithms.pagerank.verify import verify

        return verify(problem, run)

    shown = {"method": method, **vars(settings), "personalized": teleport is not None}
    return Result("pagerank", graph, machine, shown, run, check)
