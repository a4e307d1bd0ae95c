"""Formats held against their specifications; options that are never ignored; and what other tools make of our files."""

import csv
import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from mpi_graphs import load_graph
from mpi_graphs.algorithms import pagerank
from mpi_graphs.errors import InputError
from mpi_graphs.formats.options import FOR_SIDE_FILES, PURPOSES
from mpi_graphs.formats.registry import FORMATS
from mpi_graphs.formats.save import save_graph
from mpi_graphs.messages.message import flag
from support import advised, both_ways, command, edges_of, labels_of, refusal, summary_of
from test_formats import SAMPLES

mpi = pytest.mark.mpi


def graphml(body, keys="", default="directed"):
    namespace = 'xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml"'
    return f'<graphml {namespace}>{keys}<graph edgedefault="{default}">{body}</graph></graphml>'


NODES, EDGE = '<node id="a"/><node id="b"/>', '<edge source="a" target="b"/>'


@mpi
@pytest.mark.parametrize(
    ("content", "edges"),
    [
        (graphml(NODES + '<node id="c"><graph edgedefault="undirected">' + EDGE + "</graph></node>"), ["ab", "ba"]),
        (graphml(NODES + EDGE + '<edge source="b" target="b" directed="false"/>'), [("a", "b"), ("b", "b")]),
        (graphml(NODES + '<edge source="a" target="b" directed="true"/>', default="undirected"), [("a", "b")]),
        (graphml(NODES + EDGE, '<key id="weight" for="all"><default> 4 </default></key>'), [("a", "b", 4)]),
        (graphml(NODES + EDGE).replace("<", "<g:").replace("<g:/", "</g:").replace("xmlns=", "xmlns:g="), [("a", "b")]),
        (
            graphml('<node id="a"><data key="k"> true </data></node>' + EDGE, '<key id="k" attr.type="boolean"/>'),
            ["ab"],
        ),
        (
            ('<?xml version="1.0" encoding="Shift_JIS"?>' + graphml('<edge source="東" target="京"/>')).encode("sjis"),
            ["東京"],
        ),
        ("graph[directed 1 node[id 1]node[id 2]edge[source 1 target 2 weight 3e-07]]", [(1, 2, 3e-7)]),
        ('Creator "x" graph [ node [ id 1 z -Inf ] # ]\n edge [ source 1 target +1 g [ w 2 ] ] ]', [(1, 1)]),
        ('graph [ node [ id 1 label "graph [\n&amp;&#27;" ] edge [ source 1 target 1 ] ]', [("graph [\n&\x1b",) * 2]),
        (
            "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]",
            [(1, 2)] * 2 + [(2, 1)] * 2,
        ),
        (
            '{"elements": {"nodes": [{"data": {"id": "a"}}], "edges": [{"data": {"source": "a", "target": "a"}}]}}',
            ["aa"],
        ),
    ],
    ids=range(12),
)
def test_valid_documents(write, content, edges):
    assert edges_of(load_graph(write(content))) == sorted(map(tuple, edges))


@mpi
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (graphml(NODES + '<hyperedge><endpoint node="a"/></hyperedge>'), "hyperedges"),
        (graphml(NODES + '<edge source="a"/>'), "lacks its source or its target"),
        (graphml(NODES).replace("</graphml>", "<graph/></graphml>"), "2 graphs"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "no node's id"),
        ("graph [ node [ id 1 ] node [ id 1 ] ]", "two nodes"),
        ('graph [\n node [ id 1 label "a ] ]', "line 2"),
    ],
    ids=range(6),
)
def test_invalid_documents(write, content, message):
    with pytest.raises(InputError, match=message):
        load_graph(write(content))


@mpi
def test_labels_and_weights_in_attributes(write):
    keys = '<key id="n" attr.name="name"/><key id="t" attr.name="time"/><key id="d" attr.name="distance"/>'
    nodes = "".join(f'<node id="{end}"><data key="n">{end * 2}</data></node>' for end in "ab")
    path = write(
        graphml(nodes + '<edge source="a" target="b"><data key="t">7</data><data key="d">9</data></edge>', keys)
    )
    graph = load_graph(path)
    assert (edges_of(graph), "'time' went unused" in graph.notes[1]) == ([("a", "b", 9)], True)
    graph = load_graph(path, weights="time", **advised(graph.notes[0]))
    assert (edges_of(graph), graph.notes) == ([("aa", "bb", 7)], [])
    with pytest.raises(InputError, match="two have 'x'"):
        load_graph(write(path.read_text().replace("aa", "x").replace("bb", "x")), label="name")
    yed = '<node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel>Ann</y:NodeLabel></y:ShapeNode></data></node>'
    assert labels_of(load_graph(write(graphml(yed)), label="label")) == ["Ann"]


