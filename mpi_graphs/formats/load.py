"""`load_graph`: any source of a graph, to a graph spread over the ranks."""

from __future__ import annotations

import inspect
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.objects import are_strings
from mpi_graphs.comm.plain import Communicator, collective, communicator
from mpi_graphs.errors import EmptyGraph, InputError, warn_of
from mpi_graphs.formats.limits import check_label
from mpi_graphs.formats.options import FOR_SIDE_FILES, PURPOSES, ReadOptions
from mpi_graphs.graph.build import build_graph, in_order_of_label, rebuild, spread_from_root
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.generators import GENERATORS, generate, is_generator
from mpi_graphs.graph.partition import route_run
from mpi_graphs.kernels import parallel
from mpi_graphs.messages.message import Message, option
from mpi_graphs.messages.suggestions import did_you_mean

if TYPE_CHECKING:
    from mpi4py import MPI


@collective
def load_graph(
    source: Any,
    comm: MPI.Intracomm | Communicator | None = None,
    *,
    format: str | None = None,
    undirected: bool = False,
    simple: bool = False,
    weights: bool | str = True,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    spacing: float | Sequence[float] | None = None,
    neighbors: int | None = None,
    label: str | None = None,
    quoting: bool | None = None,
    comment: str | None = None,
    missing_ids: str | None = None,
    sheet: str | None = None,
    combine: str | None = None,
    threads: int | None = None,
) -> Graph:
    """Read a graph, and spread it over the ranks.

    Rank 0's source and options count; the others may pass None. An option that does not fit the source is refused.
    Collective.

    Parameters
    ----------
    source : path, str, graph, matrix, frame, array or rows
        A file, a folder of parts, a glob or an archive; "-" for standard input; a generator such as
        "kronecker:scale=20,degree=16"; a NetworkX or igraph graph; a SciPy sparse matrix; a pandas, Polars or Arrow
        frame; an array; or rows of (source, target) or (source, target, weight). A `Graph` that lies on a single rank
        is spread over `comm`. A 3D array, or a file with one, is a velocity model.
    comm : mpi4py communicator, optional
        The ranks that share the graph. By default all.
    format : str, optional
        The file's format, if its name and content do not tell.
    undirected : bool
        Join each edge both ways.
    simple : bool
        Drop loops and repeated edges.
    weights : bool or str
        False skips the weights. A name is that of their column or attribute.
    columns : list, optional
        A table's source, target and, if wanted, weight: by name, or counted from 1.
    header : bool, optional
        Whether a table's first row names its columns.
    delimiter : {"tab", "semicolon", "comma", "pipe", "space"}, optional
        What separates a table's fields.
    decimal : {"point", "comma"}, optional
        The decimal mark of a table's weights.
    encoding : str, optional
        Such as "cp1252", if the text is not Unicode.
    spacing : float or list, optional
        For a velocity model: the distance between its points, or one for each axis.
    neighbors : {6, 26}, optional
        For a velocity model: how many neighbours each point is joined to. By default 26.
    label : str, optional
        The attribute that names the vertices, or "id" to go by their ids.
    quoting : bool, optional
        Whether quotes enclose a field, or are part of it.
    comment : str, optional
        What begins a comment, or "none". By default # and %.
    missing_ids : {"skip", "keep"}, optional
        Where an id is empty or reads NA: skip the row, or keep NA as a label.
    sheet : str, optional
        A workbook's sheet, by name or counted from 1.
    combine : {"min", "sum"}, optional
        The weight of edges that become one: by default the lightest. "sum" adds up all repeats.
    threads : int, optional
        The most threads that a rank may use. By default its share of the cores.

    Returns
    -------
    Graph
        What was understood is in its `reading`, and guesses are in its `notes`.

    Examples
    --------
    >>> load_graph([("a", "b"), ("b", "c")], undirected=True).edge_count
    4
    """
    asked = {name: value for name, value in locals().items() if name in FOR_LOADING and name != "comm"}
    host = source.comm if isinstance(source, Graph) and comm is None else communicator(comm)
    with host.together():
        threads = parallel.checked_count(threads)
    if isinstance(columns, str):
        columns = columns.split(",")
    checked_options = partial(
        ReadOptions,
        weights=isinstance(weights, str) or bool(weights),
        weight=weights if isinstance(weights, str) else None,
        columns=None if columns is None else list(columns) or None,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        spacing=spacing,
        neighbors=neighbors,
        label=label,
        quoting=quoting,
        comment=comment,
        missing_ids=missing_ids,
        sheet=None if sheet is None else str(sheet),
        undirected=undirected,
        combine=combine,
    )
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    name, format, options, simple = host.bcast(lambda: (name, format, checked_options(), simple))
    with parallel.using(threads):
        if host.bcast(lambda: isinstance(source, Graph)):
            return _reuse(host, source, format, options, simple)
        graph = _load(host, source, name, format, options, simple)
    graph.text_options = {"encoding": encoding, "decimal": decimal}
    graph.origin = host.bcast(partial(_origin, source, asked | {"columns": options.columns}))
    return graph


