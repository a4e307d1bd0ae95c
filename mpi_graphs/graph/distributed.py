"""The distributed graph."""

from __future__ import annotations

import copy
import pickle
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mpi_graphs.arguments import as_list
from mpi_graphs.comm.measure import Stopwatch
from mpi_graphs.comm.objects import are_strings
from mpi_graphs.comm.plain import Communicator, Distributed, alone, collective
from mpi_graphs.comm.route import parts_of
from mpi_graphs.errors import InputError
from mpi_graphs.graph.csr import CSR, loops_and_repeats, offsets_for
from mpi_graphs.graph.distinct import Distinct
from mpi_graphs.graph.edges import index_type
from mpi_graphs.graph.labels import as_text, route_by_label
from mpi_graphs.graph.lookup import as_integer, flat_index, suggestion
from mpi_graphs.graph.partition import route_by_id
from mpi_graphs.kernels import jit, parallel
from mpi_graphs.messages.message import Message

EDGES_PER_PIECE = 1 << 20


class Graph(Distributed):
    """A directed multigraph spread over ranks. Each rank owns a run of vertex ids, their labels and their out-edges.

    Ids count from 0 in order of label, and rows are sorted, so only the partition depends on the number of ranks.
    Every method that needs another rank's part is collective.

    Attributes
    ----------
    vertex_count, edge_count : int
        Of the whole graph. An undirected edge counts twice.
    reading : dict
        What was understood of the source.
    notes : list
        What was guessed.
    labels, first_id : array, int
        This rank's vertices, which have consecutive ids.
    offsets, targets, weights : arrays
        Their out-edges, as compressed sparse rows of ids. `weights` may be None.
    layout : object
        What unweighted PageRank keeps for its next call: 4 to 5 bytes an edge. Set it to None on all ranks to free it.
    halo : object
        What calls on many ranks keep about other ranks' vertices: up to 12 bytes an edge. It is freed in the same way.
    """

    #: True if its edges stay on disk.
    is_streamed = False
    #: The file or generator that it was loaded from, if any; and the keywords of `load_graph` that were used.
    origin: tuple[str | None, dict[str, Any]] | None = None

    def __init__(self, comm: Communicator, bounds: np.ndarray, labels: np.ndarray, rows: CSR) -> None:
        self._start_empty(comm)
        self.bounds, self.labels, self.rows = bounds, labels, rows
        self.offsets, self.targets, self.weights = rows
        self.first_id, self.own_count = int(bounds[comm.rank]), len(labels)
        self.vertex_count = int(bounds[-1])
        jit.expect(len(self.targets))
        counts = [len(self.targets), *loops_and_repeats(rows, self.first_id)]
        self.edge_count, self.loop_count, self.repeat_count = comm.sum(counts).tolist()

    def _start_empty(self, comm: Communicator) -> None:
        self.comm, self.weights = comm, None
        self.name = "graph"
        #: True if the edges were joined both ways.
        self.undirected = False
        #: For a velocity model's grid: its points along each axis. A label may then be given as "i,j,k".
        self.shape: tuple[int, ...] | None = None
        #: The NumPy or Arrow type of the columns that the labels came from, if they are to go back in it.
        self.label_type: Any = None
        self.weight_problem: str | None = None
        self.notes: list[str] = []
        #: How the source was read, and the options that hold for side files too.
        self.reading: dict[str, Any] = {}
        self.text_options: dict[str, Any] = {}
        #: Those of them that were given, and had no bearing on the graph itself.
        self.idle_options: list[str] = []
        #: The edges as PageRank last laid them out, for its next call. Set it to None to free that memory.
        self.layout: Any = None
        #: The vertices of other ranks that the edges reach, once a call has picked them out.
        self.halo: Any = None
        #: This rank's seconds to `read` and to `build` the graph.
        self.stopwatch = Stopwatch()

    @classmethod
    def empty(cls, comm: Communicator) -> Graph:
        nothing = np.empty(0, np.int32)
        return cls(
            comm,
            np.zeros(comm.size + 1, np.int64),
            nothing.astype(np.int64),
            CSR(np.zeros(1, np.int64), nothing, None),
        )

    def __repr__(self) -> str:
        kind = ("undirected" if self.undirected else "directed") + ("" if self.weights is None else ", weighted")
        edges = f"{self.edge_count:,} edges" + (", counted both ways" if self.undirected else "")
        ranks = f"on {self.comm.size} ranks" if self.comm.size > 1 else "on 1 rank"
        return f"<Graph {self.name!r}: {kind}, {self.vertex_count:,} vertices, {edges}, {ranks}>"

    def __getstate__(self) -> dict[str, Any]:
        if self.comm.size > 1:
            raise pickle.PicklingError(f"this graph lies on {self.comm.size} ranks; pickle what `on_root()` gives")
        return vars(self) | {"comm": None, "layout": None, "halo": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, comm=alone(), halo=None)

    @collective
    def on_root(self) -> Graph | None:
        """Return the whole graph on rank 0, and None elsewhere. Collective."""
        comm = self.comm
        labels, degrees, targets = map(comm.gatherv, (self.labels, self.out_degrees(), self.targets))
        rows = CSR(offsets_for(degrees), targets, None if self.weights is None else comm.gatherv(self.weights))
        return Graph(alone(), np.array([0, len(labels)]), labels, rows).described_as(self) if comm.is_root else None

    @collective
    def to_networkx(self) -> Any:
        """Return the whole graph on every rank, with any weights as `weight`; a multigraph if edges repeat."""
        from mpi_graphs.graph.exports import as_networkx

        return as_networkx(self.comm, self.labels, self.rows, self.undirected, bool(self.repeat_count))

    @collective
    def to_scipy(self) -> Any:
        """Return the whole adjacency matrix on every rank, in order of label. Repeated edges add up. Collective."""
        from mpi_graphs.graph.exports import as_scipy

        return as_scipy(self.comm, self.rows)

    def with_rows(self, rows: CSR) -> Graph:
        """Return a graph of the same vertices, with other edges. Collective."""
        graph = Graph(self.comm, self.bounds, self.labels, rows).described_as(self)
        graph.halo = self.halo if rows.targets is self.targets else None
        return graph

    def with_weights(self, weights: np.ndarray | None) -> Graph:
        """Return a graph of the same edges, with other weights."""
        graph = object.__new__(Graph)
        vars(graph).update(vars(self), weights=weights, rows=self.rows._replace(weights=weights), layout=None)
        graph.origin, graph.stopwatch = None, Stopwatch()
        return graph.described_as(self)

    def described_as(self, other: Graph) -> Graph:
        """Take over what is known of the other's origin, and return this graph."""
        for name in ("name", "undirected", "shape", "label_type", "weight_problem", "notes", "reading", "text_options"):
            setattr(self, name, copy.copy(getattr(other, name)))
        return self

    def threads(self) -> int:
        """Return the number of threads for a loop over this rank's edges."""
        return parallel.threads_for(len(self.targets) + self.own_count)

    def out_degrees(self) -> np.ndarray:
        return np.diff(self.offsets)

    def in_degrees(self) -> np.ndarray:
        reached, degrees = Distinct(self.targets), np.zeros(self.own_count, np.int64)
        ids, counts = reached.values, reached.counts().astype(index_type(self.edge_count), copy=False)
        del reached
        route = route_by_id(self.comm, self.bounds, ids)
        ids, counts = route.send(ids), route.send(counts)
        for rows, added in zip(*(parts_of(each, route.received).values() for each in (ids, counts)), strict=True):
            degrees[rows - self.first_id] += added  # one rank's rows are distinct
        return degrees

    def own_ids(self) -> np.ndarray:
        return np.arange(self.first_id, self.first_id + self.own_count)

    def sources(self) -> np.ndarray:
        """The id of each own edge's source."""
        return np.repeat(self.own_ids().astype(self.targets.dtype), self.out_degrees())

    def usable_weights(self, way_out: str) -> np.ndarray | None:
        """The weights, if any, for an algorithm that needs them finite and not negative."""
        if self.weight_problem:
            raise InputError(Message("{}; {}", self.weight_problem, way_out))
        return self.weights

    def edge_pieces(self) -> Iterator[tuple[np.ndarray, slice]]:
        """This rank's edges, a bounded number at a time: their sources' rows, and their slice of `targets`."""
        for start in range(0, len(self.targets), EDGES_PER_PIECE):
            stop = min(start + EDGES_PER_PIECE, len(self.targets))
            first, last = np.searchsorted(self.offsets, [start, stop - 1], side="right") - 1
            lengths = np.diff(np.clip(self.offsets[first : last + 2], start, stop))
            yield np.repeat(np.arange(first, last + 1), lengths), slice(start, stop)

    def edge_chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray, slice]]:
        """Yield what `edge_pieces` does, with the targets too. It works on a streamed graph as well."""
        return ((rows, self.targets[edges], edges) for rows, edges in self.edge_pieces())

    def has_sorted_labels(self) -> bool:
        labels = self.labels
        ends = np.concatenate(self.comm.allgather(labels[[0, -1]] if len(labels) > 1 else labels))
        return not self.comm.any((labels[1:] <= labels[:-1]).any() or (ends[1:] <= ends[:-1]).any())

    @collective
    def fetch(self, own_values: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """Return the values that their owners hold for these ids, which may differ from rank to rank."""
        changes = np.flatnonzero(np.concatenate([[True], ids[1:] != ids[:-1]])[: len(ids)])
        if has_runs := 2 * len(changes) < len(ids):  # as when most vertices ask for one root
            lengths, ids = np.diff(changes, append=len(ids)), ids[changes]
        remote = np.flatnonzero((ids < self.first_id) | (ids >= self.first_id + self.own_count))
        wanted, places = np.unique(ids[remote], return_inverse=True)
        route = route_by_id(self.comm, self.bounds, wanted)
        if self.own_count:
            values = np.asarray(own_values).take(ids - self.first_id, axis=0, mode="clip")
        else:
            values = np.empty((len(ids), *own_values.shape[1:]), own_values.dtype)
        values[remote] = route.reply(own_values[route.send(wanted.astype(np.int64)) - self.first_id])[places]
        return np.repeat(values, lengths, axis=0) if has_runs else values

    def sum_at_owners(self, ids: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Sum, for each own vertex, the values that any rank gives for its id."""
        order = np.argsort(ids, kind="stable")
        route = route_by_id(self.comm, self.bounds, ids[order])
        sums = np.bincount(route.send(ids[order]) - self.first_id, route.send(values[order]), self.own_count)
        return sums.astype(np.float64, copy=False)

    @collective
    def find(self, labels: Sequence[Any] | np.ndarray) -> np.ndarray:
        """Return the ids of these labels, which may differ from rank to rank; -1 for an unknown one.

        A label that is text matches the integer that it spells, and the other way round.
        """
        labels = _several(labels)
        if self.shape:
            labels = [flat_index(label, self.shape) for label in labels]
        if self.labels.dtype == object:
            return self._find_objects(labels.tolist() if isinstance(labels, np.ndarray) else list(labels))
        if isinstance(labels, np.ndarray) and labels.dtype.kind == "i":
            return self._find_sorted(labels.astype(np.int64))
        numbers = [as_integer(label) for label in labels]
        ids = self._find_sorted(np.array([number or 0 for number in numbers], np.int64))
        ids[np.array([number is None for number in numbers], np.bool_)] = -1
        return ids

    def find_respelled(self, labels: Sequence[Any] | np.ndarray) -> np.ndarray:
        """Find labels as `find` does, in either of Unicode's forms."""
        labels = _several(labels)
        ids = self.find(labels)
        for form in ("NFC", "NFD") if self.labels.dtype == object and self.comm.any((ids < 0).any()) else ():
            unknown = np.flatnonzero(ids < 0)  # systems differ in how they spell an accented letter
            ids[unknown] = self.find([unicodedata.normalize(form, str(labels[i])) for i in unknown.tolist()])
        return ids

    def require(self, labels: Sequence[Any] | np.ndarray, role: str) -> np.ndarray:
        """Find labels as `find` does. An unknown one is an error that begins with `role`."""
        labels = _several(labels)
        ids = self.find_respelled(labels)
        if self.comm.any((ids < 0).any()):
            own = [str(labels[int(np.argmin(ids))])] if (ids < 0).any() else []
            unknown = next(label for part in self.comm.allgather(own) for label in part)
            hint = suggestion(self.comm, self.labels, unknown)
            raise InputError(Message("{} {!r} is not a vertex of the graph{}", role, unknown, hint))
        return ids

    def as_label_lists(self, groups: Sequence[Any]) -> list[list[Any]]:
        """Make each group a list of labels. A tuple is one label if a vertex has it. Give all ranks the same."""
        tuples = [group for group in groups if isinstance(group, tuple)] if self.labels.dtype == object else []
        known = {tuples[row] for row in np.flatnonzero(self.find(tuples) >= 0)} if tuples else set()
        return [
            [group] if known and isinstance(group, tuple) and group in known else as_list(group) for group in groups
        ]

    def _find_objects(self, labels: list[Any]) -> np.ndarray:
        if not self.comm.any(not are_strings(self.labels.tolist())):
            return self._find_sorted(np.array([str(label) for label in labels], object))
        # Arbitrary Python objects have no order, so every rank is asked.
        own = {label: self.first_id + row for row, label in enumerate(self.labels)}
        ids = self._ask_all(own, labels)
        texts = [row for row in np.flatnonzero(ids < 0).tolist() if isinstance(labels[row], str)]
        if self.comm.any(texts):  # as a file or a command line spells a date, say
            ids[texts] = self._ask_all(
                {as_text(label): id for label, id in own.items()}, [labels[row] for row in texts]
            )
        return ids

    def _ask_all(self, own: dict[Any, int], labels: list[Any]) -> np.ndarray:
        everyones = [labels] if self.comm.size == 1 else self.comm.allgather(labels)  # which would copy them
        answers = [np.array([own.get(label, -1) for label in asked], np.int64) for asked in everyones]
        route = self.comm.route([len(each) for each in answers])
        return route.send(np.concatenate(answers)).reshape(self.comm.size, len(labels)).max(axis=0)

    def _find_sorted(self, labels: np.ndarray) -> np.ndarray:
        wanted, places = np.unique(labels, return_inverse=True)
        firsts = np.concatenate(self.comm.allgather(self.labels[:1]))
        # An empty rank takes the splitter of the next rank that owns something, and so is sent nothing.
        owning_before = np.cumsum(np.diff(self.bounds) > 0)[:-1]
        route = route_by_label(self.comm, firsts[owning_before[owning_before < len(firsts)]], wanted)
        asked = route.send(wanted)
        rows = np.searchsorted(self.labels, asked)
        known = rows < self.own_count
        known[known] = self.labels[rows[known]] == asked[known]
        return route.reply(np.where(known, self.first_id + rows, -1))[places]


def _several(labels: Any) -> Any:
    return np.atleast_1d(labels) if isinstance(labels, np.ndarray) else as_list(labels)
