"""From PageRank's options to the instance that a method solves, and the check of its answer."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.algorithms.checkpoint import saved_method
from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.instance import PageRankInstance, Settings, Variant
from mpi_graphs.algorithms.pagerank.vectors import own_shares, several_vectors
from mpi_graphs.algorithms.planner import Plan
from mpi_graphs.algorithms.run import Answer, empty_run
from mpi_graphs.algorithms.weight_scale import scaled_weights, verify_rounding
from mpi_graphs.arguments import as_list
from mpi_graphs.errors import InputError
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import NATIVE
from mpi_graphs.messages.message import Message, option

_NEEDS_STREAM = Message("several damping factors or teleport vectors need {method='stream'}")


class _Solved(NamedTuple):
    instance: PageRankInstance
    variants: Sequence[Variant]
    #: The graph's own weights, if the instance's differ from them by more than a factor.
    unrounded: np.ndarray | None


def native_method(given: Mapping[str, Any], ranks: int) -> str:
    """Return the fastest method that gives what was asked for."""
    is_fastest_fit = Settings.of(given).converges and saved_method(given.get("checkpoint")) != "power"
    return "gauss-seidel" if is_fastest_fit else "power"


def check(plan: Plan) -> None:
    """Refuse options that do not go together."""
    settings, dampings = Settings.of(plan.given), as_list(plan["damping"])
    if len(dampings) > 1 and plan.method_name != "stream":
        raise InputError(Message("{damping} must be one number here; ") + _NEEDS_STREAM)
    if settings.iterations and (settings.tolerance or settings.max_iterations):
        raise InputError(Message("{iterations} fixes the count, so it cannot go with {tolerance} or {max_iterations}"))
    if plan.method_name == "gauss-seidel" and not settings.converges:
        advice = Message("takes neither {iterations} nor {damping=1}; use {method='power'}")
        raise InputError(Message("{method='gauss-seidel'} ") + advice)
    for name in ("start", "dangling_to"):
        if name in plan.given and plan.method_name not in ("gauss-seidel", "power"):
            needed = "needs the method gauss-seidel or power, on native"
            raise InputError(option(name) + f" {needed}, and this is {plan.method_name}")
    if "dangling_to" in plan.given and settings.dangling == "drop":
        raise InputError(Message("give {dangling='drop'} or {dangling_to}, and not both"))


def solve(graph: Graph, plan: Plan) -> Answer:
    if not graph.vertex_count:
        return Answer(empty_run({"pagerank": float}, iterations=0, residual=0.0))
    variants, notes = _variants(graph, as_list(plan["damping"]), plan["personalize"])
    if len(variants) > 1 and plan.method_name != "stream":
        raise InputError(_NEEDS_STREAM)

    weights = plan.weights(graph)
    if plan["weighted"] and weights is None:
        notes.append(Message("{weighted=True} changes nothing, because the graph has no weights"))
    whole_weights, rounding_notes = scaled_weights(graph.comm, weights, plan["weight_scale"])
    first_values, start_notes = own_shares(graph, plan["start"], option("start"))
    landing, landing_notes = own_shares(graph, plan["dangling_to"], option("dangling_to"))
    settings = Settings.of(plan.given)
    instance = PageRankInstance(graph, settings, whole_weights, variants[0].teleport, first_values, landing)

    run = plan.run_method(instance, batch=variants) if len(variants) > 1 else plan.run_method(instance)
    run.notes[:0] = notes + start_notes + landing_notes + rounding_notes
    rounding.check(instance, run)

    shown = {"method": plan.method_name, **vars(settings), "damping": plan["damping"]}
    shown["personalized"] = "personalize" in plan.given
    return Answer(run, shown, instance=_Solved(instance, variants, weights if rounding_notes else None))


def verify(graph: Graph, plan: Plan, answer: Answer) -> str:
    from mpi_graphs.algorithms.pagerank import power
    from mpi_graphs.algorithms.pagerank.verify import verify as verify_column

    (instance, variants, unrounded), run, findings = answer.instance, answer.run, []
    for variant in variants:
        settings = replace(instance.settings, damping=variant.damping)
        one = instance._replace(settings=settings, teleport=variant.teleport)
        findings.append(verify_column(one, run, variant.name))
    if unrounded is not None:
        settings = replace(instance.settings, precision=None)
        exact = power.run(instance._replace(settings=settings, weights=unrounded), NATIVE)
        findings.append(verify_rounding(graph.comm, run.columns["pagerank"], exact.columns["pagerank"]))
    return "; ".join(findings)


def _variants(graph: Graph, dampings: list[float], personalize: Any) -> tuple[list[Variant], list[str]]:
    """Combine every damping factor with every teleport vector. A column's name says what sets it apart."""
    sources = several_vectors(graph, personalize)
    if not sources:
        raise InputError(Message("{personalize} lists no vertex, and no teleport vectors"))
    read = [own_shares(graph, source, option("personalize")) for source in sources]
    variants = []
    for damping, (number, (teleport, _)) in itertools.product(dampings, enumerate(read, 1)):
        by_damping = f"_d{damping}" if len(dampings) > 1 else ""
        by_vector = f"_p{number}" if len(read) > 1 else ""
        variants.append(Variant(f"pagerank{by_damping}{by_vector}", damping, teleport))
    return variants, [note for _, notes in read for note in notes]
