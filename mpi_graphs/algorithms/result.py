"""What every algorithm returns: the answer, and what it cost."""

import copy
import pickle
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mpi_graphs import __version__
from mpi_graphs.algorithms.accounts import describe, measure
from mpi_graphs.algorithms.run import Presentation, Run, empty_run
from mpi_graphs.comm.measure import Stopwatch, peak_bytes
from mpi_graphs.comm.plain import Distributed, alone, collective
from mpi_graphs.errors import InputError, UnknownLabel
from mpi_graphs.formats.stored.tables import label_heading
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.lookup import LabelIndex, suggestion
from mpi_graphs.hardware.kind import Assessment
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.platform import Platform, caution_of
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.messages.suggestions import did_you_mean

if TYPE_CHECKING:
    from mpi_graphs.formats.stored.results import StoredResult


class Result(Distributed):
    """The answer of a run, and what it cost.

    `result[label]` is one vertex's main value, `label in result` tells whether it has one, and `len(result)` counts
    those that have. All but `len` and `repr` are collective, as the methods are: use them on every rank. The `to_`
    methods put everything on every rank, so they are for graphs that fit one.

    Attributes
    ----------
    facts : dict
        The problem's findings, such as the diameter.
    summary : dict
        All that `--json` prints.
    ledger : Ledger
        Each rank's time, energy and counters. `ledger[rank]` is a dictionary, and `ledger.to_pandas()` a frame.
    notes : list
        The run's guesses and warnings. The summary has the graph's too.
    subgraph : Graph or None
        The part of the graph that the run picked; of `betweenness`, the edges with their values as weights.
    matrix, matrix_labels : array and pair of arrays, or None
        Of `apsp`: the distances, with a row for each source and a column for each target; and the labels of both.
    history : dict
        Arrays with one entry an iteration, such as `residual`.
    returned : list
        Of `run_mpi`: what the function gave back on each core.
    labels, values, columns : arrays, and a dict of arrays
        This rank's vertices only. `values` is the first of the `columns`.
    """

    returned: Sequence[Any] = ()
    matrix: np.ndarray | None = None
    matrix_labels: tuple[np.ndarray, np.ndarray] | None = None
    #: The planner's, while the result has its graph.
    plan: Any = None
    _job: dict[str, Any] | None = None

    def __init__(
        self,
        algorithm: str,
        graph: Graph,
        platform: Platform,
        settings: Mapping[str, Any],
        run: Run,
        check: Callable[[], str] | None = None,
        presentation: Presentation | None = None,
    ) -> None:
        rows, self.subgraph, self._ranked, self._table, label_columns, matrix = presentation or Presentation()
        if matrix:
            self.matrix, self.matrix_labels = matrix.values, (matrix.sources, matrix.targets)
        self._label_types = dict.fromkeys([label_heading(run.columns), *label_columns], graph.label_type)
        self._graph: Graph | None = graph
        self.comm, self._shape, self.platform, self._check = graph.comm, graph.shape, platform, check
        self.labels = graph.labels[rows if run.columns else slice(0)]
        self.columns = run.columns
        self.history = run.history
        self.values = next(iter(run.columns.values()), np.empty(0))
        assessed = KINDS[platform.kind].assess(platform, run.ledger) if run.ledger else Assessment()
        #: Of the run alone; the summary has the graph's before them.
        self.notes = [*run.notes, *assessed.notes]
        self.facts, self.returned = run.facts, run.returned
        self._index, self._count = LabelIndex(self.labels, graph.shape), graph.comm.sum(len(self.labels))
        measured, measured_ledger = measure(graph, run.stopwatch, run.counters)
        self.ledger = run.ledger or measured_ledger
        self.summary: dict[str, Any] = {
            "algorithm": algorithm,
            "version": __version__,
            "platform": platform.name,
            "ranks": graph.comm.size,
            "threads": graph.comm.max(run.threads),
            **describe(graph),
            "settings": dict(settings),
            "context": run.context and {**run.context, **assessed.facts},
            "measured": measured,
            "modelled": self.ledger.overview(run.loading_phases) if self.ledger.modelled else None,
            "caution": caution_of(platform) if self.ledger.modelled else None,
            "counters": self.ledger.totals,
            "result": run.facts,
            "notes": [*graph.notes, *self.notes],
        }

    @classmethod
    def of_nothing(
        cls, algorithm: str, graph: Graph, platform: Platform, kinds: Mapping[str, type], **facts: Any
    ) -> "Result":
        """Return the result for an empty graph. `kinds` has the type of each column."""
        return cls(algorithm, graph, platform, {}, empty_run(kinds, **facts), lambda: "the graph is empty")

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            raise AttributeError("a result that was pickled, or came from other ranks, does not keep its graph")
        return self._graph

    @graph.setter
    def graph(self, graph: Graph) -> None:
        self._graph = graph

    def __repr__(self) -> str:
        return self._preview().as_text()

    def _repr_html_(self) -> str:
        return self._preview().as_html()

    def _preview(self) -> Any:
        from mpi_graphs.report.preview import Preview

        has_a_top = self.comm.size == 1 and self.values.ndim == 1
        return Preview(self.summary, self.platform.kind, list(self.columns), self.top() if has_a_top else [])

    def __len__(self) -> int:
        return self._count

    def __bool__(self) -> bool:
        """Be true, also without values."""
        return True

    def __iter__(self) -> Iterator[Any]:
        return iter(self.keys())

    @collective
    def __contains__(self, label: Any) -> bool:
        return self.comm.any(self._index.row_of(label) is not None)

    @collective
    def __getitem__(self, label: Any) -> Any:
        """Return the main value of one vertex."""
        row = self._index.row_of(label)
        found = [] if row is None else self.values[row : row + 1].tolist()
        if self.comm.size > 1:
            found = [value for part in self.comm.allgather(found) for value in part]
        if found:
            return found[0]
        if isinstance(label, str) and label in self.columns:
            raise UnknownLabel(f"{label!r} is a column, and no vertex; use to_dict({label!r}) or to_pandas()")
        raise UnknownLabel(f"{label!r} is not a vertex of the result{suggestion(self.comm, self.labels, str(label))}")

    @collective
    def get(self, label: Any, default: Any = None) -> Any:
        """Return the main value of one vertex, or the default if it has none."""
        return self[label] if label in self else default  # noqa: SIM401

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """Give NumPy and pandas the values. They would otherwise iterate, and so take the labels."""
        return np.array(self.to_array(), dtype)

    @collective
    def keys(self) -> list[Any]:
        """Return all labels, in order."""
        return self.comm.allgatherv(self.labels).tolist()

    def items(self) -> Iterator[tuple[Any, Any]]:
        """Return all labels with their main values."""
        return iter(self.to_dict().items())

    @collective
    def to_dict(self, column: str | None = None) -> dict[Any, Any]:
        """Return each label with its value, by default in the main column."""
        return dict(zip(self.keys(), _moved(self._column(column), self.comm.allgatherv).tolist(), strict=True))

    @collective
    def to_array(self, column: str | None = None) -> np.ndarray:
        """Return all values of a column in order of label or, for a velocity model, in its shape."""
        values = self.comm.allgatherv(np.asarray(self._column(column)))
        fills_a_grid = self._shape and len(values) == self.summary["vertices"]
        return values.reshape(*self._shape or (), *values.shape[1:]) if fills_a_grid else values

    @collective
    def to_pandas(self) -> Any:
        """Return all columns as a pandas frame, indexed by label. Without values, it has the table or the ledger.

        The labels have the type of the column that they came from.
        """
        from mpi_graphs.report import frames

        if not self.columns:
            return self.to_arrow().to_pandas()
        return frames.as_pandas(*self._whole_columns(), self._label_types)

    @collective
    def to_arrow(self) -> Any:
        """Return the same as a pyarrow table. Its first column has the labels, and has other objects as text."""
        from mpi_graphs.report import frames

        if not self.columns:
            return frames.from_rows(self._table or self.ledger.flat_rows())
        return frames.as_arrow(*self._whole_columns(), self._label_types)

    @collective
    def plot(self, kind: str | None = None, *, count: int = 15, axes: Any = None, loading: bool = False) -> Any:
        """Draw one picture, and return Matplotlib's axes.

        `kind` is the "top" `count` vertices, a "histogram" of all values, or a panel of the report, such as "phases".
        Those leave `loading` out unless it is asked for.
        """
        from mpi_graphs.report import charts, panels, sketches

        if kind not in (None, *sketches.KINDS):
            return charts.draw_panel(panels.panel_named(self.as_stored(), kind, loading, sketches.KINDS), axes)
        name = next(iter(self.columns), "")
        if not name or self.values.ndim > 1:
            raise InputError("this result has no value for each vertex to plot; name a panel, such as 'phases'")
        if sketches.chosen_kind(kind, name) == "top":
            measure_name, ranked = ("size", name) if self._ranked else (name, "vertex")
            return sketches.draw_top(self.summary, measure_name, ranked, self.top(count), axes)
        values = _moved(self.columns["size"] if self._ranked else self.values, self.comm.allgatherv)
        return sketches.draw_histogram(self.summary, "size" if self._ranked else name, values, axes)

    @collective
    def save_plot(
        self, path: str | PathLike[str], panel: str, *, inches: float | None = None, loading: bool = False
    ) -> None:
        """Save a panel for a paper, as `.pdf`, `.svg` or `.png`: this many `inches` wide, or a column's 3.4."""
        from mpi_graphs.report import charts, panels

        chosen = panels.panel_named(self.as_stored(), panel, loading)
        self.comm.bcast(lambda: charts.save_for_print(Path(path), [chosen], inches))

    def _column(self, name: str | None) -> np.ndarray:
        if name is not None and name not in self.columns:
            names = ", ".join(self.columns) + did_you_mean(name, self.columns)
            raise InputError(f"this result has no column {name!r}; it has {names}")
        return self.values if name is None else self.columns[name]

    def _whole_columns(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        allgatherv = self.comm.allgatherv
        return allgatherv(self.labels), {name: _moved(column, allgatherv) for name, column in self.columns.items()}

    @collective
    def on_root(self) -> "Result | None":
        """Return the whole result on rank 0, which can pickle it, and None elsewhere."""
        whole, gatherv = copy.copy(self), self.comm.gatherv
        vars(whole).update(_graph=None, _check=None, plan=None, comm=alone(), summary=copy.copy(self.summary))
        whole.labels = gatherv(self.labels)
        whole.columns = {name: _moved(column, gatherv) for name, column in self.columns.items()}
        whole.values = next(iter(whole.columns.values()), self.values)
        whole.subgraph, whole._index = self.subgraph and self.subgraph.on_root(), LabelIndex(whole.labels, self._shape)
        if self._ranked:
            labels, values = map(gatherv, self._ranked())
            whole._ranked = partial(_unchanged, labels, values)  # unlike a lambda, this can be pickled
        return whole if self.comm.is_root else None

    def __copy__(self) -> "Result":
        other = object.__new__(Result)
        vars(other).update(vars(self))
        return other

    def __getstate__(self) -> dict[str, Any]:
        if self.comm.size > 1:
            raise pickle.PicklingError(f"this result lies on {self.comm.size} ranks; pickle what `on_root()` gives")
        return vars(self if self._graph is None else self.on_root()) | {"comm": None, "_index": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, comm=alone(), _index=LabelIndex(state["labels"], state["_shape"]))

    @collective
    def top(self, count: int = 10) -> list[tuple[Any, Any]]:
        """Return the (label, value) pairs with the highest finite values. Ties go to the lower label."""
        labels, values = self._ranked() if self._ranked else (self.labels, self.values)
        if values.ndim > 1:
            raise InputError("this result has an array for each vertex, so there is no top")
        is_masked = getattr(values, "mask", np.False_)  # `np.ma` is slow to import
        values = np.asarray(values)
        rows = highest_among(values, np.flatnonzero(np.isfinite(values) & ~is_masked), count)
        parts = self.comm.allgather(list(zip(labels[rows].tolist(), values[rows].tolist(), strict=True)))
        return sorted((pair for part in parts for pair in part), key=lambda pair: -pair[1])[:count]

    @collective
    def verify(self) -> str:
        """Check the values by a different method. Returns what was found, or raises `VerificationError`."""
        if self._graph is None and "verified" in self.summary:
            return self.summary["verified"]
        if self._graph is None:
            raise InputError("this result has left its graph behind; give `verify=True` to the call that makes it")
        if self._check is None:
            raise InputError("this kind of run has no independent check")
        self.summary["verified"] = self._check()
        return self.summary["verified"]

    @collective
    def save(self, path: str | PathLike[str], command: str | None = None) -> None:
        """Write everything as `.h5`; or as `.csv`, `.tsv`, `.parquet` or `.npy` the values, or else the ledger."""
        from mpi_graphs.formats.stored.results import is_hdf5_name, write_result

        stored = self.as_stored(shlex.join(sys.orig_argv) if command is None else command)
        with self.writing():
            stored.job = self.job() if is_hdf5_name(Path(path)) else None
            write_result(self.comm, Path(path), stored)

    @collective
    def job(self) -> dict[str, Any] | None:
        """Return what a result file holds for `rerun`: the options, the graph's fingerprint, and so on."""
        if self._job is None and self.plan:
            self._job = self.plan.record(self)
        return self._job

    def as_stored(self, command: str = "") -> "StoredResult":
        """Return this rank's part of what a file would hold, but for the job."""
        from mpi_graphs.formats.stored.results import StoredResult

        return StoredResult(
            self.labels,
            self.columns,
            self.summary,
            self.ledger,
            self.platform,
            command,
            self.history,
            self._table,
            self.subgraph,
            self._label_types,
        )

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Add the time within it to the summary's `write_seconds`, and renew its other measurements."""
        watch, comm, measured = Stopwatch(), self.comm, self.summary["measured"]
        with watch("write"), parallel.using(self.plan and self.plan.threads):
            yield
        own = (watch.seconds["write"], watch.jit_seconds["write"], jit.seconds(), peak_bytes())
        seconds, compiling, all_compiling, peaks = zip(*comm.allgather(own), strict=True)
        measured["write_seconds"] += max(max(seconds) - max(compiling), 0)
        measured.update(jit_seconds=max(all_compiling), peak_rank_bytes=max(peaks), peak_total_bytes=sum(peaks))


def highest_among(values: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """Return those of the sorted rows that have the highest values, from the top down. Ties go to the lower row."""
    if len(rows) > count > 0:
        rows = rows[values[rows] >= np.partition(values[rows], -count)[-count]]
    return rows[np.argsort(-values[rows], kind="stable")[:count]]


def _unchanged(labels: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return labels, values


def _moved(column: np.ndarray, move: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Move a column between the ranks, with its mask if it has one."""
    if not hasattr(column, "mask"):
        return move(column)
    return np.ma.array(move(np.asarray(column)), mask=move(np.ma.getmaskarray(column)))
