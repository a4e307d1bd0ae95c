"""Weak and strong components."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from mpi_graphs.algorithms.components.naming import name_components
from mpi_graphs.algorithms.dispatch import Methods, PlatformSource, all_methods, choose, takes_placement
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import Presentation, Run
from mpi_graphs.errors import InputError, VerificationError
from mpi_graphs.formats.load import as_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import PlacementValue
from mpi_graphs.hardware.platform import Platform, load_platform
from mpi_graphs.messages.message import Message

_ON_NATIVE = {
    "union-find": ".union_find",
    "label-propagation": ".label_propagation",
    "stream": ".label_propagation:run_streamed",
    "vertex": ".event_driven",
}
METHODS = all_methods("components", _ON_NATIVE)
STRONG_METHODS: Methods = {"native": {"tarjan": ".tarjan", "forward-backward": ".forward_backward"}}


@takes_placement(METHODS)
def components(
    graph: Graph | Any,
    platform: PlatformSource = "native",
    *,
    strong: bool = False,
    method: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    mode: str | None = None,
    **placement: PlacementValue,
) -> Result:
    """Each vertex's component, named by its smallest label, and that component's size.

    Directions do not count, unless `strong`: then a component's vertices all reach each other. That runs on native.

    `facts` has the `count`, the `largest` size, and `sizes`: how many components have each size, from the largest down.
    Collective.

    >>> from mpi_graphs import load_graph
    >>> components(load_graph([("b", "a"), ("c", "d"), ("e", "d")])).to_dict()
    {'a': 'a', 'b': 'a', 'c': 'c', 'd': 'c', 'e': 'c'}
    """
    graph = as_graph(graph)
    machine = graph.comm.bcast(lambda: load_platform(platform, overrides))
    if strong:
        method, solve = choose_strong(machine, method, graph.comm.size, mode=mode, **placement)
    elif method in STRONG_METHODS["native"]:
        raise InputError(Message("the method {} finds strong components, so it needs {strong=True}", method))
    else:
        method, solve = choose(__name__, METHODS, machine, method, graph, mode=mode, **placement)
    if not graph.vertex_count:
        kinds = {"component": int, "size": int}
        return Result.of_nothing("components", graph, machine, kinds, count=0, largest=0, sizes=[])
    run = solve(graph, machine)
    parents = run.columns["component"]
    named = name_components(graph, parents)
    run.columns = {"component": named.labels, "size": named.sizes}

    def sizes_of_roots() -> tuple[np.ndarray, np.ndarray]:
        is_root = parents == graph.own_ids()
        return graph.labels[is_root], named.sizes[is_root]

    counts = sorted(named.counts.items(), reverse=True)
    listed = [{"size": size, "count": count} for size, count in counts]
    run.facts = {"count": sum(count for _, count in counts), "largest": counts[0][0], **run.facts, "sizes": listed}
    check = partial(_verify_strong, graph, run, method) if strong else partial(_verify, graph, run)
    settings = {"method": method, "strong": strong}
    presentation = Presentation(ranked=sizes_of_roots, label_columns=["component"])
    return Result("components", graph, machine, settings, run, check, presentation)


def choose_strong(machine: Platform, method: str | None, ranks: int, **options: Any) -> tuple[str, Callable[..., Run]]:
    if machine.kind != "native":
        raise InputError(Message("{strong=True} runs on native, and not on {}", machine.name))
    usual = "tarjan" if ranks == 1 else "forward-backward"
    return choose(__name__, STRONG_METHODS, machine, method or usual, **options)


def _verify_strong(graph: Graph, run: Run, method: str) -> str:
    (other,) = set(STRONG_METHODS["native"]) - {method}
    if graph.comm.any((components(graph, strong=True, method=other).values != run.columns["component"]).any()):
        raise VerificationError(f"verification failed: the method {other} gives other components")
    return f"the method {other} gives the same components"


def _verify(graph: Graph, run: Run) -> str:
    """Plain NumPy, with a whole vector on each rank: hook roots along the edges, and flatten, until nothing moves."""
    roots = np.arange(graph.vertex_count)
    while True:
        hooked = roots.copy()
        for rows, targets, _ in graph.edge_chunks():
            low, high = np.sort([roots[rows + graph.first_id], roots[targets]], axis=0)
            np.minimum.at(hooked, high, low)
        hooked = graph.comm.min(hooked)
        if np.array_equal(hooked, roots):
            break
        while not np.array_equal(roots := hooked[hooked], hooked):
            hooked = roots
    if graph.comm.any((graph.fetch(graph.labels, roots[graph.own_ids()]) != run.columns["component"]).any()):
        raise VerificationError("verification failed: merging along all edges in plain NumPy gives other components")
    return "merging along all edges in plain NumPy gives the same components"
