"""Every machine at its best, counted alike."""

import csv

import pytest

from mpi_graphs import load_graph
from mpi_graphs.algorithms import pagerank, sssp
from mpi_graphs.errors import InputError, VerificationError
from mpi_graphs.hardware.platform import built_in_files
from mpi_graphs.kernels import jit
from mpi_graphs.studies import compare as comparing
from mpi_graphs.studies.advise import advise
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.sensitivity import sensitivity
from mpi_graphs.studies.sweep import sweep
from mpi_graphs.studies.trials import Trial
from support import awkward_edges, summary_of

EDGES = [("a", "b"), ("b", "a"), ("c", "a"), ("b", "d")]
SMALL = {"rings": 0, "cores": [1, 2], "boxes": 1, "mapping": "direct"}


def row_of(platform, problem, graph, ranges=False, **options):
    return comparing.compare(problem, graph, [platform], ranges=ranges, **options).rows[1]


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("problem", "able"),
    [
        ("pagerank", set(built_in_files()) - {"memristive"}),
        ("sssp", {"poets", "memristive", "spin3", "spin5"}),
        ("components", {"poets", "kangaroo", "raspberry-pi2", "scaleway", "spin3", "spin5"}),
    ],
)
def test_compare_runs_every_able_machine(problem, able):
    options = {"iterations": 2} if problem == "pagerank" else {}
    rows = comparing.compare(
        problem, load_graph(awkward_edges(vertices=12, edges=20)), ranges=False, **SMALL, **options
    ).rows
    assert {row["platform"] for row in rows if not row["left_out"]} == {"native", *able}
    assert problem == "sssp" or "lower bound" in {row["platform"]: row["notes"] for row in rows}["kangaroo"]
    assert [row["timing"] for row in rows if row["timing"]] == ["measured"] + ["modelled"] * len(able)


def test_compare_notices_a_wrong_answer(monkeypatch):
    def one_step_short(trial, machine, **setup):
        return pagerank(trial.graph, machine, iterations=3 - (machine.kind != "native"))

    monkeypatch.setattr(Trial, "run", one_step_short)
    with pytest.raises(VerificationError, match="on kangaroo differs"):
        comparing.compare("pagerank", load_graph(EDGES), ["kangaroo"], iterations=3)


@pytest.mark.mpi
@pytest.mark.parametrize(("best_for", "figure"), [("time", "seconds"), ("energy", "joules")])
def test_poets_gets_the_best_of_its_sizes_and_modes(best_for, figure):
    graph = load_graph("grid2d:side=4,weights=1-9")
    runs = {
        f"--mode {mode} --boxes {boxes} --mapping direct": sssp(graph, "poets", mode=mode, boxes=boxes).summary
        for mode in ("sync", "async")
        for boxes in (2, 1)
    }
    best = min(runs, key=lambda how: runs[how]["modelled"][figure])
    row = row_of("poets", "sssp", graph, boxes=[2, 1], mapping="direct", best_for=best_for)
    assert (row["how"], row["tried"], row["joules_bound"]) == (best, 4, "at most")
    assert row[figure] == pytest.approx(runs[best]["modelled"][figure])
    assert row["loading_seconds"] is None


@pytest.mark.mpi
def test_a_board_gets_its_best_method_unless_one_is_pinned_and_loads_apart():
    graph = load_graph("random:vertices=200,edges=2000")
    job = {"iterations": 3, "rings": [1, 0], "cores": [4, 1]}
    free, pinned = row_of("spin3", "pagerank", graph, **job), row_of("spin3", "pagerank", graph, method="mpi-pr", **job)
    assert (free["tried"], pinned["tried"]) == (8, 4)
    assert free["seconds"] < pinned["seconds"]
    _, method, _, rings, _, cores = free["how"].split()
    whole = estimate(graph, "spin3", method=method, rings=int(rings), cores=int(cores), iterations=3).summary[
        "modelled"
    ]
    assert free["loading_seconds"] == pytest.approx(whole["phases"]["load"] + whole["phases"]["setup"])
    assert free["seconds"] + free["loading_seconds"] == pytest.approx(whole["seconds"])
    assert free["joules"] + free["loading_joules"] == pytest.approx(whole["joules"])


@pytest.mark.mpi
@pytest.mark.parametrize("dangling", ["spread", "drop"])
def test_machines_do_the_power_steps_that_the_tolerance_takes(dangling):
    graph = load_graph("web:vertices=64")
    steps = comparing.compare("pagerank", graph, ["native"], tolerance=1e-4, dangling=dangling).options["iterations"]
    residuals = pagerank(graph, iterations=steps, dangling=dangling).history["residual"]
    assert residuals[-1] <= 1e-4 < residuals[-2]


def test_what_would_mislead_gets_a_note():
    graph = load_graph("web:vertices=500")
    board = row_of("spin3", "pagerank", graph, iterations=20, method="mpi-pr", rings=[0, 1], cores=1)
    assert "with loading, --method mpi-pr --rings 1 --cores 1 is best" in board["notes"]
    loose = comparing.compare("pagerank", graph, ["native"], tolerance=0.1, method="gauss-seidel").rows[0]
    assert loose["difference"] > 1e-3
    assert "so loose a tolerance" in loose["notes"]
    rows = comparing.compare("sssp", load_graph(EDGES), ["spin3", "spin5"], rings=[0, 3], cores=1, ranges=False).rows
    assert ["4 set-ups could not run" in row["notes"] for row in rows] == [False, True, False]


