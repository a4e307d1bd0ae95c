"""Columns and objects keep their meaning: ids their type, durations their length, and views their direction."""

import datetime
import uuid
from decimal import Decimal

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mpi_graphs
from mpi_graphs import load_graph
from mpi_graphs.errors import InputError
from mpi_graphs.formats.save import save_graph
from support import both_ways, edges_of, labels_of

pytestmark = pytest.mark.mpi

DAYS = [datetime.datetime(2024, 1, day) for day in (9, 10, 31)]
IDS = {
    "uint64": pa.array([7, 2**63 + 5, 2**64 - 1], pa.uint64()),
    "small uint64": pa.array([1, 2, 10], pa.uint64()),
    "int16": pa.array([-1, 2, 10], pa.int16()),
    "digits": pa.array(["1", "10", "2"]),
    "date": pa.array([day.date() for day in DAYS]),
    "timestamp": pa.array(DAYS, pa.timestamp("ms", "UTC")),
    "nanoseconds": pa.array([1, 2, 10], pa.timestamp("ns")),
    "time": pa.array([datetime.time(hour) for hour in (1, 2, 10)], pa.time32("ms")),
    "duration": pa.array([1, 2, 10], pa.duration("ms")),
    "decimal": pa.array(map(Decimal, ("1.00", "2.50", "10.25")), pa.decimal128(9, 2)),
    "long decimal": pa.array(map(Decimal, (1, 2, 10**30)), pa.decimal128(38, 0)),
    "whole decimal": pa.array(map(Decimal, (1, 2, 10)), pa.decimal128(38, 0)),
    "binary": pa.array([b"\0", b"a", b"\xff"]),
    "fixed binary": pa.array([b"\0a", b"ab", b"\xffc"], pa.binary(2)),
    "uuid": pa.array([uuid.UUID(int=each).bytes for each in (1, 2, 10)], pa.binary(16)).cast(pa.uuid()),
    "bool": pa.array([False, True]),
}


def stored(comm, folder, table):
    comm.bcast(lambda: pq.write_table(table, folder / "edges.parquet", row_group_size=1))
    return folder / "edges.parquet"


@pytest.mark.parametrize("name", IDS)
def test_ids_are_the_same_from_parquet_as_from_a_frame_and_go_back_in_their_type(comm, folder, name):
    ids = IDS[name]
    table = pa.table({"source": ids[:-1], "target": ids[1:]})
    for source in (table, stored(comm, folder, table)):
        graph = load_graph(source)
        assert labels_of(graph) == ids.to_pylist()
        result = mpi_graphs.components(graph)
        assert result.to_arrow()["label"].combine_chunks() == ids
        assert result.to_arrow()["component"].type == ids.type
        result.save(folder / "result.parquet")
        assert pq.read_table(folder / "result.parquet")["label"].combine_chunks() == ids
        save_graph(graph, folder / "again.parquet")
        assert edges_of(load_graph(folder / "again.parquet")) == edges_of(graph)
        assert mpi_graphs.sssp(graph, source=ids[0].as_py())[ids[-1].as_py()] == len(ids) - 1


@pytest.mark.parametrize("name", ["uint64", "small uint64", "date", "timestamp", "nanoseconds", "decimal", "binary"])
def test_a_pandas_frame_joins_back_on_its_ids(name):
    frame = pa.table({"source": IDS[name][:-1], "target": IDS[name][1:]}).to_pandas()
    result = mpi_graphs.pagerank(frame)
    assert frame["source"].map(result.to_pandas()["pagerank"]).notna().all()
    assert result.to_arrow()["label"].to_pylist() == IDS[name].to_pylist()


def test_a_missing_id_of_such_a_type_is_refused_or_skipped(comm, folder):
    first, second, third = IDS["date"].to_pylist()
    path = stored(comm, folder, pa.table({"source": [first, third], "target": [second, None]}))
    with pytest.raises(InputError, match="row 2 lacks"):
        load_graph(path)
    assert labels_of(load_graph(path, missing_ids="skip")) == [first, second]


