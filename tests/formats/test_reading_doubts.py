"""Files in which one thing passes for another: each is read rightly, or the user is told."""

import json
import random

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mpi_graphs import load_graph
from mpi_graphs.errors import InputError
from mpi_graphs.formats.save import save_graph
from samples import zipped
from support import advised, edges_of

pytestmark = pytest.mark.mpi

LINKS = {"directed": True, "nodes": [{"name": "a"}, {"name": "b"}]}
GRAPHML = """<graphml><graph edgedefault="directed"><edge source="a" target="b" weight="5"/></graph></graphml>"""
SURE = {
    "vertex called source.csv": ("source,target,weight\nopen,source,3\n", [("open", "source", 3)]),
    "direction in 0 and 1.csv": ("source,target,directed\na,b,1\nb,c,0\n", [("a", "b"), ("b", "c"), ("c", "b")]),
    "flow.txt": ("source sink 3\nsource a 2\n", [("source", "a", 2), ("source", "sink", 3)]),
    "weighted row.csv": ("source,target,weight\nstart,end,1\n", [("start", "end", 1)]),
    "lists.sif": ("a pp b c\nb pp c d\n", [("a", "b"), ("a", "c"), ("b", "c"), ("b", "d")]),
    "ports.adjlist": ("a:1 b:1 c:1\n", [("a:1", "b:1"), ("a:1", "c:1")]),
    "points.adjlist": ("0,0 0,1\n0,1\n", [("0,0", "0,1")]),
    "make.adjlist": ("all targets.mk\n", [("all", "targets.mk")]),
    "shapes.net": ("*Vertices 2\n1 a ellipse\n2 b ic Red\n*Arcs\n1 2\n", [("a", "b")]),
    "data.json": (
        json.dumps(LINKS | {"multigraph": False, "edges": [{"source": "a", "target": "b", "directed": False}]}),
        [("a", "b")],
    ),
    "commas.sif": ("a,pp,b\nb,pp,c\n", [("a", "b"), ("b", "c")]),
    "inline.graphml": (GRAPHML, [("a", "b", 5)]),
    "places.json": (
        json.dumps(LINKS | {"edges": [{"from": 0, "to": 1, "directed": False, "properties": {"weight": 5}}]}),
        [("a", "b", 5), ("b", "a", 5)],
    ),
}
TOLD = {
    "word.csv": ("from,to\nthe,to\nto,be\n", "--header no"),
    "flow.csv": ("source,target\nsource,a\na,target\n", "--header yes"),
    "repeated header.csv": ("hero1,hero2\nA,B\nB,C\nhero1,hero2\nC,D\n", "--header yes"),
    "another header.csv": ('from,to\na,b\nb,c\n"Source","Target"\nc,d\n', "if it is a header, take it out"),
    "late column.csv": ("from,to,\n" + "1,2,\n" * 300 + "2,3,9\n", "fills a column"),
    "scores.sif": ("A\tpp\tB\t0.9\nB\tpp\tC\t0.4\n", "--format edges"),
    "weights.adjlist": ("1 2:0.5 3:0.2\n2 3:1\n", "seem to have weights"),
    "header.adjlist": ("node,neighbors\n1,2,3\n2,3\n", "taken as a header"),
    "blanks.net": ("*Vertices 2\n1 New York\n2 Los Angeles\n*Arcs\n1 2\n", "put it in quotes"),
    "nested.gml": ("graph [ node [ id 1 ] edge [ source 1 target 1 attrs [ weight 5 ] ] ]", "attrs.weight"),
}


@pytest.mark.parametrize("name", SURE)
def test_read_rightly_without_a_word(write, name):
    content, edges = SURE[name]
    graph = load_graph(write(content, name))
    assert (edges_of(graph), graph.notes) == (edges, [])


@pytest.mark.parametrize("name", TOLD)
def test_told(write, name):
    content, words = TOLD[name]
    assert words in " ".join(load_graph(write(content, name)).notes)


def test_our_own_csv_with_a_vertex_called_source(folder):
    edges = [("open", "source"), ("source", "code")]
    save_graph(load_graph(edges), folder / "g.csv")
    assert edges_of(load_graph(folder / "g.csv")) == edges


