"""GML (Himsolt 1997): nested lists of keys and values. A graph is undirected unless it has `directed 1`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.graphs.documents import Document, Invalid, read_document, unescaped, write_document
from mpi_graphs.formats.limits import DEEPEST_NESTING
from mpi_graphs.formats.messages import quoted
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList

if TYPE_CHECKING:
    import networkx as nx

#: A list keeps its keys' order and repeats. Other values stay text until they are used.
Items = list[tuple[str, Any]]

_ITEM = re.compile(
    r"""(?:\s++|\#[^\r\n]*+)*+
    (?: (?P<close>\]) | (?P<end>\Z)
      | (?P<key>[A-Za-z_]\w*+) (?:\s++|\#[^\r\n]*+)*+ (?: (?P<open>\[) | "(?P<text>[^"]*+)" | (?P<word>[^\s\[\]"]++) )
      | (?P<fault>) )""",
    re.VERBOSE,
)


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    return read_document(comm, path, options, "GML", _parse)


def _items(text: str) -> Items:
    open_lists: list[Items] = [[]]
    for match in _ITEM.finditer(text):
        kind = match.lastgroup
        if kind == "open":
            if len(open_lists) > DEEPEST_NESTING:
                raise RecursionError
            open_lists.append([])
            open_lists[-2].append((match["key"], open_lists[-1]))
        elif kind in ("text", "word"):
            open_lists[-1].append((match["key"], unescaped(match[kind])))
        elif kind == "close" and len(open_lists) > 1:
            open_lists.pop()
        elif kind != "end":
            line, rest = text.count("\n", 0, match.end()) + 1, text[match.end() : match.end() + 20]
            raise Invalid(f"line {line}: a key and a value should stand at {quoted(rest or ']')}")
    if len(open_lists) > 1:
        raise Invalid("truncated? a list is not closed")
    return open_lists[0]


def _parse(text: str) -> Document:
    graphs = [value for key, value in _items(text) if key == "graph" and isinstance(value, list)]
    if len(graphs) != 1:
        raise Invalid(f"it holds {len(graphs)} graphs, not one")
    is_directed = _is_directed(_plain(graphs[0]), default=False)
    document = Document(usual_label="label", is_undirected=not is_directed)
    for key, items in graphs[0]:
        if key in ("node", "edge") and not isinstance(items, list):
            raise Invalid(f"{key} {quoted(items)} is not a list")
        if key == "node":
            values = _plain(items)
            vertex = _id(values.pop("id", None))
            if vertex in document.vertices:
                raise Invalid(f"two nodes have the id {vertex}")
            document.add_vertex(vertex, values)
        elif key == "edge":
            values = _plain(items) | _nested(items)
            source, target = (_id(values.pop(end, None)) for end in ("source", "target"))
            document.add_edge(source, target, not _is_directed(values, is_directed), values)
    ends = (end for edge in document.edges for end in (edge.source, edge.target))
    if stray := [end for end in ends if end not in document.vertices]:
        raise Invalid(f"an edge ends at {quoted(stray[0])}, which is no node's id")
    return document


def _plain(items: Items) -> dict[str, str]:
    return {key: value for key, value in items if not isinstance(value, list)}


def _nested(items: Items) -> dict[str, str]:
    """Return the weights that lie one list down, under names such as `attrs.weight`."""
    lists = {key: _plain(value) for key, value in items if isinstance(value, list)}
    return {f"{key}.weight": inner["weight"] for key, inner in lists.items() if "weight" in inner}


def _id(spelling: str | None) -> str | None:
    """Return an id with any integer in its plain spelling, so that `+07` is 7."""
    return spelling and (str(int(spelling)) if re.fullmatch(r"[-+]?[0-9]{1,30}", spelling) else spelling)


def _is_directed(values: dict[str, str], default: bool) -> bool:
    """Take the key `directed` out of the values, and tell whether it is true."""
    value = values.pop("directed", str(int(default))).lower()
    if value not in ("0", "1", "true", "false"):
        raise Invalid(f"directed is {quoted(value)}, and not 0 or 1")
    return value in ("1", "true")


def write(graph: Graph, path: Path) -> None:
    write_document(graph, path, lambda whole: "".join(_lines(whole)).encode("ascii"))


def _lines(whole: nx.Graph) -> Iterator[str]:
    yield f"graph [\n  directed {int(whole.is_directed())}\n"
    if whole.is_multigraph():
        yield "  multigraph 1\n"
    ids = {label: number for number, label in enumerate(whole)}
    for label, number in ids.items():
        escaped = re.sub(r'[^ -~]|["&]', lambda match: f"&#{ord(match[0])};", label)
        yield f'  node [ id {number} label "{escaped}" ]\n'
    for source, target, weight in whole.edges(data="weight"):
        weighed = "" if weight is None else f" weight {_number(weight)}"
        yield f"  edge [ source {ids[source]} target {ids[target]}{weighed} ]\n"
    yield "]\n"


def _number(weight: float) -> str:
    """Spell a weight. NetworkX wants a point before an exponent, and igraph a digit after the point."""
    text = re.sub(r"^(-?[0-9]+)E", r"\1.0E", repr(weight).upper())
    return "+INF" if text == "INF" else text
