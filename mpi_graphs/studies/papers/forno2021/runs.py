"""The runs that the experiments are made of."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.pagerank.spinnaker import snn_pr_host
from mpi_graphs.algorithms.sharing import shared_map
from mpi_graphs.comm.plain import alone
from mpi_graphs.formats.load import load_graph
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.hardware.spinnaker.context import Context
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.papers import Setting
from mpi_graphs.studies.trials import Row

ITERATIONS = 25
LOOP: Any = {"iterations": ITERATIONS, "dangling": "drop"}
#: The vertices, the workers and the outermost ring.
Case = tuple[int, int, int]


class Times(NamedTuple):
    """MPI-PR's milliseconds, for each of several runs."""

    step_a: np.ndarray
    step_b: np.ndarray
    #: The part of step B.
    broadcasts: np.ndarray

    def windows(self) -> dict[str, np.ndarray]:
        return {"step B": self.step_b, "steps A and B": self.step_a + self.step_b}


def spec(vertices: int, edges: int | None = None) -> str:
    return f"random:vertices={vertices},edges={edges or 10 * vertices}"


def times_of(rows: Sequence[Row]) -> Times:
    """Read the times from the rows of a sweep."""
    whole, load, setup, exchange = (
        1e3 * np.array([row[key] for row in rows])
        for key in ("seconds", "load_seconds", "setup_seconds", "exchange_seconds")
    )
    return Times(setup, whole - load - setup, exchange)


def mpi_pr(setting: Setting, cases: Sequence[Case], **options: Any) -> Times:
    def row(case: Case) -> Row:
        vertices, ranks, rings = case
        summary = estimate(load_graph(spec(vertices), alone()), ranks=ranks, rings=rings, **LOOP, **options).summary
        phases = {f"{name}_seconds": each for name, each in summary["modelled"]["phases"].items()}
        return summary["modelled"] | summary["context"] | phases

    return times_of(shared_map(setting.comm, row, cases, "estimating"))


def snn_pr(setting: Setting, cases: Sequence[Case]) -> np.ndarray:
    """Return SNN-PR's milliseconds for each case."""
    steps = shared_map(setting.comm, lambda case: shortest_step_ms(spec(case[0]), *case[1:]), cases, "estimating")
    return ITERATIONS * np.array(steps)


def shortest_step_ms(graph_spec: str, ranks: int, rings: int) -> float:
    """SNN-PR's shortest time step that loses and delays nothing, to within 1%."""
    graph, short, long = load_graph(graph_spec, alone()), 1e-3, 1e2
    edges = np.column_stack([graph.sources(), graph.targets])
    while long > 1.01 * short:
        step = (short * long) ** 0.5
        machine = load_platform("spin5", {"snn_time_step_ms": step})
        context = Context(machine, ranks, rings)
        totals = snn_pr_host.simulate(alone(), machine, context, edges, graph.vertex_count, 0.85, 1).ledger.totals
        is_enough = totals["steps"] == 1 and not totals["packets_lost"]
        short, long = (short, step) if is_enough else (step, long)
    return long