def _load(
    host: Communicator, source: Any, name: str | None, format: str | None, options: ReadOptions, simple: bool
) -> Graph:
    stopwatch = Stopwatch()
    if name is None or host.bcast(lambda: names_a_generator(str(name))):
        try:
            with stopwatch("read"):
                loaded, name = _generate(host, name, format, options) if name else _take(host, source, format, options)
            with stopwatch("build"):
                graph = _finish(host, loaded, name, options, simple)
        except EmptyGraph:  # unlike an empty file, which is more likely a mistake
            graph = Graph.empty(host)
        graph.idle_options = options.beyond({*PURPOSES} - {*FOR_SIDE_FILES})
    else:
        graph = _load_file(host, name, format, options, simple, stopwatch)
    graph.notes += [
        Message("{}: {} applies only to files that list vertices here, and not to the graph", name, option(each))
        for each in graph.idle_options
    ]
    graph.reading.setdefault("direction", "undirected" if graph.undirected else "directed")
    graph.stopwatch = stopwatch
    return graph


def _origin(source: Any, asked: dict[str, Any]) -> tuple[str | None, dict[str, Any]]:
    """Return the source's lasting name, if it has one, and the options that differ from the defaults."""
    defaults = inspect.signature(load_graph).parameters
    reading = {name: value for name, value in asked.items() if value is not defaults[name].default}
    if not isinstance(source, str | os.PathLike) or os.fspath(source) == "-":
        return None, reading
    name = os.fspath(source)
    return name if names_a_generator(name) else os.path.abspath(name), reading


#: The names of `load_graph`'s parameters, but for the source and the threads.
FOR_LOADING = frozenset(inspect.signature(load_graph).parameters) - {"source", "threads"}


def as_graph(source: Any) -> Graph:
    """Return a `Graph` as it is. Load anything else, and warn the caller of what was guessed. Collective."""
    if isinstance(source, Graph):
        return source
    graph = load_graph(source)
    warn_of(graph.notes if graph.comm.is_root else ())
    return graph


def _reuse(comm: Communicator, source: Any, format: str | None, options: ReadOptions, simple: bool) -> Graph:
    given = ["format"] if format else options.beyond(())
    if given:
        raise InputError(Message("{} is for reading a source, and this graph is loaded already", option(given[0])))
    if comm.bcast(lambda: source.comm is comm):
        graph = source
    elif comm.bcast(lambda: source.comm.size == 1):
        graph = spread_from_root(comm, source)
    else:
        raise InputError("this graph lies on other ranks; load what its `on_root()` gives")
    if not options.weights and graph.weights is not None:
        graph = graph.with_rows(graph.rows._replace(weights=None))
        graph.weight_problem = None
    if not (options.undirected or simple or options.combine) or not graph.vertex_count:
        return graph
    spare = graph.with_rows(graph.rows._replace(targets=graph.targets.copy()))  # rebuilding consumes them
    rebuilt = _finish(comm, spare, graph.name, options, simple)
    rebuilt.shape, rebuilt.text_options = graph.shape, graph.text_options
    rebuilt.reading["direction"] = "undirected" if rebuilt.undirected else "directed"
    return rebuilt


def names_a_generator(name: str) -> bool:
    if os.path.exists(name):
        return False
    if not is_generator(name) and re.fullmatch(r"[\w-]+:.*=.*", name):
        choices = ", ".join(GENERATORS) + did_you_mean(name.partition(":")[0], GENERATORS)
        raise InputError(f"{name}: no such file or generator; the generators are {choices}")
    return is_generator(name)


def _generate(comm: Communicator, name: str, format: str | None, options: ReadOptions) -> tuple[EdgeList | Graph, str]:
    options.refuse_beyond((), name, "a generator")
    if format:
        raise InputError(Message("{}: {format} is for files and tables, and this is a generator", name))
    edges = generate(comm, name, options.weights)
    edges.reading = {"source": "generator"}
    return edges, name


