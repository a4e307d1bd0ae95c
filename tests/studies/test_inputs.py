"""What the studies make of the options that a caller of the library gives them."""

import numpy as np
import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import pagerank, sssp
from mpi_graphs.errors import InputError
from mpi_graphs.studies.advise import advise
from mpi_graphs.studies.compare import compare
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.sensitivity import sensitivity
from mpi_graphs.studies.sweep import sweep

pytestmark = pytest.mark.mpi
#: No label is its vertex's id.
PATH = [(vertex, vertex + 1) for vertex in range(1, 8)]
STUDIES = {
    "compare": lambda graph, **options: compare("pagerank", graph, ["native"], **options),
    "sweep": lambda graph, **options: sweep(graph, "spin3", **options),
    "sensitivity": lambda graph, **options: sensitivity("pagerank", graph, "spin3", **options),
    "estimate": estimate,
}


@pytest.mark.parametrize("study", [*STUDIES.values(), advise], ids=[*STUDIES, "advise"])
def test_a_graph_without_vertices_is_refused(study):
    with pytest.raises(InputError, match="no vertices"):
        study(load_graph([]))


@pytest.mark.parametrize("study", STUDIES)
def test_a_reading_option_is_sent_to_the_loader(study):
    with pytest.raises(InputError, match="`undirected` belongs to `load_graph`"):
        STUDIES[study](PATH, undirected=True)


@pytest.mark.parametrize(
    ("study", "options", "complaint"),
    [
        ("estimate", {"personalize": [1]}, "takes no `personalize`"),
        ("estimate", {"damping": [0.8, 0.9]}, "must be one number"),
        ("sweep", {"damping": [0.8, 0.9], "iterations": 2}, "must be one number"),
        ("compare", {"damping": [0.8, 0.9]}, "several damping factors"),
        ("compare", {"wire": "none"}, "compare takes no `wire`"),
    ],
)
def test_an_option_that_a_study_cannot_follow_is_refused(study, options, complaint):
    with pytest.raises(InputError, match=complaint):
        STUDIES[study](load_graph(PATH), **options)


@pytest.mark.parametrize("lists", [{"damping": [0.8, 0.9]}, {"personalize": [[1], [2]]}])
def test_compare_times_a_batch_for_as_many_iterations_as_it_needs(lists):
    graph = load_graph(PATH)
    found = compare("pagerank", graph, ["native", "spin3"], method="stream", **lists)
    assert found.options["iterations"] == pagerank(graph, method="stream", tolerance=1e-6, **lists).facts["iterations"]
    assert [bool(row["left_out"]) for row in found.rows] == [False, True]


def test_compare_takes_a_list_of_one_damping_factor_as_that_factor():
    found = compare("pagerank", load_graph(PATH), ["native"], damping=[0.8])
    assert found.options["damping"] == 0.8


def test_a_numpy_integer_is_the_size_of_a_sample():
    rows = [sweep(PATH, "poets", problem="apsp", boxes=1, sources=size).rows for size in (2, np.int64(2))]
    assert rows[0] == rows[1]


def test_compare_gives_an_iterator_to_every_run():
    found = STUDIES["compare"](load_graph(PATH), personalize=iter([1, 2]), iterations=2)
    assert found.options["personalize"] == [1, 2]


@pytest.mark.parametrize("sources", [5, [1, 5], {2, 8}])
def test_a_sweep_starts_from_the_sources_with_these_labels(sources, tmp_path):
    graph, job = load_graph(PATH), {"sources": sources, "mode": "sync", "boxes": 1}
    checkpoint = graph.comm.bcast(lambda: tmp_path / "sweep.h5")
    (row,) = sweep(graph, "poets", problem="sssp", checkpoint=checkpoint, **job).rows
    direct = sssp(graph, "poets", **job).ledger.totals
    assert (row["steps"], row["messages"]) == (direct["steps"], direct["messages"])


@pytest.mark.parametrize(("size", "shown"), [("2", "the text '2'"), (1.5, "1.5"), (np.array([1, 2]), r"\[1 2\]")])
def test_a_size_is_one_whole_number(size, shown):
    graph = load_graph(PATH)
    for run in (
        lambda: sssp(graph, "poets", boxes=size),
        lambda: advise(graph, boxes=size),
        lambda: estimate(graph, cores=size),
    ):
        with pytest.raises(InputError, match=f"must be from 1 to .*, not {shown}"):
            run()


def test_a_whole_float_is_a_size():
    graph = load_graph(PATH)
    assert len(estimate(graph, rings=0, cores=2.0, iterations=1).ledger) == 2
    assert sssp(graph, "spin3", wire="none", rings=0, cores=2.0).summary["context"]["cores"] == 2
