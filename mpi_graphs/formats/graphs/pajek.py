"""Pajek: `*Vertices N` and any labels; then `*Arcs`, undirected `*Edges`, lists of either, or a `*Matrix`.

Rank 0 reads it.
"""

import itertools
import re
from pathlib import Path

import numpy as np

from mpi_graphs.comm import memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns.attributed import Attributed, read_attributed
from mpi_graphs.formats.columns.deal import ONE_RANK, read_on_root
from mpi_graphs.formats.graphs.documents import unescaped
from mpi_graphs.formats.messages import title_note
from mpi_graphs.formats.options import DECIMALS, ReadOptions
from mpi_graphs.formats.text import scan
from mpi_graphs.formats.text.ragged import LONG_LINE_BYTES, Cells, ragged_layout, read_on_one_rank
from mpi_graphs.formats.text.source import TextSource
from mpi_graphs.graph.edges import Column, EdgeList

_STAR, _NUMBER_OPENINGS = ord("*"), list(b"0123456789+-.")
_SECTIONS = ("vertices", "arcs", "edges", "arcslist", "edgeslist", "matrix")
#: The words with which a vertex's look may begin.
_DRAWING = re.compile("ellipse|box|diamond|triangle|cross|empty|house|[xy]_fact|s_size|[ibl]c|bw|phi|fos|shape")
_BYTES_PER_VERTEX = 300
_FIRST_HEADING = re.compile(r"(?i)\s*\*(?:vertices|network|arcs|edges|matrix)")
_MOST_TITLE_LINES = 20


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    budget = memory.rank_budget(comm)
    return read_on_root(comm, lambda: read_attributed(_Network(path, options, budget).read(), options))


