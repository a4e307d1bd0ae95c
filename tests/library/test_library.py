"""The functions at the top of the package, and what a result and a graph offer to a notebook."""

import copy
import math
import pickle
import warnings

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from mpi4py import MPI
from scipy import sparse

import mpi_graphs
from mpi_graphs import algorithms, load_graph
from mpi_graphs.errors import InputError, MpiGraphsWarning
from support import awkward_edges, edges_of, l1_distance

pytestmark = pytest.mark.mpi

NAMES = ["pagerank", "sssp", "components", "apsp", "neighborhood"]
PEOPLE = [("alice", "bob", 2), ("bob", "carol", 1), ("carol", "alice", 4), ("<dave>", "alice", 1)]


def warned(call):
    """What the root was warned of, on all ranks."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MpiGraphsWarning)
        comm = call().graph.comm
    ours = [each for each in caught if each.category is MpiGraphsWarning]
    assert all(each.filename == __file__ for each in ours)
    assert comm.is_root or not ours
    return comm.bcast(lambda: [str(each.message) for each in ours])


@pytest.mark.parametrize("name", NAMES)
def test_each_function_takes_any_source(write, name):
    pairs = [(0, 1), (1, 2), (2, 0), (2, 3)]
    network = nx.DiGraph(pairs)
    expected = getattr(algorithms, name)(load_graph(pairs)).to_dict()
    file, frame = write("0 1\n1 2\n2 0\n2 3\n"), pd.DataFrame(pairs, columns=["source", "target"])
    for source in (pairs, network, nx.to_scipy_sparse_array(network), frame, file, str(file), load_graph(pairs)):
        assert getattr(mpi_graphs, name)(source).to_dict() == expected
        assert getattr(algorithms, name)(source).to_dict() == expected


def test_keywords_for_loading_go_with_the_others():
    network = nx.karate_club_graph()
    nx.set_edge_attributes(network, nx.get_edge_attributes(network, "weight"), "meetings")
    ours = mpi_graphs.pagerank(network, weights="meetings", damping=0.7, verify=True)
    assert l1_distance(ours.to_dict(), nx.pagerank(network, 0.7, tol=1e-13)) < 1e-8
    assert "verified" in ours.summary


def test_a_loaded_graph_is_reshaped_as_a_copy():
    graph = load_graph(PEOPLE)
    assert mpi_graphs.sssp(graph, source="alice", undirected=True, weights=False)["<dave>"] == 1
    assert edges_of(graph) == sorted(PEOPLE)
    with pytest.raises(InputError, match="`header` is for reading a source"):
        mpi_graphs.sssp(graph, header=True)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "empty",
    [[], np.empty((0, 2)), nx.Graph(), nx.DiGraph(), sparse.csr_array((0, 0)), pd.DataFrame({"a": [], "b": []})],
)
def test_an_empty_graph_gives_an_empty_result(name, empty):
    result = getattr(mpi_graphs, name)(empty)
    assert (result.to_dict(), len(result), len(result.to_pandas()), result.top()) == ({}, 0, 0, [])
    assert "0 vertices" in repr(result)


def test_a_result_is_indexed_by_label():
    result = mpi_graphs.sssp(PEOPLE, source="alice")
    assert (result["carol"], result["<dave>"], len(result)) == (3, math.inf, 4)
    assert ("bob" in result, "eve" in result) == (True, False)
    assert dict(result) == dict(result.items()) == result.to_dict()
    with pytest.raises(KeyError, match="did you mean 'carol'"):
        result["Carrol"]
    assert mpi_graphs.sssp("ring:vertices=9", source=0)[4] == 4
    assert mpi_graphs.sssp(nx.grid_2d_graph(3, 3), source=(0, 0))[2, 1] == 3
    assert mpi_graphs.sssp(np.ones((2, 2, 3)), source=0, spacing=1)[0, 0, 2] == 2


def test_frames_have_every_column_and_keep_gaps():
    result = mpi_graphs.sssp([(2**60 + 1, 5), (5, 7)], source=2**60 + 1, predecessors=True)
    rows = [(5, 1, 2**60 + 1), (7, 2, 5), (2**60 + 1, 0, None)]
    assert [tuple(row.values()) for row in result.to_arrow().to_pylist()] == rows
    frame = result.to_pandas()
    assert (frame.index.name, list(frame)) == ("label", ["distance", "predecessor"])
    assert frame["predecessor"].tolist() == [2**60 + 1, 5, pd.NA]
    assert mpi_graphs.components(nx.grid_2d_graph(1, 2)).to_pandas()["size"].to_dict() == {(0, 0): 2, (0, 1): 2}


def test_showing_a_result_needs_no_other_rank(comm):
    result = mpi_graphs.pagerank(PEOPLE, "spin5", weighted=False)
    if comm.is_root:
        for shown in (repr(result), result._repr_html_()):
            assert all(word in shown for word in ("pagerank", "4 vertices", "spin5", "modelled", "caution"))
    if whole := result.on_root():
        assert "alice: 0.33" in repr(whole)
        assert "&lt;dave&gt;" in whole._repr_html_()


def test_plots_show_the_values():
    matplotlib.use("agg")
    result = mpi_graphs.pagerank(PEOPLE, weighted=False)
    axes, top = result.plot(count=2), result.top(2)
    assert (
        list(zip((tick.get_text() for tick in axes.get_yticklabels()), axes.containers[0].datavalues, strict=True))
        == top
    )
    axes = mpi_graphs.sssp(PEOPLE, source="alice").plot()
    assert axes.containers[0].datavalues.tolist() == [1, 0, 1, 1]
    assert "1 with no finite value" in axes.get_ylabel()
    assert mpi_graphs.components(PEOPLE).plot().containers[0].datavalues.tolist() == [4]
    matplotlib.pyplot.close("all")


@pytest.mark.parametrize("name", NAMES)
def test_a_result_is_pickled_or_says_why_not(comm, folder, name):
    result = getattr(mpi_graphs, name)(PEOPLE, verify=True)
    expected = result.to_dict(), result.top(), result.summary, result.verify()
    if comm.size > 1:
        for spread in (result, result.graph):
            with pytest.raises(pickle.PicklingError, match="on_root"):
                pickle.dumps(spread)
    whole = result.on_root() if comm.size > 1 else result
    assert (whole is not None) == comm.is_root
    for again in (pickle.loads(pickle.dumps(whole)), copy.deepcopy(whole)) if whole else ():
        assert (again.to_dict(), again.top(), again.summary, again.verify()) == expected
        assert again["alice"] == expected[0]["alice"]
        again.save(folder / "again.h5")


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_goes_back_to_networkx_and_scipy(kind):
    network = kind()
    network.add_weighted_edges_from(awkward_edges())
    network.add_node(-99)
    graph = load_graph(network)
    back = graph.to_networkx()
    assert (type(back), sorted(back), back.number_of_edges()) == (kind, sorted(network), network.number_of_edges())
    for matrix in (graph.to_scipy(), nx.to_scipy_sparse_array(back)):
        assert (matrix != nx.to_scipy_sparse_array(network, sorted(network))).nnz == 0
    assert f"weighted, {len(network)} vertices" in repr(graph)


def test_a_graph_from_one_rank_spreads_again(comm):
    graph = load_graph(PEOPLE)
    again = load_graph(pickle.loads(pickle.dumps(graph.on_root())), comm)
    assert (edges_of(again), again.bounds.tolist()) == (sorted(PEOPLE), graph.bounds.tolist())


def test_unused_weights_are_warned_of():
    for function in (mpi_graphs.pagerank, algorithms.pagerank):
        (message,) = warned(lambda function=function: function(nx.karate_club_graph()))
        assert "`weighted=True`" in message
    assert warned(lambda: mpi_graphs.pagerank(PEOPLE, weighted=False)) == []
    assert warned(lambda: mpi_graphs.pagerank([(0, 1, 3), (1, 0, 3)])) == []


def test_a_guess_is_warned_of_once(write):
    rows = write("source,target\na,NA\nNA,b\n", "edges.csv")
    for call in (lambda: mpi_graphs.components(rows), lambda: mpi_graphs.components(load_graph(rows))):
        (message,) = warned(call)
        assert '`missing_ids="skip"`' in message


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"damping": 2}, "^`damping` must be"),
        ({"iterations": 2, "tolerance": 1}, "with `tolerance` or `max_iterations`$"),
        ({"platform": "spinn5"}, "did you mean 'spin5'"),
        ({"method": "pwer"}, "did you mean 'power'"),
        ({"personalize": ["alise"]}, "did you mean 'alice'"),
        ({"alpha": 0.5}, "did you mean 'damping'"),
        ({"tolerence": 0.5}, "did you mean 'tolerance'"),
        ({"ranks": 0}, "`ranks` must be a whole number"),
        ({"weights": "w", "weighted": False}, "uses none"),
    ],
)
def test_errors_name_keywords_and_suggest(how, words):
    with pytest.raises(InputError, match=words):
        mpi_graphs.pagerank(PEOPLE, **how)


def test_under_a_launcher_only_its_own_count_is_taken(comm):
    assert mpi_graphs.components(PEOPLE, ranks=comm.size).summary["ranks"] == comm.size
    if comm.size > 1:
        with pytest.raises(InputError, match=f"has started {comm.size} already"):
            mpi_graphs.components(PEOPLE, ranks=comm.size + 1)


def test_progress_is_shown_when_asked_for(comm, capsys):
    mpi_graphs.pagerank("ring:vertices=9")
    assert capsys.readouterr().err == ""
    mpi_graphs.pagerank("ring:vertices=9", progress=True)
    assert ("iterating" in capsys.readouterr().err) == comm.is_root


def test_numpy_and_pandas_take_a_results_values():
    result = mpi_graphs.sssp([(5, 6, 2), (6, 7, 3)], source=5, targets=None, comm=MPI.COMM_SELF)
    assert np.asarray(result).tolist() == pd.Series(result).tolist() == [0, 2, 5]
    assert (result.get(7), result.get(8, "none")) == (5, "none")


def test_no_guess_between_labels_weights_and_files_is_silent(tmp_path, monkeypatch):
    def ranked(personalize):
        return mpi_graphs.pagerank([(".", "b"), ("b", "c")], personalize=personalize, comm=MPI.COMM_SELF).to_dict()

    monkeypatch.chdir(tmp_path)
    on_the_first = ranked({".": 1})
    assert ranked(["."]) == ranked(np.array([True, False, False])) == on_the_first
    (tmp_path / "b").write_text(".\n")
    with pytest.warns(MpiGraphsWarning, match="read as a file"):
        assert ranked("b") == on_the_first
    with pytest.warns(MpiGraphsWarning, match="read as labels"):
        mpi_graphs.pagerank([(0, 1), (1, 2)], personalize=[1, 0, 0], comm=MPI.COMM_SELF)


@pytest.mark.parametrize(
    ("function", "keywords", "words"),
    [
        ("neighborhood", {"radius": 1, "distance": 5}, "not both"),
        ("sssp", {"source": [0, 1]}, "`sources`"),
        ("sssp", {"mode": "asinc"}, "did you mean 'async'"),
        ("apsp", {"centrality": "closness"}, "did you mean 'closeness'"),
        ("pagerank", {"dangling": {0: 1}}, "`dangling_to`"),
        ("pagerank", {"personalize": []}, "lists no vertex"),
        ("components", {"method": "tarjan"}, "`strong=True`"),
    ],
)
def test_a_near_miss_is_pointed_the_right_way(function, keywords, words):
    with pytest.raises(InputError, match=words):
        getattr(mpi_graphs, function)([(0, 1)], **keywords)
