"""What a larger design pays, which totals are alike, and the notes on what the models leave out."""

import tomllib

import numpy as np
import pytest

import mpi_graphs
from mpi_graphs import load_graph, run_mpi
from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.formats.stored.checkpoint_file import read_job_and_state, write_checkpoint
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.platform import as_toml, load_platform
from mpi_graphs.studies.compare import compare
from mpi_graphs.studies.estimate import estimate
from mpi_graphs.studies.papers.forno2021 import library_counts
from mpi_graphs.studies.sweep import sweep
from support import command

GRAPH = "random:vertices=100,edges=500"
SQUARE = {"side_chips": 12, "max_x_minus_y": 11, "max_y_minus_x": 11}
ONLY_IDLING = {"active_core_mw": 0, "router_payload_packet_nj": 0}


def idle_watts(platform="spin5", **values):
    modelled = estimate(GRAPH, platform, workers=1, iterations=1, overrides=ONLY_IDLING | values).summary["modelled"]
    return pytest.approx(modelled["joules"] / modelled["seconds"])


def test_idle_power_follows_the_chips():
    assert idle_watts() == 26.84
    assert idle_watts(**SQUARE) == 3 * 26.84
    assert idle_watts("spin3") == 3.56
    assert idle_watts(**SQUARE, idle_board_w=50) == 50


def test_a_complete_file_of_an_earlier_release_has_its_own_boards_power(tmp_path):
    added = ("idle_board_chips", "library_buffers", "library_lock_table_bytes", "saturation_")
    lines = as_toml(load_platform("spin3")).splitlines(keepends=True)
    (tmp_path / "old.toml").write_text("".join(line for line in lines if not line.startswith(added)))
    assert "idle_board_chips" not in tomllib.loads((tmp_path / "old.toml").read_text())["values"]
    assert idle_watts(tmp_path / "old.toml") == 3.56
    assert idle_watts(tmp_path / "old.toml", side_chips=4) == 4 * 3.56


def test_the_librarys_buffers_hold_a_chunk():
    def library_bytes(chunk_bytes):
        return estimate(GRAPH, workers=2, iterations=1, overrides={"chunk_bytes": chunk_bytes}).ledger[0]["array_bytes"]

    assert library_bytes(256)["library"] == 2112 + 2 * 13
    assert library_bytes(4096)["library"] == 1024 + 4 * 4104 + 2 * 13
    with pytest.raises(CapacityError, match="out of DTCM"):
        library_bytes(1 << 20)


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_what_is_unpriced_is_a_key(kind):
    assert {key for keys in kind.unpriced.values() for key in keys} <= kind.keys.keys()


def test_the_caution_names_a_change_that_is_free():
    done = command("estimate", GRAPH, "--set", "clock_mhz=800", "--set", "poll_ns=500")
    assert "for clock_mhz the model leaves out the power" in done.stdout
    assert "poll_ns" not in done.stdout


@pytest.mark.parametrize(
    ("problem", "platform", "options", "loading"),
    [
        ("pagerank", "spin5", {"iterations": 2}, ("load", "setup")),
        ("pagerank", "two-step-asic", {"iterations": 2}, ()),
        ("sssp", "spin5", {"mode": "sync"}, ("load",)),
        ("sssp", "poets", {"mode": "sync", "boxes": 1}, ()),
    ],
)
def test_solving_and_loading_add_up_and_are_those_of_compare(problem, platform, options, loading):
    graph, place = load_graph(GRAPH), {"rings": 0, "cores": 1} if platform == "spin5" else {}
    modelled = getattr(mpi_graphs, problem)(graph, platform=platform, **options).summary["modelled"]
    assert modelled["loading_seconds"] == (sum(modelled["phases"][phase] for phase in loading) or None)
    assert modelled["solve_seconds"] + (modelled["loading_seconds"] or 0) == pytest.approx(modelled["seconds"])
    pins = {"mapping": "direct"} if platform == "poets" else {}
    _, row = compare(problem, graph, [platform], ranges=False, **options, **place, **pins).rows
    assert row["loading_seconds"] == modelled["loading_seconds"]
    assert row["seconds"] <= modelled["solve_seconds"]


