"""A graph whose vertices and edges have attributes, from a file or a library: which are its labels and weights."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns import cells
from mpi_graphs.formats.columns.ends import labelled, labelled_by_text
from mpi_graphs.formats.limits import check_columns
from mpi_graphs.formats.messages import listing, quoted
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.formats.reading.direction import apply_direction
from mpi_graphs.formats.reading.sample import SAMPLE_ROWS, Field
from mpi_graphs.formats.reading.weights import best_weight, is_called_weight
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.labels import object_array
from mpi_graphs.messages.message import Message, option

#: Under each name, a value for every vertex or edge; `ABSENT` where it has none, which is not a value of None.
Attributes = Mapping[str, Sequence[Any]]
ABSENT = object()
OWN_IDS = "id"
#: Of several usual names for the weight, these come first.
_PREFERRED = ("weight", "value", "length")
_LABELS, _MOST_TRIED = "(?:nx|shared)?name|label", 8


@dataclass
class Attributed:
    where: str
    ids: Sequence[Any]
    #: Places among the `ids`.
    sources: np.ndarray
    targets: np.ndarray
    #: For each edge, whether it goes both ways.
    both_ways: np.ndarray
    of_edges: Attributes = field(default_factory=dict)
    of_vertices: Attributes = field(default_factory=dict)
    #: What the graph says of itself, which tells where it has no edges.
    is_undirected: bool = False
    #: The attribute that holds the labels, by the custom of this kind of graph.
    usual_label: str | None = None
    #: A library's labels stay the objects that they are, and only its `weight` is a weight unasked.
    is_from_a_file: bool = True
    #: False if an undirected edge that is listed both ways is one edge.
    may_repeat: bool = True
    notes: list[str] = field(default_factory=list)


class ByName(Mapping[str, Sequence[Any]]):
    """The attributes of records. A column is made only when it is asked for, since each may have a name of its own."""

    def __init__(self, records: Sequence[Mapping[Any, Any]], defaults: Mapping[str, Any] | None = None) -> None:
        self._records, self._defaults = records, defaults or {}
        self._counts = Counter(itertools.chain.from_iterable(records))
        self._keys = {str(key): key for key in (*self._counts, *self._defaults)}

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __contains__(self, name: object) -> bool:
        return name in self._keys

    def __getitem__(self, name: str) -> Sequence[Any]:
        key, default = self._keys[name], self._defaults.get(name, ABSENT)
        return [record.get(key, default) for record in self._records]

    def first_values(self) -> Attributes:
        """Return the first values under each name, from one pass that ends as soon as it has them."""
        found: dict[Any, list[Any]] = {key: [] for key in self._keys.values()}
        wanted = sum(min(count, SAMPLE_ROWS) for count in self._counts.values())
        for key, value in itertools.chain.from_iterable(record.items() for record in self._records):
            if len(found[key]) < SAMPLE_ROWS:
                found[key].append(value)
                if not (wanted := wanted - 1):
                    break
        return {name: found[key] or [self._defaults[name]] for name, key in self._keys.items()}


def places_of(ends: Iterable[Hashable], position: dict[Any, int]) -> np.ndarray:
    """Return each end's place in `position`, to which any new end is added."""
    return np.fromiter((position.setdefault(end, len(position)) for end in ends), np.int64)


def read_attributed(graph: Attributed, options: ReadOptions) -> EdgeList:
    check_columns(graph.where, max(len(graph.of_edges), len(graph.of_vertices)) if graph.is_from_a_file else 0)
    notes, words = list(graph.notes), {}
    name, labels = _choose_labels(graph, options, notes)
    if name:
        words["labels"] = f"from {quoted(name)}"
    if graph.is_from_a_file:
        edges = labelled_by_text(graph.where, graph.sources, graph.targets, labels)
    else:
        edges = labelled(graph.sources, graph.targets, labels)

    weight = _choose_weight(graph, options, notes)
    if weight is not None and options.weights:
        words["weights"] = f"from {quoted(weight)}"
        _attach_weights(edges, graph, weight, notes)
    if unused := [quoted(name) for name in graph.of_edges if name != weight or not options.weights]:
        words["unused"] = listing(unused)
    edges.notes, edges.reading = [Message("{}: {}", graph.where, note) for note in notes], words
    apply_direction(edges, graph.both_ways)
    edges.undirected |= graph.is_undirected and not len(graph.both_ways)
    if edges.undirected and graph.may_repeat:
        edges.keep_each_listing()
    return edges


