"""What passes from a method to its `Result`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.hardware.ledger import LOADING, Ledger


@dataclass
class Run:
    """What a method hands back."""

    #: A value for each of this rank's vertices under each name. The first is the main one; a run may have none.
    columns: dict[str, np.ndarray]
    #: The algorithm's own findings, the same on all ranks: `result` in the summary.
    facts: dict[str, Any]
    #: This rank's `build` and `solve` seconds and, within `solve`, `communication` and `waiting`.
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    #: None on native, where the ledger is made from the stopwatch and from this rank's `counters`.
    ledger: Ledger | None = None
    counters: dict[str, int] = field(default_factory=dict)
    #: How the job sat on the emulated machine.
    context: dict[str, Any] | None = None
    history: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    loading_phases: Sequence[str] = field(default=LOADING, kw_only=True)
    #: Of an MPI program: what it gave back on each core.
    returned: Sequence[Any] = field(default=(), kw_only=True)
    #: The most that ran at once on this rank. The planner fills it in.
    threads: int = field(default=1, kw_only=True)


@dataclass(kw_only=True)
class EdgeRun(Run):
    """The run of a method that picks edges too."""

    #: A mark for each of this rank's edges.
    chosen_edges: np.ndarray


class Matrix(NamedTuple):
    """A value for each of some pairs of vertices, the same on all ranks."""

    values: np.ndarray
    #: The labels of its rows and of its columns, and then their ids.
    sources: np.ndarray
    targets: np.ndarray
    source_ids: np.ndarray
    target_ids: np.ndarray


class Presentation(NamedTuple):
    """What a problem adds to its method's run, where the result is more or less than a value for each vertex."""

    #: The own vertices that the columns are for.
    rows: np.ndarray | slice = slice(None)
    subgraph: Graph | None = None
    #: Gives this rank's labels and values for `top` to choose from, if not the main column's.
    ranked: Callable[[], tuple[np.ndarray, np.ndarray]] | None = None
    #: For findings that are not by vertex: the rows that a CSV file gets.
    table: Sequence[dict[str, Any]] = ()
    #: The columns whose values are labels.
    label_columns: Sequence[str] = ()
    matrix: Matrix | None = None


class Answer(NamedTuple):
    """What a problem's `solve` hands back."""

    run: Run
    #: The summary's `settings`.
    settings: Mapping[str, Any] = {}
    presentation: Presentation = Presentation()
    #: Whatever the problem's `verify` needs.
    instance: Any = None


def empty_run(kinds: Mapping[str, type], **facts: Any) -> Run:
    """Return the run of a graph without vertices. `kinds` has the type of each column."""
    return Run({name: np.empty(0, kind) for name, kind in kinds.items()}, facts)
