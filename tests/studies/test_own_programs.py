"""A user's vertex program or MPI function goes wherever a problem's name does."""

from pathlib import Path

import networkx as nx
import own_programs
import pytest
from own_programs import Reach, count_edges

from mpi_graphs import load_graph, run_mpi, run_program
from mpi_graphs.comm.plain import alone
from mpi_graphs.errors import InputError, ProgramError
from mpi_graphs.hardware.platform import load_platform
from mpi_graphs.studies.compare import compare
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.fit import fit
from mpi_graphs.studies.sensitivity import sensitivity
from mpi_graphs.studies.sweep import sweep
from support import command, refusal, summary_of

FILE = Path(own_programs.__file__)
EDGES = [("a", "b"), ("b", "c"), ("c", "d"), ("b", "d"), ("d", "e")]
GIVEN = {"source": "b"}


def seconds_of(platform, **placement):
    result = run_program(load_graph(EDGES, alone()), Reach, platform, given=GIVEN, **placement)
    return result.summary["modelled"]["seconds"]


@pytest.mark.mpi
@pytest.mark.parametrize("named", [Reach, f"{FILE}:Reach"], ids=["class", "file"])
def test_a_sweep_prices_each_point_as_a_run_does(named):
    found = sweep(EDGES, "spin5", problem=named, given=GIVEN, rings=[0, 1])
    assert [row["seconds"] for row in found.rows] == [seconds_of("spin5", workers=count) for count in (1, 4)]


@pytest.mark.mpi
def test_a_sweep_takes_a_list_of_platforms():
    found = sweep(EDGES, ["poets", "spin3"], problem=Reach, given=GIVEN, boxes=1, rings=1)
    expected = {"poets": seconds_of("poets", boxes=1), "spin3": seconds_of("spin3", workers=4)}
    assert {row["platform"]: row["seconds"] for row in found.rows} == expected


@pytest.mark.mpi
def test_a_sweep_takes_a_list_of_methods():
    graph, methods = "random:vertices=40,edges=200", ["mpi-pr", "multicast"]
    found = sweep(graph, method=methods, rings=1, cores=2, iterations=2)
    each = [estimate(graph, method=name, workers=8, rings=1, iterations=2) for name in methods]
    assert [row["seconds"] for row in found.rows] == [result.summary["modelled"]["seconds"] for result in each]
    with pytest.raises(InputError, match="multicast"):
        sweep(graph, method=["mpi-pr", "multicats"])


@pytest.mark.mpi
def test_a_sweep_of_an_mpi_function_hands_it_the_graph():
    found = sweep(EDGES, "spin5", problem=count_edges, given={"repeats": 2}, rings=1, cores=1)
    by_hand = run_mpi(count_edges, workers=4, arguments=[load_graph(EDGES, alone()), 2])
    assert by_hand.returned == [10] * 4
    assert found.rows[0]["seconds"] == by_hand.summary["modelled"]["seconds"]


@pytest.mark.mpi
def test_the_range_of_an_own_program_holds_its_cost():
    found = sensitivity(Reach, EDGES, "spin3", given=GIVEN, rings=1)
    assert found.seconds["value"] == seconds_of("spin3", workers=4)
    assert found.seconds["low"] < found.seconds["value"] < found.seconds["high"]


@pytest.mark.mpi
def test_an_mpi_function_is_compared_with_native():
    found = compare(count_edges, EDGES, ["spin3"], rings=1, cores=1, ranges=False)
    assert [(row["platform"], row["differs"]) for row in found.rows] == [("native", False), ("spin3", False)]


def test_a_fit_recovers_a_value_from_an_own_program():
    truth = load_platform("spin5", {"pacing_ns": 2000})
    times = [{"workers": count, "seconds": seconds_of(truth, workers=count)} for count in (2, 3, 4)]
    found = fit(Reach, times, vary=["pacing_ns"], graph=EDGES, given=GIVEN)
    assert found.platform["pacing_ns"] == pytest.approx(2000, rel=0.02)


def test_the_commands_take_a_file_and_a_name(tmp_path):
    (graph := tmp_path / "g.txt").write_text("".join(f"{source} {target}\n" for source, target in EDGES))
    given = ("--given", "source=b", "--given", "start=10")
    assert command(f"{FILE}:Reach", graph, *given, "--platform", "poets", "-o", tmp_path / "h.csv").returncode == 0
    found = dict(line.split(",")[:2] for line in (tmp_path / "h.csv").read_text().splitlines()[1:])
    hops = nx.single_source_shortest_path_length(nx.DiGraph(EDGES), "b")
    assert found == {"a": "1000"} | {label: str(10 + count) for label, count in hops.items()}
    swept = summary_of("sweep", f"{FILE}:Reach", graph, "--given", "source=b", "--rings", "1")
    assert swept["rows"][0]["seconds"] == seconds_of("spin5", workers=4)
    assert "did you mean 'Reach'" in refusal("compare", f"{FILE}:Raech", graph)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("text", "name", "error", "message"),
    [
        ("def f(:", ":f", InputError, "it is not Python"),
        ("x = 1\n1 / 0", ":x", ProgramError, "line 2: ZeroDivisionError"),
        ("x = 1", ":x", InputError, "neither a vertex program nor a function"),
        ("class P:\n def recv(): pass\n def finish(): pass", "", InputError, "name its vertex program, as in .*:P"),
    ],
)
def test_a_file_that_holds_no_program_is_refused(write, text, name, error, message):
    with pytest.raises(error, match=message):
        sweep(EDGES, problem=f"{write(text, 'mine.py')}{name}")


@pytest.mark.mpi
@pytest.mark.parametrize(("graph", "given", "message"), [(EDGES, {"nope": 1}, "'nope'"), (None, None, "'graph'")])
def test_a_call_that_does_not_fit_the_function_is_one_clear_error(graph, given, message):
    with pytest.raises(InputError, match=f"count_edges.comm, graph, repeats=1.: .*{message}"):
        sweep(graph, "spin3", problem=count_edges, given=given)