def _named(graph: Attributed, attributes: Attributes, wanted: str, owners: str) -> str:
    if wanted in attributes:
        return wanted
    found = [name for name in attributes if name.lower() == wanted.lower()]
    if not found:
        known = listing([quoted(name) for name in attributes]) or "none"
        raise InputError(f"{graph.where}: its {owners} have no attribute {wanted!r}; they have {known}")
    return found[0]


def _choose_labels(graph: Attributed, options: ReadOptions, notes: list[str]) -> tuple[str | None, Sequence[Any]]:
    attributes = graph.of_vertices
    if options.label == OWN_IDS and OWN_IDS not in attributes:
        return None, graph.ids
    if options.label is not None:
        name = _named(graph, attributes, options.label, "vertices")
        if problem := _why_no_labels(attributes[name]):
            raise InputError(f"{graph.where}: {quoted(name)} cannot label the vertices, because {problem}")
        return name, attributes[name]
    if graph.usual_label and graph.usual_label in attributes:
        if not (problem := _why_no_labels(attributes[graph.usual_label])):
            return graph.usual_label, attributes[graph.usual_label]
        notes.append(
            Message("the vertices go by their ids and not by {!r}, because {}; see {label}", graph.usual_label, problem)
        )
        return None, graph.ids
    for name in itertools.islice((name for name in attributes if vocabulary.is_named(name, _LABELS)), _MOST_TRIED):
        values = attributes[name]
        if not _why_no_labels(values) and list(map(str, values)) != list(map(str, graph.ids)):
            settle = Message("{} uses that, and {} the ids", option("label", name), option("label", OWN_IDS))
            notes.append(Message("the vertices go by their ids, and each has a {} too; {}", quoted(name), settle))
            break
    return None, graph.ids


def _why_no_labels(values: Sequence[object]) -> str | None:
    seen = set()
    for value in values:
        if value is ABSENT or cells.is_missing(value) or isinstance(value, list | dict | set):
            return "a vertex has none"
        if str(value) in seen:
            return f"two have {quoted(str(value))}"
        seen.add(str(value))
    return None


def _choose_weight(graph: Attributed, options: ReadOptions, notes: list[str]) -> str | None:
    if options.weight is not None:
        return _named(graph, graph.of_edges, options.weight, "edges")
    order = sorted(graph.of_edges, key=_preference)
    columns = graph.of_edges.first_values() if isinstance(graph.of_edges, ByName) else graph.of_edges
    fields = [Field(index, name, _first_values(columns[name])) for index, name in enumerate(order)]
    fields = [each for each in fields if each.cells or is_called_weight(each)]
    weight = best_weight([each for each in fields if graph.is_from_a_file or each.name == "weight"], None)
    numeric = [each for each in fields if each is not weight and each.kind in ("whole", "fraction")]
    others = [each.title for each in numeric if not vocabulary.is_named(each.name, "id|key|networkxkey")]
    doubts = []
    if weight and not is_called_weight(weight):
        doubts.append(f"the edges' {weight.title} was taken as their weight")
    if others:
        doubts.append(f"the edges' numeric {listing(others)} went unused")
    if doubts and options.weights:
        notes.append(Message("{}; {weights=NAME} chooses", "; ".join(doubts)))
    return weight.name if weight else None


def _preference(name: str) -> int:
    return _PREFERRED.index(name.lower()) if name.lower() in _PREFERRED else len(_PREFERRED)


def _first_values(values: Sequence[object]) -> list[str]:
    return list(map(cells.text_of, itertools.islice((value for value in values if value is not None), SAMPLE_ROWS)))


def _attach_weights(edges: EdgeList, graph: Attributed, name: str, notes: list[str]) -> None:
    values: Any = graph.of_edges[name]
    if not isinstance(values, np.ndarray):
        if absent := sum(value is ABSENT for value in values):
            notes.append(f"{absent:,} of its {len(values):,} edges have no {quoted(name)}, and weigh 1")
        values = object_array([1 if value is ABSENT else value for value in values])
    edges.weights, edges.weight_problem = cells.weights_of(values, f"{graph.where}, edge")
