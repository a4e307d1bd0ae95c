"""From the options of all-pairs shortest paths to the answer, with its centralities and its matrix."""

from collections.abc import Iterable
from contextlib import nullcontext
from numbers import Integral, Real
from os import PathLike
from pathlib import Path

import numpy as np

from mpi_graphs.algorithms.apsp.centrality import COUNT, centrality_of, no_arrivals
from mpi_graphs.algorithms.apsp.instance import ApspInstance, source_ids
from mpi_graphs.algorithms.apsp.knockouts import solve_knockouts
from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.run import Answer, empty_run
from mpi_graphs.algorithms.sssp.instance import checked_lengths
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.messages.message import Message


def check(plan: Plan) -> None:
    """Refuse options that do not go together."""
    given = plan.given.keys()
    if {"matrix", "checkpoint"} <= given:
        raise InputError(Message("{matrix} cannot go with {checkpoint}; write it in parts, with {sources}"))
    if {"centrality", "checkpoint"} <= given:
        raise InputError(Message("{centrality} cannot go with {checkpoint}; estimate it from a sample, with {sources}"))
    if "knockouts" in given and ({"matrix", "centrality"} & given or plan.verifies or plan.machine.kind != "native"):
        raise InputError(Message("{knockouts} runs on native, without {matrix}, {centrality} and {verify}"))
    if "knockouts" in given and not isinstance(plan["knockouts"], Iterable | PathLike):
        raise InputError(Message("{knockouts} takes lists of labels, or a file"))
    if isinstance(size := plan["sources"], Real) and not (isinstance(size, Integral) and int(size) >= 1):
        raise InputError(Message("{sources} must be 1 or more, and whole, not {}", size))
    if "matrix" in given and plan.comm.is_root:
        from mpi_graphs.formats.stored.distance_matrix import check_matrix_name

        check_matrix_name(Path(plan["matrix"]))


def solve(graph: Graph, plan: Plan) -> Answer:
    from mpi_graphs.formats.stored.distance_matrix import matrix_writer

    if "knockouts" in plan.given:
        return solve_knockouts(graph, plan)
    centrality, matrix = plan["centrality"], plan["matrix"]
    if not graph.vertex_count and plan["sources"] is None and matrix is None:
        kinds = {centrality: float, "reached_by": int} if centrality else {}
        facts = {"mean_distance": None, "diameter": 0.0, "connected_pairs": 0, "sources": 0}
        return Answer(empty_run(kinds | {"eccentricity": float}, **facts))
    weights = checked_lengths(graph, plan.weights(graph))
    ids, notes = source_ids(graph, plan["sources"])
    if plan["rank_by"] != plan.problem.options["rank_by"].default:
        notes.append(Message("{rank_by} changes nothing without {knockouts}"))
    kind = np.float32 if weights is None and graph.vertex_count <= 2**24 else np.float64
    if matrix is not None and plan["announce"]:
        size = len(ids) * graph.vertex_count * np.dtype(kind).itemsize
        plan["announce"](f"the matrix of {len(ids):,} by {graph.vertex_count:,} distances will take {size:,} bytes")

    with nullcontext() if matrix is None else matrix_writer(graph, Path(matrix), ids, kind) as store:
        instance = ApspInstance(graph, weights, ids, store, no_arrivals(graph.vertex_count) if centrality else None)
        run = plan.run_method(instance)
    run.notes[:0] = notes
    if centrality:
        own = graph.comm.sum(instance.arrivals)[graph.own_ids()]
        values = centrality_of(centrality, own, len(ids) - np.isin(graph.own_ids(), ids))
        run.columns = {centrality: values, "reached_by": own[:, COUNT].astype(np.int64), **run.columns}
    return Answer(run, {"weighted": weights is not None, "centrality": centrality}, instance=instance)


def verify(graph: Graph, plan: Plan, answer: Answer) -> str:
    from mpi_graphs.algorithms.apsp.verify import verify as verify_sample

    if "knockouts" in plan.given:
        raise InputError("this kind of run has no independent check")
    return verify_sample(answer.instance, answer.run, plan["centrality"], plan["weight_scale"])
