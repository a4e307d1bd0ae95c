"""Options that differ between the ranks get one error on all of them, where they would hang."""

from enum import Enum

import numpy as np
import pytest

import mpi_graphs
from mpi_graphs import algorithms, load_graph
from mpi_graphs.errors import InputError
from mpi_graphs.studies.compare import compare
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.sensitivity import sensitivity
from mpi_graphs.studies.sweep import sweep

pytestmark = pytest.mark.mpi
RING = "ring:vertices=9"


@pytest.fixture
def graph():
    ring = load_graph(RING)
    if ring.comm.size == 1:
        pytest.skip("one rank agrees with itself")
    return ring


@pytest.mark.parametrize(
    ("problem", "name", "usual", "on_the_last"),
    [
        ("pagerank", "iterations", 2, 3),
        ("pagerank", "method", "power", "gauss-seidel"),
        ("pagerank", "start", {0: 1}, None),
        ("pagerank", "verify", True, False),
        ("pagerank", "weighted", False, True),
        ("sssp", "source", 0, 1),
        ("sssp", "targets", [], [4]),
        ("components", "strong", False, True),
        ("neighborhood", "radius", 1, 2),
        ("apsp", "sources", [0, 1], [0]),
        ("apsp", "sources", np.array([0, 1]), np.array([0])),
        ("apsp", "sources", 2, [0, 1]),
        ("apsp", "matrix", "never-written.h5", None),
        ("pagerank", "checkpoint", "never-written.h5", None),
        ("pagerank", "personalize", "0", "1"),
        ("sssp", "sources", "0", "1"),
        ("sssp", "sources", None, []),
        ("pagerank", "personalize", None, []),
        ("apsp", "knockouts", None, []),
        ("sssp", "reverse", np.True_, np.False_),
    ],
)
def test_an_option_that_differs_is_refused(graph, problem, name, usual, on_the_last):
    last = graph.comm.size - 1
    with pytest.raises(InputError, match=f"`{name}` differs between ranks 0 and {last}"):
        getattr(mpi_graphs, problem)(graph, **{name: on_the_last if graph.comm.rank == last else usual})


@pytest.mark.parametrize(
    ("problem", "on_the_root", "elsewhere", "message"),
    [
        ("pagerank", {"weights": True}, {"weighted": False}, "this run uses none"),
        ("pagerank", {}, {"bogus": 1}, "no keyword argument"),
        ("pagerank", {"method": "stream", "damping": [0.5, 0.6]}, {"method": "stream", "damping": [0.5, 2]}, "0 to 1"),
        ("neighborhood", {"distance": 2}, {"distance": 2, "radius": 1}, "and not both"),
    ],
)
def test_what_only_some_ranks_refuse_is_refused_on_all(graph, problem, on_the_root, elsewhere, message):
    with pytest.raises(InputError, match=message):
        getattr(mpi_graphs, problem)(RING, **on_the_root if graph.comm.is_root else elsewhere)


def test_a_result_that_only_the_root_has_is_refused(graph):
    earlier = mpi_graphs.pagerank(graph).on_root()
    with pytest.raises(InputError, match="`personalize` differs"):
        mpi_graphs.pagerank(graph, personalize=earlier)
    with pytest.raises(InputError, match="`personalize` differs"):
        compare("pagerank", graph, ["native"], personalize=earlier)


def test_a_study_refuses_a_source_that_only_the_root_has(graph):
    with pytest.raises(InputError, match="`source` differs"):
        sweep(graph, "poets", problem="sssp", boxes=1, source=3 if graph.comm.is_root else None)


def test_a_default_may_be_spelt_out_and_the_root_alone_may_change_the_machine(graph):
    own = {"damping": 0.85, "overrides": {"load_lanes": 1}} if graph.comm.is_root else {}
    result = mpi_graphs.pagerank(graph, "two-step-asic", iterations=1, **own)
    assert result.platform["load_lanes"] == 1
    assert result[0] == pytest.approx(1 / 9)


@pytest.mark.parametrize(
    ("name", "on_the_root", "elsewhere"),
    [
        ("unweighted", np.True_, True),
        ("unweighted", False, None),
        ("sources", [0, 3], np.array([0, 3])),
        ("sources", 9, np.int32(9)),
        ("announce", print, None),
    ],
)
def test_the_same_option_may_be_spelt_in_two_ways(graph, name, on_the_root, elsewhere):
    result = algorithms.apsp(graph, **{name: on_the_root if graph.comm.is_root else elsewhere})
    assert result.facts["diameter"] == 4


def test_an_option_need_not_be_fit_for_pickle(graph):
    class Dangling(str, Enum):  # noqa: UP042
        DROP = "drop"

    assert algorithms.pagerank(graph, dangling=Dangling.DROP)[0] == pytest.approx(1 / 9)


def test_only_the_roots_file_needs_to_exist(graph, tmp_path):
    path = tmp_path / f"sources-{graph.comm.rank}.txt"
    if graph.comm.is_root:
        path.write_text("0\n3\n")
    assert algorithms.apsp(graph, sources=str(path)).facts["sources"] == 2


def test_a_studys_default_may_be_spelt_out(graph):
    own = {"damping": 0.85} if graph.comm.is_root else {}
    assert len(sweep(graph, "spin3", rings=[0, 1], cores=1, iterations=1, **own).rows) == 2


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("unweighted", lambda graph, n: algorithms.knockouts(graph, [[0]], unweighted=bool(n))),
        ("problem", lambda graph, n: sensitivity(("sssp", "components")[n], graph, "poets")),
        ("rings", lambda graph, n: estimate(graph, rings=n)),
        ("shard", lambda graph, n: sweep(graph, shard=(n, 2))),
        ("values", lambda graph, n: sweep(graph, values={"chunk_bytes": [64, 128][n:]})),
        ("best_for", lambda graph, n: compare("sssp", graph, best_for=("time", "energy")[n])),
    ],
)
def test_a_studys_own_option_that_differs_is_refused(graph, name, call):
    with pytest.raises(InputError, match=f"`{name}.*` differs"):
        call(graph, min(graph.comm.rank, 1))


def test_the_roots_reading_options_count(graph):
    edges = [(0, 1), (1, 2)]
    own = {"undirected": True} if graph.comm.is_root else {}
    for source in (edges, load_graph(edges)):
        assert mpi_graphs.sssp(source, source=2, **own)[0] == 2
    with pytest.raises(InputError, match="delimiter"):
        load_graph(edges, delimiter="unheard of" if graph.comm.is_root else None)
