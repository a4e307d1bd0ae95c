"""What the pictures of a run show, and the records that they are drawn from."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from mpi_graphs import load_graph
from mpi_graphs.algorithms import sssp
from mpi_graphs.engines.vertex.poets import log
from mpi_graphs.formats.results import read_result
from mpi_graphs.report.machine import colour_scale
from mpi_graphs.report.page import write_report
from mpi_graphs.studies.sweep import sweep


@pytest.mark.mpi
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_the_activity_on_poets_adds_up_to_the_ledger(mode, folder, both_ways):
    result = sssp(load_graph("random:vertices=60,edges=300,weights=1-99"), "poets", mode=mode, boxes=1)
    result.save(folder / "run.h5")
    activity, totals = read_result(folder / "run.h5").ledger.parts.activity, result.ledger.totals
    seconds, traffic, steps = result.summary["modelled"]["seconds"], activity["traffic"], activity["steps"]
    for name in ("head_messages", "tail_messages"):
        assert traffic[name].min() >= 0
        assert traffic[name].sum() == totals[name] > 0
    assert traffic["stop_seconds"][-1] == seconds
    assert len(steps["barrier_seconds"]) == totals["steps"] + 1
    assert min(column.min() for column in steps.values()) >= 0
    assert steps["working_seconds"].sum() + steps["barrier_seconds"].sum() == pytest.approx(seconds)
    assert steps["barrier_seconds"].sum() / seconds == pytest.approx(result.summary["context"]["barrier_share"])
    visits, vertices = np.unique(result.to_array("visits"), return_counts=True)
    assert [column.tolist() for column in activity["visits"].values()] == [visits.tolist(), vertices.tolist()]


def test_a_links_load_is_on_the_link_that_carried_it():
    """With one thread for each vertex, vertex 1,024 is the first of the second FPGA."""
    graph = load_graph([(0, 1024), *((each, each) for each in range(1, 1024))])
    links = sssp(graph, "poets", source=0, mode="async", boxes=1).ledger.parts.activity["links"]
    assert [links[name].tolist() for name in ("from_fpga", "to_fpga", "messages")] == [[0], [1], [1]]


def test_a_long_run_keeps_its_traffic_in_wider_spans():
    record = log.empty_log(window=10)
    for messages, now in enumerate((0, 15, 2550, 2560, 10_000), 1):
        log.log_traffic(record, now, messages, 0)
    table = log.traffic_table(record, 10_001, hertz=1)
    busy = np.flatnonzero(table["head_messages"])
    assert table["start_seconds"][busy].tolist() == [0, 2520, 2560, 10_000]
    assert table["head_messages"][busy].tolist() == [2, 1, 1, 1]


@pytest.mark.mpi
def test_a_spike_comes_at_its_distance():
    result = sssp(load_graph([(0, 1, 2), (0, 2, 2), (2, 3, 3)]), "memristive", source=0)
    assert result.ledger.activity["spikes"]["spikes"].tolist() == [1, 0, 2, 0, 0, 1]


@pytest.mark.parametrize(
    ("platform", "options", "texts"),
    [
        ("poets", {"boxes": 2}, ["2 boxes, 12 FPGAs, 12,288 threads (16 in use)", "tail: brought none", "its barrier"]),
        ("memristive", {}, ["16 neurons", "Spikes over time", "synapse idle"]),
    ],
)
def test_a_page_describes_and_explains_what_ran(tmp_path, platform, options, texts):
    sssp(load_graph("grid2d:side=4,weights=1-9"), platform, **options).save(tmp_path / "run.h5")
    write_report(tmp_path / "run.h5", tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text()
    assert [text for text in texts if text not in page] == []
    assert "49,152" not in page.partition("The model's constants")[0]


def test_values_that_are_nearly_equal_get_nearly_the_same_colour():
    values = np.array([1.0190, 1.0191])
    assert np.ptp(colour_scale(values).to_rgba(values), axis=0).max() < 0.01


def test_a_sweep_marks_its_best_point():
    found = sweep(load_graph("random:vertices=100,edges=900"), "spin3", iterations=2, cores=[1, 2, 4])
    chart, best, axes = found.charts()[0], found.best("solve_seconds"), Figure().add_subplot()
    chart.draw(axes)
    (star,) = (line for line in axes.lines if line.get_marker() == "*")
    assert star.get_xydata().tolist() == [[best["cores"], best["solve_seconds"]]]
