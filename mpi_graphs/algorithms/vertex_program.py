"""Running a user's vertex program."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from mpi_graphs.algorithms.differences import Agreement, unequal_outputs
from mpi_graphs.algorithms.options import GIVEN, UNWEIGHTED, WEIGHT_SCALE, WEIGHTED
from mpi_graphs.algorithms.planner import Plan, run_on
from mpi_graphs.algorithms.problem import Command, Headline, Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Answer, Run
from mpi_graphs.algorithms.weight_scale import scaled_weights
from mpi_graphs.arguments import as_list
from mpi_graphs.comm.plain import collective
from mpi_graphs.engines.vertex import execute
from mpi_graphs.engines.vertex.program import Outcome, Program
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.keywords import MachineKeywords
from mpi_graphs.hardware.platform import Platform, PlatformSource
from mpi_graphs.messages.message import Message
from mpi_graphs.option import Option
from mpi_graphs.report.words import counted


def _on_all_ranks(graph: Graph, arrays: Any) -> Any:
    """Join the ranks' parts of an array, or of each in a dictionary."""
    if isinstance(arrays, Mapping):
        return {name: _on_all_ranks(graph, each) for name, each in arrays.items()}
    return graph.comm.allgatherv(np.asarray(arrays)) if np.ndim(arrays) else arrays


_LOCAL = Option("any", "", role="local", has_flag=False, as_ids=_on_all_ranks)
OPTIONS = {
    "given": GIVEN,
    "weighted": WEIGHTED._replace(default=True, has_flag=False),
    "unweighted": UNWEIGHTED,
    "weight_scale": WEIGHT_SCALE,
    **dict.fromkeys(("initial", "edge_pins"), _LOCAL),
}
_DESCRIPTION = """Run your own vertex program, and find what that would cost on an emulated machine.

examples:
  mpi-graphs mine.py:Widest roads.txt --given source=4711 -o widths.csv
  mpi-graphs mine.py:Widest roads.txt --given source=4711 --platform poets --boxes 1 -o run.h5
"""
_EXCUSE = "its answer may depend on the order of its messages"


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
        Fills the program's `Given` record. The fields that its `LABELS` lists take a vertex's label.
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
    return run_on(graph, vertex_problem(program), platform, weighted=bool(weighted), **own, **placement)


def vertex_problem(program: Any) -> Problem:
    """Declare a vertex program as a problem."""
    labels = as_list(getattr(program, "LABELS", ()))

    def from_text(typed: Mapping[str, str]) -> dict[str, Any]:
        assert GIVEN.from_text
        return GIVEN.from_text(typed) | {name: typed[name] for name in labels if name in typed}

    return Problem(
        name=getattr(program, "__name__", "program"),
        purpose="run your own vertex program",
        options=OPTIONS | {"given": GIVEN._replace(from_text=from_text, as_ids=partial(_with_ids, labels))},
        weights="on request",
        vertex_programs={"vertex": Method(_run)},
        check=partial(_check, labels),
        solve=_solve,
        agreement=Agreement(unequal_outputs, excuse=_EXCUSE),
        headline=_headline,
        command=Command(_DESCRIPTION),
        program=program,
    )


def _check(labels: Sequence[str], plan: Plan) -> None:
    given = plan["given"] or {}
    if not isinstance(given, Mapping):
        raise InputError(Message("{given} takes a dictionary, not {!r}", given))
    Program(plan.problem.program).parameters({**given, **dict.fromkeys(given.keys() & labels, 0)})


def _with_ids(labels: Sequence[str], graph: Graph, given: Mapping[str, Any]) -> dict[str, Any]:
    """Replace the labels among the given values by their vertices' ids. Collective."""
    return {**given, **{name: int(graph.require([given[name]], f"the {name}")[0]) for name in labels if name in given}}


def _solve(graph: Graph, plan: Plan) -> Answer:
    weights, notes = scaled_weights(graph.comm, plan.weights(graph), plan["weight_scale"])
    run = plan.run_method(graph, plan, weights)
    run.notes += notes
    return Answer(run, {"weighted": plan.reads_weights, "weight_scale": plan["weight_scale"]})


def _run(graph: Graph, machine: Platform, plan: Plan, weights: np.ndarray | None, **placement: Any) -> Run:
    program = plan.problem.program
    given = _with_ids(as_list(getattr(program, "LABELS", ())), graph, plan["given"] or {})
    outcome = execute(program, graph, machine, weights, given, plan["initial"], plan["edge_pins"], **placement)
    return as_run(outcome, outcome.columns, dict(outcome.totals))


def _headline(result: Result) -> Headline:
    totals = "".join(f"; {name} {value:.8g}" for name, value in result.facts.items())
    main, *_ = result.columns
    steps = counted(result.summary["counters"].get("steps", 0), "step")
    return Headline(f"{result.summary['algorithm']}, in {steps}{totals}", f"Top vertices by {main}")


def as_run(outcome: Outcome, columns: dict[str, np.ndarray], facts: dict[str, Any]) -> Run:
    visits = "visits"
    while visits in columns:
        visits = f"engine_{visits}"
    columns = {**columns, visits: outcome.visits}
    run = Run(columns, facts, outcome.stopwatch, outcome.ledger, outcome.counters, outcome.context)
    run.notes += outcome.notes
    return run