def test_native_is_timed_compiled_and_warm(monkeypatch):
    calls = []

    def watched(trial, machine):
        calls.append(jit.is_compiling())
        return sssp(trial.graph, machine, **trial.options)

    monkeypatch.setattr(Trial, "run", watched)
    monkeypatch.setattr(jit, "_expected_steps", 0)
    with jit.forced(None):
        (row,) = comparing.compare("sssp", load_graph(EDGES), ["native"]).rows
    assert calls == [True] * 6
    assert row["seconds_low"] <= row["seconds"] <= row["seconds_high"]
    assert "interpreted" in comparing.compare("sssp", load_graph(EDGES), ["native"]).rows[0]["notes"]


@pytest.mark.mpi
@pytest.mark.parametrize("best_is_alone", [True, False])
def test_native_gets_one_rank_for_a_small_graph_if_that_is_faster(monkeypatch, best_is_alone):
    def with_set_time(trial, machine):
        result = sssp(trial.graph, machine, **trial.options)
        result.summary["measured"]["solve_seconds"] = 1 if (trial.graph.comm.size == 1) == best_is_alone else 2
        return result

    monkeypatch.setattr(Trial, "run", with_set_time)
    graph = load_graph(EDGES)
    (row,) = comparing.compare("sssp", graph, ["native"], source="c").rows
    ranks = graph.comm.size
    assert row["tried"] == min(ranks, 2)
    assert f", {1 if best_is_alone else ranks} rank" in row["how"]
    assert ("loading time is that of all" in row["notes"]) == (best_is_alone and ranks > 1)


@pytest.mark.mpi
@pytest.mark.parametrize("option", ["personalize", "start", "dangling_to"])
def test_an_earlier_result_serves_as_an_option_though_one_rank_is_timed_alone(option):
    graph = load_graph(EDGES)
    (row,) = comparing.compare("pagerank", graph, ["native"], **{option: pagerank(graph)}).rows
    assert row["tried"] == 2 * min(graph.comm.size, 2)


def test_the_studies_load_a_graph_themselves():
    ring, machine = "ring:vertices=9", "two-step-asic"
    seconds = pagerank(ring, machine, iterations=1).summary["modelled"]["seconds"]
    assert row_of(machine, "pagerank", ring, iterations=1, method="two-step")["seconds"] == pytest.approx(seconds)
    assert sensitivity("pagerank", ring, machine, iterations=1).seconds["value"] == seconds
    assert len(sweep(ring, "spin3", iterations=1, rings=0, cores=[1, 2]).rows) == 2
    assert len(estimate(ring, rings=0, cores=2, iterations=1).ledger) == 2
    assert advise(ring)["mode"] == advise(load_graph(ring))["mode"]


def test_a_study_chooses_the_wire_itself():
    with pytest.raises(InputError, match=r"wire.* does not apply"):
        sweep(load_graph(EDGES), "spin3", problem="sssp", wire="none")


def test_a_range_is_that_of_the_platforms_values():
    graph = load_graph("random:vertices=50,edges=300")
    row = row_of("two-step-asic", "pagerank", graph, ranges=None, iterations=2, method="two-step")
    span = sensitivity("pagerank", graph, "two-step-asic", iterations=2, method="two-step").seconds
    assert span["low"] < span["high"]
    assert [row["seconds_low"], row["seconds"], row["seconds_high"]] == pytest.approx(
        [span[key] for key in ("low", "value", "high")]
    )


@pytest.mark.parametrize(
    ("problem", "pins", "complaint"),
    [
        ("pagerank", {"mode": "sync"}, "applies to none"),
        ("pagerank", {"rings": 1}, "applies to none"),
        ("pagerank", {"method": "vertx"}, "did you mean 'vertex'"),
        ("sssp", {"method": "vertex"}, "does not apply"),
        ("sssp", {"mode": "fast"}, "sync or async"),
        ("sssp", {"boxes": []}, "lists nothing"),
        ("sssp", {"boxes": [1, 9]}, "from 1 to 8 here, not 9"),
        ("sssp", {"best_for": "speed"}, "time or energy"),
    ],
)
def test_a_pin_that_holds_nothing_is_refused(problem, pins, complaint):
    with pytest.raises(InputError, match=complaint):
        comparing.compare(problem, load_graph(EDGES), ["poets"], **pins)


def test_the_command_draws_values_bounds_and_cautions(tmp_path):
    words = ["tree:vertices=20,weights=1-9", "--weighted", "--platforms", "spin3,two-step-asic,memristive"]
    words += ["--iterations", 2, "--rings", 0, "--cores", 1, "--ranges", "no", "-o", "t.csv", "--plot", "t.svg"]
    rows = summary_of("compare", "pagerank", *words, cwd=tmp_path)["rows"]
    assert rows[1]["how"] == "--method vertex --rings 0 --cores 1 --mapping direct", "its other methods take no weights"
    assert "does not run pagerank" in rows[3]["left_out"]
    picture = (tmp_path / "t.svg").read_text()
    for text in ("tree:vertices=20", "measured", "modelled bound: at least", "no such chip has been measured", " us"):
        assert text in picture
    with (tmp_path / "t.csv").open() as file:
        assert [row["seconds_bound"] for row in csv.DictReader(file)] == ["", "", "at least", ""]