def test_the_spread_shows_the_cores_that_did_not_wait(tmp_path):
    (tmp_path / "one_works.py").write_text(
        "from mpi4py import MPI\nfrom mpi_graphs import board\n"
        "board.compute(alu=200_000 * MPI.COMM_WORLD.rank)\nMPI.COMM_WORLD.Barrier()\n"
    )
    spread = run_mpi(tmp_path / "one_works.py", workers=3).summary["modelled"]["phase_spread"]
    assert spread["compute"] == {"least": 0, "median": 1e-3, "most": 2e-3}
    printed = command("run", "--workers", 3, tmp_path / "one_works.py").stderr
    assert "least, median and most of 3 workers" in printed
    assert "0 s, 1 ms, 2 ms" in printed
    assert "loading is not modelled" in printed


@pytest.mark.parametrize(("cores", "saturates"), [(1, False), (2, True)])
def test_a_note_says_when_multicasts_would_saturate(cores, saturates):
    """A core sends a packet every 5,995 ns, and a chip carried 270,000 a second."""
    result = estimate("ring:vertices=8", workers=4 * cores, rings=1, method="multicast", iterations=1)
    assert result.summary["context"]["multicast_load"] == pytest.approx(cores / 5995e-9 / 270_000)
    assert any("would saturate" in note for note in result.notes) == saturates


@pytest.mark.parametrize(("pacing_ns", "saturates"), [(50_000, False), (0, True)])
def test_a_note_says_when_transfers_would_saturate(pacing_ns, saturates):
    def in_pairs(comm):
        (comm.Recv if comm.rank % 2 else comm.Send)(np.zeros(500), comm.rank ^ 1)

    result = run_mpi(in_pairs, "spin3", workers=64, overrides={"pacing_ns": pacing_ns})
    assert any("would saturate" in note for note in result.notes) == saturates


def test_a_board_beyond_the_librarys_keys():
    how = {"workers": 100, "overrides": SQUARE}
    assert "cannot leave 8 by 8 chips" in run_mpi(bool, **how).notes[-1]
    with pytest.raises(InputError, match="cannot leave 8 by 8 chips"):
        run_mpi(bool, strict=True, **how)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (
            lambda comm, size: (comm.Recv if comm.rank else comm.Send)(np.zeros(2**16 - size), 1 - comm.rank),
            "empty Send",
        ),
        (lambda comm, size: comm.Gather(bytearray(size), bytearray(2 * size)), "Gather of over 65,535"),
        (lambda comm, size: comm.Scatter(bytearray(2 * size), bytearray(size)), "Scatter of over 65,535"),
    ],
)
def test_strict_refuses_what_the_library_cannot_do(call, name):
    assert run_mpi(call, workers=2, arguments=[2**16 - 1], strict=True).facts["composed"] == {}
    assert name in next(iter(run_mpi(call, workers=2, arguments=[2**16]).facts["composed"]))
    with pytest.raises(InputError, match=name):
        run_mpi(call, workers=2, arguments=[2**16], strict=True)


@pytest.mark.parametrize("wire", ["packets", "bulk"])
def test_the_counts_are_those_of_the_library_and_no_time_is_below_its_floor(data, wire):
    for row in library_counts.read_counts(data / library_counts.COUNTS_FILE):
        ledger, counters = library_counts.ledger_of(row, wire), (*library_counts.UNSEEN, *library_counts.MENDED)
        assert {name: ledger.totals[name] for name in counters} == {name: row[name] for name in counters}, row
        assert 1e6 * ledger.clock_seconds.max() >= row["floor_us"], row


def test_a_sweeps_checkpoint_of_an_earlier_release_is_resumed(comm, tmp_path):
    how = {"rings": [0, 1], "cores": [1], "iterations": 1, "checkpoint": tmp_path / "sweep.h5"}
    whole = sweep(GRAPH, **how).rows
    job, ((index, row), _) = read_job_and_state(how["checkpoint"])
    del job["platform"]["idle_board_chips"], row["solve_seconds"]
    write_checkpoint(comm, how["checkpoint"], job, [(index, row)], np.empty(0))
    resumed = sweep(GRAPH, **how)
    assert resumed.rows == [whole[0] | {"solve_seconds": None}, whole[1]]
    assert "priced by an earlier release" in resumed.notes[-1]


def test_a_design_in_a_file_is_told_what_it_gets_free(tmp_path):
    values = '[values]\nclock_mhz = { value = 2000, status = "assumed", source = "ours" }\n'
    (tmp_path / "fast.toml").write_text(f'format_version = 1\nextends = "spin5"\n{values}')
    result = mpi_graphs.pagerank("ring:vertices=4", tmp_path / "fast.toml", iterations=1)
    assert "for clock_mhz the model leaves out" in result.summary["caution"]
