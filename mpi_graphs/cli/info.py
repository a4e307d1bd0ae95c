"""Show how a graph was read, its counts and degrees, and its first edges.

examples:
  mpirun -n 4 python -m mpi_graphs info roads.csv
  mpi-graphs info web.h5 --ranks 512
"""

import argparse
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mpi_graphs.algorithms.accounts import describe
from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import graph_size, reading_words
from mpi_graphs.comm.measure import peak_bytes
from mpi_graphs.comm.memory import INTERPRETER_BYTES
from mpi_graphs.errors import InputError
from mpi_graphs.formats.messages import quoted
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.footprint import GraphSize, GraphTooLarge, size_of
from mpi_graphs.graph.labels import object_array
from mpi_graphs.kernels import jit
from mpi_graphs.report.words import counted, field, quantity, table

_SHOWN_EDGES = 5
_LIKELY_DEGREE = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", metavar="GRAPH", help=options.GRAPH_HELP)
    purpose = "say what memory each of N ranks would need; the graph need not fit here"
    parser.add_argument("--ranks", type=int, metavar="N", help=purpose)
    options.add_reading(parser)
    options.add_reporting(parser).add_argument("--unweighted", action="store_true", help="do not read the weights")


def run(arguments: argparse.Namespace, session: Session) -> None:
    if arguments.ranks is not None and arguments.ranks < 1:
        raise InputError(f"--ranks must be 1 or more, not {arguments.ranks}")
    try:
        graph = options.read_graph(arguments, session, weights=not arguments.unweighted)
    except GraphTooLarge as refusal:
        if not arguments.ranks:
            raise
        return _tell_needs_only(arguments, session, refusal.size)
    out_degrees = graph.out_degrees()
    in_degrees = graph.in_degrees()
    comm = graph.comm
    summary = {
        **describe(graph),
        "ranks": comm.size,
        "undirected": graph.undirected,
        "labels": "text" if graph.labels.dtype == object else "integers",
        "isolated": comm.sum(np.count_nonzero(out_degrees + in_degrees == 0)),
        "dangling": comm.sum(np.count_nonzero(out_degrees == 0)),
        "out_degree": _spread(graph, out_degrees),
        "in_degree": _spread(graph, in_degrees),
        "weights": None if graph.weights is None else _spread(graph, graph.weights[np.isfinite(graph.weights)]),
        "weight_problem": graph.weight_problem,
        "first_edges": _first_edges(graph),
        "measured": _measured(graph),
        "notes": graph.notes,
    }
    lines = [
        field("Graph", f"{graph.name}: {graph_size(summary)}"),
        field("Read as", reading_words(graph.reading)),
        field("Edges", "undirected; each counts twice" if graph.undirected else "directed"),
        field(
            "Vertices", "labelled by {labels}; {isolated:,} isolated, {dangling:,} with no way out".format(**summary)
        ),
        field("Degrees", f"out {_words(summary['out_degree'])}; in {_words(summary['in_degree'])}"),
        field("Weights", _words(summary["weights"])),
    ]
    if arguments.ranks:
        is_built = graph.reading.get("format") == "hdf5" and not (arguments.undirected or arguments.simple)
        summary["needs"] = _needs(size_of(graph, is_built), arguments.ranks)
        lines.append(_needs_line(summary["needs"]))
        if graph.labels.dtype == object:
            session.note("the labels are names, which take memory beyond what a rank is said to need")
    if graph.weight_problem:
        lines.append(field("Caution", graph.weight_problem))
    if edges := summary["first_edges"]:
        lines += ["", "First edges, in order of label"]
        lines += table(list(edges[0]), ([_cell(value) for value in edge.values()] for edge in edges))
    session.conclude(summary, lines)


def _tell_needs_only(arguments: argparse.Namespace, session: Session, size: GraphSize) -> None:
    """Conclude from the size that a graph's source declares, or suggests."""
    notes = [f"{arguments.graph} does not fit here, so it was not loaded"]
    if not size.vertices:
        size = size._replace(vertices=size.edges / _LIKELY_DEGREE)
        notes.append(f"it is taken to have a vertex for every {_LIKELY_DEGREE} edges")
    if size.spans is None:
        notes.append("its edges are taken to lead anywhere, which is the worst case")
    if arguments.undirected and not size.undirected:
        size = size._replace(edges=2 * size.edges, is_built=False)
    session.note("; ".join(notes))
    summary = {"graph": arguments.graph, "vertices": round(size.vertices), "edges": round(size.edges)}
    line = field("Graph", "{graph}: about {vertices:,} vertices and {edges:,} edges".format(**summary))
    needs = _needs(size, arguments.ranks)
    session.conclude(summary | {"needs": needs, "notes": notes}, [line, _needs_line(needs)])


def _needs(size: GraphSize, ranks: int) -> dict[str, int]:
    rank_bytes = INTERPRETER_BYTES + size.rank_bytes(ranks)
    return {"ranks": ranks, "rank_bytes": rank_bytes, "interpreter_bytes": INTERPRETER_BYTES}


def _needs_line(needs: Mapping[str, int]) -> str:
    each, ranks = quantity(needs["rank_bytes"], "B", 2), counted(needs["ranks"], "rank")
    return field("Memory", f"about {each} a rank on {ranks}, to load it and run PageRank, sssp or components")


def _first_edges(graph: Graph) -> list[dict[str, Any]]:
    own = np.arange(
        np.clip(_SHOWN_EDGES - graph.comm.starts(len(graph.targets))[graph.comm.rank], 0, len(graph.targets))
    )
    columns = {
        "source": graph.labels[np.searchsorted(graph.offsets, own, "right") - 1],
        "target": graph.fetch(graph.labels, graph.targets[own]),
    }
    if graph.weights is not None:  # JSON has no word for the others
        columns["weight"] = object_array(
            [each if math.isfinite(each) else None for each in graph.weights[own].tolist()]
        )
    rows = zip(*(graph.comm.allgatherv(column).tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _cell(value: object) -> str:
    """Return a value as a cell's text. Text is quoted, so that stray quotes and blanks show."""
    return quoted(value) if isinstance(value, str) else str(value)


def _measured(graph: Graph) -> dict[str, float]:
    """Return the times and memory of loading the graph. The time that loading the kernels took is given apart."""
    comm, watch = graph.comm, graph.stopwatch
    times = {f"{step}_seconds": comm.max(watch.seconds[step] - watch.jit_seconds[step]) for step in ("read", "build")}
    return {**times, "jit_seconds": comm.max(jit.seconds()), "peak_total_bytes": comm.sum(peak_bytes())}


def _spread(graph: Graph, values: np.ndarray) -> dict[str, float] | None:
    comm, count = graph.comm, graph.comm.sum(len(values))
    if not count:
        return None
    ends = [end for part in comm.allgather([values.min(), values.max()] if len(values) else []) for end in part]
    return {"min": min(ends).item(), "mean": comm.sum(values.sum(dtype=float)) / count, "max": max(ends).item()}


def _words(spread: Mapping[str, float] | None) -> str:
    return "{min:,} to {max:,}, mean {mean:.4g}".format(**spread) if spread else "none"
