"""`fit` recovers known values from noisy times."""

import csv
import random
from functools import partial

import pytest

import mpi_graphs
from mpi_graphs.errors import InputError
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.fit import Measurement, fit_values
from support import refusal, slow, summary_of

GRAPH = "random:vertices=30,edges=90"
TRUTH = {"pacing_ns": 3000, "semaphore_ns": 900}
PLACES = [(2, 0), (4, 0), (16, 0), (4, 1), (16, 1), (9, 2), (32, 1), (12, 0)]


def modelled(machine, workers, rings):
    return estimate(GRAPH, machine, workers=workers, rings=rings, iterations=3).summary["modelled"]


def write_rows(path, rows, head=("job", "seconds", "solve_seconds")):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([head, *rows])
    return path


@slow
def test_it_recovers_the_values_of_a_board_and_writes_its_file(tmp_path):
    draw, truth, rows = random.Random(1), load_platform("spin5", TRUTH), []
    spellings = (
        "pagerank {} --workers {}",
        "mpirun -n {1} python -m mpi_graphs.pagerank {0}",
        "estimate {} --workers {}",
    )
    for number, (workers, rings) in enumerate(PLACES):
        job = spellings[number % 3].format(GRAPH, workers) + f" --rings {rings} --iterations 3"
        seconds = modelled(truth, workers, rings)["solve_seconds" if number % 2 else "seconds"] * draw.gauss(1, 0.01)
        rows.append((job, "", seconds) if number % 2 else (job, seconds, ""))
    outputs = ("-o", tmp_path / "mine.toml", "--plot", tmp_path / "fit.png")
    summary = summary_of("fit", write_rows(tmp_path / "times.csv", rows), "--vary", ",".join(TRUTH), *outputs)
    mine = load_platform(tmp_path / "mine.toml")
    for key, value in TRUTH.items():
        assert mine[key] == pytest.approx(value, rel=0.1)
        assert mine.ranges[key].low < value < mine.ranges[key].high
        assert mine.entries[key].status == "fitted"
    assert summary["errors"]["fitted"]["median"] < summary["errors"]["left_out"]["median"] < 0.03
    assert summary["errors"]["before"]["median"] > 0.05
    assert summary["notes"] == []
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def measurements(predict, truth, cases, noise=0.01):
    draw = random.Random(2)
    return [
        Measurement(
            str(case), predict(truth, *case) * draw.gauss(1, noise), lambda machine, case=case: predict(machine, *case)
        )
        for case in cases
    ]


def on_the_board(machine, workers, rings):
    return modelled(machine, workers, rings)["seconds"]


def test_it_says_which_values_the_times_cannot_tell_apart_or_do_not_depend_on():
    rows = measurements(on_the_board, load_platform("spin5", {"pacing_ns": 3000}), PLACES)
    found = fit_values(rows, load_platform("spin5"), ["pacing_ns", "library_send_cycles", "snn_synapse_ns"], "times")
    assert "no job's time depends on snn_synapse_ns" in found.notes[0]
    assert "cannot tell pacing_ns and library_send_cycles apart" in found.notes[1]
    assert found.platform.entries["snn_synapse_ns"] == load_platform("spin5").entries["snn_synapse_ns"]


def test_a_row_that_is_left_out_has_no_say_in_its_own_prediction():
    rows = measurements(on_the_board, load_platform("spin5"), PLACES, noise=0)
    rows[2] = rows[2]._replace(seconds=2 * rows[2].seconds)
    outlier = fit_values(rows, load_platform("spin5"), ["semaphore_ns"], "times").rows[2]
    assert outlier["left_out_seconds"] == pytest.approx(outlier["before_seconds"])
    assert outlier["fitted_seconds"] > 1.01 * outlier["before_seconds"]


def test_it_fits_a_whole_number_of_poets():
    def on_poets(machine, vertices):
        result = mpi_graphs.sssp(f"ring:vertices={vertices}", platform=machine, boxes=1, mode="async")
        return result.summary["modelled"]["seconds"]

    rows = measurements(on_poets, load_platform("poets", {"send_instructions": 90}), [(4,), (8,), (12,)], noise=0.001)
    assert fit_values(rows, load_platform("poets"), ["send_instructions"], "times").platform["send_instructions"] == 90


GOOD = (f"pagerank {GRAPH} --iterations 1 --workers 2", 1e-3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((GOOD[0], "soon"), "line 3: seconds must be a number above 0"),
        ((GOOD[0], ""), "line 3: a row has one time"),
        ((GOOD[0], 1, 2), "line 3: it has more cells"),
        (("pagerang g.txt", 1), "line 3: a job begins with one of"),
        ((GOOD[0] + " --fast", 1), "line 3: unrecognized arguments: --fast"),
        ((GOOD[0] + " --platform poets", 1), "line 3: its job is for poets"),
        ((GOOD[0] + " -o out.csv", 1), "line 3: its job is run many times"),
        ((GOOD[0] + " --set pacing_ns=1", 1), "line 3: its job sets pacing_ns"),
        (("pagerank missing.txt", 1), "line 3: missing.txt"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, row, message):
    path = write_rows(tmp_path / "times.csv", [GOOD, row, GOOD], ("job", "seconds"))
    assert message in refusal("fit", path, "--vary", "pacing_ns")


@pytest.mark.parametrize(
    ("vary", "message"), [("pacing", "did you mean"), ("pacing_ns,poll_ns", "takes 4 rows or more")]
)
def test_what_cannot_be_fitted_is_refused(tmp_path, vary, message):
    path = write_rows(tmp_path / "times.csv", [GOOD] * 3, ("job", "seconds"))
    assert message in refusal("fit", path, "--vary", vary, ranks=2)


def noise_free(truth, factor=1):
    def seconds(machine, place):
        return modelled(machine, *place)["seconds"]

    return [Measurement("", factor * seconds(truth, each), partial(seconds, place=each)) for each in PLACES[:5]]


@pytest.mark.parametrize("value", [32, 128])
def test_it_finds_a_value_whose_times_go_in_steps(value):
    graph, truth = "random:vertices=300,edges=600", load_platform("spin5", {"chunk_bytes": value})

    def seconds(machine, workers):
        return estimate(graph, machine, workers=workers, iterations=2).summary["modelled"]["seconds"]

    rows = [Measurement("", seconds(truth, each), partial(seconds, workers=each)) for each in (2, 3, 4, 8)]
    assert fit_values(rows, load_platform("spin5"), ["chunk_bytes"], "times").platform["chunk_bytes"] == value


def test_it_starts_from_zero():
    start = load_platform("spin5", {"pacing_ns": 0})
    found = fit_values(noise_free(load_platform("spin5")), start, ["pacing_ns"], "times")
    assert found.platform["pacing_ns"] == pytest.approx(5000, rel=0.01)


def test_it_says_when_the_values_do_not_explain_the_times():
    found = fit_values(noise_free(load_platform("spin5"), factor=0.1), load_platform("spin5"), ["poll_ns"], "times")
    assert "these values do not explain the times" in found.notes[-1]


def test_times_in_another_unit_are_refused_at_once():
    with pytest.raises(InputError, match="give them in seconds"):
        fit_values(noise_free(load_platform("spin5"), factor=1000), load_platform("spin5"), ["pacing_ns"], "times")