def test_times_that_look_alike_stay_apart_and_units_do_not_matter(comm, folder):
    hours = pa.array(pd.date_range("2020-10-25", periods=6, freq="h", tz="Europe/Berlin", unit="us"))
    table = pa.table({"source": hours[:-1], "target": hours[1:].cast(pa.timestamp("ms", "Europe/Berlin"))})
    assert [load_graph(each).vertex_count for each in (table, stored(comm, folder, table))] == [6, 6]
    for ids in (pa.array([1, 2], pa.time64("ns")), pa.array([1, 2**60], pa.timestamp("ms"))):
        with pytest.raises(InputError, match="cannot hold"):
            load_graph(stored(comm, folder, pa.table({"source": ids, "target": ids})))


def test_text_that_is_stored_as_bytes_is_found_and_written_as_text(comm, folder):
    result = mpi_graphs.sssp(stored(comm, folder, pa.table({"source": [b"ann"], "target": [b"bo"]})), source="ann")
    assert result["bo"] == 1
    result.save(folder / "result.csv")
    assert (folder / "result.csv").read_text() == "label,distance\nann,0.0\nbo,1.0\n"


def test_a_file_cannot_name_one_of_two_labels_that_are_written_alike(write):
    with pytest.raises(InputError, match="written alike"):
        mpi_graphs.pagerank([(1, "1"), ("1", 2.5)], personalize=write("label,pagerank\n1,1\n"))


RIDES = pd.DataFrame({"source": [*"aba"], "target": [*"bcc"], "ride": pd.to_timedelta([1.5, 180, 540], unit="s")})


@pytest.mark.parametrize(
    "convert",
    [
        lambda rides: rides,
        pl.from_pandas,
        pa.Table.from_pandas,
        lambda rides: [(*row[:2], row[2].to_pytimedelta()) for row in rides.itertuples(index=False)],
        lambda rides: nx.from_pandas_edgelist(rides.rename(columns={"ride": "weight"}), edge_attr=True),
        lambda rides: {name: column.to_numpy() for name, column in rides.items()},
        None,
    ],
    ids=range(7),
)
def test_a_duration_weighs_its_seconds(comm, folder, convert):
    source = convert(RIDES) if convert else stored(comm, folder, pa.Table.from_pandas(RIDES))
    assert mpi_graphs.sssp(source, source="a")["c"] == 181.5


@pytest.mark.parametrize(
    "source",
    [
        nx.DiGraph([(0, 1, {"weight": 30}), (0, 2, {"weight": None})]),
        nx.DiGraph([(0, 1, {"weight": None})]),
        [(0, 1, {"weight": 30}), (0, 2, {"weight": None})],
        igraph.Graph([(0, 1), (0, 2)], edge_attrs={"weight": [30, None]}),
        pd.DataFrame({"source": [0, 0], "target": [1, 2], "weight": pd.to_timedelta([1, None], unit="s")}),
    ],
    ids=range(5),
)
def test_a_weight_of_none_is_refused(source):
    with pytest.raises(InputError, match="the weight is missing"):
        mpi_graphs.sssp(source, source=0)


def test_an_undirected_igraph_graph_gets_igraphs_scores():
    graph = igraph.Graph([(0, 1), (1, 2), (2, 2)], edge_attrs={"weight": [1, 2, 3]})
    assert mpi_graphs.pagerank(graph).to_array() == pytest.approx(graph.pagerank())
    assert mpi_graphs.pagerank(graph, weighted=True).to_array() == pytest.approx(graph.pagerank(weights="weight"))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_an_edge_view_has_its_graphs_direction_and_no_key_for_a_weight(kind):
    graph = kind([(1, 2, {"weight": 5}), (1, 2, {"weight": 5}), (3, 2, {"weight": 7})])
    keys = {"keys": True} if graph.is_multigraph() else {}
    for view in (graph.edges(data=True), graph.edges(data="weight"), graph.edges(data="weight", **keys)):
        assert edges_of(load_graph(view)) == edges_of(load_graph(graph))
    for view in (graph.edges, graph.edges.keys(), graph.edges(), graph.edges([1, 2, 3], **keys)):
        assert edges_of(load_graph(view)) == edges_of(load_graph(graph, weights=False))


def test_a_view_of_degrees_is_no_graph():
    with pytest.raises(InputError, match="none of them"):
        load_graph(nx.path_graph(4).degree)


