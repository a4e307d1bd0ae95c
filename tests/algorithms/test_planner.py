"""The library prepares a run as the command does."""

import networkx as nx
import pytest

import mpi_graphs
from mpi_graphs import load_graph
from mpi_graphs.errors import InputError
from mpi_graphs.formats.save import save_graph
from mpi_graphs.studies.compare import compare
from mpi_graphs.studies.sweep import sweep

pytestmark = pytest.mark.mpi
EDGES = [(0, 1), (1, 2), (2, 0), (2, 3), (4, 3)]


@pytest.fixture
def badj(tmp_path):
    graph = load_graph(EDGES)
    path = graph.comm.bcast(lambda: tmp_path / "graph.badj")
    save_graph(graph, path)
    return path


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("pagerank", {"damping": 2}, "`damping` must be from 0 to 1"),
        ("pagerank", {"damping": "high"}, "not 'high'"),
        ("pagerank", {"iterations": 2, "tolerance": 0.1}, "`iterations` fixes the count"),
        ("pagerank", {"method": "powr"}, "did you mean 'power'"),
        ("pagerank", {"platform": "spin5", "personalize": [1]}, "has no `personalize`"),
        ("pagerank", {"weight_scale": 0}, "`weight_scale` must be a number above 0"),
        ("sssp", {"source": 1, "sources": [2]}, "and not both"),
        ("sssp", {"boxes": 1}, "`boxes` does not apply to sssp on native"),
        ("sssp", {"platform": "poets", "boxes": 9}, "`boxes` must be from 1 to 8"),
        ("components", {"method": "tarjan"}, "needs `strong=True`"),
        ("components", {"weights": "cost"}, "this run uses none"),
        ("apsp", {"matrix": "distances.txt"}, "must end in .h5"),
        ("apsp", {"platform": "poets", "width": 0}, "`width` must be a whole number of 1 or more"),
        ("apsp", {"sources": 0}, "must be 1 or more"),
        ("apsp", {"sources": 2.5}, "and whole"),
        ("apsp", {"knockouts": 2}, "takes lists of labels"),
        ("apsp", {"knockouts": [[0]], "verify": True}, "runs on native, without"),
        ("apsp", {"matrix": 7}, "must be the name of a file"),
        ("sssp", {"platform": "memristive", "mode": "sync"}, "has no `mode`"),
        ("sssp", {"receivers": [1]}, "takes a file"),
        ("pagerank", {"overrides": "x"}, "takes a dictionary"),
        ("neighborhood", {"radius": 1, "distance": 2}, "and not both"),
    ],
)
def test_options_are_checked_before_the_graph_is_read(problem, options, message):
    with pytest.raises(InputError, match=message):
        getattr(mpi_graphs, problem)("no-such-file.txt", **options)


def test_the_method_stream_leaves_a_file_on_disk(badj):
    result = mpi_graphs.pagerank(badj, method="stream")
    assert result.graph.is_streamed
    assert result.to_dict() == pytest.approx(nx.pagerank(nx.DiGraph(EDGES), tol=1e-12), abs=1e-8)


def test_a_file_that_is_to_be_changed_is_loaded_with_a_note(badj):
    result = mpi_graphs.pagerank(badj, method="stream", undirected=True)
    assert result.to_dict() == pytest.approx(nx.pagerank(nx.Graph(EDGES), tol=1e-12), abs=1e-8)
    assert "was loaded into memory" in result.summary["notes"][0]


def test_a_streamed_file_refuses_an_option_for_tables(badj):
    with pytest.raises(InputError, match="`header` is for tables"):
        mpi_graphs.components(badj, method="stream", header=True)


def test_a_sweep_follows_overrides():
    job = {"boxes": 1, "mode": "sync", "overrides": {"clock_mhz": 1}}
    (row,) = sweep(EDGES, "poets", problem="sssp", **job).rows
    assert row["seconds"] == mpi_graphs.sssp(EDGES, "poets", **job).summary["modelled"]["seconds"]
    with pytest.raises(InputError, match="`overrides` does not apply"):
        sweep(EDGES, overrides={"chunk_bytes": 8})


def test_knockouts_are_an_option_of_apsp():
    (row,) = mpi_graphs.apsp("ring:vertices=6", knockouts=[[0]]).facts["knockouts"]
    assert row["mean_distance"] == nx.average_shortest_path_length(nx.path_graph(5))


@pytest.mark.parametrize(
    ("problem", "platform", "options"),
    [("apsp", "poets", {"sources": 3, "boxes": 1, "mapping": "direct"}), ("neighborhood", "memristive", {"radius": 2})],
)
def test_compare_takes_every_problem(problem, platform, options):
    rows = compare(problem, "ring:vertices=8", [platform], ranges=False, **options).rows
    assert [row["difference"] for row in rows] == [0, 0]
