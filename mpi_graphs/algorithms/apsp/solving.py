"""From the options of all-pairs shortest paths to the answer, with its centralities and its matrix."""

from collections.abc import Iterable
from contextlib import ExitStack
from numbers import Integral
from os import PathLike
from pathlib import Path

import numpy as np

from mpi_graphs.algorithms.apsp.centrality import COUNT, centrality_of, no_arrivals
from mpi_graphs.algorithms.apsp.instance import ApspInstance
from mpi_graphs.algorithms.apsp.knockouts import solve_knockouts
from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.run import Answer, Matrix, Presentation, empty_run
from mpi_graphs.algorithms.sources import check_sample_size, source_ids, target_ids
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
    if "targets" in given and {"centrality", "knockouts"} & given:
        raise InputError(Message("{targets} cannot go with {centrality} or {knockouts}, which need every vertex"))
    check_sample_size(plan["sources"])
    if "matrix" in given and plan["matrix"] is not True and plan.comm.is_root:
        from mpi_graphs.formats.stored.distance_matrix import check_matrix_name

        check_matrix_name(Path(plan["matrix"]))


def solve(graph: Graph, plan: Plan) -> Answer:
    if "knockouts" in plan.given:
        return solve_knockouts(graph, plan)
    centrality, matrix = plan["centrality"], plan["matrix"]
    if not graph.vertex_count and isinstance(plan["sources"], Integral | None) and plan["targets"] is None:
        if matrix not in (None, True):
            raise InputError(Message("the graph has no vertices, so there is no {matrix} to write"))
        kinds = {centrality: float, "reached_by": int} if centrality else {}
        facts = {"mean_distance": None, "diameter": 0.0, "connected_pairs": 0, "sources": 0}
        nothing = Matrix(np.empty((0, 0)), *[graph.labels] * 4) if matrix else None
        return Answer(empty_run(kinds | {"eccentricity": float}, **facts), presentation=Presentation(matrix=nothing))
    weights = checked_lengths(graph, plan.weights(graph))
    origins, notes = source_ids(graph, plan["sources"])
    destinations = None
    if "targets" in plan.given:
        destinations, target_notes = target_ids(graph, plan["targets"])
        notes += target_notes
    if plan["rank_by"] != plan.problem.options["rank_by"].default:
        notes.append(Message("{rank_by} changes nothing without {knockouts}"))

    ids, ends = np.unique(origins), None if destinations is None else np.unique(destinations)
    kept = None
    with ExitStack() as stack:
        store = None
        if matrix is not None:
            from mpi_graphs.algorithms.apsp.matrix import opened_matrix

            store, kept = stack.enter_context(opened_matrix(graph, plan, origins, destinations, weights is not None))
        arrivals = no_arrivals(graph.vertex_count) if centrality else None
        instance = ApspInstance(graph, weights, ids, ends, store, arrivals)
        run = plan.run_method(instance)
    run.notes[:0] = notes
    if ends is not None:
        run.facts["targets"] = len(ends)
    if centrality:
        own = graph.comm.sum(instance.arrivals)[graph.own_ids()]
        values = centrality_of(centrality, own, len(ids) - np.isin(graph.own_ids(), ids))
        run.columns = {centrality: values, "reached_by": own[:, COUNT].astype(np.int64), **run.columns}
    settings = {"weighted": weights is not None, "centrality": centrality, "weight_scale": plan["weight_scale"]}
    return Answer(run, settings, Presentation(matrix=kept), instance)


def verify(graph: Graph, plan: Plan, answer: Answer) -> str:
    from mpi_graphs.algorithms.apsp.verify import verify as verify_sample

    if "knockouts" in plan.given:
        raise InputError("this kind of run has no independent check")
    matrix = answer.presentation.matrix
    return verify_sample(answer.instance, answer.run, matrix, plan["centrality"], plan["weight_scale"])
