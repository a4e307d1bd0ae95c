"""Node-link JSON, as NetworkX, D3, graphology and Cytoscape.js write it: a list of nodes, and one of links or edges."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from mpi_graphs.comm.plain import Communicator
from mpi_graphs.formats.graphs.documents import Document, Invalid, read_document
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.reading import vocabulary
from mpi_graphs.graph.edges import EdgeList
from mpi_graphs.messages.message import Message


def read(comm: Communicator, path: Path, options: ReadOptions) -> EdgeList:
    return read_document(comm, path, options, "node-link JSON", partial(_parse, options=options))


def _parse(text: str, options: ReadOptions) -> Document:
    try:
        whole = json.loads(text)
    except ValueError as error:
        raise Invalid(str(error)) from None
    lists = whole.get("elements", whole) if isinstance(whole, dict) else None
    keys = [key for key in ("links", "edges") if isinstance(lists, dict) and key in lists]
    if not isinstance(lists, dict) or len(keys) != 1:
        raise Invalid("it has no single list of 'links' or 'edges'; save a table of edges as CSV or Parquet")
    nodes, links = _records(lists.get("nodes", []), "node"), _records(lists[keys[0]], "link")
    if not nodes and not links:
        raise Invalid("the graph is empty")

    document = Document(may_repeat=whole.get("multigraph") is not False)
    document.is_undirected = _is_undirected(whole, options, document)
    ends = _names_of_ends(links[0]) if links else ()
    _add_nodes(document, nodes, [link.get(end) for link in links for end in ends])
    for link in links:
        source, target = (_id(link.pop(end, None)) for end in ends)
        is_undirected = link.pop("undirected", document.is_undirected) is True
        if isinstance(link.get("directed"), bool) and "multigraph" not in whole:  # to NetworkX it is mere data
            is_undirected = not link.pop("directed")
        document.add_edge(source, target, is_undirected, link)
    return document


def _records(items: object, what: str) -> list[dict[str, Any]]:
    """Return nodes or links as dictionaries, with what Cytoscape.js and graphology keep one level down."""
    if not isinstance(items, list):
        raise Invalid(f"its {what}s are not a list")
    records = []
    for item in items:
        if not isinstance(item, dict) and what == "link":
            raise Invalid("a link is not an object with a source and a target")
        record = item if isinstance(item, dict) else {"id": item}
        for key in ("data", "attributes", "metadata", "properties"):
            if isinstance(record.get(key), dict):
                record = record.pop(key) | record
        records.append(record)
    return records


def _is_undirected(whole: dict[str, Any], options: ReadOptions, document: Document) -> bool:
    if isinstance(whole.get("directed"), bool):
        return not whole["directed"]
    kind = whole["options"].get("type") if isinstance(whole.get("options"), dict) else None
    if kind is None and not options.undirected:
        document.notes.append(
            Message("it does not say whether it is directed, and was taken to be; see {undirected=True}")
        )
    return kind == "undirected"


def _names_of_ends(link: dict[str, Any]) -> tuple[str, ...]:
    if "source" in link and "target" in link:
        return "source", "target"
    if (places := vocabulary.named_ends(list(link))) is None:
        raise Invalid("its first link has no 'source' and 'target'")
    return tuple(list(link)[place] for place in places)


def _add_nodes(document: Document, nodes: list[dict[str, Any]], linked: list[Any]) -> None:
    """Add the nodes to the document, by id or by place: D3's older files link them by their places."""
    ends = set(map(_id, linked)) - {None}
    are_places = bool(ends) and all(isinstance(end, int) for end in linked)
    are_places = are_places and ends <= set(map(str, range(len(nodes))))
    keys = [key for key in ("id", "key", "name") if all(key in node for node in nodes)]
    key = next((key for key in keys if not are_places or ends <= {_id(node[key]) for node in nodes}), None)
    if key is None:
        document.usual_label = next(iter(keys), None)
    for place, node in enumerate(nodes):
        document.add_vertex(str(place) if key is None else _id(node.pop(key)), node)


def _id(value: object) -> str | None:
    """Return an id as text, so that 1 and "1" are one vertex. D3 may write a link's whole node."""
    if isinstance(value, dict):
        return _id(value.get("id"))
    return None if value is None else str(_as_in_python(value))


def _as_in_python(value: object) -> object:
    """Turn lists into tuples, which NetworkX writes so, and whole floats into integers, which JavaScript lacks."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    return tuple(map(_as_in_python, value)) if isinstance(value, list) else value