def _take(comm: Communicator, source: Any, format: str | None, options: ReadOptions) -> tuple[EdgeList | Graph, str]:
    """Take a graph from the root's memory, and spread it over the ranks. Return it with its name."""
    if comm.bcast(lambda: getattr(source, "ndim", 0) == 3):
        from mpi_graphs.graph.generators.velocity import travel_time_grid

        name = "velocity model"
        shape, kind = comm.bcast(lambda: (source.shape, source.dtype))
        model = comm.allgatherv(np.ravel(source) if comm.is_root else np.empty(0, kind)).reshape(
            shape
        )  # it may pass 2 GB
        options.refuse_beyond({"spacing", "neighbors"}, name, "a 3D array")
        if format not in (None, "velocity"):
            raise InputError(f"a 3D array is a velocity model, and not in the format {format!r}")
        return travel_time_grid(comm, name, model, options.spacing, options.neighbors or 26), name
    from mpi_graphs.formats.sparse_rows import graph_of_rows

    name = comm.bcast(lambda: type(source).__name__)
    if not format and (graph := graph_of_rows(comm, source, options)):
        graph.reading = {"source": "memory"}
        return graph, name
    from mpi_graphs.formats import in_memory
    from mpi_graphs.formats.columns.deal import read_on_root
    from mpi_graphs.formats.registry import SHAPES

    if format and format not in SHAPES:
        raise InputError(f"the format of a table in memory is {' or '.join(SHAPES)}, not {format!r}")
    edges = read_on_root(comm, lambda: in_memory.read(source, replace(options, shape=format)))
    edges.reading = {"source": "memory", **edges.reading}
    return edges, name


def _load_file(
    comm: Communicator, name: str, format: str | None, options: ReadOptions, simple: bool, stopwatch: Stopwatch
) -> Graph:
    from mpi_graphs.formats.detect import settle_format
    from mpi_graphs.formats.plumbing.locate import located
    from mpi_graphs.formats.registry import FORMATS

    with ExitStack() as stack:
        with stopwatch("read"):
            found = stack.enter_context(located(comm, name))
            format, options, notes = comm.bcast(lambda: settle_format(found, format, options))
            parts = {"parts": found.parts} if found.parts else {}
            loaded = FORMATS[format].function("read")(comm, found.path, options, **parts)
            loaded.notes[:0] = [*found.notes, *notes]
            loaded.reading = {"format": format, **found.reading, **loaded.reading}
        with stopwatch("build"):
            graph = _finish(comm, loaded, name, options, simple)
            graph = _settle_labels(graph, found.path)
    graph.notes = [found.reword(note) for note in graph.notes]
    graph.weight_problem = graph.weight_problem and found.reword(graph.weight_problem)
    graph.idle_options = options.beyond(FORMATS[graph.reading["format"]].options)
    return graph


def _settle_labels(graph: Graph, path: Path) -> Graph:
    """Warn of names that look alike. Where a format only numbers its vertices, take any labels that lie beside it."""
    from mpi_graphs.formats.registry import FORMATS
    from mpi_graphs.formats.stored.label_file import beside, read_labels
    from mpi_graphs.formats.text.spelling import look_alikes

    format, own = FORMATS[graph.reading["format"]], slice(graph.first_id, graph.first_id + graph.own_count)
    if graph.labels.dtype == object and not graph.comm.any(not are_strings(names := graph.labels.tolist())):
        check_label(graph.name, graph.comm.max(max(map(len, names), default=0)))
        graph.notes += look_alikes(graph) if "columns" in format.options else []
    if graph.reading["format"] in ("mtx", "npz") and graph.repeat_count and graph.weights is not None:
        graph.notes.append(f"{path.name}: its repeated entries are kept as repeated edges, where SciPy would sum them")
    if format.first_number is None:
        return graph
    if (labels := read_labels(graph.comm, path, graph.vertex_count, own)) is None:
        return graph
    graph.labels = labels
    graph.reading["labels"] = f"from {beside(path).name}"
    return in_order_of_label(graph)


def _finish(comm: Communicator, loaded: EdgeList | Graph, name: str, options: ReadOptions, simple: bool) -> Graph:
    undirected, sums = options.undirected, options.combine == "sum"
    if sums and options.weights and loaded.weights is None and (simple or not (undirected or loaded.undirected)):
        loaded.notes.append(Message("{}: {combine='sum'} changes nothing, because the graph has no weights", name))
    if isinstance(loaded, Graph):
        loaded.name = name
        is_to_be_joined = undirected and not loaded.undirected
        is_to_be_thinned = (simple and loaded.loop_count) or ((simple or sums) and loaded.repeat_count)
        return rebuild(loaded, undirected, simple, options.combine) if is_to_be_joined or is_to_be_thinned else loaded
    loaded.undirected |= undirected
    graph = build_graph(comm, loaded, name, simple, options.combine)
    if loaded.objects is not None:
        graph.labels = route_run(comm, graph.bounds, 0, len(loaded.objects)).send(loaded.objects)
    return graph
