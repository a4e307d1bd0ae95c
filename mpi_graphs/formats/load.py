"""`load_graph`: any source of a graph, to a graph spread over the ranks."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.plain import Communicator, communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.graph.build import build_graph, in_order_of_label, rebuild
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.generators import GENERATORS, generate, is_generator
from mpi_graphs.graph.partition import route_run

if TYPE_CHECKING:
    from mpi4py import MPI


def load_graph(
    source: Any,
    comm: MPI.Intracomm | Communicator | None = None,
    *,
    format: str | None = None,
    undirected: bool = False,
    simple: bool = False,
    weights: bool = True,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    spacing: float | Sequence[float] | None = None,
    neighbors: int | None = None,
) -> Graph:
    """Spread a graph over the ranks of `comm` (by default `COMM_WORLD`). Collective.

    `source` is a path, a generator such as "kronecker:scale=20,degree=16", a NetworkX graph, a SciPy sparse matrix,
    or rows of (source, target) or (source, target, weight). Rank 0's `source` counts; the others may pass None.

    `undirected` joins each edge both ways; `simple` drops loops and repeats; `weights=False` skips the weights. The
    remaining options settle how a text file is read, where its content leaves doubt. Guesses are in `graph.notes`.

    A 3D array, or a file with one, is a velocity model with this `spacing`, and 6 or 26 `neighbors`.

    >>> load_graph([("a", "b"), ("b", "c")], undirected=True).edge_count
    4
    """
    host = communicator(comm)
    options = ReadOptions(weights, columns, header, delimiter, decimal, encoding, spacing, neighbors)
    name = host.from_root(lambda: os.fspath(source) if isinstance(source, str | os.PathLike) else None)
    stopwatch, objects = Stopwatch(), None
    loaded: EdgeList | Graph
    with stopwatch("read"):
        if name is None and host.from_root(lambda: getattr(source, "ndim", 0) == 3):
            from mpi_graphs.graph.generators.velocity import travel_time_grid

            name, model = "velocity model", host.from_root(lambda: source)
            loaded = travel_time_grid(host, name, model, spacing, neighbors or 26)
        elif name is None:
            from mpi_graphs.formats import in_memory

            loaded, objects = in_memory.read(host, source, weights)
            name = host.from_root(lambda: type(source).__name__)
        else:
            loaded = _read_named(host, name, format, options)
    if (spacing is not None or neighbors) and not getattr(loaded, "shape", None):
        raise InputError(f"{name}: --spacing and --neighbors are for velocity models")
    with stopwatch("build"):
        graph = _finish(host, loaded, name, undirected, simple)
        if objects is not None:
            graph.labels = route_run(host, graph.bounds, 0, len(objects)).send(objects)
        if "format" in graph.reading:
            graph = _settle_labels(graph)
    graph.reading = graph.reading or {"source": "generator" if is_generator(name) else "memory"}
    graph.stopwatch, graph.text_options = stopwatch, {"encoding": encoding, "decimal": decimal}
    return graph


def _read_named(comm: Communicator, name: str, format: str | None, options: ReadOptions) -> EdgeList | Graph:
    exists = comm.from_root(lambda: os.path.exists(name))
    if not exists and is_generator(name):
        return generate(comm, name, options.weights)
    if not exists and re.fullmatch(r"[\w-]+:.*=.*", name):
        raise InputError(f"{name}: no such file or generator; the generators are {', '.join(GENERATORS)}")
    from mpi_graphs.formats.detect import detect
    from mpi_graphs.formats.registry import FORMATS, known

    path = Path(name)
    format, notes = (known(format), []) if format else comm.from_root(lambda: detect(path))
    loaded = FORMATS[format].function("read")(comm, path, options)
    loaded.notes[:0], loaded.reading = notes, {"format": format, **loaded.reading}
    return loaded


def _settle_labels(graph: Graph) -> Graph:
    """Warn of names that look alike. Where a format only numbers its vertices, take any labels that lie beside it."""
    from mpi_graphs.formats.registry import FORMATS
    from mpi_graphs.formats.stored.label_file import beside, read_labels
    from mpi_graphs.formats.text.spelling import look_alikes

    path, own = Path(graph.name), slice(graph.first_id, graph.first_id + graph.own_count)
    if graph.reading["format"] == "edges" and graph.labels.dtype == object:
        graph.notes += look_alikes(graph)
    if FORMATS[graph.reading["format"]].first_number is None:
        return graph
    if (labels := read_labels(graph.comm, path, graph.vertex_count, own)) is None:
        return graph
    graph.labels, graph.reading["labels"] = labels, f"from {beside(path).name}"
    return in_order_of_label(graph)


def _finish(comm: Communicator, loaded: EdgeList | Graph, name: str, undirected: bool, simple: bool) -> Graph:
    if isinstance(loaded, Graph):
        loaded.name = name
        changes = undirected > loaded.undirected or (simple and loaded.loop_count + loaded.repeat_count)
        return rebuild(loaded, undirected, simple) if changes else loaded
    loaded.undirected |= undirected
    return build_graph(comm, loaded, name, simple)
