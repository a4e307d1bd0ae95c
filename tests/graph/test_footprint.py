"""The guard on memory, and what `info` says that a rank needs."""

import json

import pytest

from mpi_graphs import load_graph, pagerank
from mpi_graphs.errors import CapacityError
from mpi_graphs.formats.save import save_graph
from mpi_graphs.graph.footprint import size_of
from support import ROOT, python, refusal, summary_of


def test_the_guard_and_the_advice_are_near_the_peak():
    graph, small = "random:vertices=1500000,edges=3000000", "random:vertices=900,edges=1800"
    words = ("-m", "benchmarks.counted", small, graph, '["pagerank", {"iterations": 5}]')
    counted = json.loads(python(*words, ranks=2, env={"PYTHONPATH": ROOT / "scripts"}).stdout)
    peak = counted["calls"][0]["peak_bytes"]
    too_little = {"MPI_GRAPHS_MEMORY": int(peak / 1.5)}
    assert "GB of memory" in refusal("pagerank", graph, ranks=2, env=too_little)
    needs = summary_of("info", graph, "--ranks", 2, env={"MPI_GRAPHS_MEMORY": "1M"})["needs"]
    assert 1 / 1.5 < 2 * (needs["rank_bytes"] - needs["interpreter_bytes"]) / peak < 1.5


@pytest.mark.mpi
def test_ghosts_count_once_it_is_known_where_edges_lead(comm, monkeypatch):
    if comm.size == 1:
        pytest.skip("one rank has no ghosts")
    monkeypatch.setattr("mpi_graphs.graph.halo.DENSE_RATIO", 0)
    near, scattered = load_graph("ring:vertices=2000"), load_graph("random:vertices=2000,edges=4000")
    least = [size_of(graph, is_built=True).least_rank_bytes(comm.size) for graph in (near, scattered)]
    monkeypatch.setenv("MPI_GRAPHS_MEMORY", str(sum(least) // 2 * comm.size))
    assert pagerank(near, iterations=1).facts["iterations"] == 1
    with pytest.raises(CapacityError, match="GB of memory"):
        pagerank(scattered, iterations=1)


def test_a_stored_graph_need_not_fit_for_its_needs_to_be_told(tmp_path):
    save_graph(load_graph("grid2d:side=50"), path := tmp_path / "grid.h5")
    loaded, sampled = (summary_of("info", path, "--ranks", 8, env=env) for env in ({}, {"MPI_GRAPHS_MEMORY": "1k"}))
    own_bytes = [each["needs"]["rank_bytes"] - each["needs"]["interpreter_bytes"] for each in (loaded, sampled)]
    assert own_bytes[1] == pytest.approx(own_bytes[0], rel=0.1)
    assert "not loaded" in sampled["notes"][0]


def test_no_ranks_are_refused():
    assert "--ranks must be 1 or more" in refusal("info", "ring:vertices=4", "--ranks", 0)


@pytest.mark.parametrize("memory", ["5k", "20k"])
def test_an_edge_list_that_does_not_fit_has_its_edges_estimated(tmp_path, memory):
    (path := tmp_path / "g.txt").write_text("10 20\n" * 2000)
    assert summary_of("info", path, "--ranks", 8, env={"MPI_GRAPHS_MEMORY": memory})["edges"] == 2000


def test_an_undirected_graph_is_not_doubled_again():
    found = summary_of("info", "ring:vertices=1000", "--ranks", 8, "--undirected", env={"MPI_GRAPHS_MEMORY": "1k"})
    assert found["edges"] == 2000


@pytest.mark.mpi
def test_vertices_count_once_they_are_known(comm, monkeypatch):
    graph = load_graph([(2 * i, 2 * i + 1) for i in range(1000)])
    monkeypatch.setenv("MPI_GRAPHS_MEMORY", "50k")
    with pytest.raises(CapacityError, match="GB of memory"):
        pagerank(graph)
