"""The critical path, the levers and the traffic of a run."""

import pytest
from own_programs import Reach, relay

import mpi_graphs
from mpi_graphs import load_graph, run_mpi
from mpi_graphs.comm.plain import alone
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.explain import explain
from support import STORED, awkward_edges, command, refusal, summary_of

EDGES = awkward_edges(3, vertices=24, edges=70)
GRAPH = "random:vertices=48,edges=200"


def causes_of(result):
    return {row["cause"]: row["seconds"] for row in explain(result, levers=False).critical_path}


def seconds_of(result):
    return result.summary["modelled"]["seconds"]


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("problem", "platform", "options"),
    [
        ("pagerank", "spin5", {"workers": 5, "iterations": 2}),
        ("pagerank", "spin5", {"workers": 5, "iterations": 2, "method": "multicast"}),
        ("pagerank", "spin5", {"workers": 5, "iterations": 2, "method": "snn"}),
        ("sssp", "spin5", {"workers": 5, "mode": "sync"}),
        ("components", "spin5", {"workers": 17, "mode": "async"}),
        ("sssp", "poets", {"boxes": 1, "mode": "sync"}),
        ("pagerank", "two-step-asic", {"iterations": 2}),
        ("pagerank", "raspberry-pi2", {"iterations": 2}),
    ],
)
def test_the_critical_path_adds_up_to_the_run(problem, platform, options):
    result = getattr(mpi_graphs, problem)(EDGES if problem == "sssp" else GRAPH, platform, **options)
    found = explain(result, levers=False)
    assert sum(row["seconds"] for row in found.critical_path) == pytest.approx(seconds_of(result), rel=1e-9)
    assert min(row["seconds"] for row in found.critical_path) > 0
    assert len(found.sentences) == 3


@pytest.mark.mpi
def test_the_path_follows_a_message_and_not_the_busiest_core():
    """At 200 MHz the two cores on the path work for 1 ms and 2 ms, and the third for 2.5 ms."""
    result = run_mpi(relay, workers=3, overrides={"copy_cycles_per_byte": 0})
    causes = causes_of(result)
    assert causes["computing"] == pytest.approx(3e-3, rel=1e-3)
    assert causes["pauses between packets"] == pytest.approx(result.summary["counters"]["data_packets"] * 5e-6)


@pytest.mark.mpi
def test_a_message_loads_the_links_between_its_cores():
    result = run_mpi(relay, workers=4, rings=1)
    found, packets = explain(result, levers=False), result.summary["counters"]["data_packets"]
    assert found.pairs == [{"from": 0, "to": 1, "packets": packets}]
    x, y = (result.ledger.place[axis].tolist() for axis in "xy")
    ((*ends, carried, _),) = (row.values() for row in found.links)
    assert ends == [x[0], y[0], x[1], y[1]]
    assert carried == packets


@pytest.mark.mpi
@pytest.mark.parametrize("wire", ["packets", "bulk"])
def test_path_and_traffic_do_not_depend_on_the_ranks_or_the_wire(wire):
    def explained(source, comm, problem, **options):
        found = explain(problem(load_graph(source, comm), "spin5", workers=7, **options), levers=False)
        return found.critical_path, found.pairs, found.links

    assert explained(EDGES, None, mpi_graphs.sssp, wire=wire) == explained(EDGES, alone(), mpi_graphs.sssp)
    assert explained(GRAPH, None, mpi_graphs.pagerank, iterations=2, wire=wire) == explained(
        GRAPH, alone(), estimate, iterations=2
    )


def test_without_pauses_the_run_is_shorter_by_at_most_their_part():
    with_pauses, without = (
        mpi_graphs.pagerank(GRAPH, "spin5", workers=8, iterations=3, overrides={"pacing_ns": pause})
        for pause in (5000, 0)
    )
    part = causes_of(with_pauses)["pauses between packets"]
    assert 0.8 * part < seconds_of(with_pauses) - seconds_of(without) <= part
    assert "pauses between packets" not in causes_of(without)


def test_on_poets_each_step_names_its_slowest_fpga():
    """The direct mapping puts so small a graph on the first FPGA."""
    result = mpi_graphs.sssp("ring:vertices=12", "poets", boxes=1, mode="sync")
    found = explain(result, levers=False)
    work = [row for row in found.critical_path if row["cause"] != "barriers"]
    assert {row["fpga"] for row in work} == {0}
    assert sum(row["cause"] == "barriers" for row in found.critical_path) == result.summary["counters"]["steps"] + 1
    assert found.pairs == [{"from": 0, "to": 0, "messages": result.summary["counters"]["messages"]}]


@pytest.mark.mpi
def test_a_lever_costs_what_a_run_with_that_value_does():
    job = {"workers": 4, "iterations": 2}
    found = explain(mpi_graphs.pagerank(GRAPH, "spin5", **job))
    savings = [row["saving"] for row in found.levers]
    assert savings == sorted(savings, reverse=True)
    (pacing,) = (row for row in found.levers if row["key"] == "pacing_ns")
    assert pacing["best"] == "half"
    halved = mpi_graphs.pagerank(GRAPH, "spin5", **job, overrides={"pacing_ns": 2500})
    assert pacing["seconds_at_half"] == seconds_of(halved)
    others = {row["change"]: row["seconds"] for row in found.alternatives}
    assert others["--method multicast"] == seconds_of(mpi_graphs.pagerank(GRAPH, "spin5", **job, method="multicast"))


def test_a_file_is_explained_as_its_job_is_and_the_report_says_the_same(tmp_path):
    job = ("pagerank", GRAPH, "--platform", "spin5", "--workers", 4, "--iterations", 2)
    mpi_graphs.pagerank(GRAPH, "spin5", workers=4, iterations=2).save(tmp_path / "run.h5")
    of_job, of_file = summary_of("explain", *job), explain(tmp_path / "run.h5")
    assert of_file.critical_path == of_job["critical_path"]
    assert of_file.levers == of_job["levers"]
    said = command("report", tmp_path / "run.h5", "-o", tmp_path / "run.svg").stdout
    assert said.startswith(" ".join(of_job["sentences"]))


def test_an_older_file_says_what_it_lacks():
    found = explain(STORED / "result-v1.h5")
    assert sum(row["seconds"] for row in found.critical_path) == pytest.approx(found.seconds)
    assert not found.levers
    assert "it lacks its job" in found.notes[-1]


def test_a_recv_that_tells_nothing_is_not_said_to_get_no_news():
    result = mpi_graphs.run_program(load_graph("ring:vertices=5"), Reach, "poets", given={"source": 0}, boxes=1)
    assert "news" not in explain(result, levers=False).sentences[1]


def test_without_levers_the_table_is_the_critical_path():
    assert explain(STORED / "result-v1.h5", levers=False).to_markdown().startswith("| cause | seconds |")


@pytest.mark.parametrize(
    ("words", "message"),
    [(("run.h5", "--rings", 0), "--rings does not apply"), (("pagernak", "g.txt"), "did you mean 'pagerank'")],
)
def test_a_file_takes_no_job(words, message):
    assert message in refusal("explain", *words)
