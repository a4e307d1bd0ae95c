"""What GraphML, GEXF, GML and node-link JSON share. Rank 0 holds the whole document, and the whole graph, meanwhile."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from html.entities import name2codepoint
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from mpi_graphs.comm.memory import require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats.columns.attributed import Attributed, ByName, places_of, read_attributed
from mpi_graphs.formats.columns.deal import ONE_RANK, read_on_root
from mpi_graphs.formats.limits import DEEPEST_NESTING
from mpi_graphs.formats.messages import and_others, quoted
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import open_input, plain_size, write_bytes
from mpi_graphs.formats.text.source import encoding_of
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.graph.labels import as_text
from mpi_graphs.messages.message import Message

if TYPE_CHECKING:
    import networkx as nx

_MEMORY_PER_FILE_BYTE, _MEMORY_PER_EDGE = 10, 1000
_ENTITIES = name2codepoint | {"apos": ord("'")}


class Invalid(Exception):
    """Why a document is not what its format prescribes."""


class Edge(NamedTuple):
    source: str
    target: str
    is_undirected: bool
    attributes: Mapping[str, Any]


@dataclass
class Document:
    """The vertices and the edges as they are met, each with its attributes."""

    vertices: dict[str, dict[str, Any]] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    vertex_defaults: dict[str, Any] = field(default_factory=dict)
    edge_defaults: dict[str, Any] = field(default_factory=dict)
    is_undirected: bool = False
    may_repeat: bool = True
    usual_label: str | None = None
    notes: list[str] = field(default_factory=list)
    _has_repeated_vertex: bool = False

    def add_vertex(self, vertex: str | None, attributes: Mapping[str, Any]) -> None:
        if vertex is None:
            raise Invalid("a node has no id")
        if vertex in self.vertices and not self._has_repeated_vertex:
            self._has_repeated_vertex = True
            self.notes.append(f"the node {quoted(vertex)} is declared twice, and is one vertex")
        self.vertices.setdefault(vertex, {}).update(attributes)

    def add_edge(
        self, source: str | None, target: str | None, is_undirected: bool, attributes: Mapping[str, Any]
    ) -> None:
        if source is None or target is None:
            raise Invalid(f"edge {len(self.edges) + 1:,} lacks its source or its target")
        self.edges.append(Edge(source, target, is_undirected, attributes))

    def as_attributed(self, where: str) -> Attributed:
        position = {vertex: index for index, vertex in enumerate(self.vertices)}
        sources = places_of((edge.source for edge in self.edges), position)
        targets = places_of((edge.target for edge in self.edges), position)
        ids, notes = list(position), list(self.notes)
        if self.vertices and (undeclared := ids[len(self.vertices) :]):
            first = quoted(str(undeclared[0])) + and_others(len(undeclared))
            notes.append(f"{first} is the end of an edge, and no node; it was taken as a vertex")
        return Attributed(
            where,
            ids,
            sources,
            targets,
            np.array([edge.is_undirected for edge in self.edges], np.bool_),
            ByName([edge.attributes for edge in self.edges], self.edge_defaults),
            ByName([self.vertices.get(vertex, {}) for vertex in ids], self.vertex_defaults),
            is_undirected=self.is_undirected,
            usual_label=self.usual_label,
            may_repeat=self.may_repeat,
            notes=notes,
        )


def read_document(
    comm: Communicator, path: Path, options: ReadOptions, language: str, parse: Callable[[str], Document]
) -> EdgeList:
    size = comm.bcast(lambda: plain_size(path))
    require_memory(comm, size * _MEMORY_PER_FILE_BYTE * comm.size, f"{path}", ONE_RANK)

    def read() -> EdgeList:
        try:
            document = parse(_text_of(path, options))
        except RecursionError:
            raise InputError(f"{path}: it is nested too deeply; the limit is {DEEPEST_NESTING} levels") from None
        except (Invalid, ElementTree.ParseError) as error:
            raise InputError(f"{path}: not valid {language}: {' '.join(str(error).split())[:200]}") from None
        return read_attributed(document.as_attributed(str(path)), options)

    return read_on_root(comm, read)


def xml_root(text: str, name: str) -> ElementTree.Element:
    """Parse XML, and return its root, which must be `name`. Only tags of the root's namespace lose their prefix."""
    root = ElementTree.fromstring(text.lstrip())
    namespace, _, found = root.tag.rpartition("}")
    if found != name:
        raise Invalid(f"its root is <{found}>, and not <{name}>")
    level, prefix = [root], namespace + "}"
    for _ in range(DEEPEST_NESTING):
        for element in level:
            element.tag = element.tag.removeprefix(prefix)
        if not (level := list(itertools.chain.from_iterable(level))):
            return root
    raise RecursionError


