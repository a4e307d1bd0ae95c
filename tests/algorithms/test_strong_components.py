import networkx as nx
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import components
from mpi_graphs.algorithms.components import multistep
from mpi_graphs.errors import InputError, VerificationError
from support import awkward_edges, to_networkx

pytestmark = pytest.mark.mpi

GRAPHS = {
    "awkward": awkward_edges(edges=50),
    "one loop": [("a", "a")],
    "a chain of cycles": [(i, i + 1) for i in range(60)] + [(i + 2, i) for i in range(0, 58, 3)],
    "sparse": "random:vertices=400,edges=520",
    "web": "web:vertices=300",
    "undirected": "grid2d:side=4",
}


@pytest.mark.parametrize("dense_ratio", [0, 100])
@pytest.mark.parametrize("method", ["multistep", "tarjan", "forward-backward"])
@pytest.mark.parametrize("name", GRAPHS)
def test_they_are_networkxs(monkeypatch, both_ways, name, method, dense_ratio):
    monkeypatch.setattr("mpi_graphs.graph.halo.DENSE_RATIO", dense_ratio)
    graph = load_graph(GRAPHS[name])
    found = list(nx.strongly_connected_components(to_networkx(graph)))
    result = components(graph, strong=True, method=method)
    assert result.to_dict() == {label: min(members) for members in found for label in members}
    assert result.to_dict("size") == {label: len(members) for members in found for label in members}
    assert result.facts["count"] == len(found)


@pytest.mark.parametrize("small", [0, 60])
@pytest.mark.parametrize("name", GRAPHS)
def test_a_graph_that_is_too_large_for_one_rank_gives_the_same(monkeypatch, both_ways, name, small):
    monkeypatch.setattr(multistep, "SMALL_GRAPH", small)
    graph = load_graph(GRAPHS[name])
    found = nx.strongly_connected_components(to_networkx(graph))
    assert components(graph, strong=True).to_dict() == {label: min(members) for members in found for label in members}


def test_a_long_path_takes_few_rounds():
    result = components(load_graph([(i, i + 1) for i in range(2000)]), strong=True, method="forward-backward")
    assert result.facts["count"] == 2001
    assert result.facts["iterations"] < 25


def test_the_other_method_checks_them():
    result = components(load_graph(GRAPHS["a chain of cycles"]), strong=True)
    assert "same components" in result.verify()
    result.values[:] = 0
    with pytest.raises(VerificationError):
        result.verify()


def test_no_machine_models_them():
    with pytest.raises(InputError, match="runs on native"):
        components(load_graph("ring:vertices=4"), "poets", strong=True)
