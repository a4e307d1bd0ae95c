"""The host's side of the PageRank vertex program: it adds the collectors, and reads back the pages."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from mpi_graphs.algorithms.pagerank import program
from mpi_graphs.algorithms.pagerank.instance import PageRankInstance, weight_fractions
from mpi_graphs.algorithms.pagerank.rounding import EPSILON, NARROW_MESSAGES, NARROW_SUMS
from mpi_graphs.algorithms.run import Run
from mpi_graphs.engines.vertex import execute
from mpi_graphs.engines.vertex.poets.layout import check_weights
from mpi_graphs.errors import ConvergenceError
from mpi_graphs.graph.build import build_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.hardware.platform import Platform

_ARITY = 32
#: Page i gets the label `_SPACING * i`, and collectors the labels between, so that each is placed near its pages.
_SPACING = 32
#: The program takes any pass that gains nothing for rounding's floor. With more damping, rounding hides true gains.
_MOST_DAMPING_TO_SEE_STALLS = 0.9


def run(instance: PageRankInstance, platform: Platform, **placement: Any) -> Run:
    graph, settings, teleport = instance.graph, instance.settings, instance.teleport
    comm, count = graph.comm, graph.vertex_count
    is_native = platform.kind == "native"
    weights = _weights_on(platform, graph, instance.weights)
    rows = np.repeat(np.arange(graph.own_count), graph.out_degrees())
    totals = np.bincount(rows, weights, graph.own_count)
    spreads = settings.dangling == "spread" and comm.any((totals == 0).any())
    converges = settings.iterations is None
    devices = _with_collectors(graph, rows, weights, count if spreads or converges else 0)

    is_page, pages = devices.labels % _SPACING == 0, devices.labels // _SPACING
    factors = np.divide(1, totals, out=np.zeros(len(totals)), where=totals > 0)
    initial = {
        "share_factor": graph.fetch(factors, pages),
        "teleport": np.full(len(pages), 1 / count) if teleport is None else graph.fetch(teleport, pages),
        "children": _children(devices.labels, count),
    }
    sees_stalls = settings.may_stall and settings.damping <= _MOST_DAMPING_TO_SEE_STALLS
    tolerance = EPSILON if settings.may_stall and not sees_stalls else settings.target
    most_iterations = min(settings.most_iterations, settings.enough_iterations if settings.may_stall else math.inf)
    given = {
        "damping": settings.damping,
        "tolerance": tolerance if converges else -1,
        "most_iterations": min(most_iterations, 2**31 - 1),
        "first_value": 1 / count,
        "spreads": spreads,
        "stops_when_stalled": sees_stalls,
    }
    definition = SimpleNamespace(**vars(program) | {"State": program.HostState}) if is_native else program
    outcome = execute(definition, devices, platform, devices.weights, given, initial, **placement)

    values, change, iterations = (column[is_page] for column in outcome.columns.values())
    done, residual = int(comm.max(iterations.max(initial=0))), comm.sum(change.sum(dtype=np.float64))
    is_short = converges and residual > tolerance * (1 + 1e-5)  # the collectors sum in single precision
    is_at_the_floor = settings.may_stall and done >= settings.enough_iterations
    if is_short and done == settings.most_iterations and not is_at_the_floor:
        raise ConvergenceError(done, residual, settings.target)
    columns = {"pagerank": route_by_id(comm, graph.bounds, pages[is_page]).send(values)}
    facts = {"iterations": done, "residual": residual, "arithmetic": NARROW_MESSAGES if is_native else NARROW_SUMS}
    context = outcome.context and outcome.context | {"collectors": devices.vertex_count - count}
    return Run(columns, facts, outcome.stopwatch, outcome.ledger, outcome.counters, context)


def _weights_on(platform: Platform, graph: Graph, weights: np.ndarray | None) -> np.ndarray | None:
    """Return the weights for a machine. POETS holds only whole ones; elsewhere each is its share of its source's."""
    if platform.kind == "poets":
        check_weights(graph, weights, platform.name)
        return weights
    if weights is None:
        return None
    fractions = weight_fractions(graph, weights)
    return fractions if platform.kind == "native" else fractions.astype(np.float32)


def _with_collectors(graph: Graph, rows: np.ndarray, weights: np.ndarray | None, pages: int) -> Graph:
    """Return the graph with collectors, or none if `pages` is 0. That of level l over the pages from i on is labelled
    `_SPACING * i + 2 * l - 1` in the summing tree, and one more in the tree that hands back."""
    own = graph.own_ids()
    sources, targets = [_SPACING * own[rows]], [_SPACING * graph.targets.astype(np.int64)]
    level = 0
    while pages and (level == 0 or _ARITY**level < pages):
        below = own[own % _ARITY**level == 0]
        above = _SPACING * (below - below % _ARITY ** (level + 1)) + 2 * level + 1
        sources += [_SPACING * below + max(2 * level - 1, 0), above + 1]
        targets += [above, _SPACING * below + 2 * level]
        level += 1
    if pages and graph.comm.is_root:
        sources, targets = [*sources, np.array([2 * level - 1])], [*targets, np.array([2 * level])]
    edges = EdgeList(np.concatenate(sources), np.concatenate(targets), vertices=_SPACING * own)
    if weights is not None:
        edges.weights = np.concatenate([weights, np.ones(len(edges.sources) - len(weights), weights.dtype)])
    return build_graph(graph.comm, edges, graph.name)


def _children(labels: np.ndarray, pages: int) -> np.ndarray:
    first, place = np.divmod(labels, _SPACING)
    span = _ARITY ** (place // 2)
    return np.where(place % 2, np.minimum(-(-(pages - first) // span), _ARITY), place > 0)
