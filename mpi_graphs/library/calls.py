"""Where a request runs: on the ranks that there are, or on ranks that are started for it."""

import os
from collections.abc import Iterator, KeysView, ValuesView
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mpi_graphs.algorithms import Result
from mpi_graphs.algorithms.agreement import require_same_options
from mpi_graphs.algorithms.dispatch import PlatformSource
from mpi_graphs.comm.plain import communicator
from mpi_graphs.errors import InputError, warn_of
from mpi_graphs.formats.load import load_graph
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.launch.launcher import must_start_ranks
from mpi_graphs.library.request import Request, sort_keywords

_NAMING_VERTICES = ("source", "sources", "targets", "personalize", "start", "dangling_to")


def call(
    algorithm: str,
    source: Any,
    platform: PlatformSource = "native",
    /,
    *,
    ranks: int | None = None,
    verify: bool = False,
    progress: bool = False,
    **keywords: Any,
) -> Result:
    """The caller is warned of the run's notes, and of the graph's unless it was loaded earlier."""
    loading, solving = sort_keywords(algorithm, keywords)
    if ranks is not None and loading.get("comm") is not None:
        raise InputError("give `ranks` or `comm`, and not both")
    starts_ranks = must_start_ranks("`ranks`", ranks)
    given_comm = loading.get("comm")
    comm = source.comm if isinstance(source, Graph) and given_comm is None else communicator(given_comm)
    weighing = {"weighted": solving.get("weighted"), "unweighted": bool(solving.get("unweighted"))}
    require_same_options(comm, {"verify": bool(verify), **weighing})  # the algorithm checks its own, after loading
    machine = comm.bcast(lambda: load_platform(platform, solving.get("overrides")))
    request = Request(algorithm, machine, loading, solving, verify, progress)
    if starts_ranks and ranks:
        result = _on_new_ranks(request, source, ranks)
    else:
        graph = request.load(source)
        if ranks and graph.comm.size != ranks:
            graph = load_graph(graph, communicator())
        result = request.solve(graph)
    if comm.is_root:
        warn_of(result.notes if isinstance(source, Graph) else result.summary["notes"])
    return result


def _on_new_ranks(request: Request, source: Any, ranks: int) -> Result:
    """The ranks read a file themselves. Most that lies in this process's memory is loaded here, and sent."""
    from mpi_graphs.launch.job import call_on_ranks
    from mpi_graphs.launch.stand_ins import StandIns

    is_a_path = isinstance(source, str | os.PathLike) and os.fspath(source) != "-"
    is_a_volume = isinstance(source, np.ndarray) and source.ndim == 3
    labels: list[Any] = []
    is_streamed = False
    if not is_a_path and not is_a_volume:
        graph = request.load(source)
        request, is_streamed = replace(request, loading={}), graph.is_streamed
        source = graph.name if is_streamed else graph
        labels = graph.labels.tolist() if graph.labels.dtype == object else []
    stand_ins = StandIns(labels)
    solving = {name: _sendable(value) for name, value in request.solving.items()}
    solving |= {name: stand_ins.as_in_the_graph(solving[name]) for name in _NAMING_VERTICES if name in solving}
    work = partial(_on_each_rank, replace(request, solving=solving), is_streamed)
    return call_on_ranks(ranks, work, source, stand_ins, request.shows_progress)


def _sendable(value: Any) -> Any:
    """Pickle cannot send a view of a dictionary or a generator, and a NetworkX view would take its graph along."""
    is_a_view = type(value).__module__.startswith("networkx") or isinstance(value, KeysView | ValuesView | Iterator)
    return list(value) if is_a_view else value


def _on_each_rank(request: Request, is_streamed: bool, source: Any) -> Result | None:
    world = communicator()
    if is_streamed:
        from mpi_graphs.engines.stream import stream_graph

        graph: Graph = stream_graph(world.bcast(lambda: source))
    elif world.bcast(lambda: isinstance(source, Graph)):
        graph = load_graph(source, world)
    else:
        graph = request.load(source)
    return request.solve(graph).on_root()
