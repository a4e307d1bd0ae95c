"""PageRank."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mpi_graphs.algorithms.checkpoint import CheckpointSource, saved_method
from mpi_graphs.algorithms.dispatch import PlatformSource, all_methods, choose, takes_placement
from mpi_graphs.algorithms.pagerank import rounding
from mpi_graphs.algorithms.pagerank.instance import PageRankInstance, Settings, Variant
from mpi_graphs.algorithms.pagerank.vectors import Vector, own_shares, several_vectors
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Run
from mpi_graphs.algorithms.weight_scale import scaled_weights, verify_rounding
from mpi_graphs.errors import InputError, warn_of
from mpi_graphs.formats.load import as_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import PlacementValue
from mpi_graphs.hardware.platform import NATIVE, load_platform
from mpi_graphs.messages.message import Message, option

_ON_NATIVE = {
    "gauss-seidel": ".gauss_seidel",
    "power": ".power",
    "vertex": ".event_driven",
    "stream": ".stream",
    "two-step": ".two_step",
    "two-step-overlap": ".two_step:run_overlapped",
}
METHODS = all_methods("pagerank", _ON_NATIVE)


@takes_placement(METHODS)
def pagerank(
    graph: Graph | Any,
    platform: PlatformSource = "native",
    *,
    damping: float | Sequence[float] = 0.85,
    tolerance: float | None = None,
    iterations: int | None = None,
    max_iterations: int | None = None,
    weighted: bool = False,
    personalize: Vector | Sequence[Vector] = None,
    start: Vector = None,
    dangling: str = "spread",
    dangling_to: Vector = None,
    precision: int | None = None,
    method: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    weight_scale: float | None = None,
    updates: str | None = None,
    checkpoint: CheckpointSource = None,
    **placement: PlacementValue,
) -> Result:
    """The PageRank of every vertex. Collective.

    The run stops once a power step changes the values by no more than `tolerance` in L1 norm; `ConvergenceError` if
    `max_iterations` passes over the edges come first. The default tolerance is 1e-9, or as near to that as 32-bit
    arithmetic gets. `iterations` instead makes exactly that many power steps from equal values.

    On native the default `method` is "gauss-seidel". It is "power" for `iterations`, for a damping of 1, and for a
    checkpoint that power iteration saved.

    A repeated edge counts each time. Weights count only with `weighted`. The surfer teleports uniformly, or as
    `personalize` says: a list of labels, a mapping from label to weight, a file of those, or an array of floats in
    order of label. The value of a vertex with no way out teleports too, so that the values sum to 1, unless `dangling`
    is "drop", or `dangling_to` says where it goes. `start`, such as an earlier result, replaces the equal values. Both
    take what `personalize` does, and need "gauss-seidel" or "power".

    `overrides` replaces values of the platform. `rings`, `cores`, `wire` and `pin` are for SpiNNaker; `boxes` and
    `mapping` for POETS. `weight_scale` multiplies the weights and rounds them, for a machine that needs whole ones.

    The method "stream" takes lists for `damping` and `personalize`, and gives a column for each combination. Its
    `updates` are "exact" or "racy". It, "gauss-seidel" and "power" resume from a `checkpoint`.

    >>> from mpi_graphs import load_graph
    >>> pagerank(load_graph([("a", "b"), ("b", "a")])).to_dict()
    {'a': 0.5, 'b': 0.5}
    """
    graph = _loaded(graph, weighted)
    machine = graph.comm.bcast(lambda: load_platform(platform, overrides))
    if not isinstance(dangling, str):
        raise InputError(Message("{dangling} takes spread or drop; a vector belongs in {dangling_to}"))
    dampings = list(damping) if isinstance(damping, Sequence) else [damping]
    each = [Settings(one, tolerance, iterations, max_iterations, weighted, dangling, precision) for one in dampings]
    if not graph.vertex_count:
        return Result.of_nothing("pagerank", graph, machine, {"pagerank": float}, iterations=0, residual=0.0)
    variants, notes = _variants(graph, dampings, personalize)
    settings = max(each, key=lambda one: one.damping)  # it converges last

    if machine.kind == "native" and not graph.is_streamed:
        method = graph.comm.bcast(lambda: native_method(method, settings, checkpoint))
    options = {"updates": updates, "checkpoint": checkpoint, **placement}
    method, solve = choose(__name__, METHODS, machine, method, graph, **options)
    if len(variants) > 1:
        if method != "stream":
            raise InputError(Message("several damping factors or teleport vectors need {method='stream'}"))
        solve = partial(solve, batch=variants)

    weights = graph.usable_weights(Message("drop {weighted=True} to ignore the weights")) if weighted else None
    if weighted and weights is None:
        notes.append(Message("{weighted=True} changes nothing, because the graph has no weights"))
    whole_weights, rounding_notes = scaled_weights(graph.comm, weights, weight_scale)
    check_vectors(method, dangling, start, dangling_to)
    first_values, start_notes = own_shares(graph, start, option("start"))
    landing, landing_notes = own_shares(graph, dangling_to, option("dangling_to"))
    instance = PageRankInstance(graph, settings, whole_weights, variants[0].teleport, first_values, landing)

    run = solve(instance, machine)
    run.notes[:0] = notes + start_notes + landing_notes + rounding_notes
    rounding.check(instance, run)

    check = partial(_verify, instance, variants, run, weights if rounding_notes else None)
    shown = {"method": method, **vars(settings), "damping": damping, "personalized": personalize is not None}
    return Result("pagerank", graph, machine, shown, run, check)


def _loaded(source: Graph | Any, weighted: bool) -> Graph:
    """A caller who has not loaded the graph may not know that it has weights."""
    if isinstance(source, Graph):
        return source
    graph = as_graph(source)
    unused = [] if weighted else unused_weights(graph)
    warn_of(unused if graph.comm.is_root else ())
    return graph


def _verify(instance: PageRankInstance, variants: Sequence[Variant], run: Run, unrounded: np.ndarray | None) -> str:
    """`unrounded` are the graph's own weights, if the problem's differ from them by more than a factor."""
    from mpi_graphs.algorithms.pagerank import power
    from mpi_graphs.algorithms.pagerank.verify import verify

    findings = []
    for variant in variants:
        settings = replace(instance.settings, damping=variant.damping)
        findings.append(verify(instance._replace(settings=settings, teleport=variant.teleport), run, variant.name))
    if unrounded is not None:
        settings = replace(instance.settings, precision=None)
        exact = power.run(instance._replace(settings=settings, weights=unrounded), NATIVE)
        findings.append(verify_rounding(instance.graph.comm, run.columns["pagerank"], exact.columns["pagerank"]))
    return "; ".join(findings)


def native_method(method: str | None, settings: Settings, checkpoint: CheckpointSource) -> str:
    """The one that was named, or else the fastest that gives what was asked for."""
    if method == "gauss-seidel" and not settings.converges:
        raise InputError(
            Message("{method='gauss-seidel'} takes neither {iterations} nor {damping=1}; use {method='power'}")
        )
    if method:
        return method
    return "gauss-seidel" if settings.converges and saved_method(checkpoint) != "power" else "power"


def unused_weights(graph: Graph) -> list[str]:
    """A note, if the weights would have changed the answer. Collective."""
    if graph.weights is None:
        return []
    extremes = [extreme(graph.weights) for extreme in (np.min, np.max) if len(graph.weights)]
    if len({weight for part in graph.comm.allgather(extremes) for weight in part}) < 2:
        return []
    return [Message("the graph has weights, and PageRank left them unused; {weighted=True} follows them")]


def check_vectors(method: str, dangling: str, start: Vector, dangling_to: Vector) -> None:
    for name, vector in ((option("start"), start), (option("dangling_to"), dangling_to)):
        if vector is not None and method not in ("gauss-seidel", "power"):
            raise InputError(name + " needs the method gauss-seidel or power, on native, and this is " + method)
    if dangling_to is not None and dangling == "drop":
        raise InputError(Message("give {dangling='drop'} or {dangling_to}, and not both"))


def _variants(
    graph: Graph, dampings: list[float], personalize: Vector | Sequence[Vector]
) -> tuple[list[Variant], list[str]]:
    """Every damping factor with every teleport vector. A column's name says what sets it apart."""
    sources = several_vectors(graph, personalize)
    if not dampings or len(set(dampings)) < len(dampings):
        raise InputError("give one or more different damping factors")
    if not sources:
        raise InputError(Message("{personalize} lists no vertex, and no teleport vectors"))
    read = [own_shares(graph, source, option("personalize")) for source in sources]
    variants = []
    for damping, (number, (teleport, _)) in itertools.product(dampings, enumerate(read, 1)):
        by_damping = f"_d{damping}" if len(dampings) > 1 else ""
        by_vector = f"_p{number}" if len(read) > 1 else ""
        variants.append(Variant(f"pagerank{by_damping}{by_vector}", damping, teleport))
    return variants, [note for _, notes in read for note in notes]
