"""Small native runs that call the kernels of large ones, with the same types, and so fill the kernel cache."""

import itertools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mpi_graphs import progress
from mpi_graphs.algorithms.planner import run_on
from mpi_graphs.algorithms.problem import PROBLEM_NAMES, problem_named
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.load import load_graph
from mpi_graphs.formats.plumbing.files import check_output, write_bytes
from mpi_graphs.formats.save import save_graph
from mpi_graphs.formats.stored import lines
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.kernels import jit

#: The graph is a path with some short cuts, long enough for a search to count as deep.
_VERTICES = 120
#: Ids that lie close together, far apart, beyond 32 bits, and that are names.
_LABELS: tuple[Callable[[int], object], ...] = (int, lambda i: i * 10**6, lambda i: i * 10**12, lambda i: f"v{i}")
_WEIGHTS = ("", " 2", " 0.5", " 2000000000")
_KINDS = (len(_LABELS) + 1) * len(_WEIGHTS)


def warm_up(comm: Communicator, problems: Sequence[str], folder: Path) -> None:
    """Run each of these problems on every kind of graph, compiled. Collective."""
    if unknown := [name for name in problems if name not in PROBLEM_NAMES]:
        raise InputError(f"there is no problem {unknown[0]!r} to compile; there are {', '.join(PROBLEM_NAMES)}")
    if jit.is_forbidden():
        raise InputError("MPI_GRAPHS_JIT=never forbids compiling")
    comm.bcast(lambda: check_output(folder / "scratch.txt"))
    with ExitStack() as stack, jit.forced(True):
        scratch = comm.bcast(lambda: stack.enter_context(tempfile.TemporaryDirectory(".tmp", ".", folder)))
        with progress.track("compiling, for kinds of graph", _KINDS) as advance, progress.hidden():
            for graph in _graphs(comm, Path(scratch)):
                _solve_each(graph, problems)
                if comm.size > 1:  # some kernels meet so small a graph only on a lone rank
                    comm.bcast(partial(_solve_each, graph.on_root(), problems))
                advance(1)
        _warm_up_the_rest()
        comm.barrier()


def _solve_each(graph: Any, problems: Sequence[str]) -> None:
    for problem in map(problem_named, problems):
        for options in problem.warm_ups(graph):
            run_on(graph, problem, "native", **options)


def _graphs(comm: Communicator, folder: Path) -> Iterator[Graph]:
    text, stored = folder / "edges.txt", folder / "graph.h5"
    edges = [(i, i + 1) for i in range(_VERTICES)] + [(i, j) for i in range(40) for j in range(i % 2, 40, 2)]
    for label, weight in itertools.product(_LABELS, _WEIGHTS):
        rows = "".join(f"{label(source)} {label(target)}{weight}\n" for source, target in edges)
        comm.bcast(lambda rows=rows: write_bytes(text, [rows.encode()]))  # type: ignore[misc]
        yield load_graph(text, comm, format="edges", weights=bool(weight))
        if label is int:
            save_graph(load_graph(text, comm, format="edges", undirected=True, simple=True), stored)
            yield load_graph(stored, comm)


def _warm_up_the_rest() -> None:
    """Call the kernels that only many ranks, or many vertices, call for."""
    for spread in (1, 10**6):
        ids = np.arange(2000, dtype=np.int32) * spread
        Distinct(ids, ids).translate(ids)
    column = np.arange(lines.FEWEST_COMPILED_ROWS)
    list(lines.lines([column, column / 2], ","))
