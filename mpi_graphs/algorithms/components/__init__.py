"""Weak and strong components."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.algorithms.components.naming import name_components, rows_of_largest
from mpi_graphs.algorithms.components.verify import verify_weak
from mpi_graphs.algorithms.options import MODE
from mpi_graphs.algorithms.planner import Plan, run_on
from mpi_graphs.algorithms.problem import Command, Headline, Method, Problem
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Answer, Presentation, empty_run
from mpi_graphs.errors import InputError, VerificationError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message
from mpi_graphs.option import Option
from mpi_graphs.report.words import counted

_DESCRIPTION = """Find a graph's weak or strong components, and what that would cost on an emulated machine.

examples:
  mpirun -n 8 python -m mpi_graphs.components web.txt -o components.csv
  python -m mpi_graphs.components roads.csv --strong --subgraph largest.h5
  mpirun -n 4 python -m mpi_graphs.components huge.badj --method stream
  python -m mpi_graphs.components          (a small Kronecker graph on a Raspberry Pi)
"""
_STRONG = {
    "multistep": Method(".multistep"),
    "tarjan": Method(".tarjan"),
    "forward-backward": Method(".forward_backward"),
}
_STREAM = Method(".label_propagation:run_streamed", lacks={"largest": True}, streams=True)
_VERTEX_PROGRAM = Method(".event_driven", ("mode",))


def _native_method(given: Mapping[str, Any], ranks: int) -> str | None:
    return "multistep" if given.get("strong") else None


def _check(plan: Plan) -> None:
    method = plan.method_name
    if plan["strong"] and plan.machine.kind != "native":
        raise InputError(Message("{strong=True} runs on native, and not on {}", plan.machine.name))
    if plan["strong"] and method not in _STRONG:
        raise InputError(Message("{strong=True} has no method {!r}; it has {}", method, ", ".join(_STRONG)))
    if not plan["strong"] and method in _STRONG:
        raise InputError(Message("the method {} finds strong components, so it needs {strong=True}", method))


def _solve(graph: Graph, plan: Plan) -> Answer:
    if not graph.vertex_count:
        run = empty_run({"component": int, "size": int}, count=0, largest=0, sizes=[])
        return Answer(run, presentation=Presentation(subgraph=graph if plan["largest"] else None))
    run = plan.run_method(graph)
    parents = run.columns["component"]
    named = name_components(graph, parents)
    run.columns = {"component": named.labels, "size": named.sizes}

    def sizes_of_roots() -> tuple[np.ndarray, np.ndarray]:
        is_root = parents == graph.own_ids()
        return graph.labels[is_root], named.sizes[is_root]

    counts = sorted(named.counts.items(), reverse=True)
    listed = [{"size": size, "count": count} for size, count in counts]
    run.facts = {"count": sum(count for _, count in counts), "largest": counts[0][0], **run.facts, "sizes": listed}
    largest = _as_graph(graph, rows_of_largest(graph, parents, named.sizes)) if plan["largest"] else None
    presentation = Presentation(subgraph=largest, ranked=sizes_of_roots, label_columns=["component"])
    return Answer(run, {"method": plan.method_name, "strong": plan["strong"]}, presentation)


def _as_graph(graph: Graph, rows: np.ndarray) -> Graph:
    from mpi_graphs.graph.subgraph import edges_among, subgraph

    component = subgraph(graph, rows, edges_among(graph, rows))
    component.name, component.undirected = f"the largest component of {graph.name}", graph.undirected
    component.text_options = dict(graph.text_options)
    return component


def _verify(graph: Graph, plan: Plan, answer: Answer) -> str:
    if not plan["strong"]:
        return verify_weak(graph, answer.run)
    other = "forward-backward" if plan.method_name == "tarjan" else "tarjan"
    theirs = run_on(graph, PROBLEM, "native", strong=True, method=other)
    if graph.comm.any((theirs.values != answer.run.columns["component"]).any()):
        raise VerificationError(f"verification failed: the method {other} gives other components")
    return f"the method {other} gives the same components"


def _headline(result: Result) -> Headline:
    facts, settings = result.facts, result.summary["settings"]
    text = f"{counted(facts['count'], 'strong component' if settings['strong'] else 'component')} ({settings['method']}"
    text += f", {counted(facts['iterations'], 'iteration')})" if "iterations" in facts else ")"
    return Headline(text, "Largest components, and their sizes")


def _example(arguments: Any) -> tuple[str, dict[str, Any]]:
    machine = "native" if arguments.method or arguments.strong else "raspberry-pi2"
    return "kronecker:scale=10,degree=2", {"platform": machine}


def _adjust(arguments: Any) -> None:
    """Let `--subgraph` imply `--largest`, and take an `-o` that names a graph file for it."""
    if arguments.largest and not arguments.subgraph:
        from mpi_graphs.formats.stored.results import is_hdf5_name, is_result_name

        if arguments.output and not is_result_name(arguments.output):
            arguments.subgraph, arguments.output = arguments.output, None
        elif not arguments.output or not is_hdf5_name(arguments.output):
            raise InputError("--largest needs a file for its graph: --subgraph FILE, or -o FILE.h5")
    arguments.largest |= bool(arguments.subgraph)


PROBLEM = Problem(
    name="components",
    purpose="find the weak or the strong components",
    options={
        "strong": Option("switch", f"join only vertices that all reach each other, by one of {', '.join(_STRONG)}"),
        "largest": Option("switch", "keep the largest component as a graph, in an .h5 output"),
        "mode": MODE._replace(purpose=f"{MODE.purpose} (default: sync)"),
    },
    methods={
        "native": {
            "union-find": Method(".union_find"),
            "label-propagation": Method(".label_propagation"),
            "stream": _STREAM,
            "vertex": _VERTEX_PROGRAM,
            **_STRONG,
        },
        "nanocomputer": {"stream": _STREAM},
    },
    vertex_programs={"label-propagation": _VERTEX_PROGRAM},
    keeps_weights_with="largest",
    native_method=_native_method,
    check=_check,
    solve=_solve,
    verify=_verify,
    headline=_headline,
    command=Command(_DESCRIPTION, _example, "write the largest component as a graph file", _adjust),
    warm_ups=lambda graph: [{}, *({"strong": True, "method": name} for name in _STRONG)],
)
