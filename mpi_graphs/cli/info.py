"""Show how a graph was read, and its counts and degrees.

example:
  mpirun -n 4 python -m mpi_graphs info roads.csv
"""

import argparse
from typing import Any

import numpy as np

from mpi_graphs import jit
from mpi_graphs.algorithms.result import describe
from mpi_graphs.cli import options
from mpi_graphs.cli.session import Session
from mpi_graphs.cli.summary import field, graph_size
from mpi_graphs.comm.measure import peak_bytes
from mpi_graphs.graph.distributed import Graph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", metavar="GRAPH", help=options.GRAPH_HELP)
    options.add_reading(parser)
    options.add_reporting(parser).add_argument("--unweighted", action="store_true", help="do not read the weights")


def run(arguments: argparse.Namespace, session: Session) -> None:
    graph = options.read_graph(arguments, session, weights=not arguments.unweighted)
    out_degrees, in_degrees, comm = graph.out_degrees(), graph.in_degrees(), graph.comm
    summary = {
        **describe(graph),
        "ranks": comm.size,
        "reading": graph.reading,
        "undirected": graph.undirected,
        "labels": "text" if graph.labels.dtype == object else "integers",
        "isolated": comm.sum(np.count_nonzero(out_degrees + in_degrees == 0)),
        "dangling": comm.sum(np.count_nonzero(out_degrees == 0)),
        "out_degree": _spread(graph, out_degrees),
        "in_degree": _spread(graph, in_degrees),
        "weights": None if graph.weights is None else _spread(graph, graph.weights[np.isfinite(graph.weights)]),
        "weight_problem": graph.weight_problem,
        "measured": _measured(graph),
        "notes": graph.notes,
    }
    reading = "; ".join(f"{key} {value}" for key, value in graph.reading.items())
    lines = [
        field("Graph", f"{graph.name}: {graph_size(summary)}"),
        field("Read as", reading),
        field("Edges", "undirected; each counts twice" if graph.undirected else "directed"),
        field(
            "Vertices", "labelled by {labels}; {isolated:,} isolated, {dangling:,} with no way out".format(**summary)
        ),
        field("Degrees", f"out {_words(summary['out_degree'])}; in {_words(summary['in_degree'])}"),
        field("Weights", _words(summary["weights"])),
    ]
    session.conclude(summary, [*lines, *([field("Caution", graph.weight_problem)] if graph.weight_problem else [])])


def _measured(graph: Graph) -> dict[str, float]:
    """Without the time that loading the kernels took, which is given apart."""
    comm, watch = graph.comm, graph.stopwatch
    times = {f"{step}_seconds": comm.max(watch.seconds[step] - watch.jit_seconds[step]) for step in ("read", "build")}
    return {**times, "jit_seconds": comm.max(jit.seconds), "peak_total_bytes": comm.sum(peak_bytes())}


def _spread(graph: Graph, values: np.ndarray) -> dict[str, float] | None:
    comm, count = graph.comm, graph.comm.sum(len(values))
    if not count:
        return None
    ends = [end for part in comm.allgather([values.min(), values.max()] if len(values) else []) for end in part]
    return {"min": min(ends).item(), "mean": comm.sum(values.sum(dtype=float)) / count, "max": max(ends).item()}


def _words(spread: Any) -> str:
    return "{min:,} to {max:,}, mean {mean:.4g}".format(**spread) if spread else "none"
