"""The files that the commands of betweenness, tables and the largest component write."""

import pytest

from mpi_graphs import load_graph
from support import edges_of, refusal, summary_of

PATH = "from,to,weight\na,b,1\nb,c,2\nx,y,5\n"


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "path.csv").write_text(PATH)
    return tmp_path / "path.csv"


def test_edges_go_beside_a_table_of_vertices(graph, tmp_path):
    summary_of("betweenness", graph, "--edges", "-o", tmp_path / "out.csv", ranks=2)
    assert edges_of(load_graph(tmp_path / "out.edges.csv")) == [("a", "b", 2), ("b", "c", 2), ("x", "y", 1)]


def test_targets_add_up_and_their_table_goes_beside_the_output(graph, tmp_path):
    summary_of(
        "apsp", graph, "--sources", "a", "--targets", "y,c", "--targets", "b", "--matrix", "-o", tmp_path / "o.h5"
    )
    assert (tmp_path / "o.matrix.csv").read_text() == "label,y,c,b\na,inf,3.0,1.0\n"


def test_a_sweep_takes_targets(graph):
    (row,) = summary_of("sweep", "apsp", graph, "--targets", "c", "--platform", "poets", "--boxes", 1)["rows"]
    assert row["seconds"] > 0


def test_the_largest_component_keeps_its_weights(graph, tmp_path):
    summary_of("components", graph, "--subgraph", tmp_path / "largest.csv")
    assert edges_of(load_graph(tmp_path / "largest.csv")) == [("a", "b", 1), ("b", "c", 2)]


@pytest.mark.parametrize("words", ["components --largest -o out.csv", "sssp --nearest -o out.npy"])
def test_an_output_that_would_lose_what_was_asked_for_is_refused(graph, tmp_path, words):
    name, option, *rest = words.split()
    assert option in refusal(name, graph, option, *rest, cwd=tmp_path)
