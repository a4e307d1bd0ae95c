"""GraphML and GML, through NetworkX. Rank 0 holds the whole graph meanwhile."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from mpi_graphs.comm.memory import require_memory
from mpi_graphs.comm.plain import Communicator
from mpi_graphs.errors import InputError
from mpi_graphs.formats import in_memory
from mpi_graphs.formats.options import ReadOptions
from mpi_graphs.formats.plumbing.files import open_input, plain_size, write_bytes
from mpi_graphs.formats.text.source import encoding_of
from mpi_graphs.graph.distributed import Graph
from mpi_graphs.graph.edges import EdgeList

_MEMORY_PER_FILE_BYTE, _MEMORY_PER_EDGE = 10, 1000
_ONE_RANK = "NetworkX takes it on one rank, so use fewer ranks or another format"


def read(comm: Communicator, path: Path, options: ReadOptions, language: str) -> EdgeList:
    size = comm.from_root(lambda: plain_size(path))
    require_memory(comm, size * _MEMORY_PER_FILE_BYTE * comm.size, f"{path}", _ONE_RANK)
    notes: list[str] = []
    with comm.together():
        parsed = _parse(path, options, language, notes) if comm.is_root else None
    edges, _ = in_memory.read(comm, parsed, options.weights)
    edges.notes = comm.from_root(lambda: notes)
    edges.weight_problem = edges.weight_problem and f"{path}: {edges.weight_problem}"
    return edges


def _parse(path: Path, options: ReadOptions, language: str, notes: list[str]) -> Any:
    with open_input(path) as file:
        data = file.read()
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = _parse_graphml(data, options) if language == "GraphML" else _parse_gml(data, options, notes)
    except UnicodeError:
        raise InputError(f"{path}: not UTF-8; name the file's code page, as in --encoding cp1252") from None
    except MemoryError:
        raise
    except Exception as error:  # NetworkX lets all kinds through
        raise InputError(f"{path}: not valid {language}: {' '.join(str(error).split())[:200]}") from None

    attributes = [each for _, _, each in graph.edges(data=True)]
    defaults = graph.graph.get("edge_default", {}) if language == "GraphML" else {}
    names = {name.lower(): name for each in [defaults, *attributes] for name in each if isinstance(name, str)}
    name = next((names[usual] for usual in ("weight", "value", "length") if usual in names), None)
    if name and options.weights:
        for each in attributes:
            each["weight"] = each.get(name, defaults.get(name, 1))
        if name.lower() != "weight":
            notes.append(f"{path.name}: the edges' {name!r} was taken as their weight")
    texts = {node: str(node) for node in graph}
    are_integers = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in texts.values())
    if len(set(texts.values())) < len(texts):
        raise InputError(f"{path}: two vertices have ids that are written alike")
    return nx.relabel_nodes(graph, {node: int(text) for node, text in texts.items()} if are_integers else texts)


def _parse_graphml(data: bytes, options: ReadOptions) -> Any:
    if (encoding := encoding_of(data[:512], options.encoding)) != "utf-8":  # whatever the declaration says
        data = re.sub(r"^\s*<\?xml[^>]*>", "", data.decode(encoding)).encode()
    # NetworkX would take an edge's id for its key, and so merge parallel edges whose ids are equal.
    graphs = list(nx.readwrite.graphml.GraphMLReader(str, lambda _: object(), True)(string=_with_namespace(data)))
    if len(graphs) != 1:
        raise ValueError(f"it holds {len(graphs)} graphs, not one")
    return graphs[0]


def _with_namespace(data: bytes) -> bytes:
    return data.lstrip().replace(b"<graphml>", b'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">', 1)


def _parse_gml(data: bytes, options: ReadOptions, notes: list[str]) -> Any:
    text = data.decode(encoding_of(data[:512], options.encoding)).lstrip("\ufeff")
    if not re.search(r"\bmultigraph\s+1", text):  # NetworkX refuses repeated edges otherwise
        text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", re.sub(r"\bmultigraph\s+0", "", text), count=1)
    graph = nx.parse_gml(text, label="id")
    labels = {node: str(label) for node, label in graph.nodes(data="label") if label is not None}
    if len(set(labels.values())) == len(graph):
        return nx.relabel_nodes(graph, labels)
    if labels:
        notes.append("the vertices go by their ids, because not each has a label of its own")
    return graph


def write(graph: Graph, path: Path, language: str) -> None:
    comm = graph.comm
    require_memory(comm, (graph.edge_count + graph.vertex_count) * _MEMORY_PER_EDGE * comm.size, f"{path}", _ONE_RANK)
    columns = [graph.labels, graph.sources(), graph.targets, *([] if graph.weights is None else [graph.weights])]
    labels, *edges = map(comm.to_root, columns)

    def store() -> None:
        if graph.undirected:
            edges[:] = [column[edges[0] <= edges[1]] for column in edges]
        kinds = (nx.Graph, nx.MultiGraph) if graph.undirected else (nx.DiGraph, nx.MultiDiGraph)
        whole, names = kinds[graph.repeat_count > 0](), np.array([str(label) for label in labels.tolist()], object)
        whole.add_nodes_from(names)
        rows = zip(names[edges[0]], names[edges[1]], *(column.tolist() for column in edges[2:]), strict=True)
        (whole.add_edges_from if graph.weights is None else whole.add_weighted_edges_from)(rows)
        text = io.BytesIO()
        (nx.write_graphml_xml if language == "GraphML" else nx.write_gml)(whole, text)
        write_bytes(path, [text.getvalue()])

    comm.from_root(store)