def test_small_times_before_the_ends(write):
    draw = random.Random(0)
    rows = [(140 + 20 * (row // 3), *draw.sample(range(1, 240), 2)) for row in range(600)]
    path = write("".join("{} {} {}\n".format(*row) for row in rows))
    assert "--columns 2,3" in load_graph(path).notes[0]


def test_weights_that_begin_late(naming_flags, write):
    path = write("1 2\n" * 300 + "2 3 2.5\n")
    with pytest.raises(InputError, match="--columns 1,2,3"):
        load_graph(path)
    assert edges_of(load_graph(path, columns="1,2,3", simple=True)) == [(1, 2, 1), (2, 3, 2.5)]


def test_advice_keeps_the_chosen_weight(write):
    (note,) = load_graph(write("from,to,sender,receiver,km\n1,2,3,4,5\n"), weights="km").notes
    assert advised(note) == {"columns": "from,to"}
    assert "--weight km" in note


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("interaction,name,selected\npp,A (pp) B,false\npp,B (pp) C,false\n", {}, "Cytoscape"),
        (pd.DataFrame(1, index=list("abcd"), columns=list("abcd")).to_csv(), {"weights": "c"}, "it is a matrix"),
        ("1::1193::5\n1::661::3\n", {}, "'::' cannot separate"),
    ],
)
def test_refused(write, content, options, words):
    with pytest.raises(InputError, match=words):
        load_graph(write(content), **options)


@pytest.mark.parametrize(
    ("other", "words"), [("nodes/part-0.csv", "several tables"), ("edges/_delta_log/0.json", "Delta Lake")]
)
def test_parts_that_are_not_one_table(write, other, words):
    with pytest.raises(InputError, match=words):
        load_graph(write(zipped({"edges/part-0.csv": "1,2\n", other: "1,10\n"}), "g.zip"))


def test_a_glob_passes_over_litter(write):
    files = {"d/1.txt": "1 2\n", "d/README.txt": "x", "old/d/1.txt": "8 9\n", "__MACOSX/d/._1.txt": "x"}
    assert edges_of(load_graph(write(zipped(files), "g.zip") / "d/*.txt")) == [(1, 2)]


def test_a_partition_is_not_taken_for_an_end(comm, folder):
    frame = pd.DataFrame({"user": ["u1", "u2"], "item": ["i1", "i2"], "region": ["eu", "us"]})
    comm.bcast(lambda: frame.to_parquet(folder / "t", partition_cols=["region"]))
    assert edges_of(load_graph(folder / "t")) == [("u1", "i1"), ("u2", "i2")]


def test_an_end_that_has_lost_its_place_is_doubted(comm, folder):
    table = pa.table({"payer": [1, 2], "payee": [5, 6]})
    comm.bcast(lambda: pq.write_to_dataset(table, folder / "t", partition_cols=["payer"]))
    (note,) = load_graph(folder / "t").notes
    assert edges_of(load_graph(folder / "t", **advised(note))) == [(1, 5), (2, 6)]


def test_a_files_own_order_beats_what_pandas_remembered(comm, folder):
    table = pa.Table.from_pandas(pd.DataFrame({"later": [5, 6], "earlier": [1, 2]})).select([1, 0])
    comm.bcast(lambda: pq.write_table(table, folder / "t.parquet"))
    assert edges_of(load_graph(folder / "t.parquet")) == [(1, 5), (2, 6)]


def test_a_glob_in_an_archive_reaches_any_depth(write):
    files = {"citation.txt": "1 2\n", "a/meta.txt": "2 3\n", "a/b/e.txt": "3 4\n"}
    assert edges_of(load_graph(write(zipped(files), "g.zip") / "**/*.txt")) == [(1, 2), (2, 3), (3, 4)]


@pytest.mark.parametrize(("suffix", "text"), [("adjlist", "node neighbors\na b\n"), ("sif", "from type to\na pp b\n")])
def test_each_part_may_have_the_header(write, suffix, text):
    path = write(zipped({f"part-{number}.{suffix}": text for number in range(2)}), "g.zip")
    assert edges_of(load_graph(path, header=True)) == [("a", "b")] * 2


def test_a_header_in_doubt_stays_so_under_numbered_columns(write):
    assert "--header no" in load_graph(write("start end 5\na b 2\n"), columns="1,2").notes[0]