@mpi
def test_graphalytics_properties_are_javas(write):
    write("1\n2\n", "g.v")
    lines = ["#graph.g.directed = false", "graph.h.directed = false", "graph.g.directed: TRUE", "graph.g.meta.edges 2"]
    lines += ["graph.g.edge-properties.names = age, \\", "  cost", "graph.g.sssp.weight-property=cost"]
    write("\r\n".join(lines), "g.properties")
    graph = load_graph(write("1 2 30 0.5\n", "g.e"))
    assert (edges_of(graph), "declare 2" in graph.notes[-1]) == ([(1, 2, 0.5)], True)


@mpi
def test_konect_weights_may_begin_late(write, both_ways):
    graph = load_graph(write("% asym posweighted\n" + "1 2\n" * 300 + "2 3 0.5 1200000000\n"), simple=True)
    assert edges_of(graph) == [(1, 2, 1), (2, 3, 0.5)]


@mpi
@pytest.mark.parametrize(
    ("name", "content", "edges", "note"),
    [
        ("g.mtx", "5 5 2\n1 2\n2 3\n", [(1, 2), (2, 3)], "no banner"),
        ("g.graph", "3 2\n2 3\n\n\n", [(1, 2), (1, 3)], "not symmetric"),
        ("g.graph", "2 1 1\n2 7\n1 4\n", both_ways((1, 2, 4)), "another weight each way"),
        ("g.graph", "2 1 10\n9 2\n9 1\n", both_ways((1, 2)), "weights of its vertices are not used"),
    ],
)
def test_files_that_stray_from_their_format_are_told(write, name, content, edges, note):
    graph = load_graph(write(content, name))
    assert (edges_of(graph), note in graph.notes[0]) == (edges, True)


@mpi
@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("nodedef>name VARCHAR\na\nedgedef>node1,node2\na,a\n", "GDF"),
        ("dl n=2 format=edgelist1\ndata:\n1 2\n", "UCINET"),
        ("# a\nb\nc\n# b\nc\n", "LGL"),
        ("# 0\n1 5\n2 7\n# 1\n2 9\n", "LGL"),
        ("/* made by x */\ndigraph G {\n a -> b;\n}\n", "DOT"),
        ("graph{a--b}", "DOT"),
        ("@prefix e: <http://e.org/> .\ne:a e:p e:b .\n", "Turtle"),
        ("#x\n# GMT Mon\n# \n1 1\n2 {}\n2 0\n", "multiline adjacency list"),
        (pickle.dumps([1]), "pickle"),
    ],
    ids=range(9),
)
def test_formats_that_we_do_not_read_are_refused_by_name(write, content, name):
    with pytest.raises(InputError, match=name):
        load_graph(write(content))


@mpi
def test_webgraph_is_refused_by_name(write):
    write("graphclass=it.unimi.dsi.webgraph.BVGraph\n", "web.properties")
    with pytest.raises(InputError, match="WebGraph"):
        load_graph(write(b"\x93\x10\xfe", "web.graph"))


VALUES = {"columns": [1, 2], "weight": "x", "label": "x", "header": True, "delimiter": "tab", "quoting": False}
VALUES |= {"comment": "!", "decimal": "comma", "encoding": "cp1252", "missing_ids": "skip", "sheet": "x"}
VALUES |= {"spacing": 1, "neighbors": 6}


def given(option):
    return {"weights" if option == "weight" else option: VALUES[option]}


@mpi
@pytest.mark.parametrize("name", {sample[1]: name for name, sample in SAMPLES.items()}.values())
def test_an_option_that_a_format_does_not_take_is_refused(naming_flags, write, name):
    content, format = SAMPLES[name][:2]
    path = write(content, "unnamed")
    for option in sorted(PURPOSES.keys() - FORMATS[format].options):
        if option in FOR_SIDE_FILES:
            assert (
                f"{flag(option)} applies only to files that list vertices"
                in load_graph(path, **given(option)).notes[-1]
            )
        else:
            with pytest.raises(InputError, match=f"{flag(option)} is for"):
                load_graph(path, format=format, **given(option))


@mpi
@pytest.mark.parametrize(
    ("source", "taken"),
    [
        ("ring:vertices=4", ""),
        (nx.path_graph(3), "weight label"),
        (scipy.sparse.eye(3), ""),
        ([(1, 2)], "columns weight missing_ids"),
        (np.eye(4), "columns weight"),
    ],
    ids=["generator", "networkx", "scipy", "rows", "matrix"],
)
def test_and_so_is_one_that_a_source_in_memory_does_not_take(naming_flags, source, taken):
    for option in sorted(PURPOSES.keys() - {*FOR_SIDE_FILES, *taken.split()}):
        with pytest.raises(InputError, match=f"{flag(option)} is for"):
            load_graph(source, **given(option))
    with pytest.raises(InputError, match="format"):
        load_graph(source, format="gml")


