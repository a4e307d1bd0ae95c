"""Running a user's vertex program."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from mpi_graphs.algorithms.options import WEIGHT_SCALE, WEIGHTED
from mpi_graphs.algorithms.planner import Plan, run_on
from mpi_graphs.algorithms.problem import Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Answer, Run
from mpi_graphs.algorithms.weight_scale import scaled_weights
from mpi_graphs.comm.plain import collective
from mpi_graphs.engines.vertex import execute
from mpi_graphs.engines.vertex.program import Outcome
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.keywords import MachineKeywords
from mpi_graphs.hardware.platform import Platform, PlatformSource
from mpi_graphs.option import Option

_LOCAL = Option("any", "", role="local")
_OPTIONS = {
    "given": Option("any", "fills the program's `Given` record"),
    "weighted": WEIGHTED._replace(default=True, has_flag=False),
    "weight_scale": WEIGHT_SCALE,
    **dict.fromkeys(("program", "initial", "edge_pins"), _LOCAL),
}


@collective
def run_program(
    graph: Graph,
    program: Any,
    platform: PlatformSource = "native",
    *,
    given: Mapping[str, Any] | None = None,
    initial: Mapping[str, np.ndarray] | None = None,
    weighted: bool = True,
    weight_scale: float | None = None,
    edge_pins: np.ndarray | None = None,
    **placement: Unpack[MachineKeywords],
) -> Result:
    """Run your own vertex program on native, POETS or a SpiNNaker board.

    Collective.

    Parameters
    ----------
    graph : Graph
    program : class or module
        It has the types `State` and `Message`, and the handlers `init`, `send`, `recv`, `step` and `finish`.
    platform : str, path or Platform
    given : dict, optional
        Fills the program's `Given` record.
    initial : dict, optional
        Sets fields of `State`, each with an array over this rank's vertices.
    weighted : bool
        Whether the handlers see the weights.
    weight_scale : float, optional
        Multiplies the weights and rounds them, before the handlers see them.
    edge_pins : array, optional
        For a program with `PINS`: the pin of each of this rank's edges, in the order of `graph.targets`.
    **placement
        The keywords of the machine, as `pagerank` takes them.

    Returns
    -------
    Result
        Its columns are the fields of the program's `Output`, and then `visits`; or `engine_visits`, if the program has
        taken that name.

    Examples
    --------
    >>> from mpi_graphs import load_graph
    >>> from mpi_graphs.algorithms.sssp import program
    >>> run_program(load_graph("ring:vertices=4"), program, given={"source": 0, "is_async": True}).to_dict()
    {0: 0.0, 1: 1.0, 2: 2.0, 3: 1.0}
    """
    own = {"given": given, "initial": initial, "edge_pins": edge_pins, "weight_scale": weight_scale}
    result = run_on(graph, _PROBLEM, platform, program=program, weighted=bool(weighted), **own, **placement)
    result.summary["algorithm"] = getattr(program, "__name__", "program")
    return result


def _solve(graph: Graph, plan: Plan) -> Answer:
    weights, notes = scaled_weights(graph.comm, plan.weights(graph), plan["weight_scale"])
    run = plan.run_method(graph, plan, weights)
    run.notes += notes
    return Answer(run, {"weighted": plan["weighted"], "weight_scale": plan["weight_scale"]})


def _run(graph: Graph, machine: Platform, plan: Plan, weights: np.ndarray | None, **placement: Any) -> Run:
    inputs = (plan["given"], plan["initial"], plan["edge_pins"])
    outcome = execute(plan["program"], graph, machine, weights, *inputs, **placement)
    return as_run(outcome, outcome.columns, dict(outcome.totals))


_PROBLEM = Problem(
    name="a vertex program",
    purpose="run a user's handlers",
    options=_OPTIONS,
    weights="on request",
    vertex_programs={"vertex": Method(_run)},
    solve=_solve,
)


def as_run(outcome: Outcome, columns: dict[str, np.ndarray], facts: dict[str, Any]) -> Run:
    visits = "visits"
    while visits in columns:
        visits = f"engine_{visits}"
    columns = {**columns, visits: outcome.visits}
    run = Run(columns, facts, outcome.stopwatch, outcome.ledger, outcome.counters, outcome.context)
    run.notes += outcome.notes
    return run
