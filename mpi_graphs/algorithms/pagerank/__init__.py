"""PageRank."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.algorithms.differences import Agreement, l1_distance
from mpi_graphs.algorithms.options import CHECKPOINT, WEIGHT_SCALE
from mpi_graphs.algorithms.pagerank import comparison, solving
from mpi_graphs.algorithms.pagerank.instance import Settings
from mpi_graphs.algorithms.problem import Command, Headline, Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message
from mpi_graphs.option import Option
from mpi_graphs.report.words import counted, field

_DESCRIPTION = """Compute the PageRank of a graph, and what that would cost on an emulated machine.

examples:
  mpirun -n 8 python -m mpi_graphs.pagerank web.txt -o scores.csv
  mpirun -n 48 python -m mpi_graphs.pagerank small.txt --platform spin5 -o run.h5
  mpirun -n 48 python -m mpi_graphs.pagerank      (the experiment of Forno et al. 2021)
"""
_VECTOR = Option("any", "", "FILE", role="vertices", from_text=Path)
_OPTIONS = {
    "damping": Option(
        "fraction",
        "the chance of following a link; --method stream takes a list, as in 0.8,0.9",
        "D",
        default=Settings.damping,
        takes_list=True,
    ),
    "tolerance": Option(
        "positive",
        "stop once an iteration changes the scores by this little in all (default: 1e-9, or the least that 32-bit "
        "scores reach; in compare, 1e-6)",
        "T",
    ),
    "iterations": Option("count", "instead, do exactly N power iterations", "N"),
    "max_iterations": Option("count", "fail after N iterations (default: enough for any graph at this damping)", "N"),
    "dangling": Option(
        "choice",
        "spread the score of a vertex with no out-edge over the others, or drop it",
        choices=("spread", "drop"),
        default=Settings.dangling,
        advice=Message("; a vector belongs in {dangling_to}"),
    ),
    "weighted": Option("switch", "follow edges in proportion to their weights"),
    "personalize": _VECTOR._replace(
        purpose="restart the random walk only at these labels: one a line, each with an optional weight",
        parsing={"action": "append"},
        from_text=lambda names: list(map(Path, names)),
    ),
    "start": _VECTOR._replace(purpose="begin with these scores, such as an earlier result's .csv file"),
    "dangling_to": _VECTOR._replace(purpose="give the score of vertices with no out-edge to these labels"),
    "updates": Option(
        "choice",
        "for --method stream: racy lets ranks add to shared memory without locks, and lose some (default: exact)",
        choices=("exact", "racy"),
    ),
    "precision": Option("choice", "the bits of each score (default: 64 on native)", choices=(64, 32)),
    "weight_scale": WEIGHT_SCALE,
    "checkpoint": CHECKPOINT,
}

_STREAM = Method(".stream", ("updates", "checkpoint"), lacks={"weighted": True}, streams=True)
_TWO_STEP = {"two-step": Method(".two_step"), "two-step-overlap": Method(".two_step:run_overlapped")}
_ON_A_BOARD = Method(
    ".spinnaker.mpi_pr_host",
    ("workers", "rings", "cores", "wire", "pin"),
    lacks={"weighted": True, "personalize": None, "precision": 64},
    estimator=".spinnaker.estimator:BoardEstimator",
)
_METHODS = {
    "native": {
        "gauss-seidel": Method(".gauss_seidel", ("checkpoint",)),
        "power": Method(".power", ("checkpoint",)),
        "stream": _STREAM,
        **_TWO_STEP,
    },
    "nanocomputer": {"stream": _STREAM},
    "spinnaker": {
        "mpi-pr": _ON_A_BOARD,
        # Its time is a time step that one chooses, so there is nothing to compare.
        "snn": _ON_A_BOARD._replace(
            run=".spinnaker.snn_pr_host", takes=("workers", "rings", "cores"), is_compared=False
        ),
        "multicast": _ON_A_BOARD._replace(
            run=".spinnaker.multicast_host",
            takes=("workers", "rings", "cores", "pin"),
            remark=Message("multicast is our design; {method='mpi-pr'} pins the published method"),
        ),
    },
    "two-step": _TWO_STEP,
}


def _headline(result: Result) -> Headline:
    facts, details = result.facts, []
    text = f"PageRank ({result.summary['settings']['method']}, {facts['arithmetic']}): "
    text += f"{counted(facts['iterations'], 'iteration')}, residual {facts['residual']:.2g}"
    if "racy_error" in facts:
        errors = "L1 error {racy_error:.3g}, beside {exact_error:.3g} if exact; the two differ by {racy_difference:.2g}"
        details.append(field("Racy", errors.format(**facts)))
    if len(result.columns) > 1:
        details.append(field("Columns", ", ".join(result.columns)))
    return Headline(text, details=details)


def _example(arguments: Any) -> tuple[str, dict[str, Any]]:
    count = {} if arguments.tolerance or arguments.max_iterations else {"iterations": 25}
    return "random:vertices=768,edges=7680", {"platform": "spin5", **count}


def _warm_ups(graph: Graph) -> Sequence[Mapping[str, Any]]:
    teleport = dict.fromkeys(graph.fetch(graph.labels, np.array([0])).tolist(), 1)
    return [
        {"weighted": True, "precision": precision, "iterations": iterations, "personalize": personalize}
        for precision, iterations, personalize in itertools.product((64, 32), (None, 2), (None, teleport))
    ]


PROBLEM = Problem(
    name="pagerank",
    purpose="score the vertices of a graph by PageRank",
    options=_OPTIONS,
    weights="on request",
    methods=_METHODS,
    vertex_programs={"vertex": Method(".event_driven", lacks={"precision": 64})},
    native_method=solving.native_method,
    check=solving.check,
    solve=solving.solve,
    verify=solving.verify,
    # The machines round the scores to 32 bits.
    agreement=Agreement(l1_distance, 1e-3, comparison.equal_work, comparison.remarks),
    headline=_headline,
    command=Command(_DESCRIPTION, _example),
    warm_ups=_warm_ups,
)
