"""Hubs, extreme weights, and arguments that used to be taken for something else."""

import io

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from mpi_graphs import load_graph
from mpi_graphs.algorithms import apsp, components, knockouts, pagerank, sssp
from mpi_graphs.errors import InputError, MpiGraphsError, VerificationError
from mpi_graphs.studies.compare import compare
from mpi_graphs.studies.sweep import sweep
from support import edges_of, l1_distance, summary_of

mpi = pytest.mark.mpi
SPOKES = 140_000


def star():
    return load_graph(np.column_stack([np.arange(1, SPOKES + 1), np.zeros(SPOKES, int)]))


def star_error(result):
    """Against the power iteration worked by hand, in which all spokes are alike."""
    count = SPOKES + 1
    hub = spoke = 1 / count
    for _ in range(result.summary["settings"]["iterations"] or 300):
        jump = (0.15 + 0.85 * hub) / count
        hub, spoke = 0.85 * SPOKES * spoke + jump, jump
    values = result.to_array().astype(float)
    return abs(values[0] - hub) + np.abs(values[1:] - spoke).sum()


@mpi
@pytest.mark.parametrize("method", ["gauss-seidel", "power", "vertex", "stream", "two-step", "two-step-overlap"])
def test_on_native_32_bits_hold_at_a_hub(compiled, method):
    steps = {"tolerance": 1e-7} if method == "gauss-seidel" else {"iterations": 12}
    result = pagerank(star(), method=method, precision=32, **steps)
    assert (star_error(result) < 2e-6, result.notes, "differs" in result.verify()) == (True, [], True)


def test_a_machine_that_sums_in_32_bits_says_so_and_compare_keeps_its_row(compiled):
    result = pagerank(star(), "two-step-asic", iterations=40)
    assert 1e-3 < star_error(result) < result.facts["rounding_bound"]
    assert "140,000 shares in 32 bits" in result.notes[0]
    rows = compare("pagerank", star(), ["two-step-asic", "spin5"], iterations=40).rows
    assert [(row["differs"], bool(row["seconds"])) for row in rows] == [(False, True), (True, True), (True, True)]
    assert pagerank(load_graph("ring:vertices=9"), "two-step-asic").notes == []


@mpi
@pytest.mark.parametrize("method", ["gauss-seidel", "power", "vertex", "two-step"])
@pytest.mark.parametrize("unit", [5e-324, 1e-50, 1e60, 5e307])
def test_only_the_ratios_of_weights_count(method, unit):
    edges = [(0, 1, 1), (0, 2, 3), (1, 2, 2), (2, 0, 1), (2, 3, 0)]
    whole = nx.DiGraph()
    whole.add_weighted_edges_from(edges)
    graph = load_graph([(source, target, weight * unit) for source, target, weight in edges])
    result = pagerank(graph, weighted=True, method=method, precision=32, tolerance=1e-6)
    assert l1_distance(result.to_dict(), nx.pagerank(whole, tol=1e-12, max_iter=500)) < 1e-5


@mpi
def test_no_method_may_deliver_a_rank_that_is_not_finite(monkeypatch):
    from mpi_graphs.algorithms.pagerank import native

    def overflowing(*arguments, run=native.solve):
        done = run(*arguments)
        done.columns["pagerank"][:] = np.nan
        return done

    monkeypatch.setattr(native, "solve", overflowing)
    with pytest.raises(MpiGraphsError, match="not finite"):
        pagerank(load_graph([(1, 2)]))


@mpi
def test_rounded_weights_are_told_and_verified_against_the_users_own(naming_flags):
    graph = load_graph([(0, 1, 0.4), (0, 2, 0.6), (1, 0, 1), (2, 0, 1)])
    for result in (pagerank(graph, weighted=True, weight_scale=1), sssp(graph, source=0, weight_scale=1)):
        assert "by up to 0.4 each; 1 became 0" in result.notes[0]
        with pytest.raises(VerificationError, match="raise --weight-scale"):
            result.verify()
    assert "rounded" in apsp(graph, "poets", boxes=1, weight_scale=1).notes[0]
    assert pagerank(graph, weighted=True, weight_scale=10).notes == []
    assert "moved the answer" in pagerank(graph, weighted=True, weight_scale=12345.6).verify()
    assert "changes nothing" in pagerank(graph, weight_scale=10).notes[0]
    with pytest.raises(InputError, match="infinite"):
        pagerank(load_graph([(0, 1, 1e300)]), weighted=True, weight_scale=1e10)


@mpi
def test_a_string_is_one_item_and_not_its_letters():
    graph = load_graph([(0, 3), (0, 33)])
    assert [path["path"] for path in sssp(graph, source=0, targets="33").facts["paths"]] == [[0, 33]]
    assert (len(sssp(graph, source=0, targets=33).facts["paths"]), graph.find("33").tolist()) == (1, [2])
    named = load_graph([("a", "b"), ("b", "ab"), ("ab", "c")])
    assert knockouts(named, ["ab"]).facts["knockouts"] == knockouts(named, [["ab"]]).facts["knockouts"]
    assert [row["platform"] for row in compare("components", graph, "kangaroo").rows] == ["native", "kangaroo"]
    assert len(sweep(graph, rings=0, cores=1, values={"chunk_bytes": "64"}, iterations=1).rows) == 1


@mpi
def test_repeats_in_a_coo_matrix_are_summed_as_scipy_does(write):
    matrix, file = scipy.sparse.coo_array(([1.0, 2.5, 4], ([0, 0, 1], [1, 1, 0])), (2, 2)), io.BytesIO()
    scipy.sparse.save_npz(file, matrix)
    assert edges_of(load_graph(matrix)) == edges_of(load_graph(write(file.getvalue()))) == [(0, 1, 3.5), (1, 0, 4)]
    assert matrix.nnz == 3
    assert (
        "SciPy would sum"
        in load_graph(write("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n1 2 2")).notes[0]
    )


@mpi
def test_components_of_tuples_are_named_by_the_smallest():
    graph = load_graph(nx.Graph([((2, 1), (1, 5)), ((1, 5), (1, 2)), ((9, 9), (3, 0))]))
    assert components(graph).to_dict() == {
        (1, 2): (1, 2),
        (1, 5): (1, 2),
        (2, 1): (1, 2),
        (3, 0): (3, 0),
        (9, 9): (3, 0),
    }


def test_the_compare_command_marks_a_row_that_differs(tmp_path):
    (tmp_path / "star.txt").write_text("".join(f"{spoke} 0\n" for spoke in range(1, SPOKES + 1)))
    rows = summary_of("compare", "pagerank", tmp_path / "star.txt", "--platforms", "two-step-asic")["rows"]
    assert [row["differs"] for row in rows] == [False, True]
