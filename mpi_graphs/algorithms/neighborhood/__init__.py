"""The closed neighbourhood of a vertex, as a subgraph."""

from collections.abc import Mapping
from functools import partial
from typing import Any, cast

import numpy as np

from mpi_graphs.algorithms.dispatch import PlatformSource, all_methods, choose, takes_placement
from mpi_graphs.algorithms.result import Result
from mpi_graphs.algorithms.run import EdgeRun, Presentation, Run
from mpi_graphs.algorithms.sssp.instance import SsspInstance, checked_limit, source_id
from mpi_graphs.errors import InputError, VerificationError
from mpi_graphs.formats.load import as_graph
from mpi_graphs.graph.build import subgraph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.kind import PlacementValue
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.messages.message import Message, option

METHODS = all_methods("neighborhood", {"bfs": ".native"})


class _Default(int):
    """So that a default can be told from the same number, given."""


_USUAL_RADIUS = _Default(1)


@takes_placement(METHODS)
def neighborhood(
    graph: Graph | Any,
    platform: PlatformSource = "native",
    *,
    source: Any = None,
    radius: int | None = _USUAL_RADIUS,
    distance: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    **placement: PlacementValue,
) -> Result:
    """The vertices within `radius` out-edges of `source`, with their hops. `result.subgraph` has their edges.

    The default radius is 1, and the default source has the highest out-degree. Weights do not count, and are kept.
    With `distance` in place of `radius` they do: the vertices are those with a path no longer than that, and have its
    length. Collective.

    >>> from mpi_graphs import load_graph
    >>> neighborhood(load_graph("ring:vertices=9"), source=0).to_dict()
    {0: 0, 1: 1, 8: 1}
    """
    graph = as_graph(graph)
    machine = graph.comm.bcast(lambda: load_platform(platform, overrides))
    checked_limit(option("distance"), distance)
    _, extract = choose(__name__, METHODS, machine, distance=distance, **placement)
    is_given = radius is not None and radius is not _USUAL_RADIUS
    if distance is not None and is_given:
        raise InputError(Message("give {radius} or {distance}, and not both"))
    radius = radius if is_given else int(_USUAL_RADIUS)
    if not isinstance(radius, int | np.integer) or radius < 0:
        raise InputError(Message("{radius} must be a whole number of 0 or more, not {}", radius))
    if not graph.vertex_count and source is None:
        kinds: dict[str, type] = {"hops": int} if distance is None else {"distance": float}
        nothing = Result.of_nothing("neighborhood", graph, machine, kinds, source=None, vertices=0, edges=0)
        nothing.subgraph = graph
        return nothing
    centre, reach = source_id(graph, source), min(int(radius), graph.vertex_count)
    run = cast(EdgeRun, extract(graph, machine, centre, reach))
    ((name, lengths),) = run.columns.items()
    members = np.flatnonzero(lengths >= 0)
    run.columns[name] = lengths[members]
    around = subgraph(graph, members, run.chosen_edges)
    around.undirected = graph.undirected
    settings = {"radius": radius} if distance is None else {"radius": None, "distance": distance}
    run.facts = {
        "source": graph.fetch(graph.labels, np.array([centre])).tolist()[0],
        **settings,
        "vertices": around.vertex_count,
        "edges": around.edge_count,
    }
    if distance is None:
        check = partial(_verify, graph, centre, reach, run, members)
    else:
        search = SsspInstance(graph, graph.weights, np.array([centre]), cutoff=distance)
        check = partial(_verify_distances, search, run, members)
        if graph.weights is None:
            run.notes.append(Message("{distance='counts'} hops, because the graph has no weights"))
    return Result("neighborhood", graph, machine, settings, run, check, Presentation(members, around))


def _verify_distances(search: SsspInstance, run: Run, members: np.ndarray) -> str:
    from mpi_graphs.algorithms.sssp.verify import verify

    distances = np.full(search.graph.own_count, np.inf)
    distances[members] = run.columns["distance"]
    return verify(search, distances)


def _verify(graph: Graph, centre: int, radius: int, run: EdgeRun, members: np.ndarray) -> str:
    """Plain NumPy on all edges, a hop at a time."""
    sources, hops = graph.sources() - graph.first_id, np.where(graph.own_ids() == centre, 0, -1)
    for hop in range(1, radius + 1):
        ends = graph.targets[hops[sources] == hop - 1]
        if not graph.comm.any(len(ends)):
            break
        hops[(graph.sum_at_owners(ends, np.ones(len(ends))) > 0) & (hops < 0)] = hop
    within = (hops[sources] >= 0) & (graph.fetch(hops, graph.targets) >= 0)
    same_vertices = np.array_equal(np.flatnonzero(hops >= 0), members) and (hops[members] == run.columns["hops"]).all()
    if graph.comm.any(not same_vertices or (within != run.chosen_edges).any()):
        raise VerificationError("verification failed: a scan of all edges gives another neighbourhood")
    return "a scan of all edges gives the same vertices and edges"