def test_a_series_of_ids_as_a_vector():
    ring = load_graph("ring:vertices=60")

    def scores(vector, graph=ring):
        return mpi_graphs.pagerank(graph, personalize=vector)

    doubtful = scores(pd.Series([7, 2, 30]))
    assert doubtful.to_dict() == scores({0: 7, 1: 2, 2: 30}).to_dict()
    assert "tolist()" in doubtful.notes[0]
    with pytest.raises(InputError, match="tolist"):
        scores(pd.Series([7, 2], index=[100, 200], name="id"))
    assert scores(pd.Series({5: 1, 9: 3, 6: 1}, dtype=object)).to_dict() == scores({5: 1, 9: 3, 6: 1}).to_dict()
    for ids in (pl.Series([7, 2]), pa.array([7, 2])):
        assert scores(ids).to_dict() == scores([7, 2]).to_dict()
    named = load_graph([("a", "b"), ("b", "c")])
    assert scores(pd.Series(["b"]), named).to_dict() == scores(["b"], named).to_dict()
    assert scores(pd.Series([7, 7, 2], name="id").value_counts()).notes == []


MAILS = [("a", "b", 100), ("b", "a", 1), ("b", "c", 5), ("c", "a", 2**31 - 1), ("a", "c", 2**31 - 1), ("c", "c", 3)]


def test_a_weight_that_is_dropped_gets_a_note_unless_that_was_asked_for():
    (note,) = load_graph(MAILS, undirected=True).notes
    assert "dropped 1 of the weights; --combine sum" in note
    assert len(load_graph([(1, 2, 3), (1, 2, 4)], simple=True).notes) == 1
    assert load_graph(MAILS, undirected=True, combine="min").notes == []
    assert load_graph(MAILS[2:], undirected=True).notes == []


def test_weights_are_summed_on_request():
    expected = both_ways(("a", "b", 101), ("b", "c", 5), ("a", "c", 2**32 - 2), ("c", "c", 3))
    assert edges_of(load_graph(MAILS, undirected=True, combine="sum")) == expected
    joined = load_graph(load_graph(MAILS), undirected=True, combine="sum")
    assert edges_of(joined) == expected
    assert edges_of(load_graph(joined, simple=True, combine="sum")) == expected[:-1]
    assert edges_of(load_graph([(1, 2, 3), (1, 2, 4), (2, 1, 1)], combine="sum")) == [(1, 2, 7), (2, 1, 1)]


@pytest.mark.parametrize("width", [2, 3])
def test_summed_edges_rank_as_a_multigraph_does(width):
    rows = [tuple(row[:width]) for row in np.random.default_rng(0).integers(1, 9, (60, 3)).tolist()]
    oracle = nx.MultiGraph()
    (oracle.add_weighted_edges_from if width == 3 else oracle.add_edges_from)(rows)
    found = mpi_graphs.pagerank(rows, undirected=True, combine="sum", weighted=width == 3)
    assert found.to_dict() == pytest.approx(nx.pagerank(oracle, tol=1e-12))


def test_a_format_that_lists_each_edge_twice_is_not_summed(write):
    assert edges_of(load_graph(write("2 1 1\n2 7\n1 7\n", "g.graph"), combine="sum")) == both_ways((1, 2, 7))


ODD = [
    " a",
    "a ",
    "# a",
    "%",
    "label",
    "",
    "NA",
    "007",
    "=1+1",
    "'=x",
    'say "b"',
    "a,b",
    "a\tb",
    "a\nb",
    "\x01",
    "{1: 2}",
]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".csv.gz"])
@pytest.mark.parametrize("labels", [[*ODD, "a", "7"], IDS["date"].to_pylist(), [(1, 2), (2, "x"), 2**70]], ids=range(3))
def test_a_result_reads_back_as_itself(folder, labels, suffix):
    graph = load_graph([(label, other) for place, label in enumerate(labels) for other in labels[:place]])
    first = mpi_graphs.pagerank(graph)
    first.save(folder / f"scores{suffix}")
    found = mpi_graphs.pagerank(graph, personalize=folder / f"scores{suffix}")
    assert found.to_dict() == pytest.approx(mpi_graphs.pagerank(graph, personalize=first).to_dict())
    assert found.notes == []


@pytest.mark.parametrize("header", ["label,weight", "label, weight"])
def test_a_users_file_with_a_results_header_may_be_padded(write, header):
    found = mpi_graphs.pagerank([("a", "b")], personalize=write(f"{header}\na, 3\nb, 1\n"))
    assert found.to_dict() == mpi_graphs.pagerank([("a", "b")], personalize={"a": 3, "b": 1}).to_dict()