def test_options_on_the_command_line(tmp_path):
    (tmp_path / "g.csv").write_text("from,to,a,b\n1,2,1,9\n1,3,9,1\n")
    for weight, top in (("a", 3), ("b", 2)):
        assert summary_of("pagerank", "g.csv", "--weight", weight, cwd=tmp_path)["top"][0]["label"] == top
    assert "uses none" in refusal("components", "g.csv", "--weight", "a", cwd=tmp_path)
    assert "does not apply to this kind of graph" in refusal("info", "ring:vertices=4", "--encoding", "cp1252")
    assert "Read as   format edges" in command("components", "g.csv", cwd=tmp_path).stdout
    summary = summary_of("info", "g.csv", "--columns", "to,from,b", cwd=tmp_path, ranks=3)
    assert summary["first_edges"] == [{"source": 2, "target": 1, "weight": 9}, {"source": 3, "target": 1, "weight": 1}]
    assert (summary["reading"]["columns"], summary["reading"]["unused"]) == ("'to', 'from', 'b'", "'a'")


AWKWARD = ["=cmd", "<b>&", "a\nb", "x\r=1+1", " ,; ", 'say "hi"']


@mpi
def test_other_tools_read_awkward_labels(folder):
    edges = sorted((label, "z") for label in AWKWARD)
    graph = load_graph(edges)
    for name in ("g.graphml", "g.gml", "g.csv", "g.tsv", "g.parquet"):
        save_graph(graph, folder / name)
        assert edges_of(load_graph(folder / name)) == edges
    assert sorted(nx.read_graphml(folder / "g.graphml").edges) == sorted(nx.read_gml(folder / "g.gml").edges) == edges
    assert igraph.Graph.Read_GraphML(str(folder / "g.graphml")).ecount() == len(edges)
    assert sorted(pd.read_csv(folder / "g.csv").itertuples(index=False, name=None)) == edges
    pagerank(graph, iterations=1).save(folder / "ranks.csv")
    with (folder / "ranks.csv").open(newline="") as file:
        assert {row[0] for row in csv.reader(file)} == {"label", "z", "'=cmd", *AWKWARD[1:]}


@mpi
def test_networkx_and_igraph_read_our_gml_weights(folder):
    save_graph(load_graph([(1, 2, 1e20), (2, 3, 1e-7)]), folder / "g.gml")
    assert [weight for _, _, weight in nx.read_gml(folder / "g.gml").edges(data="weight")] == [1e20, 1e-7]
    assert igraph.Graph.Read_GML(str(folder / "g.gml")).es["weight"] == [1e20, 1e-7]


@mpi
def test_a_json_link_may_spell_its_ends_as_numbers(write):
    content = (
        '{"directed": true, "nodes": [{"id": "1"}, {"id": "2"}, {"id": "3"}], "links": [{"source": 1, "target": 2}]}'
    )
    assert edges_of(load_graph(write(content))) == [(1, 2)]


@mpi
def test_networkx_reads_our_text_with_names(folder):
    save_graph(load_graph([("a b", "c,d")]), folder / "g.txt")
    assert list(nx.read_edgelist(folder / "g.txt", delimiter="\t").edges) == [("a b", "c,d")]
    assert edges_of(load_graph(folder / "g.txt")) == [("a b", "c,d")]


@mpi
def test_what_a_format_cannot_hold_is_refused(folder):
    with pytest.raises(InputError, match="XML cannot hold"):
        save_graph(load_graph([("\x1b[31m", "b")]), folder / "g.graphml")
    with pytest.raises(InputError, match="only whole weights"):
        save_graph(load_graph([(1, 2, 0.1)]), folder / "g.gr")
    save_graph(load_graph([(1, 2, 1e17)]), folder / "g.gr")
    assert (folder / "g.gr").read_text() == f"p sp 2 1\na 1 2 {10**17}\n"


def test_a_node_that_is_declared_twice_is_noted_beside_other_notes(tmp_path):
    path = tmp_path / "twice.graphml"
    path.write_text(graphml(NODES + NODES + EDGE).replace(' edgedefault="directed"', ""))
    undirected, twice = load_graph(path).notes
    assert "taken as undirected" in undirected
    assert "the node 'a' is declared twice" in twice
