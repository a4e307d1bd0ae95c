import pytest
from mpi4py import MPI

from mpi_graphs import load_graph
from mpi_graphs.algorithms import components, pagerank, sssp
from mpi_graphs.errors import InputError
from mpi_graphs.studies.sensitivity import sensitivity
from mpi_graphs.studies.sweep import sweep
from support import command, refusal, summary_of

RANGED_PI = """format_version = 1
extends = "raspberry-pi2"
[values]
io_bandwidth_mib_per_s = { value = 20, status = "assumed", source = "a guess", low = 10, high = 80 }
power_w = { value = 6, status = "assumed", source = "a guess", high = 9, high_reason = "with a disk" }
memory_bytes = { value = 9000, status = "assumed", source = "a guess", low = 1 }
cache_line_bytes = { value = 32, status = "assumed", source = "a guess" }
"""
GRAPH = "random:vertices=30,edges=90,weights=1-9"


@pytest.mark.mpi
def test_ranges_worked_by_hand(write):
    found = sensitivity("pagerank", load_graph("ring:vertices=10"), write(RANGED_PI, "pi.toml"), iterations=1)
    time = (4 * 30 + 16) / 20 / 2**20
    assert found.seconds == pytest.approx({"value": time, "low": time / 4, "high": 2 * time})
    assert found.joules == pytest.approx({"value": 6 * time, "low": 6 * time / 4, "high": 9 * 2 * time})
    assert [row["effect"] for row in found.rows] == pytest.approx([2 - 1 / 4, 9 / 6 - 1, 0])
    assert [row["key"] for row in found.rows if "at its low: the vectors take" in row["problem"]] == ["memory_bytes"]
    assert found.unranged == ["cache_line_bytes"]


def test_each_end_is_what_a_run_with_that_value_gives():
    graph, job = load_graph("ring:vertices=5"), {"boxes": 1, "mode": "sync", "source": 3}
    small = {"tiles_x": 1, "tiles_y": 1}
    found = sensitivity("sssp", graph, "poets", overrides=small, **job)
    top = found.rows[0]
    run = sssp(graph, "poets", overrides=small | {top["key"]: top["high"]}, **job)
    assert top["seconds_at_high"] == run.summary["modelled"]["seconds"]
    assert found.seconds["low"] < top["seconds_at_low"] < found.seconds["value"] < top["seconds_at_high"]
    assert top["seconds_at_high"] < found.seconds["high"]


def test_the_command_names_the_largest_assumption_and_plots(tmp_path):
    job = ("pagerank", "random:vertices=20000,edges=200000", "--rings", 0, "--cores", 16, "--iterations", 2)
    found = summary_of("sensitivity", *job, "--plot", tmp_path / "r.png", "-o", tmp_path / "r.csv", ranks=2)
    assert found["rows"][0]["key"] == "sdram_burst_bytes"
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert "sdram_burst_bytes" in (tmp_path / "r.csv").read_text()


def test_a_platform_without_ranges_says_so():
    assert "no value of this platform has" in command("sensitivity", "sssp", GRAPH, "--platform", "memristive").stdout
    assert "native is measured" in refusal("sensitivity", "sssp", GRAPH, "--platform", "native")


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("solve", "platform", "key", "values", "place"),
    [
        (sssp, "poets", "link_hop_ns", [100, 9000], {"boxes": 1}),
        (sssp, "memristive", "neuron_idle_pj", [1, 2], {}),
        (components, "kangaroo", "resident_latency_ns", [1, 2], {}),
        (pagerank, "two-step-asic", "chip_w", [1, 2], {}),
    ],
)
def test_a_sweep_gives_the_figures_of_single_runs(solve, platform, key, values, place):
    sizes = {name: [size] for name, size in place.items()}
    rows = sweep(load_graph(GRAPH), platform, problem=solve.__name__, values={key: values}, **sizes).rows
    alone = load_graph(GRAPH, MPI.COMM_SELF)
    runs = [solve(alone, platform, overrides={key: value}, **place).summary["modelled"] for value in values]
    assert [(row["seconds"], row["joules"]) for row in rows] == [(run["seconds"], run["joules"]) for run in runs]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"platform": "poets", "cores": [1]}, "--cores does not apply to poets"),
        ({"platform": "memristive", "problem": "sssp"}, "name the values to sweep"),
        ({"platform": "poets", "problem": "sssp", "damping": 0.5}, "--damping does not apply to sssp"),
        ({"problem": "triangles"}, "the problems are"),
    ],
)
def test_bad_sweeps(naming_flags, options, message):
    with pytest.raises(InputError, match=message):
        sweep(load_graph(GRAPH), **options)


@pytest.mark.mpi
@pytest.mark.parametrize("weight", ["-3", "abc"])
@pytest.mark.parametrize("job", [{"problem": "sssp"}, {"problem": "apsp"}, {"weighted": True}], ids=str)
def test_bad_weights_are_refused_as_in_a_single_run(naming_flags, write, weight, job):
    with pytest.raises(InputError, match=r"--unweighted|drop --weighted"):
        sweep(load_graph(write(f"0 1 1\n1 2 {weight}\n2 0 1\n")), "poets", boxes=[1], **job)


def test_a_size_that_one_variant_lacks_is_left_out():
    rows = sweep(load_graph(GRAPH), rings=[0], cores=[8], values={"cores_per_chip": [4, 16]}, iterations=1).rows
    assert [(row["ranks"], bool(row["problem"])) for row in rows] == [(None, True), (8, False)]


def test_a_sweep_says_what_ran(tmp_path):
    (tmp_path / "g.txt").write_text("0 1 0.14\n1 2 0.26\n")
    done = command("sweep", "sssp", tmp_path / "g.txt", "--platform", "poets", "--boxes", 1, "--weight-scale", 3)
    assert "sync" in done.stdout
    assert "rounded" in done.stderr
    assert "--damping does not apply" in refusal("sweep", "components", GRAPH, "--damping", 0.85)
    assert "does not apply to sssp" in refusal("sweep", "sssp", GRAPH, "--platform", "poets", "--radius", 3)