class _Network:
    def __init__(self, path: Path, options: ReadOptions, budget: int) -> None:
        self._source, self._budget = TextSource(path, options.encoding, LONG_LINE_BYTES), budget
        self._mark = DECIMALS[options.decimal or "point"]
        self._section, self._is_over = "", False
        self._labels: list[str | None] = []
        #: In a two-mode network: the number of vertices of the first mode, which are a matrix's rows.
        self._first_mode, self._matrix_entries = 0, 0
        self._sources = Column()
        self._targets = Column()
        self._weights = Column()
        self._both_ways = Column()
        self._weighed, self._is_directed = 0, False
        self._notes: list[str] = []

    def read(self) -> Attributed:
        layout = ragged_layout(self._after_the_title(), " ", quoting=True, comment="%")
        for cells in read_on_one_rank(self._source, layout):
            is_heading = cells.first_bytes()[cells.starts[:-1]] == _STAR
            cuts = [0, *np.flatnonzero(is_heading).tolist(), len(is_heading)]
            for first, stop in itertools.pairwise(cuts):
                if first < stop and is_heading[first]:
                    self._begin_section(cells.rows(first, first + 1))
                    first += 1
                if first < stop and not self._is_over:
                    self._read_rows(cells.rows(first, stop))
        self._check_matrix()
        if not self._labels:
            raise InputError(f"{self._source.path}: no line such as '*Vertices 5' begins this Pajek file")
        return self._as_attributed()

    def _after_the_title(self) -> int:
        """Return where the first heading begins, if no more than a few lines of prose stand above it."""
        lines = (line for line in self._source.lines() if line.text.strip() and line.text.lstrip()[0] != "%")
        top = list(itertools.islice(lines, _MOST_TITLE_LINES + 1))
        count = next((place for place, line in enumerate(top) if _FIRST_HEADING.match(line.text)), 0)
        if not count:
            return self._source.start
        self._note(title_note(self._source.place(top[0].offset), top[0].text, count))
        return top[count].offset

    def _note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)

    def _as_attributed(self) -> Attributed:
        ids, sources = range(1, len(self._labels) + 1), self._sources.array()
        graph = Attributed(str(self._source.path), ids, sources, self._targets.array(), self._both_ways.array() > 0)
        if any(label is not None for label in self._labels):
            labels = [str(number) if label is None else label for number, label in zip(ids, self._labels, strict=True)]
            graph.of_vertices, graph.usual_label = {"label": labels}, "label"
        if self._weighed:
            graph.of_edges = {"weight": self._weights.array()}  # type: ignore[dict-item]
        graph.is_undirected, graph.notes = not self._is_directed, self._notes
        return graph

    def _begin_section(self, cells: Cells) -> None:
        self._check_matrix()
        name, *rest = cells.texts(np.arange(len(cells.spans)))
        name = name[1:].lower()
        if name == "network" and self._labels:
            raise cells.error(0, "a second network begins here; put each into a file of its own")
        if name == "network" or self._is_over:
            return
        if name not in _SECTIONS and self._labels:  # as a project's partitions and vectors
            self._is_over = True
            self._note(f"all from *{name} on is not used")
        elif name not in _SECTIONS or (name == "vertices") == bool(self._labels):
            raise cells.error(0, "{} cannot stand here in a Pajek file")
        elif name == "vertices":
            self._declare_vertices(cells, rest)
        elif rest and rest[0].startswith(":"):
            self._note("the edges of all its relations were taken together")
        self._section, self._matrix_entries = name, 0
        self._is_directed |= name in ("arcs", "arcslist", "matrix")

    def _declare_vertices(self, cells: Cells, counts: list[str]) -> None:
        if len(counts) not in (1, 2) or not all(re.fullmatch("[0-9]{1,18}", count) for count in counts):
            raise cells.error(0, "{} must be followed by the number of vertices")
        count = int(counts[0])
        self._first_mode = int(counts[1]) if len(counts) == 2 else 0
        memory.check_fits(count * _BYTES_PER_VERTEX, self._budget, str(self._source.path), ONE_RANK)
        if not count or self._first_mode > count:
            raise cells.error(1, "the graph is empty" if not count else "the first mode is larger than the graph")
        self._labels = [None] * count

    def _read_rows(self, cells: Cells) -> None:
        firsts, widths = cells.starts[:-1], cells.widths()
        if self._section == "vertices":
            labelled = firsts[widths > 1]
            for vertex, label in zip(self._vertices(cells, labelled).tolist(), cells.texts(labelled + 1), strict=True):
                self._labels[vertex] = unescaped(label)
            longer = firsts[widths > 2]
            is_bare = cells.text[cells.spans[longer + 1, 0] - 1] != scan.QUOTE
            worded = longer[is_bare & ~np.isin(cells.first_bytes()[longer + 2], _NUMBER_OPENINGS)]
            if not all(map(_DRAWING.fullmatch, set(cells.texts(worded + 2)))):
                self._note("a label ends at its first blank, and the rest is not used; put it in quotes")
        elif self._section in ("arcs", "edges"):
            self._read_pairs(cells)
        elif self._section in ("arcslist", "edgeslist"):
            ends, is_target = self._vertices(cells, np.arange(len(cells.spans))), cells.places() > 0
            self._add(np.repeat(ends[firsts], widths)[is_target], ends[is_target], np.ones(is_target.sum()))
        elif self._section == "matrix":
            self._read_matrix(cells)
        else:
            raise cells.error(0, "{} stands before the line '*Vertices'")

    def _read_pairs(self, cells: Cells) -> None:
        firsts, widths = cells.starts[:-1], cells.widths()
        if (widths < 2).any():
            raise cells.error(firsts[np.argmin(widths)], "the edge from {} has no target")
        has_weight, weights = widths > 2, np.ones(len(firsts))
        has_weight[has_weight] = np.isin(cells.first_bytes()[firsts[has_weight] + 2], _NUMBER_OPENINGS)
        weights[has_weight] = cells.numbers(firsts[has_weight] + 2, self._mark)
        if (widths > np.where(has_weight, 3, 2)).any():
            self._note("what follows the ends and the weight of an edge is not used")
        self._weighed += int(has_weight.sum())
        self._add(self._vertices(cells, firsts), self._vertices(cells, firsts + 1), weights)

    def _read_matrix(self, cells: Cells) -> None:
        values = cells.numbers(np.arange(len(cells.spans)), self._mark)
        places = np.flatnonzero(values)
        rows, columns = np.divmod(self._matrix_entries + places, max(len(self._labels) - self._first_mode, 1))
        self._matrix_entries += len(values)
        self._weighed += len(places)
        self._add(rows, self._first_mode + columns, values[places])

    def _check_matrix(self) -> None:
        expected = (self._first_mode or len(self._labels)) * (len(self._labels) - self._first_mode)
        if self._section == "matrix" and self._matrix_entries != expected:
            raise InputError(f"{self._source.path}: its matrix has {self._matrix_entries:,} entries, not {expected:,}")

    def _vertices(self, cells: Cells, chosen: np.ndarray) -> np.ndarray:
        numbers = np.zeros(len(chosen), np.int64)
        scan.parse_integers(cells.text, cells.spans[chosen], numbers)  # leaves 0 at a fault
        if len(bad := np.flatnonzero((numbers < 1) | (numbers > len(self._labels)))):
            raise cells.error(chosen[bad[0]], f"{{}} is not a vertex from 1 to {len(self._labels):,}")
        return numbers - 1

    def _add(self, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        self._sources.extend(sources)
        self._targets.extend(targets)
        self._weights.extend(weights)
        self._both_ways.extend(np.full(len(sources), self._section.startswith("edges"), np.int32))
        needed = memory.graph_bytes(0, len(self._sources.array()), weighted=True)
        memory.check_fits(needed, self._budget, str(self._source.path), ONE_RANK)
