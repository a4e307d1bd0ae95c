"""Measuring this host for Equation 3 of Rainey and Gleich 2016, and checking that model against real streaming runs."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs.algorithms import pagerank
from mpi_graphs.comm.plain import alone
from mpi_graphs.engines.stream import StreamedGraph, read_ahead
from mpi_graphs.formats.graphs import badj
from mpi_graphs.formats.plumbing.files import write_bytes
from mpi_graphs.hardware.nanocomputer import MIB
from mpi_graphs.hardware.platform import Entry, Platform
from mpi_graphs.kernels import jit

_DEGREE, _ITERATIONS, _LINE_BYTES = 4, 3, 64
#: Computing is timed on other graphs than those of the check: of these degrees, and with half the vertices.
_COMPUTING_DEGREES = (1, 8)


def calibrate(folder: Path, vertices: int) -> tuple[Platform, dict[str, Any]]:
    """Measure this host, in one process, with scratch files in `folder`. Memory is timed on a vector of `vertices`.

    The paper's latency is that of a load that depends on the one before. A processor that runs ahead overlaps the
    loop's accesses, so the platform gets the time of one among many independent ones, and the check shows both.
    """
    with tempfile.TemporaryDirectory(dir=folder) as scratch, jit.forced(True):
        path = Path(scratch, "graph.badj")
        per_vertex, per_edge = _computing(path, vertices // 2)
        write_bytes(path, _graph(vertices, 1))
        words, step = vertices * (_DEGREE + 1), badj.BLOCK_BYTES // 4
        reading = _least(lambda: sum(1 for _ in read_ahead(path, 0, [*range(0, words, step), words], is_cold=True)))
        copying, overlapped, dependent = _memory(vertices)
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        latency = f"one of many independent updates; a dependent load takes {1e9 * dependent:.0f}"
        computing = "PageRank on graphs with no remote access, from the system's cache"
        entries = {
            "memory_bytes": Entry(memory, "derived", "measured by calibrate: the host's"),
            "io_bandwidth_mib_per_s": _measured(4 * words / reading / MIB, "reading a file that is not in the cache"),
            "memory_bandwidth_mib_per_s": _measured(8 * vertices / copying / MIB, "the reads and writes of a copy"),
            "memory_latency_ns": _measured(1e9 * overlapped, latency),
            "compute_ns_per_edge": _measured(1e9 * per_edge, computing),
            "compute_ns_per_vertex": _measured(1e9 * per_vertex, computing),
        }
        entries["cache_line_bytes"] = Entry(_LINE_BYTES, "assumed", "the usual size")
        entries["remote_distance_bytes"] = Entry(16384, "published", "Rainey and Gleich 2016, section V-E")
        host = Platform("host", "nanocomputer", "This host, as measured by mpi-graphs calibrate", entries)
        checks = {"local": _check(host, path, dependent)}
        write_bytes(path, _graph(vertices, vertices))
        checks["scattered"] = _check(host, path, dependent)
    return host, {"dependent_latency_ns": 1e9 * dependent, "checks": checks}


def _measured(value: float, how: str) -> Entry:
    return Entry(float(f"{value:.4g}"), "derived", f"measured by calibrate: {how}")


def _graph(vertices: int, reach: int, degree: int = _DEGREE) -> Iterator[bytes]:
    """Yield the bytes of a graph file in which each vertex links to a few of the `reach` that follow it."""
    yield badj.header(vertices, degree * vertices)
    draw = np.random.default_rng(0)
    for first in range(0, vertices, 1 << 18):
        sources = np.arange(first, min(first + (1 << 18), vertices))[:, None]
        targets = (sources + draw.integers(0, reach + degree, (len(sources), degree))) % vertices
        yield np.insert(targets.astype(badj.WORD), 0, degree, axis=1).tobytes()


def _computing(path: Path, vertices: int) -> tuple[float, float]:
    """An iteration's seconds for a vertex and for an edge, when neither the disk nor remote memory holds it up."""

    def seconds_per_vertex(degree: int) -> float:
        write_bytes(path, _graph(vertices, 1, degree))
        graph = StreamedGraph(alone(), path)
        runs = (pagerank(graph, method="stream", iterations=_ITERATIONS, precision=32) for _ in range(3))
        return min(run.summary["measured"]["solve_seconds"] for run in runs) / (_ITERATIONS * vertices)

    few, many = _COMPUTING_DEGREES
    sparse, dense = seconds_per_vertex(few), seconds_per_vertex(many)
    per_edge = max(dense - sparse, 0) / (many - few)
    return max(sparse - few * per_edge, 0), per_edge


def _check(host: Platform, path: Path, dependent_seconds: float) -> dict[str, Any]:
    graph = StreamedGraph(alone(), path, is_cold=True)
    summary = pagerank(graph, host, iterations=_ITERATIONS).summary
    context, predicted = summary["context"], summary["modelled"]["seconds"]
    with_dependent = max(predicted, _ITERATIONS * graph.edge_count * context["remote_share"] * dependent_seconds)
    times = {"measured_seconds": summary["measured"]["solve_seconds"], "predicted_seconds": predicted}
    return {
        **times,
        "with_dependent_latency_seconds": with_dependent,
        **{key: context[key] for key in ("remote_share", "bottleneck")},
    }


def _memory(vertices: int) -> tuple[float, float, float]:
    """The seconds to copy a vector, for one independent update of it, and for one dependent load."""
    draw, count = np.random.default_rng(0), min(vertices, 1 << 22)
    vector = np.ones(vertices, np.float32)
    copy = np.ones(vertices, np.float32)
    places = draw.integers(0, vertices, count)
    copying, updating = _least(lambda: np.copyto(copy, vector)), _least(lambda: _update(vector, places))
    cycle, per_line = vector.view(np.uint32), _LINE_BYTES // 4
    lines = draw.permutation(vertices // per_line) * per_line
    cycle[lines] = np.roll(lines, 1)
    return copying, updating / count, _least(lambda: _chase(cycle, min(len(lines), count))) / min(len(lines), count)


def _least(work: Callable[[], Any]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@jit.lean_kernel
def _update(vector: np.ndarray, places: np.ndarray) -> None:
    for place in places:
        vector[place] += 1


@jit.lean_kernel
def _chase(cycle: np.ndarray, steps: int) -> int:
    place = 0
    for _ in range(steps):
        place = cycle[place]
    return place