def unescaped(text: str) -> str:
    """Replace each of HTML's entities by its character. `html.unescape` would drop or replace control characters."""

    def character(match: re.Match[str]) -> str:
        decimal, hexadecimal, name = match.groups()
        if name:
            return chr(_ENTITIES[name]) if name in _ENTITIES else match[0]
        code = int(decimal) if decimal else int(hexadecimal, 16)
        return chr(code) if code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF else match[0]

    return re.sub(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w+));", character, text) if "&" in text else text


def write_document(graph: Graph, path: Path, render: Callable[[nx.Graph], bytes]) -> None:
    """Write the bytes that `render` makes of the whole graph, which it gets as NetworkX's, on the root."""
    comm = graph.comm
    require_memory(comm, (graph.edge_count + graph.vertex_count) * _MEMORY_PER_EDGE * comm.size, f"{path}", ONE_RANK)
    columns = [graph.labels, graph.sources(), graph.targets]
    if graph.weights is not None:
        columns.append(graph.weights)
    labels, *edges = map(comm.gatherv, columns)
    comm.bcast(lambda: write_bytes(path, [render(_as_networkx(graph, path, labels, edges))]))


def _as_networkx(graph: Graph, path: Path, labels: np.ndarray, edges: list[np.ndarray]) -> nx.Graph:
    """Return the graph as NetworkX's, with labels as text. `edges` are all the sources, the targets and any weights."""
    import networkx as nx

    if graph.undirected:
        is_forward = edges[0] <= edges[1]
        edges = [column[is_forward] for column in edges]
    simple, multiple = (nx.Graph, nx.MultiGraph) if graph.undirected else (nx.DiGraph, nx.MultiDiGraph)
    whole = multiple() if graph.repeat_count > 0 else simple()
    names = np.array(list(map(as_text, labels.tolist())), object)
    whole.add_nodes_from(names)
    if len(whole) < len(names):
        raise InputError(f"{path}: two vertices have labels that are written alike")
    sources, targets = names[edges[0]], names[edges[1]]
    if graph.weights is None:
        whole.add_edges_from(zip(sources, targets, strict=True))
    else:
        whole.add_weighted_edges_from(zip(sources, targets, edges[2].tolist(), strict=True))
    return whole


def _text_of(path: Path, options: ReadOptions) -> str:
    """Read the file as text. A byte-order mark decides the encoding, then the user, then any XML declaration."""
    with open_input(path) as file:
        data = file.read()
    declared = re.match(rb"""\s*<\?xml[^>]*encoding *= *["']((?!(?i:utf-?(?:16|32)))[\w.-]+)""", data[:512])
    try:
        encoding = encoding_of(data[:512], options.encoding or (declared[1].decode() if declared else None))
        return data.decode(encoding).lstrip("\ufeff")
    except LookupError as error:
        raise InputError(Message("{}: {}; name the file's code page, as in {encoding='cp1252'}", path, error)) from None
    except UnicodeError:
        raise InputError(
            Message("{}: not {}; name the file's code page, as in {encoding='cp1252'}", path, encoding.upper())
        ) from None
